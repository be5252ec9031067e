c     Some processes draw random numbers while they weigh a point, as
c     for a resonance's mass. Those must belong to the point, so that
c     its event and its weights see the same ones.

      module mintframe_random
      implicit none
      private
      public :: seed_by_point, set_stream_aside, resume_stream
c     The state of POWHEG's generator, whose own seeding takes longer
c     than some processes take to weigh a point.
      real(8) :: table(97), carry, constants(6), other_table(97)
      real(8) :: other_carry
      integer :: places(2), drawn(2), seed, other_counts(5)
      common/r48st1/table,carry,constants,places,drawn,seed

      contains

      subroutine stir(state)
      integer(8) state
      state = ieor(state,ishft(state,13))
      state = ieor(state,ishft(state,-7))
      state = ieor(state,ishft(state,17))
      end subroutine

      subroutine seed_by_point(x)
      real(8) x(:)
      integer(8) state
      integer k
      state = 88172645463325252_8
      do k = 1,size(x)
         state = ieor(state,transfer(x(k),state))
         call stir(state)
c     Shifts alone are linear in the bits, as Sobol's points are.
         state = ieor(state,ishft(state,-33)*1103515245_8)
         call stir(state)
         state = ieor(state,ibits(state,0,31)*2147483629_8)
      enddo
      do k = 1,size(table)
         call stir(state)
         table(k) = ishft(state,-16)*2d0**(-48)
      enddo
      carry = 0
      places = [97,33]
      drawn = 0
      seed = 1+int(mod(ishft(state,-1),900000000_8))
      end subroutine

      subroutine set_stream_aside
      other_table = table
      other_carry = carry
      other_counts = [places,drawn,seed]
      end subroutine

      subroutine resume_stream
      table = other_table
      carry = other_carry
      places = other_counts(1:2)
      drawn = other_counts(3:4)
      seed = other_counts(5)
      end subroutine

      end module
