      integer pdf_ndns1, pdf_ndns2, pdf_ih1
      common/densities/pdf_ndns1,pdf_ndns2,pdf_ih1
