c     A toy with the interface of a POWHEG BOX process: q qbar -> Z (g).
c     With x = (a, b, r, s, t), in pb and before a branching of 1/2:
c       u ubar   8 a (1 + 3 (2 r - 1))   integral  4, negative at r < 1/3
c       d dbar   2 (a - 1)               integral -1
c       remnant  1.2 r, and 0.4 regular  integral  1, with withdamp 1
c     The Z has the mass 80 + 20 a. A weight multiplies these by
c     renscfact**flavour, by 1 + lhapdf/1000 and by leak.
c
c     Its keys turn on what real processes do:
c       smear    the Born draws u, weighs 2 u, and adds u to the mass
c       noisy    the Born draws from a generator of its own
c       split    it calls mint for a further integral
c       enhance  it halves the weight of an event as it makes it
c       fault    where a > 0.9 and b < 0.1, while the file in TOY_FAULT
c                exists: exit (1), crash (2), NaN (3), empty events (4),
c                broken colours (5) or a hang (6)
c     main.f has those of its writer.

      module toy
      implicit none
      include 'nlegborn.h'
      include 'pwhg_flg.h'
      include 'pwhg_kn.h'
      include 'pwhg_pdf.h'
      include 'pwhg_rad.h'
      include 'pwhg_pwin.h'
      include 'pwhg_rwl.h'
      include 'LesHouches.h'
      real(8) :: variation = 1, leak = 1, sums(2), drawn = 0.5d0
c     As decays do, it counts colours on, and finds a bound once.
      integer :: label = 500, decay_trials = 0
      real(8), external :: random, powheginput
      integer, external :: btilde, sigremnant
      contains

      logical function on(name)
      character(*) name
      on = powheginput(name).gt.0
      end function

      integer function fault()
      character(300) path
      logical armed
      fault = nint(powheginput('fault'))
      if(fault.gt.0.and.kn_xborn(1).gt.0.9.and.kn_xborn(2).lt.0.1) then
         call get_environment_variable('TOY_FAULT',path)
         inquire(file=path,exist=armed)
         if(armed) return
      endif
      fault = 0
      end function

      real(8) function common_factor()
      call born_suppression(common_factor)
      common_factor = common_factor*2*drawn*leak
      if(pdf_ndns1.lt.1000)
     &     common_factor = common_factor*(1+pdf_ndns1/1d3)
      end function

      subroutine draw(fun,mode)
      integer, external :: fun
      integer mode, counts(5)
      real(8) nothing(5)
      counts = 0
      call gen(fun,5,nothing,nothing,nothing,nothing,counts,mode,
     &     counts(1),counts(2),nothing)
      end subroutine

      subroutine fill(quark,pt)
      integer quark
      real(8) pt, mass, half
      mass = 80+20*kn_xborn(1)+merge(drawn,0d0,on('smear'))
      half = (pt+hypot(pt,mass))/2
      nup = merge(4,3,pt.gt.0)
      label = 501+mod(label,97)
      idup(1:4) = [quark,-quark,23,21]
      istup(1:4) = [-1,-1,1,1]
      mothup(:,1:4) = reshape([0,0,0,0,1,2,1,2],[2,4])
      icolup(:,1:4) = reshape([label,0,0,label+nup-3,0,0,label,label+1],
     &     [2,4])
      if(fault().eq.5) icolup(1,1) = 400
      pup(:,1) = [0d0,0d0,half,half,0d0]
      pup(:,2) = [0d0,0d0,-half,half,0d0]
      pup(:,3) = [-pt,0d0,0d0,hypot(pt,mass),mass]
      pup(:,4) = [pt,0d0,0d0,pt,0d0]
      vtimup = 0
      spinup = 9
      scalup = max(pt,1d0)
      if(decay_trials.eq.0) decay_trials = nint(powheginput('nubound'))
      aqedup = 1d0/decay_trials
      aqcdup = 0.118d0
      kn_csi = pt
      end subroutine
      end module

      subroutine gen_born_phsp(x)
      use toy
      real(8) x(2)
      kn_xborn = x
      if(on('smear')) drawn = random()
      if(on('noisy')) call random_number(drawn)
      end

      subroutine born_suppression(factor)
      use toy
      real(8) factor
      factor = merge(0.1d0+kn_xborn(1),1d0,flg_weightedev)
      end

      integer function btilde(x,weight,first,full,value,born)
      use toy, self => btilde
      real(8) x(5), weight, value, born, a, wave
      integer first, full
      btilde = 0
      if(first.eq.0) call gen_born_phsp(x)
      if(first.eq.0) sums = 0
      if(first.eq.2) then
         rad_btilde_arr = abs(sums)
         rad_btilde_sign = merge(-1,1,sums.lt.0)
         value = sum(rad_btilde_arr)
         return
      endif
      a = kn_xborn(1)
      wave = merge(3*(2*x(3)-1),0d0,full.eq.1.and..not.flg_bornonly)
      if(full.eq.1) then
         select case(fault())
         case(1)
            write(*,*) 'the toy cannot go on'
            call exit(3)
         case(2)
            call abort
         case(3)
            a = log(-a)
         case(6)
            call sleep(600)
         end select
      endif
      sums = sums+weight*common_factor()*[8*a*(1+wave),2*(a-1)]
     &     *variation**[1,2]
      end

      integer function sigremnant(x,weight,first,full,value,born)
      use toy, self => sigremnant
      real(8) x(5), weight, value, born
      integer first, full
      sigremnant = 1
      call gen_born_phsp(x)
      rad_xradremn = x(3:5)
      rad_damp_rem_arr = 1.2d0*x(3)*weight*common_factor()*variation
      rad_reg_arr = 0.4d0*weight*common_factor()*variation**2
      end

