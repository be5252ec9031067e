"""Writes a folder with the layout of MadGraph's standalone output, for a toy model of our own.

Here all particles act as scalars, and stand_in_spins.py has others. A wave holds a momentum and
one number, a propagator multiplies that by coupling / (p² - m² + i m Γ), and so every amplitude has
a closed form.
"""

import math
from pathlib import Path
from typing import NamedTuple

MT, WT, WW, MZ, WZ, ALPHA_S = 173.0, 1.5, 2.0, 91.0, 2.5, 0.118

PARAM_CARD = """\
Block mass
    6 1.730000e+02 # MT
   23 9.100000e+01 # MZ
## The code computes this one.
   24 8.000000e+01 # w+ : MZ * sqrt(aEWM1 / 165.62)
Block sminputs
    1 1.280000e+02 # aEWM1
    3 1.180000e-01 # aS
DECAY  6 1.500000e+00 # WT
DECAY 24 2.000000e+00 # WW
DECAY 23 2.500000e+00 # WZ
Block QNUMBERS 9000001 # x
    1 2
    3 3
    4 1
"""
IDENT_CARD = """\
sminputs 1 aEWM1

sminputs 3 aS

mass 6 MT
mass 23 MZ
decay 6 WT
decay 23 WZ
decay 24 WW
"""

COUPL = """\
      REAL*8 G, MDL_MT, MDL_MW, MDL_WT, MDL_WW, MDL_MZ, MDL_WZ
      COMPLEX*16 GC_S, GC_W
      COMMON /MODEL/ GC_S, GC_W, G, MDL_MT, MDL_MW, MDL_WT, MDL_WW
     $ , MDL_MZ, MDL_WZ
"""

# Like MadGraph's, it keeps 20 characters of a number.
MODEL = """\
      SUBROUTINE SETPARA(NAME)
      CHARACTER*(*) NAME
      CHARACTER*80 LINE
      CHARACTER*20 WORD, TEXT
      REAL*8 MASS(30), WIDTH(30), INPUT(30), X
      INCLUDE 'coupl.inc'
      OPEN(21, FILE='ident_card.dat', STATUS='OLD')
      CLOSE(21)
      OPEN(21, FILE=NAME, STATUS='OLD')
   10 READ(21, '(A)', END=20) LINE
      IF (LINE(1:5) .EQ. 'Block') THEN
        READ(LINE(6:), *) WORD
      ELSEIF (LINE(1:5) .EQ. 'DECAY') THEN
        READ(LINE(6:), *) I, X
        IF (I .LE. 30) WIDTH(I) = X
      ELSEIF (LINE(1:1) .EQ. ' ') THEN
        READ(LINE, *) I, TEXT
        READ(TEXT, *) X
        IF (WORD .EQ. 'mass' .AND. I .LE. 30) MASS(I) = X
        IF (WORD .EQ. 'sminputs') INPUT(I) = X
      ENDIF
      GOTO 10
   20 CLOSE(21)
      MDL_MT = MASS(6)
      MDL_MW = MASS(23) * SQRT(INPUT(1) / 165.62D0)
      MDL_WT = WIDTH(6)
      MDL_WW = WIDTH(24)
      MDL_MZ = MASS(23)
      MDL_WZ = WIDTH(23)
      G = SQRT(16 * ATAN(1D0) * INPUT(3))
      CALL UPDATE_AS_PARAM()
      END

      SUBROUTINE UPDATE_AS_PARAM()
      INCLUDE 'coupl.inc'
      GC_S = 100 * G
      GC_W = 50
      END
"""

WAVES = """\
      SUBROUTINE SXXXXX(P, SIGN, W)
      REAL*8 P(4)
      INTEGER SIGN
      COMPLEX*16 W(5)
      W(1:4) = SIGN * P
      W(5) = 1
      END

      SUBROUTINE SSS1_3(A, B, COUP, M, WIDTH, W)
      COMPLEX*16 A(5), B(5), W(5), COUP
      REAL*8 M, WIDTH
      W(1:4) = A(1:4) + B(1:4)
      W(5) = COUP * A(5) * B(5)
     $ / (W(1)**2 - SUM(W(2:4)**2) - DCMPLX(M**2, -M * WIDTH))
      END

      SUBROUTINE SSS1_0(A, B, C, COUP, AMP)
      COMPLEX*16 A(5), B(5), C(5), COUP, AMP
      AMP = COUP * A(5) * B(5) * C(5)
      END

      SUBROUTINE SSSS1_0(A, B, C, D, COUP, AMP)
      COMPLEX*16 A(5), B(5), C(5), D(5), COUP, AMP
      AMP = COUP * A(5) * B(5) * C(5) * D(5)
      END
"""

