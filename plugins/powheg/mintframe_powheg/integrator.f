c     Written by mintframe-powheg. It takes the place of the integrator
c     of POWHEG BOX V2, and makes the program answer mintframe.
c
c     POWHEG sets itself up as ever. Where it would begin to integrate,
c     it calls mint, which never returns: it reads requests from a pipe
c     and writes answers to another. A message is a count and so many
c     doubles. mintframe's _program.py has the other end.

      module mintframe_link
      use iso_c_binding
      implicit none
      integer, parameter :: protocol = 1
      integer(c_int) :: requests, answers
c     The point in hand, in memory that mintframe reads after a crash.
      integer(c_int64_t), pointer :: in_hand
      real(c_double), allocatable, target :: request(:), answer(:)
      interface
         function c_read(fd,data,size) bind(c,name='read')
         import
         integer(c_int), value :: fd
         type(c_ptr), value :: data
         integer(c_size_t), value :: size
         integer(c_size_t) :: c_read
         end function
         function c_write(fd,data,size) bind(c,name='write')
         import
         integer(c_int), value :: fd
         type(c_ptr), value :: data
         integer(c_size_t), value :: size
         integer(c_size_t) :: c_write
         end function
         function c_mmap(at,size,access,sharing,fd,offset)
     &        bind(c,name='mmap')
         import
         type(c_ptr), value :: at
         integer(c_size_t), value :: size, offset
         integer(c_int), value :: access, sharing, fd
         type(c_ptr) :: c_mmap
         end function
      end interface

      contains

      subroutine give_up(reason)
      character(*) reason
      write(*,'(2a)') ' mintframe: ', reason
      call exit(1)
      end subroutine

      subroutine connect
      character(80) text
      integer status
      integer(c_int) shared
      call get_environment_variable('MINTFRAME_PIPES',text,
     &     status=status)
      if(status.ne.0) call give_up('this program was built to be '//
     &     'named in a mintframe card, and does not run by itself')
      read(text,*) requests, answers, shared
c     Readable and writable, and shared.
      call c_f_pointer(c_mmap(c_null_ptr,8_c_size_t,3_c_int,1_c_int,
     &     shared,0_c_size_t),in_hand)
      end subroutine

c     A pipe may take or give less than was asked for.
      subroutine move(numbers,count,reading)
      integer count
      real(c_double), target :: numbers(count)
      logical reading
      character(kind=c_char), pointer :: bytes(:)
      integer(c_size_t) done, total, moved
      total = 8*int(count,c_size_t)
      if(total.gt.0) call c_f_pointer(c_loc(numbers),bytes,[total])
      done = 0
      do while(done.lt.total)
         if(reading) then
            moved = c_read(requests,c_loc(bytes(done+1)),total-done)
         else
            moved = c_write(answers,c_loc(bytes(done+1)),total-done)
         endif
         if(moved.le.0) call exit(0)
         done = done+moved
      enddo
      end subroutine

      subroutine receive
      real(c_double) count(1)
      call move(count,1,.true.)
      if(allocated(request)) deallocate(request)
      allocate(request(nint(count(1))))
      call move(request,size(request),.true.)
      end subroutine

      subroutine make_room(count)
      integer count
      if(allocated(answer)) deallocate(answer)
      allocate(answer(count))
      answer = 0
      end subroutine

      subroutine send
      real(c_double) count(1)
      count = size(answer)
      call move(count,1,.false.)
      call move(answer,size(answer),.false.)
      end subroutine

      end module


      module mintframe_powheg
      use mintframe_link
      implicit none
      include 'nlegborn.h'
      include 'pwhg_flst.h'
      include 'pwhg_flg.h'
      include 'pwhg_kn.h'
      include 'pwhg_pdf.h'
      include 'pwhg_rad.h'
      include 'pwhg_pwin.h'
      include 'LesHouches.h'
      integer, parameter :: born_part = 0, btilde_part = 1,
     &     remnant_part = 2
c     Numbers for an event, and for each of its particles.
      integer, parameter :: event_size = 6, particle_size = 12
c     Room for events with more particles than the trial ones had.
      integer, parameter :: spare_legs = 2
      integer, parameter :: most_restarts = 1000
      logical :: serving = .false.
      integer :: variations, legs
