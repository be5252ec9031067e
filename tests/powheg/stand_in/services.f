c     The toy's keys, weights, densities, counters and random numbers.

      module services
      use toy, only: pdf_ndns1, variation, leak, pwin_numvalues,
     &     pwin_keywords, pwin_values, pwin_used
      character(300) :: weights_file = ' ', weight
      integer :: loaded(1000), sets = 0
      contains
      real(8) function setting(name,default)
      character(*) name
      real(8) default
      setting = default
      if(index(weight,name).gt.0)
     &     read(weight(index(weight,name)+len(name):),*) setting
      end function
      end module

      subroutine read_input
      use services
      integer unit, status
      character(300) line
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
      close(unit)
      end

      real(8) function powheginput(name)
      use services
      character(*) name
      integer j
      powheginput = -1
      do j = 1,pwin_numvalues
         if(pwin_keywords(j).ne.name) cycle
         powheginput = pwin_values(j)
         pwin_used(j) = .true.
      enddo
      end

      subroutine rwl_setup(count)
      use services
      integer count, unit, status
      character(300) line
      count = 0
      open(newunit=unit,file=weights_file,status='old')
      do
         read(unit,'(a)',iostat=status) line
         if(status.ne.0) exit
         if(index(line,'<weight id').eq.0) cycle
         count = count+1
         weight = line
      enddo
      close(unit)
      end

c     It never undoes leak.
      subroutine rwl_setup_params_weights(which)
      use services
      integer which
      variation = 1
      if(which.le.0) return
      variation = setting('renscfact=',1d0)
      leak = setting('leak=',leak)
      pdf_ndns1 = nint(setting('lhapdf=',dble(pdf_ndns1)))
      call genericpdfpar(pdf_ndns1)
      end

      subroutine genericpdfpar(set)
      use services
      integer set
      if(set.eq.10050.or.any(loaded(1:sets).eq.set)) return
      write(*,'(a,i0)') 'the toy loads set ', set
      sets = sets+1
      loaded(sets) = set
      end

      character(3) function whichpdfpk()
      whichpdfpk = 'lha'
      end

      subroutine count_failure
      character(100) names(100)
      real(8) counts(100)
      integer used
      common/ccounters/names,counts,used
      used = 1
      names(1) = 'upper bound failures in generation of radiation'
      counts(1) = counts(1)+1
      end

      subroutine pick_random(count,sizes,picked)
      integer count, picked
      real(8) sizes(count), random
      picked = merge(1,2,random()*sum(sizes).lt.sizes(1))
      end

      subroutine rm48in(seed,skip,more)
      integer seed, skip, more, places(5), k
      integer(8) state
      real(8) table(97), others(7)
      common/r48st1/table,others,places
      state = 88172645463325252_8+seed*2654435761_8
      do k = -9,97
         state = ieor(state,ishft(state,13))
         state = ieor(state,ishft(state,-7))
         state = ieor(state,ishft(state,17))
         table(max(k,1)) = ishft(state,-16)*2d0**(-48)
      enddo
      places(1:2) = [97,33]
      end

c     A lagged Fibonacci generator, with its state where POWHEG's is.
      real(8) function random()
      integer places(5)
      real(8) table(97), others(7)
      common/r48st1/table,others,places
      random = modulo(table(places(1))-table(places(2)),1d0)
      table(places(1)) = random
      places(1:2) = modulo(places(1:2)-2,97)+1
      end
