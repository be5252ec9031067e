"""The part of the integrand contract that describes events: ``record`` and ``beams``."""

import re
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe.engine.generate.records import checked_record
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.pieces import as_rows
from mintframe.protocols.arrays import Floats
from mintframe.protocols.record import Beams, Draw
from mintframe.testing.verdict import agree, expect

_Arrays = dict[str, NDArray[Any]]


def check_record(integrand: Inspected, x: Floats, weight_names: tuple[str, ...]) -> None:
    """``x``, of shape (n, ndim), holds points that could be accepted."""
    beams = integrand.beams
    expect(beams is None or isinstance(beams, Beams), "beams must be a mintframe.Beams")
    arrays = {} if integrand.record is None else _recorded(integrand, x)
    expect(
        beams is None or "particles.momenta" in arrays,
        "it has beams, so its record must hold particles",
    )
    for name in (*weight_names, *arrays):
        taken = re.fullmatch(r"weight|x\d+", name) or (name in weight_names and name in arrays)
        expect(not taken, f"the column name {name!r} is taken in a table of events")
    if arrays:
        _check_contents(integrand, x, arrays)


def with_pieces_drawn(integrand: Inspected, x: Floats, values: Floats, extras: int) -> Inspected:
    """Check the pieces at ``x``, and give a record that needs no `Draw` for its first rows."""
    assert integrand.signed_pieces is not None
    members, weights, n = x[:, None], np.ones((len(x), 1)), len(x)
    pieces = as_rows("signed_pieces", integrand.signed_pieces(members.copy(), weights.copy()), n)
    expect(
        agree(pieces.sum(axis=0), values, np.abs(pieces).sum(axis=0)),
        "signed_pieces do not add up to the integrand",
    )
    maxima = None
    if integrand.record_maxima is not None:
        maxima = np.array(integrand.record_maxima(x.copy(), np.ones(n), np.random.default_rng(0)))

    def draw(rows: int) -> Draw:
        piece = np.abs(pieces[:, :rows]).argmax(axis=0)
        return Draw(piece=piece, members=members[:rows], weights=weights[:rows], maxima=maxima)

    varied, record = integrand.varied_pieces, integrand.record
    found = len(as_rows("varied_pieces", varied(draw(n)), n)) if varied else 0
    expect(found == extras, f"varied_pieces gives {found} columns, for {extras} extra weights")
    if record is None:
        return integrand
    return attrs.evolve(integrand, record=lambda rows, rng: record(rows, rng, draw(len(rows))))


def _check_contents(integrand: Inspected, x: Floats, arrays: _Arrays) -> None:
    for name, values in arrays.items():
        expect(np.isfinite(values).all(), f"the record's {name!r} is not finite")
    expect(
        _same(_recorded(integrand, x), arrays),
        "record differs between two calls with the same points; draw from its rng alone",
    )
    expect(
        _layout(_recorded(integrand, x[:1])) == _layout(arrays),
        "record must give the same columns and number of particles for every batch",
    )
    if integrand.record_axes is not None:
        read, hidden = list(integrand.record_axes), np.full_like(x, np.nan)
        hidden[:, read] = x[:, read]
        with np.errstate(invalid="ignore"):
            same = _same(_recorded(integrand, hidden), arrays)
        expect(same, f"record reads an axis that is not in record_axes {read}")


def _recorded(integrand: Inspected, x: Floats) -> _Arrays:
    assert integrand.record is not None
    returned = integrand.record(x.copy(order="F"), np.random.default_rng(0))
    record = checked_record(returned, len(x), ())
    particles = {} if record.particles is None else record.particles.arrays()
    arrays = {**record.columns, **{f"particles.{name}": a for name, a in particles.items()}}
    return {name: np.array(values) for name, values in arrays.items()}


def _layout(arrays: _Arrays) -> dict[str, tuple[int, ...]]:
    return {name: values.shape[1:] for name, values in arrays.items()}


def _same(a: _Arrays, b: _Arrays) -> bool:
    return a.keys() == b.keys() and all(np.array_equal(a[name], b[name]) for name in a)