c     What gen is to deliver: the next of some Born points, or an event
c     of one piece at one point, as often as POWHEG starts it again.
      real(8), allocatable :: born_points(:,:)
      logical :: for_event
      integer :: delivered, event_part, event_piece, event_timers
      real(8) :: event_point(ndiminteg)
c     POWHEG's stack of timers, which a restart leaves one deeper.
      integer timers, timer_data(30)
      common/pwhg_cmytimer/timers,timer_data
      integer, external :: btilde, sigremnant

      contains

      logical function has_remnant()
      has_remnant = (flg_withreg.or.flg_withdamp).and..not.flg_bornonly
      end function

      integer function piece_count(part)
      integer part
      piece_count = flst_nborn
      if(part.eq.remnant_part) piece_count = flst_nalr+flst_nregular
      end function

c     At the Born kinematics that are set. POWHEG undoes the factor only
c     in weighted events, so otherwise it belongs to the cross section.
      real(8) function suppression()
      real(8) factor
      factor = 1
      if(flg_weightedev) call born_suppression(factor)
      suppression = factor
      end function

c     Sets POWHEG's state to the Born at x, with its flavours' sizes.
      subroutine set_born(x)
      real(8) x(ndiminteg), value, born
      integer status
      kn_emitter = 0
      status = btilde(x,1d0,0,0,value,born)
      status = btilde(x,1d0,2,0,value,born)
      end subroutine

c     The signed pieces of one fold group, in pb and unsuppressed.
      subroutine weigh(part,members,x,weights,pieces)
      integer part, members
      real(8) x(ndiminteg,members), weights(members), pieces(*)
      real(8) value, born, factor
      integer status, m, n, full
      n = piece_count(part)
      pieces(1:n) = 0
      if(part.eq.remnant_part) then
         do m = 1,members
            status = sigremnant(x(:,m),weights(m),0,1,value,born)
            if(flg_withdamp) pieces(1:flst_nalr) =
     &           pieces(1:flst_nalr)+rad_damp_rem_arr(1:flst_nalr)
            if(flg_withreg) pieces(flst_nalr+1:n) =
     &           pieces(flst_nalr+1:n)+rad_reg_arr(1:flst_nregular)
         enddo
      else
         full = merge(0,1,part.eq.born_part)
         do m = 1,members
            status = btilde(x(:,m),weights(m),min(m-1,1),full,
     &           value,born)
         enddo
         status = btilde(x(:,members),weights(members),2,full,
     &        value,born)
         pieces(1:n) = rad_btilde_arr(1:n)*rad_btilde_sign(1:n)
      endif
      factor = suppression()
      if(factor.ne.0) pieces(1:n) = pieces(1:n)*(rad_branching/factor)
      end subroutine

c     part, variation, groups, members; then all points and all weights.
      subroutine answer_pieces(asked)
      real(8) asked(:)
      integer part, variation, groups, members, n, i, x, w
      part = nint(asked(1))
      variation = nint(asked(2))
      groups = nint(asked(3))
      members = nint(asked(4))
      n = piece_count(part)
      call make_room(groups*n)
      if(variation.gt.0) call vary(variation)
      do i = 0,groups-1
         in_hand = i
         x = 4+i*members*ndiminteg
         w = 4+groups*members*ndiminteg+i*members
         call weigh(part,members,asked(x+1:x+members*ndiminteg),
     &        asked(w+1:w+members),answer(i*n+1:i*n+n))
      enddo
      if(variation.gt.0) call rwl_setup_params_weights(-1)
      end subroutine

      subroutine vary(variation)
      integer variation
      call rwl_setup_params_weights(0)
      call rwl_setup_params_weights(variation)
      end subroutine

c     Points.
      subroutine answer_suppression(asked)
      real(8) asked(:)
      integer i
      call make_room(size(asked)/ndiminteg)
      do i = 0,size(answer)-1
         in_hand = i
         call gen_born_phsp(asked(i*ndiminteg+1:(i+1)*ndiminteg-3))
         answer(i+1) = suppression()
      enddo
      end subroutine

