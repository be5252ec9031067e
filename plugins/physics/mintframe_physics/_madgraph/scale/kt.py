"""The kinematics of MadEvent's clustering: its measures, and the frames between its steps.

It is compiled with the folder, since in NumPy it took several times as long as |M|².
"""

import math
from collections.abc import Callable

import numpy as np

from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._phase_space import kinematics

# TIE: among equal measures, a leg joins the beam whose way it flies, and a beam before a heavy leg.
# LIGHT: a system below this squared mass, in GeV², gets no frame of its own.
FORTRAN = """\
      SUBROUTINE MINT_JOIN(N, LEGS, LEFT, HADRONS, HEAVY, OPTIONS, STATES,
     $ ALL_P, ALL_MASSES, WHOLE, EMITTED, PRODUCTS, PAIRS)
      IMPLICIT NONE
      INTEGER N, LEGS, LEFT, HADRONS, E, I, J, K, A, B
      INTEGER*1 OPTIONS(LEFT * (LEFT - 1) / 2, 2, *)
      INTEGER*8 STATES(N), PAIRS(N), S
      REAL*8 HEAVY, ALL_P(0:3,LEGS,N), ALL_MASSES(LEGS,N), WHOLE(N), EMITTED(N), PRODUCTS(N)
      REAL*8 P(0:3,LEGS), MASSES(LEGS), TO_BEAM(LEGS), MEASURE, LEAST
      REAL*8, PARAMETER :: TIE = 1 + 1D-6, LIGHT = 100
      DO E = 1, N
        P = ALL_P(:,:,E)
        MASSES = ALL_MASSES(:,E)
        S = STATES(E) + 1
        DO I = 1, LEFT
          TO_BEAM(I) = BEAM_MEASURE(P(0,I), P(3,I))
        ENDDO
        K = 0
        A = 0
        DO I = 1, LEFT - 1
          DO J = I + 1, LEFT
            K = K + 1
            IF (OPTIONS(K,1,S) .EQ. 0) CYCLE
            IF (I .LE. 2) THEN
              MEASURE = TO_BEAM(J) * MERGE(TIE, 1D0, P(3,I) * P(3,J) .LT. 0)
            ELSE IF (OPTIONS(K,2,S) .NE. 0) THEN
              MEASURE = (P(0,I) + P(0,J))**2 - SUM((P(1:,I) + P(1:,J))**2)
            ELSE
              MEASURE = BETWEEN()
            ENDIF
            IF (A .NE. 0 .AND. .NOT. MEASURE .LT. LEAST) CYCLE
            LEAST = MEASURE
            PAIRS(E) = K - 1
            A = I
            B = J
          ENDDO
        ENDDO
        IF (A .EQ. 0) CYCLE
        EMITTED(E) = TO_BEAM(B)
        PRODUCTS(E) = SQRT(TO_BEAM(A) * TO_BEAM(B))
        MASSES(A) = MERGE(LEAST, MAX(MASSES(A), MASSES(B)), OPTIONS(PAIRS(E) + 1,2,S) .NE. 0)
        P(:,A) = P(:,A) + MERGE(-1, 1, A .LE. 2) * P(:,B)
        DO I = B, LEFT - 1
          P(:,I) = P(:,I + 1)
          MASSES(I) = MASSES(I + 1)
        ENDDO
        IF (A .LE. 2 .AND. LEFT .EQ. 4) WHOLE(E) = BEAM_MEASURE(P(0,3), P(3,3))
        IF (A .LE. 2 .AND. LEFT .GT. 4) CALL TURN()
        ALL_P(:,:,E) = P
        ALL_MASSES(:,E) = MASSES
      ENDDO
      CONTAINS

      REAL*8 FUNCTION BEAM_MEASURE(ENERGY, ALONG)
      REAL*8 ENERGY, ALONG
      BEAM_MEASURE = ENERGY**2 - HADRONS * ALONG**2
      END FUNCTION

C     The measure of the outgoing groups I and J. OPENING is 2 |p| |q| (1 - cos).
      REAL*8 FUNCTION BETWEEN()
      REAL*8 ONE, OTHER, SIZES, OPENING
      ONE = P(1,I)**2 + P(2,I)**2
      OTHER = P(1,J)**2 + P(2,J)**2
      SIZES = SQRT((ONE + P(3,I)**2) * (OTHER + P(3,J)**2))
      OPENING = 2 * (SIZES - SUM(P(1:,I) * P(1:,J)))
      IF (HADRONS .EQ. 0) THEN
        BETWEEN = MIN(P(0,I), P(0,J))**2 * OPENING / SIZES
      ELSE IF (MASSES(I) .GE. HEAVY**2 .NEQV. MASSES(J) .GE. HEAVY**2) THEN
        BETWEEN = TIE * TO_BEAM(MERGE(J, I, MASSES(I) .GE. HEAVY**2))
      ELSE
        BETWEEN = MAX(MASSES(I), MASSES(J)) + OPENING * SQRT(MIN(ONE, OTHER) / MAX(ONE, OTHER))
      ENDIF
      END FUNCTION

C     After an emission, go to the rest frame of what is left, with the beam A along z. A reflection
C     does as well as a rotation, since no measure tells left from right.
      SUBROUTINE TURN()
      REAL*8 TOTAL(0:3), NORMAL(3), MASS, ENERGY
      TOTAL = P(:,1) + P(:,2)
      WHOLE(E) = BEAM_MEASURE(TOTAL(0), TOTAL(3))
      MASS = TOTAL(0)**2 - SUM(TOTAL(1:)**2)
      IF (.NOT. MASS .GT. LIGHT) RETURN
      MASS = SQRT(MASS)
      DO I = 1, LEFT - 1
        ENERGY = (P(0,I) * TOTAL(0) - SUM(P(1:,I) * TOTAL(1:))) / MASS
        P(1:,I) = P(1:,I) - (P(0,I) + ENERGY) / (TOTAL(0) + MASS) * TOTAL(1:)
        P(0,I) = ENERGY
      ENDDO
      NORMAL = P(1:,A)
      NORMAL(3) = NORMAL(3) + SIGN(SQRT(SUM(NORMAL**2)), NORMAL(3))
      DO I = 1, LEFT - 1
        P(1:,I) = P(1:,I) - 2 * SUM(P(1:,I) * NORMAL) / SUM(NORMAL**2) * NORMAL
      ENDDO
      END SUBROUTINE
      END
"""


