"""The Fortran that joins the subprocesses of a folder into one library that takes whole batches."""

import re

from mintframe_physics._madgraph.reading.source import Source

# MINT_SQUARED and MINT_DETAILS get the SMATRIX of a subprocess as their first argument. For every
# helicity each matrix.f calls MINT_AMPLITUDES and MINT_HELICITY, which act while MINT_DETAILS runs.
SHARED = """\
      MODULE MINT_STATE
      COMPLEX*16, POINTER :: COEFFICIENTS(:,:)
      REAL*8, POINTER :: FLOWS(:), DIAGRAMS(:) => NULL()
      REAL*8, ALLOCATABLE :: SQUARES(:)
      INTEGER, POINTER :: CHOSEN(:)
      REAL*8 :: TOTAL, THRESHOLD, CHANCE, LAST_ALPHA_S = -1
      END MODULE

      SUBROUTINE MINT_COUPLING(MINT_ALPHA_S)
      USE MINT_STATE, ONLY: LAST_ALPHA_S
      REAL*8 MINT_ALPHA_S
      INCLUDE 'coupl.inc'
      IF (MINT_ALPHA_S .EQ. LAST_ALPHA_S) RETURN
      LAST_ALPHA_S = MINT_ALPHA_S
      G = SQRT(16 * ATAN(1D0) * MINT_ALPHA_S)
      CALL UPDATE_AS_PARAM()
      END

      SUBROUTINE MINT_SQUARED(SMATRIX, N, LEGS, P, ALPHA_S, ANS)
      IMPLICIT NONE
      EXTERNAL SMATRIX
      INTEGER N, LEGS, I
      REAL*8 P(0:3,LEGS,N), ALPHA_S(N), ANS(N)
      DO I = 1, N
        CALL MINT_COUPLING(ALPHA_S(I))
        CALL SMATRIX(P(0,1,I), ANS(I))
      ENDDO
      END

      SUBROUTINE MINT_DETAILS(SMATRIX, N, LEGS, P, ALPHA_S, NFLOWS, AMPS, GIVEN, U,
     $ ANS, OF_FLOWS, OF_DIAGRAMS, HELICITIES)
      USE MINT_STATE
      IMPLICIT NONE
      EXTERNAL SMATRIX
      INTEGER N, LEGS, NFLOWS, AMPS, I
      REAL*8 P(0:3,LEGS,N), ALPHA_S(N), U(N), ANS(N)
      COMPLEX*16, TARGET :: GIVEN(AMPS,NFLOWS)
      REAL*8, TARGET :: OF_FLOWS(NFLOWS,N), OF_DIAGRAMS(AMPS,N)
      INTEGER, TARGET :: HELICITIES(LEGS,N)
      COEFFICIENTS => GIVEN
      ALLOCATE(SQUARES(AMPS), SOURCE=0D0)
      DO I = 1, N
        FLOWS => OF_FLOWS(:,I)
        DIAGRAMS => OF_DIAGRAMS(:,I)
        CHOSEN => HELICITIES(:,I)
        TOTAL = 0
        THRESHOLD = 0
        CHANCE = U(I)
        CALL MINT_SQUARED(SMATRIX, 1, LEGS, P(0,1,I), ALPHA_S(I), ANS(I))
      ENDDO
      NULLIFY(DIAGRAMS)
      DEALLOCATE(SQUARES)
      END

      SUBROUTINE MINT_AMPLITUDES(AMP)
      USE MINT_STATE
      IMPLICIT NONE
      COMPLEX*16 AMP(*), JAMP
      INTEGER I
      IF (.NOT. ASSOCIATED(DIAGRAMS)) RETURN
      DO I = 1, SIZE(DIAGRAMS)
        SQUARES(I) = DBLE(AMP(I))**2 + DIMAG(AMP(I))**2
      ENDDO
      DO I = 1, SIZE(FLOWS)
        JAMP = SUM(COEFFICIENTS(:,I) * AMP(:SIZE(DIAGRAMS)))
        FLOWS(I) = FLOWS(I) + DBLE(JAMP)**2 + DIMAG(JAMP)**2
      ENDDO
      END

C     MadEvent leaves out a helicity whose diagrams cancel, so those add nothing to their shares.
C     SMATRIX keeps it if rounding leaves a trace of its term.
      SUBROUTINE MINT_SHARES(TERM)
      USE MINT_STATE
      IMPLICIT NONE
      REAL*8 TERM
      IF (.NOT. ASSOCIATED(DIAGRAMS)) RETURN
      IF (ABS(TERM) .GT. 1D-20 * SUM(SQUARES)) DIAGRAMS = DIAGRAMS + SQUARES
      END

C     A reservoir of one: a helicity stays chosen until the sum of the terms has grown by 1/CHANCE.
C     Where in its term the next one is hit is a new uniform number.
      SUBROUTINE MINT_HELICITY(NHEL, TERM)
      USE MINT_STATE
      IMPLICIT NONE
      INTEGER NHEL(*)
      REAL*8 TERM, BEFORE
      IF (.NOT. ASSOCIATED(DIAGRAMS)) RETURN
      CALL MINT_SHARES(TERM)
      BEFORE = TOTAL
      TOTAL = TOTAL + ABS(TERM)
      IF (TOTAL .LE. THRESHOLD) RETURN
      CHOSEN = NHEL(:SIZE(CHOSEN))
      IF (BEFORE .GT. 0) CHANCE = (1 - BEFORE / THRESHOLD) / (1 - BEFORE / TOTAL)
      THRESHOLD = TOTAL / MAX(CHANCE, 1D-100)
      END
"""

