c     scale * 2 x(1) * (1 + 2 cos(2 pi x(2))). The factor from x(1) is
c     found only when a group opens, and the sum lives in a COMMON block.
      real*8 function fun(x, w, ifl)
      implicit none
      real*8 x(2), w, scale, born, total, last(2)
      integer ifl
      common /params/ scale
      common /group/ born, total, last
      fun = total
      if (ifl .eq. 2) return
      if (ifl .eq. 0) then
         born = scale * 2 * x(1)
         total = 0
      end if
      fun = born * (1 + 2 * cos(8 * atan(1d0) * x(2))) * w
      total = total + fun
      last = x
c     Old code assigns to its arguments.
      w = 0
      ifl = 2
      end

      subroutine init(p)
      implicit none
      real*8 p(1), scale
      common /params/ scale
      scale = p(1)
      end

      module wrapped
      contains
      real*8 function twice(x, w, ifl)
      real*8 x(2), w, fun
      integer ifl
      twice = 2 * fun(x, w, ifl)
      end function
      end module