# A helicity is dropped for good if it vanishes in the first 20 calls. Its term is the mean one
# times 1 + HELICITY_TILT × the sum of the helicities, which averages to 0.
HELICITY_TILT = 0.1
MATRIX = """\
      SUBROUTINE {prefix}SMATRIX(P,ANS)
C{comments}
C
      IMPLICIT NONE
      REAL*8 P(0:3,{legs}), ANS, T, {prefix}MATRIX
      INTEGER IHEL, NTRY, NHEL({legs},{count}), JC({legs})
      LOGICAL GOOD({count})
      COMMON/{prefix}PROCESS_NHEL/NHEL
      DATA NTRY/0/, GOOD/{count}*.FALSE./
      DATA NHEL/{helicities}/
      NTRY = MIN(NTRY + 1, 20)
      ANS = 0
      JC = 1
      DO IHEL = 1, {count}
        IF (GOOD(IHEL) .OR. NTRY .LT. 20) THEN
          T={prefix}MATRIX(P ,NHEL(1,IHEL),JC(1))
          GOOD(IHEL) = GOOD(IHEL) .OR. T .NE. 0
          ANS = ANS + T / {average}
        ENDIF
      ENDDO
      END

      REAL*8 FUNCTION {prefix}MATRIX(P,NHEL,IC)
C{comments}
C
      IMPLICIT NONE
      REAL*8 P(0:3,{legs}), ZERO
      PARAMETER (ZERO=0D0)
      INTEGER NHEL({legs}), IC({legs})
      COMPLEX*16 W(8,9), AMP(6), JAMP({flows}), TMP_JAMP(1)
      INCLUDE 'coupl.inc'
C{structures}
{code}
      {prefix}MATRIX = SUM(ABS(JAMP)**2) * (1 + {tilt}D0 * SUM(NHEL))
      END
"""


def helicities(legs):
    """The four that occur. Only those of the first and of the last leg differ from the others."""
    return [[first, *[sign] * (legs - 2), last] for first, sign, last in _SIGNS]


_SIGNS = (-1, -1, -1), (1, -1, 1), (-1, 1, -1), (1, 1, 1)


class Spins(NamedTuple):
    """The calls for the legs, the helicities that are summed, and what the sum is divided by."""

    waves: list[str]
    helicities: list[list[int]]
    average: int = 4
    tilt: float = 0


def scalars(legs):
    waves = [f"CALL SXXXXX(P(0,{i}),{-1 if i < 3 else 1},W(1,{i}))" for i in range(1, legs + 1)]
    return Spins(waves, helicities(legs), tilt=HELICITY_TILT)


class Subprocess(NamedTuple):
    comments: list[str]
    masses: list[str]
    structures: list[str]
    code: list[str]
    spins: Spins | None = None


def line(a, b, coupling, out, mass="ZERO", width="ZERO"):
    return f"CALL SSS1_3(W(1,{a}),W(1,{b}),{coupling},{mass}\n     $ ,{width},W(1,{out}))"


def amplitude(a, b, c, coupling, out):
    return f"CALL SSS1_0(W(1,{a}),W(1,{b}),W(1,{c}),{coupling},AMP({out}))"


def w_and_jet(processes, structure, first, second):
    """The W decays to legs 3 and 4, and the legs ``first`` meet at the strong vertex."""
    code = [
        line(3, 4, "GC_W", 6, "MDL_MW", "MDL_WW"),
        line(*first, "GC_S", 7),
        amplitude(7, second, 6, "GC_W", 1),
        "JAMP(1)=+AMP(1)",
    ]
    comments = [f"Process: {process} WEIGHTED<=5 @1" for process in processes]
    return Subprocess(comments, ["ZERO"] * 5, [structure], code)


def pair(process, mass, structures, *code):
    return Subprocess([f"Process: {process}"], ["ZERO", "ZERO", mass, mass], structures, code)


def s_channel(coupling, out):
    return f"{line(1, 2, coupling, 5)}\n      {amplitude(5, 3, 4, coupling, out)}"


