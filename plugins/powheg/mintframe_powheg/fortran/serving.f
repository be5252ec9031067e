c     Setting up, and answering requests.

      module mintframe_serving
      use mintframe_events
      implicit none
      integer, parameter :: protocol = 2
c     Decays find their bounds in their first events.
      integer, parameter :: trial_count = 100
      real(8) :: trials(ndiminteg,trial_count)
      real(8) :: trial_pieces(trial_count), given_nubound
      logical :: begun = .false., serving = .false.

      contains

c     The same in every copy. They follow the suppressed Born.
      subroutine draw_trials
      real(8) x(ndiminteg), size, total, random
      integer tried, k, piece
      call rm48in(1,0,0)
      total = 0
      do tried = 1,1000000
         do k = 1,ndiminteg
            x(k) = random()
         enddo
         call go_to(born_part,x)
         size = sum(rad_btilde_arr(1:flst_nborn))
         if(is_finite(size)) then
            total = total+size
            do k = 1,merge(trial_count,0,size.gt.0)
               if(random()*total.gt.size) cycle
               trials(:,k) = x
               call pick_random(flst_nborn,rad_btilde_arr,piece)
               trial_pieces(k) = piece-1
            enddo
         endif
         if(tried.ge.2000.and.total.gt.0) return
      enddo
      call give_up('the Born is zero at every point')
      end subroutine

c     By its bits, since a comparison with NaN may be trapped.
      logical function is_finite(number)
      real(8) number
      is_finite = ibits(transfer(number,0_8),52,11).ne.2047
      end function

c     POWHEG then passes quickly through the stages that we replace.
c     Without this, as in a program that lacks this file, it stops.
      subroutine begin
      begun = .true.
      call connect
      call draw_trials
      call set_points(reshape(trials,[size(trials)]))
      given_nubound = powheginput('nubound')
      call set_key('nubound',dble(trial_count))
      call set_key('ncall2',1d0)
      call set_key('itmx2',1d0)
      end subroutine

c     POWHEG finishes setting itself up in its first calls, with random
c     numbers. Making those here lets every copy of it answer alike.
      subroutine warm_up
      call set_key('nubound',given_nubound)
      call go_to(btilde_part,trials(:,1))
      if(has_remnant()) call go_to(remnant_part,trials(:,1))
      call set_pieces(btilde_part,trial_pieces)
      do while(at.le.trial_count)
         call pwhgevent
      enddo
      end subroutine

      subroutine greet
      character(3) whichpdfpk
      integer sets(2)
      sets = 0
      if(whichpdfpk().eq.'lha') sets = [pdf_ndns1,pdf_ndns2]
      call make_room(14+size(trials)+trial_count)
      answer = [dble([protocol,ndiminteg,
     &     merge(1,0,[has_remnant(),flg_weightedev,flg_bornonly]),
     &     merge(0,rad_ncsinorms*rad_nynorms,flg_LOevents),rad_nkinreg,
     &     flst_nborn,flst_nalr,sets,trial_count]),rad_branching,
     &     rad_normfact,reshape(trials,[size(trials)]),trial_pieces]
      call send
      end subroutine

c     A request is its kind, a seed, and what that kind takes. Only a
c     copy that is to write events returns.
      subroutine serve
      serving = .true.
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
            if(released_for_events(request(3:))) return
         case(5)
            call answer_varied(request(3:))
         end select
         call send
      enddo
      end subroutine

      end module
