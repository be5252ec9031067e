      real(8) ebmup(2), xwgtup, scalup, aqedup, aqcdup, pup(5,9),
     &     vtimup(9), spinup(9)
      integer idbmup(2), idwtup, nup, idup(9), istup(9), mothup(2,9),
     &     icolup(2,9)
      common/event/ebmup,xwgtup,scalup,aqedup,aqcdup,pup,vtimup,spinup,
     &     idbmup,idwtup,nup,idup,istup,mothup,icolup
