c     The values of POWHEG's two integrands.

      module mintframe_weighing
      use mintframe_link
      use mintframe_random
      implicit none
      include 'nlegborn.h'
      include 'pwhg_flst.h'
      include 'pwhg_flg.h'
      include 'pwhg_kn.h'
      include 'pwhg_pdf.h'
      include 'pwhg_rad.h'
      include 'pwhg_pwin.h'
      include 'pwhg_rwl.h'
      include 'LesHouches.h'
      integer, parameter :: born_part = 0, btilde_part = 1,
     &     remnant_part = 2
      integer, parameter :: born_axes = ndiminteg-3
      integer, external :: btilde, sigremnant
      real(8), external :: powheginput

      contains

      subroutine set_key(name,value)
      character(*) name
      real(8) value
      integer j
      do j = 1,pwin_numvalues
         if(pwin_keywords(j).eq.name) pwin_values(j) = value
      enddo
      end subroutine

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

c     The signed pieces of one fold group, in pb and unsuppressed. It
c     leaves POWHEG's state at that point, and its stream as it was.
      subroutine weigh(part,members,x,weights,pieces)
      integer part, members
      real(8) x(ndiminteg,members), weights(members), pieces(*)
      real(8) value, born, factor
      integer status, m, n, full
      n = piece_count(part)
      pieces(1:n) = 0
      call set_stream_aside
      if(part.eq.remnant_part) then
         do m = 1,members
            call seed_by_point(x(1:born_axes,m))
            status = sigremnant(x(:,m),weights(m),0,1,value,born)
            if(flg_withdamp) pieces(1:flst_nalr) =
     &           pieces(1:flst_nalr)+rad_damp_rem_arr(1:flst_nalr)
            if(flg_withreg) pieces(flst_nalr+1:n) =
     &           pieces(flst_nalr+1:n)+rad_reg_arr(1:flst_nregular)
         enddo
      else
         full = merge(0,1,part.eq.born_part)
         kn_emitter = 0
         call seed_by_point(x(1:born_axes,1))
         do m = 1,members
            status = btilde(x(:,m),weights(m),min(m-1,1),full,
     &           value,born)
         enddo
         status = btilde(x(:,members),weights(members),2,full,
     &        value,born)
         pieces(1:n) = rad_btilde_arr(1:n)*rad_btilde_sign(1:n)
      endif
      call resume_stream
      factor = suppression()
      if(factor.ne.0) pieces(1:n) = pieces(1:n)*(rad_branching/factor)
      end subroutine

      subroutine go_to(part,x)
      integer part
      real(8) x(ndiminteg), pieces(maxprocborn+maxalr+maxprocreal)
      call weigh(part,1,x,[1d0],pieces)
      end subroutine

c     Of a list: groups, members; then all points and all weights.
      subroutine weigh_group(part,list,i,pieces)
      real(8) list(:), pieces(*)
      integer part, i, groups, members, x, w
      groups = nint(list(1))
      members = nint(list(2))
      call take_up(i)
      x = 2+(i-1)*members*ndiminteg
      w = 2+(groups*ndiminteg+i-1)*members
      call weigh(part,members,list(x+1:x+members*ndiminteg),
     &     list(w+1:w+members),pieces)
      end subroutine

c     A part, and such a list.
      subroutine answer_pieces(asked)
      real(8) asked(:)
      integer n, i
      n = piece_count(nint(asked(1)))
      call make_room(nint(asked(2))*n)
      do i = 1,nint(asked(2))
         call weigh_group(nint(asked(1)),asked(2:),i,
     &        answer((i-1)*n+1:i*n))
      enddo
      end subroutine

c     Densities to keep loaded, or 0; whether the Born is wanted too; a
c     count; so many pieces; a part; a list. The answer is those pieces
c     under the one weight in rwl_file, and then their Borns. A copy
c     finds them, as not every process undoes its variations.
      subroutine answer_varied(asked)
      real(8) asked(:)
      real(8), allocatable :: pieces(:)
      integer n, i, count, piece
      n = nint(asked(3))
      if(asked(1).ne.0) call keep_loaded(nint(asked(1)))
      results(1:2*n+1) = 0
      if(in_a_copy()) then
         allocate(pieces(maxprocborn+maxalr+maxprocreal))
         call rwl_setup(count)
         if(count.ne.1) call give_up('POWHEG cannot read a weight')
         call rwl_setup_params_weights(0)
         call rwl_setup_params_weights(1)
         do i = 1,n
            piece = nint(asked(3+i))+1
            call weigh_group(nint(asked(n+4)),asked(n+5:),i,pieces)
            results(i) = pieces(piece)
            if(asked(2).eq.0) cycle
            call weigh_group(born_part,asked(n+5:),i,pieces)
            results(n+i) = pieces(piece)
         enddo
         results(2*n+1) = 1
         call c_exit(0_c_int)
      endif
      if(results(2*n+1).eq.0) call give_up('a variation stopped it')
      call make_room(2*n)
      answer = results(1:2*n)
      end subroutine

      subroutine keep_loaded(densities)
      integer densities, order, status
      character(5) scheme
      real(8) lambda
      call genericpdfpar(densities,pdf_ih1,lambda,scheme,order,status)
      call genericpdfpar(pdf_ndns1,pdf_ih1,lambda,scheme,order,status)
      end subroutine

c     Points.
      subroutine answer_suppression(asked)
      real(8) asked(:)
      integer i, x
      call make_room(size(asked)/ndiminteg)
      do i = 1,size(answer)
         call take_up(i)
         x = (i-1)*ndiminteg
         call seed_by_point(asked(x+1:x+born_axes))
         call gen_born_phsp(asked(x+1:x+born_axes))
         answer(i) = suppression()
      enddo
      end subroutine

      end module
