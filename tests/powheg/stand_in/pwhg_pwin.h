      real(8) pwin_values(50)
      character(20) pwin_keywords(50)
      logical pwin_used(50)
      integer pwin_numvalues
      common/keys/pwin_values,pwin_keywords,pwin_used,pwin_numvalues
