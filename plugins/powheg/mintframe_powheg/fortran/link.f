c     The link to mintframe. Requests come through one pipe and answers
c     go through another. A message is a count and so many doubles.

      module mintframe_link
      use iso_c_binding
      implicit none
      integer(c_int) :: requests, answers
c     Memory that mintframe and every copy of this program share: the
c     point in hand, how many were taken up, and a copy's results.
      real(c_double), pointer :: in_hand, taken, results(:)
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
         function c_fork() bind(c,name='fork')
         import
         integer(c_int) :: c_fork
         end function
         function c_waitpid(pid,status,options) bind(c,name='waitpid')
         import
         integer(c_int), value :: pid, options
         integer(c_int) :: status, c_waitpid
         end function
         function c_signal(number,handler) bind(c,name='signal')
         import
         integer(c_int), value :: number
         type(c_ptr), value :: handler
         type(c_ptr) :: c_signal
         end function
         function c_raise(number) bind(c,name='raise')
         import
         integer(c_int), value :: number
         integer(c_int) :: c_raise
         end function
         function c_atexit(last) bind(c,name='atexit')
         import
         type(c_funptr), value :: last
         integer(c_int) :: c_atexit
         end function
         subroutine c_exit(status) bind(c,name='_exit')
         import
         integer(c_int), value :: status
         end subroutine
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
      integer(c_int) shared, room
      real(c_double), pointer :: memory(:)
      call get_environment_variable('MINTFRAME_PIPES',text,
     &     status=status)
      if(status.ne.0) call give_up('this program was built to be '//
     &     'named in a mintframe card, and does not run by itself')
      read(text,*) requests, answers, shared, room
c     Readable and writable, and shared.
      call c_f_pointer(c_mmap(c_null_ptr,8_c_size_t*room,3_c_int,
     &     1_c_int,shared,0_c_size_t),memory,[room])
      in_hand => memory(1)
      taken => memory(2)
      results => memory(3:)
      end subroutine

c     So that a crash can name its point, and a hang can be noticed.
      subroutine take_up(point)
      integer point
      in_hand = point-1
      taken = taken+1
      end subroutine

c     True in a new copy of the program, whose changes die with it. The
c     original waits for the copy, and if that fails, fails likewise.
      logical function in_a_copy()
      integer(c_int) pid, status, killer
      type(c_ptr) handler
      flush(6)
      pid = c_fork()
      in_a_copy = pid.eq.0
      if(in_a_copy) return
      if(pid.lt.0) call give_up('the system allows no further process')
      if(c_waitpid(pid,status,0_c_int).ne.pid)
     &     call give_up('a copy of the program was lost')
      killer = iand(status,127)
      if(killer.ne.0) then
         handler = c_signal(killer,c_null_ptr)
         status = c_raise(killer)
      endif
      if(killer.ne.0.or.status.ne.0) call exit(max(status/256,1))
      end function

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
