C     The two routines of a matrix2py module, around standalone.f. The
C     factor ALPHAS / 0.13 shows which coupling the caller passed.

      SUBROUTINE PY_M0_INITIALISEMODEL(PATH)
      IMPLICIT NONE
      CHARACTER*512 PATH
CF2PY INTENT(IN) :: PATH
      CALL SETPARA(PATH)
      END

      SUBROUTINE PY_M0_GET_VALUE(P, ALPHAS, NHEL, ANS)
      IMPLICIT NONE
      REAL*8 P(0:3,4), ALPHAS, ANS
      INTEGER NHEL
CF2PY INTENT(IN) :: P, ALPHAS, NHEL
CF2PY INTENT(OUT) :: ANS
      ANS = 0
      IF (NHEL .EQ. -1) CALL SMATRIX(P, ANS)
      ANS = ANS * ALPHAS / 0.13D0
      END
