"""What comes before the first event."""

from collections.abc import Mapping
from typing import Any

import mintframe as mf
from mintframe_lhe._weights import declarations
from mintframe_lhe._xml import attributes, text

FIRST_LINES = '<LesHouchesEvents version="3.0">\n<header>\n<mintframe>\n'
# 1 had no <layout>, no groups of weights, and its summary outside a comment.
LAYOUT = 2
NUMBERED = "<weight_ids>numbers</weight_ids>"
PROCESS = 1
_SIGNED_WEIGHTS_IN_PB = -4


def beam_line(beams: mf.Beams) -> str:
    """The first line of ``<init>``. An LHAPDF id is a set of group 0."""
    numbers = [*beams.ids, *map(float, beams.energies), 0, 0, *beams.pdf_ids]
    return " ".join(map(str, [*numbers, _SIGNED_WEIGHTS_IN_PB, 1]))


def header(summary: Mapping[str, Any], beams: str, *, numbered: bool) -> bytes:
    """Everything up to and including ``</init>``, given the `beam_line`."""
    version = summary["versions"].get("mintframe", mf.__version__)
    value, error, unit = (repr(float(summary[key])) for key in ("value", "error", "unit"))
    lines = [
        f"<layout>{LAYOUT}</layout>",
        *([NUMBERED] if numbered else []),
        f"<title>{text(summary['title'])}</title>",
        *(f"<seed{attributes(job=job)}>{seed}</seed>" for seed, job in summary["streams"]),
        f"<card>\n{text(summary['card'])}\n</card>",
        "</mintframe>",
        *declarations(summary["weight_names"], _central_pdf(beams), numbered=numbered),
        # Not in <init>, where CMSSW throws at a second element. Delphes finds it anywhere.
        f"<xsecinfo{attributes(neve=summary['events'], totxsec=value, xsecerr=error)}/>",
        "</header>",
        "<init>",
        beams,
        f"{value} {error} {unit} {PROCESS}",
        f"<generator{attributes(name='mintframe', version=version)}>mintframe</generator>",
        "</init>\n",
    ]
    return (FIRST_LINES + "\n".join(lines)).encode()


def _central_pdf(beams: str) -> int:
    """The first LHAPDF id in a `beam_line`. As there, 0 stands for none."""
    first, second = map(int, beams.split()[6:8])
    return first or second
