"""What comes before the first event."""

import html
import re
from collections.abc import Mapping
from typing import Any

import mintframe as mf

FIRST_LINES = '<LesHouchesEvents version="3.0">\n<header>\n<mintframe>\n'
PROCESS = 1
_SIGNED_WEIGHTS_IN_PB = -4

_FORBIDDEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def text(value: str) -> str:
    """XML text. Characters that XML cannot hold are spelt out, as TOML spells them."""
    return html.escape(_FORBIDDEN.sub(lambda found: f"\\u{ord(found[0]):04x}", value), quote=False)


def attribute(value: str) -> str:
    """An XML attribute's value, quoted and on one line."""
    return '"' + re.sub(r"[\"'\t\n]", lambda found: f"&#{ord(found[0])};", text(value)) + '"'


def beam_line(beams: mf.Beams) -> str:
    """The first line of ``<init>``. An LHAPDF id is a set of group 0."""
    numbers = [*beams.ids, *map(float, beams.energies), 0, 0, *beams.pdf_ids]
    return " ".join(map(str, [*numbers, _SIGNED_WEIGHTS_IN_PB, 1]))


def header(summary: Mapping[str, Any], beams: str) -> bytes:
    """Everything up to and including ``</init>``, given the `beam_line`."""
    version = attribute(summary["versions"].get("mintframe", mf.__version__))
    lines = [
        f"<title>{text(summary['title'])}</title>",
        *(_seed(seed, job) for seed, job in summary["streams"]),
        f"<card>\n{text(summary['card'])}\n</card>",
        "</mintframe>",
        *_declared_weights(summary["weight_names"]),
        "</header>",
        "<init>",
        beams,
        " ".join(
            [*(repr(float(summary[key])) for key in ("value", "error", "unit")), str(PROCESS)]
        ),
        f'<generator name="mintframe" version={version}>mintframe</generator>',
        "</init>\n",
    ]
    return (FIRST_LINES + "\n".join(lines)).encode()


def _seed(seed: int, job: int | None) -> str:
    return f"<seed>{seed}</seed>" if job is None else f'<seed job="{job}">{seed}</seed>'


def _declared_weights(names: list[str]) -> list[str]:
    lines = [f"<weight id={attribute(name)}>{attribute(name)[1:-1]}</weight>" for name in names]
    return ["<initrwgt>", *lines, "</initrwgt>"] if names else []