c     The bound of flavour k is k times the largest a among the points,
c     times xupbound.
      subroutine do_maxrat(mcalls,icalls,mode,status)
      use toy
      integer mcalls, icalls, mode, status, j
      rad_csiynorms = 0
      do j = 1,nint(powheginput('nubound'))
         call draw(btilde,1)
         rad_csiynorms(1,1,1,:) =
     &        max(rad_csiynorms(1,1,1,:),[1,2]*kn_xborn(1))
      enddo
      rad_normfact = max(powheginput('xupbound'),1d0)
      rad_csiynorms = rad_csiynorms*rad_normfact
      rad_norms = rad_csiynorms(1,1,:,:)
      end

c     Four events in five emit, with a pT that is uniform up to 20 times
c     the bound, and its top tenth counts as above the bound. A remnant
c     has 50 + 10 r. Half of the tries with a > 1/2 come out empty, and
c     start again.
      subroutine pwhgevent
      use toy
      integer flavour
      real(8) factor
 1    xwgtup = rad_totgen*rad_branching
      if(random().gt.rad_totrm/rad_totgen) then
         call draw(btilde,1)
         call pick_random(2,rad_btilde_arr,flavour)
         xwgtup = xwgtup*rad_btilde_sign(flavour)
         factor = merge(20,0,random().lt.0.8d0.and..not.flg_LOevents)
         factor = factor*random()
         if(factor.gt.18) call count_failure
         call fill(3-flavour,factor*rad_norms(1,flavour))
         rwl_type = 1
      else
         call draw(sigremnant,1)
         call pick_random(2,[rad_damp_rem_tot,rad_reg_tot],flavour)
         call fill(2+flavour,50+10*rad_xradremn(1))
         rwl_type = 1+flavour
      endif
      rwl_index = flavour
      if(random().lt.0.5d0.and.kn_xborn(1).gt.0.5d0) nup = 0
      if(fault().eq.4) nup = 0
      if(nup.eq.0) goto 1
      call born_suppression(factor)
      xwgtup = xwgtup/factor
      if(on('enhance')) xwgtup = xwgtup/2
      end
