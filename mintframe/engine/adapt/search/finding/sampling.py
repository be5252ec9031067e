"""Ways to draw the search's points. Each spends about so many calls, and keeps where f is not 0."""

import math
from collections.abc import Sequence

import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.peak import Peak
from mintframe.engine.space.probits import finite_axes, from_probits, to_probits
from mintframe.protocols.arrays import Floats

# Twice as wide in the probits, an event with a chance of 1e-6 gets one point in a hundred.
_WIDENING = 2.0


def at(probe: Probe, x: Floats) -> Draws:
    return Draws(x, probe.logs(x)).nonzero


def uniform(probe: Probe, calls: int) -> Draws:
    x, jacobian = probe.domain.place(probe.rng.random((probe.domain.ndim, calls)))
    logs = probe.logs(x)
    return Draws(x, logs, logs + np.log(jacobian / max(calls, 1))).nonzero


def towards_middle(probe: Probe, calls: int) -> Draws:
    """In many axes uniform points are all near a face, while modes tend to be well inside.

    So half of these are drawn from boxes about the middle, of any size.
    """
    sizes = np.minimum(2 * probe.rng.random(calls), 1)
    unit = 0.5 + sizes * (probe.rng.random((probe.domain.ndim, calls)) - 0.5)
    return at(probe, probe.domain.place(unit)[0])


def towards_faces(probe: Probe, calls: int, starts: Floats) -> Draws:
    """Rare events have no slope to climb, and lie next to the faces and corners of the domain.

    Half the points surround the ``starts`` (ndim, n), if there are any. Each point is weighted by
    the mixture of all that were drawn from.
    """
    domain, rng = probe.domain, probe.rng
    if not (finite := finite_axes(domain)):
        return uniform(probe, calls)
    centres = np.vstack([np.zeros(len(finite)), to_probits(starts, domain)[0][finite].T])
    others = len(centres) - 1
    widths, shares = np.array([_WIDENING] + [1.0] * others), np.array([others or 1] + [1] * others)
    shares = shares / shares.sum()
    chosen = rng.choice(len(centres), calls, p=shares)
    z = domain.place(rng.random((domain.ndim, calls)))[0]
    z[finite] = own = centres[chosen].T + widths[chosen] * rng.standard_normal((len(finite), calls))
    log_density = np.logaddexp.reduce(
        [
            math.log(share)
            - len(finite) * math.log(width * math.sqrt(2 * math.pi))
            - np.square(own - centre[:, None]).sum(axis=0) / (2 * width**2)
            for centre, width, share in zip(centres, widths, shares, strict=True)
        ]
    )
    log_density -= domain.log_jacobian(z, tuple(set(range(domain.ndim)) - set(finite)))
    x, log_jacobian = from_probits(z, domain)
    logs = probe.logs(x)
    return Draws(x, logs, logs + log_jacobian - log_density - math.log(calls)).nonzero


def around(probe: Probe, calls: int, peaks: Sequence[Peak]) -> Draws:
    """A narrow mode is far likelier to be met from its neighbour than from uniform points.

    Each point is drawn from a peak that is widened, by up to the size of the domain.
    """
    domain, rng, parts = probe.domain, probe.rng, []
    for peak in peaks:
        lengths = domain.locate(peak.middle[:, None])[1][list(peak.order), 0]
        widest = max(float(np.median(lengths / peak.scale)) / 4, _WIDENING)
        u = rng.standard_normal((domain.ndim, math.ceil(calls / len(peaks))))
        parts.append(peak.at(u * _WIDENING * (widest / _WIDENING) ** rng.random(u.shape[1])))
    return at(probe, reflected(np.hstack(parts), *domain.ends))


def among(probe: Probe, calls: int, peaks: Sequence[Peak]) -> Draws:
    """Uniform points in the box of the peaks, where a further mode has least room to show."""
    middles = np.transpose([peak.middle for peak in peaks])
    # As for the range of any uniform sample, the box reaches one spacing beyond the outermost.
    spacing = np.ptp(middles, axis=1, keepdims=True) / max(len(peaks) - 1, 1)
    steps = (len(peaks) + 1) * probe.rng.random((len(middles), calls)) - 1
    x = middles.min(axis=1, keepdims=True) + spacing * steps
    return at(probe, reflected(x, *probe.domain.ends))


def reflected(x: Floats, low: Floats, high: Floats) -> Floats:
    """Points beyond a bound, in its mirror."""
    return np.where(x <= low, 2 * low - x, np.where(x >= high, 2 * high - x, x))
