c     A toy with the interface of a POWHEG BOX process: q qbar -> Z (g).
c     With x = (a, b, r, s, t), in pb and before a branching of 1/2:
c       u ubar   8 a (1 + 3 (2 r - 1))   integral  4, negative at r < 1/3
c       d dbar   2 (a - 1)               integral -1
c       remnant  1.2 r, and 0.4 regular  integral  1, with withdamp 1
c     The Z has the mass 80 + 20 a. Weight k is k**flavour times the first.
c     The key fault makes it exit (1), crash (2), give NaN (3) or empty
c     events (4) where a > 0.9 and b < 0.1, while the file in the variable
c     TOY_FAULT exists.

      module toy
      implicit none
      include 'nlegborn.h'
      include 'pwhg_flg.h'
      include 'pwhg_kn.h'
      include 'pwhg_rad.h'
      include 'pwhg_pwin.h'
      include 'LesHouches.h'
      integer :: variation = 1
      integer(8) :: state
      real(8) :: sums(2)
      character(300) :: weights_file = ' '
      real(8), external :: random
      integer, external :: btilde, sigremnant
      contains

      real(8) function key(name)
      character(*) name
      integer j
      key = -1
      do j = 1,pwin_numvalues
         if(pwin_keywords(j).ne.name) cycle
         key = pwin_values(j)
         pwin_used(j) = .true.
      enddo
      end function

      integer function fault()
      character(300) path
      logical armed
      fault = nint(key('fault'))
      if(fault.gt.0.and.kn_xborn(1).gt.0.9.and.kn_xborn(2).lt.0.1) then
         call get_environment_variable('TOY_FAULT',path)
         inquire(file=path,exist=armed)
         if(armed) return
      endif
      fault = 0
      end function

      integer function picked(sizes)
      real(8) sizes(2)
      picked = merge(1,2,random()*sum(sizes).lt.sizes(1))
      end function

      subroutine draw(fun)
      integer, external :: fun
      integer counts(5)
      real(8) nothing(5)
      counts = 0
      call gen(fun,5,nothing,nothing,nothing,nothing,counts,1,
     &     counts(1),counts(2),nothing)
      end subroutine

      subroutine fill(quark,pt)
      integer quark
      real(8) pt, mass, half
      mass = 80+20*kn_xborn(1)
      half = (pt+hypot(pt,mass))/2
      nup = merge(4,3,pt.gt.0)
      idup(1:4) = [quark,-quark,23,21]
      istup(1:4) = [-1,-1,1,1]
      mothup(:,1:4) = reshape([0,0,0,0,1,2,1,2],[2,4])
      icolup(:,1:4) = reshape([501,0,0,498+nup,0,0,501,502],[2,4])
      pup(:,1) = [0d0,0d0,half,half,0d0]
      pup(:,2) = [0d0,0d0,-half,half,0d0]
      pup(:,3) = [-pt,0d0,0d0,hypot(pt,mass),mass]
      pup(:,4) = [pt,0d0,0d0,pt,0d0]
      vtimup = 0
      spinup = 9
      scalup = max(pt,1d0)
      aqedup = -1
      aqcdup = 0.118d0
      kn_csi = pt
      end subroutine
      end module

      program process
      use toy
      integer unit, status, counts(5)
      real(8) nothing(5)
      character(300) line
      open(newunit=unit,file='table',status='old')
      read(unit,*) rad_branching
      open(newunit=unit,file='powheg.input',status='old')
      pwin_numvalues = 0
      do
         read(unit,'(a)',iostat=status) line
         if(status.ne.0) exit
         pwin_numvalues = pwin_numvalues+1
         read(line,*,iostat=status) pwin_keywords(pwin_numvalues),
     &        pwin_values(pwin_numvalues)
         pwin_used(pwin_numvalues) = .false.
         if(line(1:9).eq.'rwl_file ') read(line(10:),*) weights_file
      enddo
      write(*,*) 'the toy has read its input'
      open(newunit=unit,file='notes')
      write(unit,*) 'scribbled by the toy'
      close(unit)
      flg_withdamp = key('withdamp').eq.1
      flg_withreg = flg_withdamp
      flg_weightedev = key('bornsuppfact').gt.0
      flg_LOevents = key('LOevents').eq.1
      flg_bornonly = flg_LOevents
      idbmup = 2212
      ebmup = [key('ebeam1'),key('ebeam2')]
      call mint(btilde,5,1,1,counts,0,0,nothing,nothing,nothing,counts,
     &     nothing,nothing,nothing(1),nothing(2))
      end

      subroutine gen_born_phsp(x)
      use toy
      real(8) x(2)
      kn_xborn = x
      end

      subroutine born_suppression(factor)
      use toy
      real(8) factor
      factor = merge(0.1d0+kn_xborn(1),1d0,flg_weightedev)
      end

      integer function btilde(x,weight,first,full,value,born)
      use toy, self => btilde
      real(8) x(5), weight, value, born, factor, a, wave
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
         if(fault().eq.1) write(*,*) 'the toy cannot go on'
         if(fault().eq.1) call exit(3)
         if(fault().eq.2) call abort
         if(fault().eq.3) a = log(-a)
      endif
      call born_suppression(factor)
      sums = sums+weight*factor*[8*a*(1+wave),2*(a-1)]*variation**[1,2]
      end

      integer function sigremnant(x,weight,first,full,value,born)
      use toy, self => sigremnant
      real(8) x(5), weight, value, born, factor
      integer first, full
      sigremnant = 1
      call gen_born_phsp(x)
      call born_suppression(factor)
      rad_damp_rem_arr = 1.2d0*x(3)*weight*factor*variation
      rad_reg_arr = 0.4d0*weight*factor*variation**2
      end

