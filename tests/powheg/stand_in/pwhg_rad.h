      integer, parameter :: rad_ncsinorms = 1, rad_nynorms = 1
      integer, parameter :: rad_nkinreg = 1
      real(8) rad_btilde_arr(2), rad_damp_rem_arr(1), rad_reg_arr(1),
     &     rad_damp_rem_tot, rad_reg_tot, rad_xradremn(3), rad_totgen,
     &     rad_totrm, rad_branching, rad_csiynorms(1,1,1,2),
     &     rad_norms(1,2), rad_tot, rad_etot, rad_normfact
      integer rad_btilde_sign(2)
      common/radiation/rad_btilde_arr,rad_damp_rem_arr,rad_reg_arr,
     &     rad_damp_rem_tot,rad_reg_tot,rad_xradremn,rad_totgen,
     &     rad_totrm,rad_branching,rad_csiynorms,rad_norms,
     &     rad_tot,rad_etot,rad_normfact,rad_btilde_sign
