c     The toy's main program and writer, with these keys:
c       families  the writer multiplies the cross section by it
c       sudakov   it multiplies named weights by 1 + SCALUP/100, and
c                 adds a <scales> line
c       matching  it adds a #matching line with twice SCALUP
c       mirror    it swaps the beams and conjugates the quarks
c       banner    it adds an element to the header

      program main
      use toy
      integer unit, nev, j, weights, counts(5)
      common/cnev/nev
      real(8) nothing(5)
      external other_integrand
      open(newunit=unit,file='table',status='old')
      read(unit,*) rad_branching
      call read_input
      write(*,*) 'the toy has read its input'
      open(newunit=unit,file='notes')
      write(unit,*) 'scribbled by the toy'
      close(unit)
      nev = nint(powheginput('numevts'))
      flg_withdamp = on('withdamp')
      flg_withreg = flg_withdamp
      flg_weightedev = on('bornsuppfact')
      flg_LOevents = on('LOevents')
      flg_bornonly = flg_LOevents
      pdf_ndns1 = 10050
      pdf_ndns2 = 10050
      ebmup = [powheginput('ebeam1'),powheginput('ebeam2')]
      call mint(btilde,5,1,1,counts,0,0,nothing,nothing,nothing,counts,
     &     nothing,nothing,nothing(1),nothing(2))
      if(on('split')) call mint(other_integrand,5,1,1,counts,0,0,
     &     nothing,nothing,nothing,counts,nothing,nothing,nothing(1),
     &     nothing(2))
      if(.not.on('ncall2')) stop
      if(.not.flg_LOevents) call do_maxrat(j,j,-1,j)
      call draw(btilde,3)
      call rwl_setup(weights)
      open(newunit=unit,file='pwgevents.lhe')
      call write_header(unit)
      do j = 1,nev
         call pwhgevent
         call draw(btilde,2)
         call write_event(unit,xwgtup*rad_btilde_arr(1))
      enddo
      write(unit,'(a)') '</LesHouchesEvents>'
      end

      subroutine other_integrand
      end

      subroutine write_header(unit)
      use toy
      integer unit
      real(8) value
      write(unit,'(a)') '<LesHouchesEvents version="3.0">', '<!--',
     &     'a toy', '-->', '<header>'
      if(on('banner')) write(unit,'(a)') '<banner>1 event</banner>'
      write(unit,'(a)') '</header>', '<init>'
      write(unit,'(1p,2i8,2e13.5,6i7)') 2212, 2212,
     &     ebmup(merge([2,1],[1,2],on('mirror'))), -1, -1, -1, -1,
     &     idwtup, 1
      value = merge(-1d0,rad_tot*rad_branching,flg_weightedev)
      write(unit,'(1p,3e13.5,i7)')
     &     value*max(powheginput('families'),1d0), 0d0, 1d0, 322222
      write(unit,'(a)') '</init>'
      end

      subroutine write_event(unit,named)
      use toy
      integer unit, i
      real(8) named, families
      families = max(powheginput('families'),1d0)
      if(on('mirror')) then
         idup(1:2) = -idup(1:2)
         icolup(:,1:nup) = icolup([2,1],1:nup)
      endif
      write(unit,'(a)') '<event>'
      write(unit,'(1p,2i7,e13.5,3e24.16)') nup, 322222, families*xwgtup,
     &     scalup, aqedup, aqcdup
      do i = 1,nup
         write(unit,'(1p,6i6,5e25.16,2e13.5)') idup(i), istup(i),
     &        mothup(:,i), icolup(:,i), pup(:,i), vtimup(i), spinup(i)
      enddo
      if(on('matching')) write(unit,'(a,e16.9)') '#matching ', 2*scalup
      write(unit,'(a,2i3,a)') '#rwgt ', rwl_type, rwl_index, ' 1. 0 0 0'
      if(on('sudakov')) families = families*(1+scalup/100)
      write(unit,'(a/e11.5/a)') '<weights>', families*named,'</weights>'
      if(on('sudakov')) write(unit,'(a)') "<scales born='7'> </scales>"
      write(unit,'(a)') '</event>'
      end
