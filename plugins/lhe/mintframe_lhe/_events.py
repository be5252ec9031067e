"""The ``<event>`` blocks of a batch, built as one array of characters with a row for each event."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_lhe._numbers import Text, scientific
from mintframe_lhe._topology import Topology
from mintframe_lhe._weights import start_tag

_PARTICLES_AT_ONCE = 4096  # keeps the work in the cache
# Fills the room of an absent particle or a short number, and is taken out in the end.
_NOTHING = 0
_NO_LIFETIME = " 0"


def blocks(
    events: mf.Events,
    particles: mf.Particles,
    kinds: list[Topology],
    index: NDArray[np.intp],
    weight_ids: Mapping[str, str],
    processes: NDArray[np.intp],
) -> Iterator[bytes]:
    """The text of checked events, in pieces. ``weight_ids`` has each extra weight's id."""
    legs = particles.ids.shape[1]
    starts, counts = _line_starts(kinds, legs), np.array([len(k.lines) for k in kinds])[index]
    weights = np.column_stack([events.weights, *map(events.extra_weights.__getitem__, weight_ids)])
    couplings = np.column_stack([particles.scale, particles.alpha_qed, particles.alpha_s])
    tags = [start_tag(weight_id) for weight_id in weight_ids.values()]
    step = max(_PARTICLES_AT_ONCE // legs, 1)
    for part in (slice(first, first + step) for first in range(0, len(index), step)):
        exact = scientific(weights[part], 17)
        lines = _particle_lines(starts[index[part]], particles, part)
        lines[np.arange(legs) >= counts[part, None]] = _NOTHING
        text = _joined(
            (len(exact),),
            "<event>\n",
            _formatted(counts[part], "{:4d}"),
            _formatted(processes[part], " {:2d}"),
            exact[:, 0],
            scientific(couplings[part], 13),
            "\n",
            lines,
            "" if particles.lines is None else _as_lines(particles.lines[part]),
            *_extra_weights(tags, exact[:, 1:]),
            "</event>\n",
        )
        yield text.tobytes().replace(bytes([_NOTHING]), b"")


def _line_starts(kinds: list[Topology], legs: int) -> Text:
    """Shape (kinds, legs, width)."""
    width = max(len(line) for kind in kinds for line in kind.lines)
    text = "".join(
        "".join(line.rjust(width) for line in kind.lines).ljust(legs * width) for kind in kinds
    )
    return np.frombuffer(text.encode(), np.uint8).reshape(len(kinds), legs, width)


def _particle_lines(starts: Text, particles: mf.Particles, part: slice) -> Text:
    momenta, masses = particles.momenta[part], particles.masses[part]
    numbers = np.stack([*(momenta[..., k] for k in (1, 2, 3, 0)), masses], axis=-1)
    given = particles.helicities
    helicities = " 9" if given is None else _formatted(given[part], " {:.13g}")
    given = particles.lifetimes
    lifetimes = _NO_LIFETIME if given is None else scientific(given[part], 13)
    return _joined(masses.shape, starts, scientific(numbers, 13), lifetimes, helicities, "\n")


def _as_lines(texts: NDArray[np.str_]) -> Text:
    """Shape (n, width). Each ends its last line, unless it is empty."""
    ended = np.array([f"{text.rstrip()}\n".lstrip("\n").encode() for text in texts.tolist()])
    return ended.view(np.uint8).reshape(len(ended), -1)


def _formatted(values: NDArray[Any], form: str) -> Text:
    """Equally wide text, shape (..., width), for numbers of which few are distinct."""
    distinct, places = np.unique(values, return_inverse=True)
    texts = np.array([form.format(value).encode() for value in distinct.tolist()])
    return texts.view(np.uint8).reshape(len(texts), -1)[places.reshape(values.shape)]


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