W_AND_JET = {
    "P1_udx_epveg": w_and_jet(["u d~ > e+ ve g", "c s~ > e+ ve g"], "T(5,2,1)", (1, 5), 2),
    "P1_gu_epved": w_and_jet(["g u > e+ ve d", "g c > e+ ve s"], "T(1,5,2)", (1, 2), 5),
    "P1_gd_emvexu": w_and_jet(["g d > e- ve~ u"], "T(1,5,2)", (1, 5), 2),
}
OTHERS = {
    "P1_gg_ttx": pair(
        "g g > t t~ QCD^2>2",
        "ABS(MDL_MT)",
        ["T(1,2,3,4)", "T(2,1,3,4)"],
        line(1, 3, "GC_S", 5, "MDL_MT"),
        amplitude(5, 2, 4, "GC_S", 1),
        line(2, 3, "GC_S", 5, "MDL_MT"),
        amplitude(5, 1, 4, "GC_S", 2),
        "TMP_JAMP(1) = -AMP(1)  ! used once",
        "JAMP(1) = ((0D0,1D0))\n     $ *TMP_JAMP(1)",
        "JAMP(2) = AMP(2)",
    ),
    "P1_uux_ttx": pair(
        "u u~ > t{L} t~ / z $ a @1",
        "ABS(MDL_MT)",
        ["T(2,1) T(3,4)", "T(2,4) T(3,1)"],
        s_channel("GC_S", 1),
        "JAMP(1)=+1D0/2D0*(-1D0/3D0*AMP(1))",
        "JAMP(2)=+1D0/2D0*(+AMP(1))",
    ),
    # Two orders in the strong coupling.
    "P2_ddx_ttx": pair(
        "d d~ > t t~",
        "ABS(MDL_MT)",
        ["T(2,4) T(3,1)"],
        s_channel("GC_S", 1),
        s_channel("2*GC_W", 2),
        "JAMP(1)=AMP(1)+AMP(2)",
    ),
    "P3_epem_wpwm": pair(
        "e+ e- > a > w+ w-", "ABS(MDL_MW)", ["ColorOne()"], s_channel("GC_W", 1), "JAMP(1)=AMP(1)"
    ),
    "P4_uux_xt": Subprocess(
        [
            "Process: u u~ > x~ t WEIGHTED<=2\nC      @4",
            "*   Decay: t > w+ b",
            "*     Decay: w+ > e+ ve",
        ],
        ["ZERO"] * 6,
        ["T(2,1) T(6,3)"],
        [
            line(4, 5, "GC_W", 7, "MDL_MW", "MDL_WW"),
            line(7, 6, "GC_W", 8, "MDL_MT", "MDL_WT"),
            line(1, 2, "GC_W", 9),
            amplitude(9, 3, 8, "GC_W", 1),
            "JAMP(1)=AMP(1)",
        ],
    ),
}


def neutral(process, structures=("ColorOne()",), coupling="GC_W", jamps=("AMP(1)+AMP(2)",)):
    """A massless boson with that coupling, and a Z, in the s channel."""
    z = f"{line(1, 2, 'GC_W', 5, 'MDL_MZ', 'MDL_WZ')}\n      {amplitude(5, 3, 4, 'GC_W', 2)}"
    sums = (f"JAMP({i})={text}" for i, text in enumerate(jamps, start=1))
    return pair(process, "ZERO", structures, s_channel(coupling, 1), z, *sums)


def quark_gluon_w(process):
    """g q → W q with both its diagrams: the quark in the s channel, then in the t channel."""
    code = [
        line(3, 4, "GC_W", 6, "MDL_MW", "MDL_WW"),
        line(1, 2, "GC_S", 7),
        amplitude(7, 5, 6, "GC_W", 1),
        line(1, 5, "GC_S", 7),
        amplitude(7, 2, 6, "GC_W", 2),
        "JAMP(1)=+AMP(1)+AMP(2)",
    ]
    return Subprocess([f"Process: {process}"], ["ZERO"] * 5, ["T(1,5,2)"], code)


NEUTRAL = {
    "P1_epem_mupmum": neutral("e+ e- > mu+ mu- WEIGHTED<=4 @1"),
    "P2_epem_taptam": neutral("e+ e- > ta+ ta- QED<=2 QCD=0 $ z $$ h / w+ w- @2"),
    "P3_uux_ddx": neutral(
        "u u~ > d d~ @3", ["T(2,4) T(3,1)", "T(2,1) T(3,4)"], "GC_S", ["AMP(1)", "AMP(2)"]
    ),
    "P4_gu_epved": quark_gluon_w("g u > e+ ve d @4"),
    # The same legs hold a photon in one subprocess and a gluon in the other.
    "P5_udx_epvex": w_and_jet(["u d~ > e+ ve g", "u d~ > e+ ve a"], "Epsilon(1,2,3)", (1, 5), 2),
}


def contact(*waves):
    return f"CALL SSSS1_0({','.join(f'W(1,{i})' for i in waves)},GC_W,AMP(1))"


def with_gluon(process, *code, mass="ZERO"):
    """The first quark emits the last leg."""
    code = [line(1, 5, "GC_S", 6, mass), *code, "JAMP(1)=AMP(1)"]
    return Subprocess([f"Process: {process}"], ["ZERO"] * 5, ["T(5,2,1)"], code)


