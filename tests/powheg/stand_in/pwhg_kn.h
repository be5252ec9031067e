      real(8) kn_csi, kn_xborn(2)
      integer kn_emitter
      common/kinematics/kn_csi,kn_xborn,kn_emitter