c     Points. Each gets one random emission in each region of one
c     flavour, and the answer is the largest ratio in each cell.
      subroutine answer_maxima(asked)
      real(8) asked(:)
      integer count, unused(3), j
      count = size(asked)/ndiminteg
      if(allocated(born_points)) deallocate(born_points)
      allocate(born_points(ndiminteg,count))
      born_points = reshape(asked,shape(born_points))
      do j = 1,pwin_numvalues
         if(pwin_keywords(j).eq.'nubound') pwin_values(j) = count
      enddo
      for_event = .false.
      delivered = 0
      unused = 0
      call do_maxrat(unused(1),unused(2),0,unused(3))
      call make_room(rad_ncsinorms*rad_nynorms*rad_nkinreg*flst_nborn)
      answer = reshape(rad_csiynorms(1:rad_ncsinorms,1:rad_nynorms,
     &     1:rad_nkinreg,1:flst_nborn),shape(answer))
      end subroutine

      subroutine set_maxima(maxima)
      real(8) maxima(rad_ncsinorms,rad_nynorms,rad_nkinreg,flst_nborn)
      rad_csiynorms(1:rad_ncsinorms,1:rad_nynorms,1:rad_nkinreg,
     &     1:flst_nborn) = maxima
      rad_norms(1:rad_nkinreg,1:flst_nborn) = maxval(maxval(maxima,1),1)
      end subroutine

c     POWHEG's count of emissions that were above their bound.
      real(8) function bound_failures()
      character(100) names(100)
      real(8) counts(100)
      integer used, j
      common/ccounters/names,counts,used
      bound_failures = 0
      do j = 1,used
         if(names(j).eq.
     &        'upper bound failures in generation of radiation')
     &        bound_failures = counts(j)
      enddo
      end function

c     Fills the Les Houches block. The weight is mintframe's to give, so
c     POWHEG's must be the one that mintframe has allowed for.
      subroutine make_event(part,piece,x)
      integer part, piece
      real(8) x(ndiminteg)
      for_event = .true.
      delivered = 0
      event_part = part
      event_piece = piece
      event_point = x
      idwtup = -4
      rad_totgen = 1
      rad_totrm = merge(2,-1,part.eq.remnant_part)
      call pwhgevent
      if(.not.abs(xwgtup*suppression()/rad_branching-1).lt.1d-6)
     &     call give_up('this process changes the weight of an event '//
     &     'as it makes it, which mintframe cannot honour')
      end subroutine

c     part, events, count of maxima; the maxima; each piece and point.
      subroutine answer_events(asked)
      real(8) asked(:), failures
      integer part, events, from, to, i, k
      part = nint(asked(1))
      events = nint(asked(2))
      from = 3+nint(asked(3))
      if(from.gt.3) call set_maxima(asked(4:from))
      call make_room(events*(event_size+legs*particle_size))
      do i = 0,events-1
         in_hand = i
         failures = bound_failures()
         call make_event(part,nint(asked(from+1))+1,
     &        asked(from+2:from+1+ndiminteg))
         from = from+1+ndiminteg
         if(nup.gt.legs) call give_up(
     &        'an event has far more particles than the first ones had')
         if(any(vtimup(1:nup).ne.0)) call give_up(
     &        'a particle has a lifetime, which mintframe cannot write')
         to = i*(event_size+legs*particle_size)
         answer(to+1:to+event_size) = [dble(nup),scalup,aqedup,aqcdup,
     &        dble(delivered-1),bound_failures()-failures]
         to = to+event_size
         do k = 1,nup
            answer(to+1:to+particle_size) = [dble(idup(k)),
     &           dble(istup(k)),dble(mothup(:,k)),dble(icolup(:,k)),
     &           pup(:,k),spinup(k)]
            to = to+particle_size
         enddo
      enddo
      end subroutine

c     Gives POWHEG the state in which its own gen would have left it.
c     A restart gets the same point, lest its share go to other points.
      subroutine deliver
      if(.not.for_event) then
         in_hand = delivered
         delivered = delivered+1
         call set_born(born_points(:,delivered))
         return
      endif
      if(delivered.eq.0) event_timers = timers
      timers = event_timers
      delivered = delivered+1
      if(delivered.gt.most_restarts) call give_up('every event at '//
     &     'this point is empty or not finite, though the point '//
     &     'counts in the cross section')
      call set_born(event_point)
      if(event_part.eq.remnant_part) then
         rad_xradremn = event_point(ndiminteg-2:)
         rad_damp_rem_arr = 0
         rad_reg_arr = 0
         if(event_piece.le.flst_nalr) then
            rad_damp_rem_arr(event_piece) = 1
         else
            rad_reg_arr(event_piece-flst_nalr) = 1
         endif
         rad_damp_rem_tot = sum(rad_damp_rem_arr)
         rad_reg_tot = sum(rad_reg_arr)
      else
         rad_btilde_arr = 0
         rad_btilde_arr(event_piece) = 1
         rad_btilde_sign = 1
      endif
      end subroutine

