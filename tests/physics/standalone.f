C     Two processes with the calling convention of MadGraph's standalone
C     output: e- e+ > ta- ta+ through a photon, and with the prefix M1_
C     a constant times alpha_s squared. Like that output they keep their
C     parameters in a COMMON block, stop if a card is missing, write a
C     log, and drop the helicities that vanish in the first 20 calls.

      SUBROUTINE SETPARA(NAME)
      IMPLICIT NONE
      CHARACTER*(*) NAME
      CHARACTER*80 LINE
      INTEGER I, STATUS
      LOGICAL THERE
      REAL*8 ALPHA, ALPHAS, TAU, X
      COMMON /MODEL/ ALPHA, ALPHAS, TAU
      INQUIRE(FILE='ident_card.dat', EXIST=THERE)
      IF (.NOT. THERE) STOP 3
      OPEN(22, FILE='param.log')
      CLOSE(22)
      OPEN(21, FILE=NAME, STATUS='OLD')
   10 READ(21, '(A)', END=20) LINE
      READ(LINE, *, IOSTAT=STATUS) I, X
      IF (STATUS .EQ. 0 .AND. I .EQ. 1) ALPHA = 1 / X
      IF (STATUS .EQ. 0 .AND. I .EQ. 3) ALPHAS = X
      IF (STATUS .EQ. 0 .AND. I .EQ. 15) TAU = X
      GOTO 10
   20 CLOSE(21)
      END

      SUBROUTINE SMATRIX(P, ANS)
      IMPLICIT NONE
      REAL*8 P(0:3,4), ANS, TERMS(2), S, T, U
      REAL*8 ALPHA, ALPHAS, TAU
      COMMON /MODEL/ ALPHA, ALPHAS, TAU
      INTEGER CALLS, I
      LOGICAL GOOD(2)
      DATA CALLS /0/, GOOD /2*.FALSE./
      S = 2 * (P(0,1) * P(0,2) - SUM(P(1:3,1) * P(1:3,2)))
      T = 2 * (P(0,1) * P(0,3) - SUM(P(1:3,1) * P(1:3,3))) / S
      U = 2 * (P(0,1) * P(0,4) - SUM(P(1:3,1) * P(1:3,4))) / S
C     The first term vanishes at right angles to the beam.
      TERMS(1) = (T - U)**2
      TERMS(2) = 1 + 4 * TAU**2 / S
      CALLS = MIN(CALLS + 1, 20)
      ANS = 0
      DO I = 1, 2
        IF (CALLS .LT. 20 .AND. TERMS(I) .NE. 0) GOOD(I) = .TRUE.
        IF (GOOD(I)) ANS = ANS + TERMS(I)
      ENDDO
      ANS = ANS * (16 * ATAN(1D0) * ALPHA)**2
      END

      SUBROUTINE M1_SMATRIX(P, ANS)
      IMPLICIT NONE
      REAL*8 P(0:3,4), ANS, ALPHA, ALPHAS, TAU
      COMMON /MODEL/ ALPHA, ALPHAS, TAU
      ANS = ALPHAS**2
      END