_OWN = """
      SUBROUTINE {start}PARAMETERS(MINT_ALPHA_S, PMASS, MINT_VALUES)
      REAL*8 MINT_ALPHA_S, ZERO, PMASS({legs})
      COMPLEX*16 MINT_VALUES(*), DUM0, DUM1
      PARAMETER (ZERO=0D0, DUM0=0, DUM1=1)
      INCLUDE 'coupl.inc'
      CALL MINT_COUPLING(MINT_ALPHA_S)
      INCLUDE 'pmass.inc'
{values}
      END

      SUBROUTINE {start}JAMPS(AMP, JAMP)
      IMPLICIT NONE
      COMPLEX*16 IMAG1, AMP(*), JAMP({shape}), TMP_JAMP({temporaries})
      PARAMETER (IMAG1=(0D0,1D0))
{jamps}
      END
"""


def start_of(index: int, rewritten: bool) -> str:
    """What the names of one subprocess start with in the library."""
    return f"mint{index}{'r' * rewritten}_"


def subprocess_text(source: Source, lines: list[str], start: str, model: str) -> str:
    """The ``lines`` of a matrix.f with names of their own, and routines that give its masses,
    constants and JAMP.

    The electric charge follows the constants, or 0 if the model has none.
    ``model`` is the text of the model's files, whose COMMON blocks stay shared.
    """
    lines, sums = list(lines), source.jamp_statements
    if sums:
        lines[sums[0].lines.start - 1] += "\n      CALL MINT_AMPLITUDES(AMP)"
    if sums and not source.helicity_term:
        lines[sums[0].lines.start - 1] += "\n      CALL MINT_SHARES(HUGE(0D0))"
    if source.helicity_term:
        statement, helicities, term = source.helicity_term
        lines[statement.lines[-1]] += f"\n      CALL MINT_HELICITY({helicities}, {term})"
    values = [*source.constants, "GAL(1)" if re.search(r"(?i)\bGAL\(1\) *=", model) else "0"]
    names = {
        found[1] for found in source.matches(r"(?:SUBROUTINE|[\w*]*FUNCTION)(\w+)(?:\(.*\))?$")
    }
    blocks = {found[1] for found in source.matches(r"COMMON/(\w+)/")}
    names |= {name for name in blocks if not re.search(rf"(?i)COMMON */ *{name} */", model)}
    start, sizes = start.upper(), source.sizes
    text = re.sub(rf"(?i)\b({'|'.join(sorted(names))})\b", rf"{start}_\1", "\n".join(lines))
    has_orders = any("," in statement.text.partition("=")[0] for statement in sums)
    return text + _OWN.format(
        start=start,
        legs=source.legs,
        values="\n".join(f"      MINT_VALUES({i + 1}) = {text}" for i, text in enumerate(values)),
        shape=f"{sizes['flows']},*" if has_orders else "*",
        temporaries=sizes["temporaries"],
        jamps="\n".join(source.lines[i] for statement in sums for i in statement.lines),
    )
