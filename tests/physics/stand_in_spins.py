"""Subprocesses for the stand-in with true spinors and polarisation vectors, in the calls that
MadGraph would write for them. The coupling is the strong one, so that it changes between points.

A wave holds the momentum that leaves the process through it, and then four components. Fermions
are massless and in the chiral basis; O is a row and I a column.
"""

import itertools

from physics import stand_in

WAVES = """
      SUBROUTINE SLASH(V, M)
      COMPLEX*16 V(0:3), M(4,4), I
      PARAMETER (I=(0D0,1D0))
      M = 0
      M(1,3:4) = (/ V(0) - V(3), -V(1) + I * V(2) /)
      M(2,3:4) = (/ -V(1) - I * V(2), V(0) + V(3) /)
      M(3,1:2) = (/ V(0) + V(3), V(1) - I * V(2) /)
      M(4,1:2) = (/ V(1) + I * V(2), V(0) - V(3) /)
      END

      SUBROUTINE IXXXXX(P, M, NHEL, NS, W)
      REAL*8 P(0:3), M, C, S
      COMPLEX*16 W(8), PHASE
      C = SQRT(MAX(P(0) + P(3), 0D0))
      S = SQRT(MAX(P(0) - P(3), 0D0))
      PHASE = EXP(DCMPLX(0D0, ATAN2(P(2), P(1))))
      W(1:4) = -NS * P
      W(5:8) = 0
      IF (NHEL * NS .GT. 0) W(7:8) = (/ DCMPLX(C), S * PHASE /)
      IF (NHEL * NS .LT. 0) W(5:6) = (/ -S / PHASE, DCMPLX(C) /)
      END

      SUBROUTINE OXXXXX(P, M, NHEL, NS, W)
      REAL*8 P(0:3), M
      COMPLEX*16 W(8)
      CALL IXXXXX(P, M, NHEL, NS, W)
      W = (/ -W(1:4), CONJG(W(7:8)), CONJG(W(5:6)) /)
      END

      SUBROUTINE VXXXXX(P, M, NHEL, NS, W)
      REAL*8 P(0:3), M, K, A, B
      COMPLEX*16 W(8)
      K = NORM2(P(1:3))
      A = ATAN2(NORM2(P(1:2)), P(3))
      B = ATAN2(P(2), P(1))
      W(1:4) = NS * P
      IF (NHEL .EQ. 0) THEN
        W(5:8) = (/ K, P(0) * P(1:3) / K /) / M
      ELSE
        W(5:8) = (-NHEL * (/ 0D0, COS(A) * COS(B), COS(A) * SIN(B), -SIN(A) /)
     $   + DCMPLX(0, NS) * (/ 0D0, -SIN(B), COS(B), 0D0 /)) / SQRT(2D0)
      ENDIF
      END

      SUBROUTINE FFV1_0(FI, FO, V, COUP, AMP)
      COMPLEX*16 FI(8), FO(8), V(8), COUP, AMP, M(4,4)
      CALL SLASH(V(5), M)
      AMP = COUP * SUM(FO(5:8) * MATMUL(M, FI(5:8)))
      END

      SUBROUTINE FFV1_2(FI, V, COUP, MASS, WIDTH, W)
      COMPLEX*16 FI(8), V(8), COUP, W(8), M(4,4), Q(4,4)
      REAL*8 MASS, WIDTH
      W(1:4) = FI(1:4) + V(1:4)
      CALL SLASH(V(5), M)
      CALL SLASH(W, Q)
      W(5:8) = COUP * MATMUL(Q, MATMUL(M, FI(5:8))) / (W(1)**2 - SUM(W(2:4)**2))
      END

      SUBROUTINE FFV1P0_3(FI, FO, COUP, MASS, WIDTH, W)
      COMPLEX*16 FI(8), FO(8), COUP, W(8), V(8)
      REAL*8 MASS, WIDTH
      W(1:4) = FI(1:4) + FO(1:4)
      DO I = 5, 8
        V = 0
        V(I) = MERGE(1, -1, I .EQ. 5) / (W(1)**2 - SUM(W(2:4)**2))
        CALL FFV1_0(FI, FO, V, COUP, W(I))
      ENDDO
      END
"""

_LEGS = {
    "e-": ("I", "ZERO", "+1"),
    "e+": ("O", "ZERO", "-1"),
    "mu-": ("O", "ZERO", "+1"),
    "mu+": ("I", "ZERO", "-1"),
    "a": ("V", "ZERO", "+1"),
    "z": ("V", "MDL_MZ", "+1"),
}


def _subprocess(process, calls, symmetry=1):
    names = process.replace(">", "").split()
    legs = [_LEGS[name] for name in names]
    waves = [
        f"CALL {kind}XXXXX(P(0,{i}),{mass},NHEL({i}),{sign}*IC({i}),W(1,{i}))"
        for i, (kind, mass, sign) in enumerate(legs, start=1)
    ]
    amplitudes = range(1, 1 + sum("AMP" in call for call in calls))
    states = [(-1, 0, 1) if name == "z" else (-1, 1) for name in names]
    return stand_in.Subprocess(
        [f"Process: {process}"],
        [mass for _, mass, _ in legs],
        ["ColorOne()"],
        [*calls, "JAMP(1)=" + "".join(f"+AMP({i})" for i in amplitudes)],
        stand_in.Spins(waves, list(itertools.product(*states)), average=4 * symmetry),
    )


def _along_the_electron(*bosons):
    """Every order in which it can emit them. As in MadGraph, the slots are used again."""
    calls = []
    for k, (*first, last) in enumerate(itertools.permutations(bosons), start=1):
        line = 1
        for out, boson in enumerate(first, start=6):
            calls.append(
                f"CALL FFV1_2(W(1,{line}),W(1,{boson}),GC_S,ZERO\n     $ ,ZERO,W(1,{out}))"
            )
            line = out
        calls.append(f"CALL FFV1_0(W(1,{line}),W(1,2),W(1,{last}),GC_S,AMP({k}))")
    return calls


_MUONS = [
    "CALL FFV1P0_3(W(1,1),W(1,2),GC_S,ZERO,ZERO,W(1,5))",
    "CALL FFV1_0(W(1,4),W(1,3),W(1,5),GC_S,AMP(1))",
]
SUBPROCESSES = {
    "P1_emep_mummup": _subprocess("e- e+ > mu- mu+", _MUONS),
    "P2_emep_za": _subprocess("e- e+ > z a", _along_the_electron(3, 4)),
    "P3_emep_aaa": _subprocess("e- e+ > a a a", _along_the_electron(3, 4, 5), symmetry=6),
}


def write(folder, names=tuple(SUBPROCESSES)):
    return stand_in.write(folder, {name: SUBPROCESSES[name] for name in names}, waves=WAVES)