NEW_PHYSICS = {
    "P1_uux_epem": pair("u u~ > e+ e-", "ZERO", ["T(2,1)"], contact(1, 2, 3, 4), "JAMP(1)=AMP(1)"),
    "P2_uux_ttx": pair(
        "u u~ > t t~", "ABS(MDL_MT)", ["T(2,1) T(3,4)"], contact(1, 2, 3, 4), "JAMP(1)=AMP(1)"
    ),
    "P3_uux_vevexg": with_gluon("u u~ > ve ve~ g", contact(6, 2, 3, 4)),
    "P4_uux_vmvmxg": with_gluon(
        "u u~ > vm vm~ g", line(3, 4, "GC_W", 7), amplitude(6, 2, 7, "GC_W", 1)
    ),
    "P4_uux_vtvtxg": with_gluon("u u~ > vt vt~ g", contact(6, 2, 3, 4), mass="MDL_MT"),
    "P5_aa_mupmum": pair(
        "a a > mu+ mu-",
        "ZERO",
        ["ColorOne()"],
        line(1, 3, "GC_W", 5),
        amplitude(5, 2, 4, "GC_W", 1),
        "JAMP(1)=AMP(1)",
    ),
}


def w_and_gluons(count):
    """The quark emits none, one, or one that splits in two."""
    gluons, w, quark = range(5, 5 + count), 7, 9 if count else 1
    emission = [[], [line(1, 5, "GC_S", 9)], [line(5, 6, "GC_S", 8), line(1, 8, "GC_S", 9)]]
    code = [line(3, 4, "GC_W", w, "MDL_MW", "MDL_WW"), *emission[count]]
    return Subprocess(
        [f"Process: u d~ > e+ ve{' g' * count}" + f" @{count}" * (count > 0)],
        ["ZERO"] * (4 + count),
        [f"T({','.join(map(str, [*gluons, 2, 1]))})"],
        [*code, amplitude(quark, 2, w, "GC_W", 1), "JAMP(1)=AMP(1)"],
    )


W_AND_JETS = {f"P{count}_udx_epve": w_and_gluons(count) for count in range(3)}

# The first quark emits the W, and then scatters off the second.
EXCHANGE = {
    "P1_uc_epvedc": Subprocess(
        ["Process: u c > e+ ve d c @1"],
        ["ZERO"] * 6,
        ["T(5,2) T(6,1)"],
        [
            line(3, 4, "GC_W", 7, "MDL_MW", "MDL_WW"),
            line(1, 7, "GC_W", 8),
            line(8, 5, "GC_S", 9),
            amplitude(9, 2, 6, "GC_S", 1),
            "JAMP(1)=AMP(1)",
        ],
    )
}

DECAY = Subprocess(
    ["Process: t > b e+ ve WEIGHTED<=4 @1"],
    ["ABS(MDL_MT)", "ZERO", "ZERO", "ZERO"],
    ["T(2,1)"],
    [line(3, 4, "GC_W", 5, "MDL_MW", "MDL_WW"), amplitude(1, 2, 5, "GC_W", 1), "JAMP(1)=AMP(1)"],
)


def w_mass(inverse_alpha=128.0):
    return MZ * math.sqrt(inverse_alpha / 165.62)


def write(folder: Path, subprocesses, prefixed=False, commands=None, waves=WAVES) -> Path:
    files = {
        **({"Cards/proc_card_mg5.dat": commands} if commands else {}),
        "Cards/param_card.dat": PARAM_CARD,
        "Cards/param_card_default.dat": PARAM_CARD,
        "Cards/ident_card.dat": IDENT_CARD,
        "Source/MODEL/coupl.inc": COUPL,
        "Source/MODEL/rw_para.f": MODEL,
        "Source/MODEL/testprog.f": "      PROGRAM NOT_TO_BE_COMPILED\n",
        "Source/MODEL/makeinc.inc": "MODEL = rw_para.o",
        "Source/DHELAS/aloha_functions.f": waves,
    }
    for k, (name, own) in enumerate(subprocesses.items()):
        legs = range(1, len(own.masses) + 1)
        spins = own.spins or scalars(len(legs))
        files[f"SubProcesses/{name}/matrix.f"] = MATRIX.format(
            prefix=f"M{k}_" if prefixed else "",
            comments="\nC".join(f"     {text}" for text in own.comments),
            legs=len(legs),
            helicities="\n     $ ,".join(str(own)[1:-1] for own in spins.helicities),
            count=len(spins.helicities),
            average=spins.average,
            tilt=spins.tilt,
            flows=len(own.structures),
            structures="\nC".join(f"     1 {text}" for text in own.structures),
            code="\n".join(f"      {text}" for text in (*spins.waves, *own.code)),
        )
        masses = (f"      PMASS({i})={mass}\n" for i, mass in zip(legs, own.masses, strict=True))
        files[f"SubProcesses/{name}/pmass.inc"] = "".join(masses)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    for name in subprocesses:
        (folder / "SubProcesses" / name / "coupl.inc").symlink_to("../../Source/MODEL/coupl.inc")
    return folder
