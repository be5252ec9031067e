"""The ``<event>`` blocks of a batch, built as one array of characters with a row for each event."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_lhe._header import PROCESS
from mintframe_lhe._numbers import Text, scientific
from mintframe_lhe._topology import Topology
from mintframe_lhe._weights import start_tag

_PARTICLES_AT_ONCE = 4096  # keeps the work in the cache


def blocks(
    events: mf.Events,
    particles: mf.Particles,
    kinds: list[Topology],
    index: NDArray[np.intp],
    weight_ids: Mapping[str, str],
) -> Iterator[bytes]:
    """The text of checked events, in pieces. ``weight_ids`` has each extra weight's id."""
    starts = _line_starts(kinds)
    legs = starts.shape[1]
    weights = np.column_stack([events.weights, *map(events.extra_weights.__getitem__, weight_ids)])
    couplings = np.column_stack([particles.scale, particles.alpha_qed, particles.alpha_s])
    tags = [start_tag(weight_id) for weight_id in weight_ids.values()]
    step = max(_PARTICLES_AT_ONCE // legs, 1)
    for part in (slice(first, first + step) for first in range(0, len(index), step)):
        exact = scientific(weights[part], 17)
        lines = _particle_lines(
            starts[index[part]], particles.momenta[part], particles.masses[part]
        )
        yield _joined(
            (len(exact),),
            f"<event>\n{legs:4d} {PROCESS:2d}",
            exact[:, 0],
            scientific(couplings[part], 13),
            "\n",
            lines,
            *_extra_weights(tags, exact[:, 1:]),
            "</event>\n",
        ).tobytes()


def _line_starts(kinds: list[Topology]) -> Text:
    """Shape (kinds, legs, width)."""
    width = max(len(line) for kind in kinds for line in kind.lines)
    text = "".join(line.rjust(width) for kind in kinds for line in kind.lines)
    return np.frombuffer(text.encode(), np.uint8).reshape(len(kinds), -1, width)


def _particle_lines(
    starts: Text, momenta: NDArray[np.float64], masses: NDArray[np.float64]
) -> Text:
    numbers = np.stack([*(momenta[..., k] for k in (1, 2, 3, 0)), masses], axis=-1)
    # No lifetime, and 9 for an unknown spin.
    return _joined(masses.shape, starts, scientific(numbers, 13), " 0 9\n")


def _extra_weights(tags: list[str], texts: Text) -> Iterator[str | Text]:
    if tags:
        yield "<rwgt>\n"
        for column, tag in enumerate(tags):
            yield from (tag, texts[:, column], " </wgt>\n")
        yield "</rwgt>\n"


def _joined(shape: tuple[int, ...], *parts: str | Text) -> Text:
    """Texts side by side, shape (*shape, width). A string is repeated in every row."""
    pieces = [
        np.frombuffer(part.encode(), np.uint8)
        if isinstance(part, str)
        else part.reshape(*shape, -1)
        for part in parts
    ]
    text, end = np.empty((*shape, sum(piece.shape[-1] for piece in pieces)), np.uint8), 0
    for piece in pieces:
        start, end = end, end + piece.shape[-1]
        text[..., start:end] = piece
    return text
