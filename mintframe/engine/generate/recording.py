"""Asking an integrand what its accepted points are as events."""

import numpy as np

from mintframe.engine.generate.records import checked_record
from mintframe.engine.model import Model
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.pieces import Pieces, as_rows
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.record import Draw, Record


def record_of(
    integrand: Inspected, model: Model, x: Floats, rng: np.random.Generator, *draw: Draw
) -> Record:
    """For points (ndim, n) in the integrand's coordinates."""
    if integrand.record is None or not x.shape[1]:
        return Record()
    folded_axes = sorted({k for folded in model.folded for k in folded.varying})
    points = x.T.copy(order="F")
    points[:, folded_axes] = np.nan
    return checked_record(integrand.record(points, rng, *draw), len(points), folded_axes)


def pieces_as_events(
    integrand: Inspected, model: Model, pieces: Pieces, x: Floats, rng: np.random.Generator
) -> tuple[Floats, Record, int]:
    """Draw a piece of each group. Gives its weights (k, n) over column 0, the record, and calls."""
    chosen, n = pieces.drawn(rng), x.shape[1]
    values = pieces.values[chosen, np.arange(n)]
    emulated = None if pieces.emulated is None else pieces.emulated[chosen, np.arange(n)]
    draw = Draw(
        piece=chosen,
        members=pieces.x.T.copy(),
        weights=pieces.weights.T.copy(),
        maxima=model.maxima,
        emulated=emulated,
    )
    record, varied = record_of(integrand, model, x, rng, draw), np.empty((0, n))
    if integrand.varied_pieces is not None:
        varied = as_rows("varied_pieces", integrand.varied_pieces(draw), n)
        if emulated is not None:
            varied += emulated
        if record.weight_factors is not None:
            varied *= np.asarray(record.weight_factors)
        if not np.isfinite(varied).all():
            at = x[:, np.argwhere(~np.isfinite(varied))[0, 1]].tolist()
            raise ArgumentError(f"varied_pieces is not finite at x = {at}")
    weights = np.vstack([values, varied]) / (np.abs(values) * pieces.bias)
    return weights, record, len(varied) * pieces.weights.size