def beam_measure(p: Floats, hadrons: bool) -> Floats:
    """The squared transverse mass, or without hadrons the squared energy."""
    return p[..., 0] ** 2 - hadrons * p[..., 3] ** 2


class Clustered:
    """n events (n, legs, 4) while their legs are joined. The first two stay the beams.

    A light leg is as far from one with a ``heavy`` mass or more as it is from the beams. ``call``
    runs a routine of the library.
    """

    def __init__(
        self, call: Callable[..., None], momenta: Floats, hadrons: bool, heavy: float = math.inf
    ) -> None:
        self._call, self._rules = call, (int(hadrons), np.array(heavy))
        self._p = np.array(momenta, order="C")
        # Squared; of a group, its heaviest leg's.
        self._masses = np.ascontiguousarray(kinematics.dot(momenta, momenta))
        self._whole = beam_measure(momenta[:, 0] + momenta[:, 1], hadrons)
        self._products = np.zeros(len(momenta))
        self._squares: list[Floats] = []

    def join(self, options: Mask, states: Ints) -> Ints:
        """Join the nearest allowed pair of each event, and return its number.

        ``options`` (states, 2, pairs) marks the pairs that are allowed, and those that are
        resonant, in the order of `itertools.combinations`. The first group takes up the second.
        """
        n, legs = self._masses.shape
        sizes, pairs = (n, legs, legs - len(self._squares)), np.zeros(n, np.int64)
        self._squares.append(emitted := np.zeros(n))
        given = np.ascontiguousarray(options, bool), np.ascontiguousarray(states, np.int64)
        changed = self._p, self._masses, self._whole, emitted, self._products, pairs
        self._call("mint_join_", *sizes, *self._rules, *given, *changed)
        return pairs

    def squares(self, by_products: Mask) -> Floats:
        """The squared transverse mass of what each step emitted, and of what is left: (n, steps).

        ``by_products`` puts the mean of the last two groups that were joined in place of the last.
        """
        last = np.where(by_products & (self._products > 4), self._products, self._whole)
        return np.array([*self._squares, last]).T
