c     The points that gen delivers, to POWHEG's search for the bounds
c     of the emission and to the process's own loop over events.

      module mintframe_events
      use mintframe_weighing
      implicit none
c     For each point: whether it gave an event, its restarts, its
c     emissions above their bound, and its suppression.
      integer, parameter :: row_size = 4
      integer, parameter :: most_restarts = 1000
      real(8), allocatable :: points(:,:)
      integer, allocatable :: chosen(:)
      logical :: for_events
      integer :: event_part, at, last_good, tries, event_timers
      real(8) :: earlier_failures
c     POWHEG's stack of timers, which a restart leaves one deeper.
      integer timers, timer_data(30)
      common/pwhg_cmytimer/timers,timer_data
c     The number of events that the main program goes on to write.
      integer events_due
      common/cnev/events_due

      contains

      subroutine set_points(coordinates)
      real(8) coordinates(:)
      if(allocated(points)) deallocate(points)
      allocate(points(ndiminteg,size(coordinates)/ndiminteg))
      points = reshape(coordinates,shape(points))
      for_events = .false.
      at = 0
      end subroutine

c     The points are then for events, of these pieces.
      subroutine set_pieces(part,pieces)
      integer part
      real(8) pieces(:)
      if(allocated(chosen)) deallocate(chosen)
      allocate(chosen(size(pieces)))
      chosen = nint(pieces)+1
      results(1:row_size*size(chosen)) = 0
      for_events = .true.
      event_part = part
      at = 1
      last_good = 0
      tries = 0
      idwtup = -4
c     The header then shows any factor that the writer applies.
      rad_tot = 1/rad_branching
      rad_etot = 0
      rad_totgen = 1
      rad_totrm = merge(2,-1,part.eq.remnant_part)
      end subroutine

c     Points. Each gets one random emission in each region of one
c     flavour. The answer is the largest ratio in each cell times
c     xupbound, and then xupbound.
      subroutine answer_maxima(asked)
      real(8) asked(:), nubound
      integer unused(3)
      call set_points(asked)
      nubound = powheginput('nubound')
      call set_key('nubound',dble(size(points,2)))
      unused = 0
      call do_maxrat(unused(1),unused(2),0,unused(3))
      call set_key('nubound',nubound)
      call make_room(rad_ncsinorms*rad_nynorms*rad_nkinreg*flst_nborn+1)
      answer = [reshape(rad_csiynorms(1:rad_ncsinorms,1:rad_nynorms,
     &     1:rad_nkinreg,1:flst_nborn),[size(answer)-1]),rad_normfact]
      end subroutine

      subroutine set_maxima(maxima)
      real(8) maxima(rad_ncsinorms,rad_nynorms,rad_nkinreg,flst_nborn)
      rad_csiynorms(1:rad_ncsinorms,1:rad_nynorms,1:rad_nkinreg,
     &     1:flst_nborn) = maxima
      rad_norms(1:rad_nkinreg,1:flst_nborn) = maxval(maxval(maxima,1),1)
      end subroutine

c     part, events, count of maxima; the maxima, the pieces, the points.
c     True in a copy, which is to go on with the main program and write
c     them. It makes one more, since only then is the last one settled.
c     The answer is their rows, and for each key whether it was read.
      logical function released_for_events(asked)
      real(8) asked(:)
      integer events, from, status
      events = nint(asked(2))
      from = 3+nint(asked(3))
      call make_room(row_size*events+pwin_numvalues)
      released_for_events = in_a_copy()
      if(released_for_events) then
         status = c_atexit(c_funloc(note_keys))
         if(from.gt.3) call set_maxima(asked(4:from))
         call set_points(asked(from+events+1:))
         call set_pieces(nint(asked(1)),asked(from+1:from+events))
         events_due = events+1
      else
         answer = results(1:size(answer))
      endif
      end function

      subroutine note_keys() bind(c,name='mintframe_note_keys')
      integer rows
      rows = row_size*size(chosen)
      results(rows+1:size(answer)) =
     &     merge(1,0,pwin_used(1:size(answer)-rows))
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

c     POWHEG asks again after an event, or to restart one that came out
c     empty. That gets the same point, lest its share go to other ones.
      subroutine settle
      integer row
      if(tries.eq.0.or.at.gt.size(chosen)) return
      if(nup.eq.0.and.tries.le.most_restarts) return
      row = row_size*(at-1)
      results(row+1:row+3) = [merge(1d0,0d0,nup.gt.0),tries-1d0,
     &     bound_failures()-earlier_failures]
      if(nup.gt.0) last_good = at
      at = at+1
      tries = 0
      end subroutine

c     Gives POWHEG the state in which its own gen would have left it.
      subroutine deliver(of_remnant)
      logical of_remnant
      integer point
      if(.not.for_events) then
         at = mod(at,size(points,2))+1
         call take_up(at)
         call go_to(born_part,points(:,at))
         return
      endif
      if(of_remnant.neqv.event_part.eq.remnant_part) call give_up(
     &     'this process chooses among its integrands in its own way')
      call settle
      point = merge(at,last_good,at.le.size(chosen))
      if(point.eq.0) write(*,*) 'mintframe: every event is empty'
      if(point.eq.0) call exit(0)
      if(tries.eq.0.or.nup.gt.0) then
         event_timers = timers
         earlier_failures = bound_failures()
      endif
      timers = event_timers
      tries = tries+1
      nup = 0
      call take_up(point)
      call go_to(merge(remnant_part,born_part,of_remnant),
     &     points(:,point))
      results(row_size*point) = suppression()
      call single_out(chosen(point))
c     POWHEG seeds itself with these for its own pass over the weights.
      rwl_seed = 0
      rwl_n1 = 0
      rwl_n2 = 0
      end subroutine

      subroutine single_out(piece)
      integer piece
      if(event_part.eq.remnant_part) then
         rad_damp_rem_arr = 0
         rad_reg_arr = 0
         if(piece.le.flst_nalr) then
            rad_damp_rem_arr(piece) = 1
         else
            rad_reg_arr(piece-flst_nalr) = 1
         endif
         rad_damp_rem_tot = sum(rad_damp_rem_arr)
         rad_reg_tot = sum(rad_reg_arr)
      else
         rad_btilde_arr = 0
         rad_btilde_arr(piece) = 1
         rad_btilde_sign = 1
      endif
      end subroutine

c     In that pass a weight comes out as the event's own, so the file
c     shows what the process does to named weights.
      subroutine leave_unvaried
      rad_btilde_arr = 1
      rad_btilde_sign = 1
      rad_damp_rem_arr = 1
      rad_reg_arr = 1
      end subroutine

      end module
