      integer, parameter :: flst_nborn = 2, flst_nalr = 1
      integer, parameter :: flst_nregular = 1
