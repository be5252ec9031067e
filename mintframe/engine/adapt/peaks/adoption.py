"""Turning a mixture that has won into terms, ready to adapt."""

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.climb import Summits
from mintframe.engine.adapt.peaks.evidence import as_witnesses
from mintframe.engine.adapt.peaks.refine import Judged, grids
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.space.channels import Declared

# So many of the mixture's heaviest points become witnesses.
_NEW_WITNESSES = 256
# A witness goes to each term that has at least this share of it.
_OWN = 0.01


def adopted(state: Adaptation, best: Judged, witnesses: Witnesses) -> Adaptation:
    """``witnesses`` are those of the one grid. Each term gets its own, in its coordinates."""
    settings, split = best.mixture.settings, best.mixture.split
    witnesses = with_heaviest(witnesses, best)
    x, jacobian = settings.domain.place(witnesses.x)
    shares, terms = best.mixture.shares_at(x), []
    for index, grid in enumerate(grids(best.mixture, best.cloud, settings.bins)):
        channel, own = split.channels[index], shares[index] > _OWN
        assert not isinstance(channel, Declared)
        y, log_jacobian = channel.locate(x[:, own], settings.domain)
        sizes = (witnesses.sizes / jacobian * shares[index])[own] * np.exp(log_jacobian)
        term = Adapted(grid, grid, attrs.evolve(witnesses.take(own), x=y, sizes=sizes))
        mass, variance = float(best.masses[index]), float(best.variances[index])
        terms.append(attrs.evolve(term, masses=(mass,), variances=(variance,)))
    return attrs.evolve(state, split=split, terms=tuple(terms), summits=None)


def with_heaviest(witnesses: Witnesses, best: Judged) -> Witnesses:
    """With the mixture's heaviest points, as witnesses of one grid."""
    heaviest = np.argsort(-best.fresh.weights, kind="stable")[:_NEW_WITNESSES]
    points = Summits(best.fresh.x, np.log(best.sizes)).take(heaviest)
    new = as_witnesses(best.mixture.settings.domain, points)
    return Witnesses.joined([witnesses, attrs.evolve(new, masses=best.fresh.weights[heaviest])])
