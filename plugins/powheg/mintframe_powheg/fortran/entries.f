c     What POWHEG calls.

      recursive subroutine mint(fun,ndim,ncalls,nitmax,ifold,imode,iun,
     &     xgrid,xint,xacc,nhits,ymax,ymaxrat,ans,err)
      use mintframe_serving, only: begin, begun, give_up, weigh,
     &     btilde, sigremnant, born_part, trials, maxprocborn
      implicit none
      integer, external :: fun
      integer ndim, ncalls, nitmax, ifold(*), imode, iun, nhits(*)
      real(8) xgrid(*), xint, xacc(*), ymax(*), ymaxrat(*), ans, err
      real(8) pieces(maxprocborn)
      if(loc(fun).ne.loc(btilde).and.loc(fun).ne.loc(sigremnant))
     &     call give_up('this process calls mint for an integral of '//
     &     'its own')
      if(.not.begun) call begin
c     POWHEG takes the mean and the spread of the calls that were made.
      call weigh(born_part,1,trials,[1d0],pieces)
      call weigh(born_part,1,trials,[2d0],pieces)
      xint = 1
      ans = 1
      err = 0
      end

c     Mode 3 reports an efficiency, once POWHEG is ready for events.
      recursive subroutine gen(fun,ndim,xgrid,ymax,ymaxrat,xmmm,ifold,
     &     imode,mcalls,icalls,x)
      use mintframe_serving, only: serve, serving, deliver,
     &     leave_unvaried, sigremnant
      implicit none
      integer, external :: fun
      integer ndim, ifold(*), imode, mcalls, icalls, tried
      real(8) xgrid(*), ymax(*), ymaxrat(*), xmmm(*), x(*), sums(2)
      common/gencommon/sums,tried
      select case(imode)
      case(1)
c     POWHEG divides by these for its counters.
         mcalls = mcalls+1
         tried = 1
         call deliver(loc(fun).eq.loc(sigremnant))
      case(2)
         call leave_unvaried
      case(3)
         if(.not.serving) call serve
         x(1) = -1
      end select
      end

      subroutine initxgrid(xgrid,ndim)
      real(8) xgrid(*)
      integer ndim
      end

      subroutine regrid(xacc,xgrid,nhits,kdim,nint)
      real(8) xacc(*), xgrid(*)
      integer nhits(*), kdim, nint
      end

      subroutine regridplotopen(filename)
      character(*) filename
      end

      subroutine regridplotclose
      end