c     POWHEG finishes setting itself up in its first calls, with random
c     numbers. Making those here lets every copy of it answer alike.
      subroutine warm_up
      real(8) x(ndiminteg), best(ndiminteg), size, largest
      real(8) pieces(maxprocborn+maxalr+maxprocreal), random
      integer trial, k, piece
      call rm48in(1,0,0)
      largest = 0
      do trial = 1,1000000
         do k = 1,ndiminteg
            x(k) = random()
         enddo
         call set_born(x)
         size = sum(rad_btilde_arr(1:flst_nborn))
         if(size.gt.largest.and.size.lt.huge(size)) then
            largest = size
            best = x
            piece = maxloc(rad_btilde_arr(1:flst_nborn),1)
         endif
         if(trial.ge.1000.and.largest.gt.0) exit
      enddo
      if(largest.eq.0) call give_up('the Born is zero at every point')
      call weigh(btilde_part,1,best,[1d0],pieces)
      if(has_remnant()) call weigh(remnant_part,1,best,[1d0],pieces)
      do k = 1,variations
         call vary(k)
         call weigh(born_part,1,best,[1d0],pieces)
         call rwl_setup_params_weights(-1)
      enddo
      if(.not.flg_LOevents) call answer_maxima([(best,k=1,50)])
      legs = 0
      do trial = 1,3
         call make_event(btilde_part,piece,best)
         legs = max(legs,nup+merge(1,0,kn_csi.eq.0)+spare_legs)
      enddo
      end subroutine

      subroutine greet
      character(3) whichpdfpk
      integer sets(2)
      sets = 0
      if(whichpdfpk().eq.'lha') sets = [pdf_ndns1,pdf_ndns2]
      call make_room(17+pwin_numvalues)
      answer(1:17) = [dble([protocol,ndiminteg,legs,variations,
     &     merge(1,0,[has_remnant(),flg_weightedev,flg_bornonly]),
     &     merge(0,rad_ncsinorms*rad_nynorms,flg_LOevents),rad_nkinreg,
     &     flst_nborn,idbmup,sets]),ebmup,dble(pwin_numvalues)]
      answer(18:) = merge(1,0,pwin_used(1:pwin_numvalues))
      call send
      end subroutine

c     A request is its kind, a seed, and what that kind takes.
      subroutine serve
      serving = .true.
      call connect
      call rwl_setup(variations)
      call warm_up
      call greet
      do
         call receive
         call rm48in(nint(request(2)),0,0)
         select case(nint(request(1)))
         case(1)
            call answer_pieces(request(3:))
         case(2)
            call answer_suppression(request(3:))
         case(3)
            call answer_maxima(request(3:))
         case(4)
            call answer_events(request(3:))
         end select
         call send
      enddo
      end subroutine

      end module


c     The rest is what POWHEG calls. Its search for the emission's
c     bounds calls mint again, for a Born grid that is not needed here.
      recursive subroutine mint(fun,ndim,ncalls,nitmax,ifold,imode,iun,
     &     xgrid,xint,xacc,nhits,ymax,ymaxrat,ans,err)
      use mintframe_powheg, only: serve, serving, give_up, btilde
      implicit none
      integer, external :: fun
      integer ndim, ncalls, nitmax, ifold(*), imode, iun, nhits(*)
      real(8) xgrid(*), xint, xacc(*), ymax(*), ymaxrat(*), ans, err
      if(loc(fun).ne.loc(btilde)) call give_up(
     &     'this process calls mint for an integral of its own')
      if(.not.serving) call serve
      end

      subroutine gen(fun,ndim,xgrid,ymax,ymaxrat,xmmm,ifold,imode,
     &     mcalls,icalls,x)
      use mintframe_powheg, only: deliver
      implicit none
      integer, external :: fun
      integer ndim, ifold(*), imode, mcalls, icalls, tried
      real(8) xgrid(*), ymax(*), ymaxrat(*), xmmm(*), x(*), sums(2)
      common/gencommon/sums,tried
      if(imode.ne.1) return
c     POWHEG divides by these for its counters.
      mcalls = mcalls+1
      tried = 1
      call deliver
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
