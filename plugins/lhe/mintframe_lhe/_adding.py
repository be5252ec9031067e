"""Giving the events of a finished file further weights."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

import mintframe as mf
from mintframe_lhe._weights import start_tag

Ratios = Callable[[Sequence[str]], ArrayLike]

_END, _OLD_END = "</event>\n", "</rwgt>\n"


def with_weights(
    pieces: Iterable[bytes], ids: Sequence[str], ratios: Ratios, size: int
) -> Iterator[bytes]:
    """The events in ``pieces`` of text, ``size`` at a time."""
    events, tags = _events(pieces), list(map(start_tag, ids))
    while batch := list(itertools.islice(events, size)):
        own = [float(event.split(maxsplit=4)[3]) for event in batch]
        weights = np.asarray(ratios(batch), np.float64) * np.array(own)[:, None]
        if weights.shape != (len(batch), len(ids)) or not np.isfinite(weights).all():
            raise mf.MintError(f"each event needs a finite number for each of {len(ids)} weights")
        yield "".join(map(_extended, batch, itertools.repeat(tags), weights.tolist())).encode()


def _events(pieces: Iterable[bytes]) -> Iterator[str]:
    """Each without its last line."""
    rest = ""
    for piece in pieces:
        *whole, rest = (rest + piece.decode()).split(_END)
        yield from whole


def _extended(event: str, tags: Sequence[str], weights: Sequence[float]) -> str:
    start = event.removesuffix(_OLD_END) if event.endswith(_OLD_END) else f"{event}<rwgt>\n"
    lines = (f"{tag} {weight:+.16e} </wgt>\n" for tag, weight in zip(tags, weights, strict=True))
    return "".join([start, *lines, _OLD_END, _END])
