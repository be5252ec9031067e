"""Seeing a mode in the normal probits of the domain, where it may be far simpler.

A prior that is given as a transform of the cube bends a tilted Gaussian into a thin, curved sheet,
and squeezes one in its tail against a face. The probits undo the commonest such transform.
"""

import attrs
import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.finding import sampling
from mintframe.engine.adapt.search.finding.modes import Mode, laplace
from mintframe.engine.adapt.search.finding.newton import Ending, Summit, summits
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.probits import from_probits, log_slopes, probit_space, to_probits
from mintframe.protocols.arrays import Floats

# So many walkers try each chart, for so many steps, in which they reach the top of a Gaussian.
_WALKERS, _STEPS = 3, 8


def suit_probits(probe: Probe, maxima: Draws, stop: int) -> bool:
    """Is the highest mode a true Gaussian there, while as it is, it is neither that nor level?"""
    starts = maxima.take(np.argsort(-maxima.logs, kind="stable")[:_WALKERS])
    end, domain = _highest_end(probe, starts, stop), probe.domain
    if end is None or end.ending is Ending.LEVEL or _is_gaussian(probe, end):
        return False
    with probe.in_probits():
        end = _highest_end(probe, charted(probe, starts, domain), stop)
        return end is not None and _is_gaussian(probe, end)


def _highest_end(probe: Probe, starts: Draws, stop: int) -> Summit | None:
    ends = summits(probe, starts, _WALKERS, stop, lambda p: np.zeros(len(p), bool), steps=_STEPS)
    return max(ends, key=lambda end: end.point.logs[0], default=None)


def _is_gaussian(probe: Probe, end: Summit) -> bool:
    return end.ending is Ending.TOP and laplace(probe, end.point, end.root).exact


def charted(probe: Probe, points: Draws, domain: Domain) -> Draws:
    """Points of the ``domain``, for a probe that is in its probits."""
    return sampling.at(probe, to_probits(points.x, domain, normal=True)[0])


def from_chart(mode: Mode, domain: Domain) -> Mode:
    """A Gaussian in the probits, as the one of equal mass that touches it in the ``domain``."""
    z = mode.peak.middle[:, None]
    x = from_probits(z, domain, normal=True)[0].clip(*np.nextafter(domain.ends, domain.ends[::-1]))
    return attrs.evolve(_moved(mode, x, log_slopes(z, domain), domain), probit=True)


def to_chart(mode: Mode, domain: Domain) -> Mode:
    """The inverse of `from_chart`."""
    z = to_probits(mode.peak.middle[:, None], domain, normal=True)[0]
    return _moved(mode, z, -log_slopes(z, domain), probit_space(domain))


def _moved(mode: Mode, x: Floats, stretch: Floats, domain: Domain) -> Mode:
    order = list(mode.peak.order)
    scale = mode.peak.scale * np.exp(stretch[order, 0])
    peak = attrs.evolve(mode.peak, centre=x[order, 0], scale=scale)
    return attrs.evolve(mode.lowered(float(stretch.sum())), peak=peak, domain=domain)
