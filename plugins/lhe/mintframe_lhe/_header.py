"""What comes before the first event."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import mintframe as mf
from mintframe_lhe._weights import declarations
from mintframe_lhe._xml import attributes, text, verbatim

FIRST_LINES = '<LesHouchesEvents version="3.0">\n<header>\n<mintframe>\n'
# 1 had no <layout>, no groups of weights, and its summary outside a comment. 2 had one process.
LAYOUT = 3
NUMBERED = "<weight_ids>numbers</weight_ids>"
# This element of an integrand's header is XML, and declares the weights in place of ours.
OWN_WEIGHTS = "initrwgt"
_SIGNED_WEIGHTS_IN_PB = -4


def process_ids(summary: Mapping[str, Any]) -> list[int]:
    """That of each part of a sum, or of the whole."""
    places = range(1, len(summary.get("parts", [summary])) + 1)
    return list(summary.get("process_ids", places))


def _process_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """Parts with the same id share a line."""
    pairs = list(zip(process_ids(summary), summary.get("parts", [summary]), strict=True))
    for process in dict(pairs):
        parts = [part for own, part in pairs if own == process]
        value, error = sum(p["value"] for p in parts), math.hypot(*(p["error"] for p in parts))
        yield f"{float(value)!r} {error!r} {float(summary['unit'])!r} {process}"


def beam_line(beams: mf.Beams, processes: int) -> str:
    """The first line of ``<init>``. An LHAPDF id is a set of group 0."""
    numbers = [*beams.ids, *map(float, beams.energies), 0, 0, *beams.pdf_ids]
    return " ".join(map(str, [*numbers, _SIGNED_WEIGHTS_IN_PB, processes]))


def without_densities(beams: str) -> str:
    """A `beam_line` as it is where the LHAPDF ids are not known."""
    words = beams.split()
    return " ".join([*words[:6], "0", "0", *words[8:]])


def header(summary: Mapping[str, Any], beams: str, *, numbered: bool) -> bytes:
    """Everything up to and including ``</init>``, given the `beam_line`."""
    version = summary["versions"].get("mintframe", mf.__version__)
    value, error = (repr(float(summary[key])) for key in ("value", "error"))
    own = dict(summary.get("file_header", {}))
    declared = own.pop(OWN_WEIGHTS, None)
    lines = [
        f"<layout>{LAYOUT}</layout>",
        *([NUMBERED] if numbered else []),
        f"<title>{text(summary['title'])}</title>",
        *(f"<seed{attributes(job=job)}>{seed}</seed>" for seed, job in summary["streams"]),
        f"<card>\n{text(summary['card'])}\n</card>",
        "</mintframe>",
        *(f"<{tag}>\n{verbatim(content)}\n</{tag}>" for tag, content in own.items()),
        *(
            declarations(summary["weight_names"], _central_pdf(beams), numbered=numbered)
            if declared is None
            else [f"<{OWN_WEIGHTS}>", declared.strip(), f"</{OWN_WEIGHTS}>"]
        ),
        *(_generation_info(summary["events"], value) if "MGRunCard" in own else ()),
        # Not in <init>, where CMSSW throws at a second element. Delphes finds it anywhere.
        f"<xsecinfo{attributes(neve=summary['events'], totxsec=value, xsecerr=error)}/>",
        "</header>",
        "<init>",
        beams,
        *_process_lines(summary),
        f"<generator{attributes(name='mintframe', version=version)}>mintframe</generator>",
        "</init>\n",
    ]
    return (FIRST_LINES + "\n".join(lines)).encode()


def _generation_info(events: int, value: str) -> list[str]:
    """MadGraph's tools read this from a file that has its run card."""
    return [
        "<MGGenerationInfo>",
        f"#  Number of Events        :       {events}",
        f"#  Integrated weight (pb)  :       {value}",
        "</MGGenerationInfo>",
    ]


def _central_pdf(beams: str) -> int:
    """The first LHAPDF id in a `beam_line`. As there, 0 stands for none."""
    first, second = map(int, beams.split()[6:8])
    return first or second
