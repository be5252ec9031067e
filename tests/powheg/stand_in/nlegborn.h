      integer, parameter :: ndiminteg = 5
      integer, parameter :: maxprocborn = 2, maxalr = 1, maxprocreal = 1