c     The bound of flavour k is k times the largest a among the points.
      subroutine do_maxrat(mcalls,icalls,mode,status)
      use toy
      integer mcalls, icalls, mode, status, j
      rad_csiynorms = 0
      do j = 1,nint(key('nubound'))
         call draw(btilde)
         rad_csiynorms(1,1,1,:) =
     &        max(rad_csiynorms(1,1,1,:),[1,2]*kn_xborn(1))
      enddo
      rad_norms = rad_csiynorms(1,1,:,:)
      end

c     Four events in five emit, with a pT that is uniform up to 20 times
c     the bound. A remnant has 50 + 10 r. Half of the tries with a > 1/2
c     come out empty, and start again.
      subroutine pwhgevent
      use toy
      integer flavour
      real(8) factor
 1    xwgtup = rad_totgen*rad_branching
      if(random().gt.rad_totrm/rad_totgen) then
         call draw(btilde)
         flavour = picked(rad_btilde_arr)
         xwgtup = xwgtup*rad_btilde_sign(flavour)
         factor = merge(20,0,random().lt.0.8d0.and..not.flg_LOevents)
         call fill(3-flavour,factor*random()*rad_norms(1,flavour))
      else
         call draw(sigremnant)
         flavour = picked([rad_damp_rem_tot,rad_reg_tot])
         call fill(2+flavour,50+10*rad_xradremn(1))
      endif
      if(random().lt.0.5d0.and.kn_xborn(1).gt.0.5d0) goto 1
      if(fault().eq.4) goto 1
      call born_suppression(factor)
      xwgtup = xwgtup/factor
      if(key('enhance').gt.0) xwgtup = xwgtup/2
      end

      subroutine rwl_setup(count)
      use toy
      integer count, unit, status
      character(300) line
      count = 0
      if(weights_file.eq.' ') return
      open(newunit=unit,file=weights_file,status='old')
      do
         read(unit,'(a)',iostat=status) line
         if(status.ne.0) exit
         if(index(line,'<weight id').gt.0) count = count+1
      enddo
      end

      subroutine rwl_setup_params_weights(which)
      use toy
      integer which
      if(which.ne.0) variation = max(which,1)
      end

      character(3) function whichpdfpk()
      whichpdfpk = 'lha'
      end

      subroutine rm48in(seed,skip,more)
      use toy
      integer seed, skip, more
      state = 88172645463325252_8+seed*2654435761_8
      end

c     Marsaglia's xorshift.
      real(8) function random()
      use toy, only: state
      state = ieor(state,ishft(state,13))
      state = ieor(state,ishft(state,-7))
      state = ieor(state,ishft(state,17))
      random = (ishft(state,-12)+0.5d0)/2d0**52
      end
