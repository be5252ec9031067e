      integer, parameter :: pdf_ndns1 = 10050, pdf_ndns2 = 10050
