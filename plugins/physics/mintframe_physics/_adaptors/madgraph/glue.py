"""The Fortran that joins the subprocesses of a folder into one library that takes whole batches."""

import re

from mintframe_physics._adaptors.madgraph.reading.source import Source

# MINT_SQUARED and MINT_FLOWS get the SMATRIX of a subprocess as their first argument. Each matrix.f
# calls MINT_AMPLITUDES for every helicity, which adds to the flows' weights while MINT_FLOWS runs.
SHARED = """\
      MODULE MINT_STATE
      COMPLEX*16, POINTER :: COEFFICIENTS(:,:) => NULL()
      REAL*8, POINTER :: SUMS(:) => NULL()
      REAL*8 :: LAST_ALPHA_S = -1
      END MODULE

      SUBROUTINE MINT_COUPLING(MINT_ALPHA_S)
      REAL*8 MINT_ALPHA_S
      INCLUDE 'coupl.inc'
      G = SQRT(16 * ATAN(1D0) * MINT_ALPHA_S)
      CALL UPDATE_AS_PARAM()
      END

      SUBROUTINE MINT_SQUARED(SMATRIX, N, LEGS, P, ALPHA_S, ANS)
      USE MINT_STATE
      IMPLICIT NONE
      EXTERNAL SMATRIX
      INTEGER N, LEGS, I
      REAL*8 P(0:3,LEGS,N), ALPHA_S(N), ANS(N)
      DO I = 1, N
        IF (ALPHA_S(I) .NE. LAST_ALPHA_S) CALL MINT_COUPLING(ALPHA_S(I))
        LAST_ALPHA_S = ALPHA_S(I)
        CALL SMATRIX(P(0,1,I), ANS(I))
      ENDDO
      END

      SUBROUTINE MINT_FLOWS(SMATRIX, N, LEGS, P, ALPHA_S, FLOWS, AMPS, GIVEN, WEIGHTS)
      USE MINT_STATE
      IMPLICIT NONE
      EXTERNAL SMATRIX
      INTEGER N, LEGS, FLOWS, AMPS, I
      REAL*8 P(0:3,LEGS,N), ALPHA_S(N), ANS(1)
      COMPLEX*16, TARGET :: GIVEN(AMPS,FLOWS)
      REAL*8, TARGET :: WEIGHTS(FLOWS,N)
      COEFFICIENTS => GIVEN
      DO I = 1, N
        SUMS => WEIGHTS(:,I)
        CALL MINT_SQUARED(SMATRIX, 1, LEGS, P(0,1,I), ALPHA_S(I), ANS)
      ENDDO
      NULLIFY(COEFFICIENTS, SUMS)
      END

      SUBROUTINE MINT_AMPLITUDES(AMP)
      USE MINT_STATE
      IMPLICIT NONE
      COMPLEX*16 AMP(*), JAMP
      INTEGER I
      IF (.NOT. ASSOCIATED(SUMS)) RETURN
      DO I = 1, SIZE(SUMS)
        JAMP = SUM(COEFFICIENTS(:,I) * AMP(:SIZE(COEFFICIENTS,1)))
        SUMS(I) = SUMS(I) + DBLE(JAMP * CONJG(JAMP))
      ENDDO
      END
"""

_OWN = """
      SUBROUTINE {start}PARAMETERS(PMASS, MINT_POLES)
      REAL*8 ZERO, PMASS({legs})
      PARAMETER (ZERO=0D0)
      COMPLEX*16 MINT_POLES(*)
      INCLUDE 'coupl.inc'
      INCLUDE 'pmass.inc'
{poles}
      END

      SUBROUTINE {start}JAMPS(AMP, JAMP)
      IMPLICIT NONE
      COMPLEX*16 IMAG1, AMP(*), JAMP({shape}), TMP_JAMP({temporaries})
      PARAMETER (IMAG1=(0D0,1D0))
{jamps}
      END
"""


def start_of(index: int) -> str:
    """What the names of one subprocess start with in the library."""
    return f"mint{index}_"


def subprocess_text(source: Source, index: int, model: str) -> str:
    """A matrix.f with names of its own, and routines that give its masses, poles and JAMP.

    ``model`` is the text of the model's files, whose COMMON blocks stay shared.
    """
    lines, sums = list(source.lines), source.jamp_statements
    if sums:
        lines.insert(sums[0].lines.start, "      CALL MINT_AMPLITUDES(AMP)")
    names = {
        found[1] for found in source.matches(r"(?:SUBROUTINE|[\w*]*FUNCTION)(\w+)(?:\(.*\))?$")
    }
    blocks = {found[1] for found in source.matches(r"COMMON/(\w+)/")}
    names |= {name for name in blocks if not re.search(rf"(?i)COMMON */ *{name} */", model)}
    start, sizes = start_of(index).upper(), source.sizes
    text = re.sub(rf"(?i)\b({'|'.join(sorted(names))})\b", rf"{start}_\1", "\n".join(lines))
    has_orders = any("," in statement.text.partition("=")[0] for statement in sums)
    return text + _OWN.format(
        start=start,
        legs=source.legs,
        poles="\n".join(f"      MINT_POLES({i + 1}) = {p}" for i, p in enumerate(source.poles)),
        shape=f"{sizes['flows']},*" if has_orders else "*",
        temporaries=sizes["temporaries"],
        jamps="\n".join(source.lines[i] for statement in sums for i in statement.lines),
    )
