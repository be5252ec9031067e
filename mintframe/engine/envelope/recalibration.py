"""Another ``max_excess`` for a trained model, from its curves and with no calls.

Any height gives exact events. The shapes stay those that were fitted for the first ``max_excess``.
"""

import collections
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.envelope.calibration import MARGIN
from mintframe.engine.envelope.curve import FACTORS, RELAXED, SAVING, Calibration, Curve
from mintframe.engine.model import Model, Sum, Term
from mintframe.protocols.arrays import Floats, Ints

# What a unit of excess may be worth, in the calls of an event.
_PRICES = np.geomspace(1e-6, 1e12, 1500)


def recalibrated(model: Model | Sum, max_excess: float) -> Model | Sum:
    """The heights with the fewest calls that leave, with confidence, no more than that excess."""
    calibration = _of(model)
    if max_excess == calibration.max_excess or not model.efficiency:
        return model
    groups = _groups(model)
    places = _places(model, groups, max_excess)
    terms, curves = list(model.terms), list(calibration.curves)
    for group, place in zip(groups, places.tolist(), strict=True):
        for i in group:
            terms[i], curves[i] = _moved(terms[i], curves[i], place)
    calibration = attrs.evolve(
        calibration, max_excess=max_excess, curves=tuple(curves), automatic=False
    )
    left = iter(terms)
    parts = [attrs.evolve(p, terms=tuple(next(left) for _ in p.terms)) for p in model.parts]
    whole = attrs.evolve(model, parts=tuple(parts)) if isinstance(model, Sum) else parts[0]
    return attrs.evolve(whole, calibration=calibration)


def automatic(model: Model | Sum, usual: float) -> Model | Sum:
    """For max_excess="auto"."""
    if _of(model).automatic:
        return model
    return cheaper(recalibrated(model, usual), recalibrated(model, RELAXED))


def cheaper(usual: Model | Sum, relaxed: Model | Sum) -> Model | Sum:
    """What "auto" takes of the two."""
    chosen = relaxed if calls_of_event(relaxed) < SAVING * calls_of_event(usual) else usual
    return attrs.evolve(chosen, calibration=attrs.evolve(_of(chosen), automatic=True))


def calls_of_event(model: Model | Sum) -> float:
    """Without those of a surrogate."""
    pairs = zip(_of(model).curves, model.folded, strict=True)
    calls = sum(curve.calls * FACTORS[curve.place] * folded.members for curve, folded in pairs)
    return float(calls / (model.unit(repeat=False) or np.inf))


def _of(model: Model | Sum) -> Calibration:
    assert model.calibration is not None
    return model.calibration


def _groups(model: Model | Sum) -> list[list[int]]:
    """The terms that share a factor. With one each, small terms would be fitted to their noise."""
    groups = collections.defaultdict(list)
    kinds = ((p, t.screen is None) for p, part in enumerate(model.parts) for t in part.terms)
    for index, kind in enumerate(kinds):
        groups[kind].append(index)
    return list(groups.values())


def _places(model: Model | Sum, groups: Sequence[Sequence[int]], max_excess: float) -> Ints:
    """Each group's place is its cheapest at one price of the excess, the lowest that will do."""
    calibration, mass = _of(model), model.outlook.mass
    curves, shares = calibration.curves, [term.outlook.mass / mass for term in model.terms]

    def by_group(rows: Sequence[Floats]) -> Floats:
        return np.array([np.sum([rows[i] for i in group], axis=0) for group in groups])

    pairs = list(zip(shares, curves, strict=True))
    excess = by_group([share * curve.excess for share, curve in pairs])
    variance = by_group([(share * curve.errors) ** 2 for share, curve in pairs])
    sizes = zip(curves, model.folded, strict=True)
    calls = by_group([curve.calls / mass * folded.members * FACTORS for curve, folded in sizes])
    # Training also allowed for what its points do not show, so no height moves the wrong way.
    moves = np.arange(len(FACTORS)) - np.array([[curves[group[0]].place] for group in groups])
    calls[moves * (calibration.max_excess - max_excess) < 0] = np.inf
    calls[~excess.any(axis=1, keepdims=True) & (moves != 0)] = np.inf  # where nothing was seen
    bound, rows = excess + MARGIN * np.sqrt(variance), np.arange(len(groups))
    for price in _PRICES:
        places: Ints = (calls + price * bound).argmin(axis=1)
        left = excess[rows, places].sum() + MARGIN * np.sqrt(variance[rows, places].sum())
        if left <= max_excess:
            break
    # Under a single heavy point the excess is linear, and a price stops at one end or the other.
    for row in np.argsort(-calls[rows, places]):
        others = rows != row
        total = excess[rows, places][others].sum() + excess[row]
        errors = np.sqrt(variance[rows, places][others].sum() + variance[row])
        costs = calls[row] / np.maximum(1 - total, 1e-9)
        if (within := (total + MARGIN * errors <= max_excess) & (costs < np.inf)).any():
            places[row] = np.where(within, costs, np.inf).argmin()
    return places


def _moved(term: Term, curve: Curve, place: int) -> tuple[Term, Curve]:
    factor, curve = float(FACTORS[place] / FACTORS[curve.place]), attrs.evolve(curve, place=place)
    screen = term.screen and attrs.evolve(term.screen, ratio=term.screen.ratio.scaled(factor))
    outlook = attrs.evolve(
        term.outlook,
        excess=float(curve.excess[place]),
        ratio_shares=curve.shares(term.outlook.ratio_edges),
    )
    envelope = term.envelope.scaled(factor)
    return attrs.evolve(term, envelope=envelope, screen=screen, outlook=outlook), curve
