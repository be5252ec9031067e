"""Newton's method with the whole curvature, which takes many walkers to their tops at once.

Each walker takes its differences along a *stencil* of its own, which follows the curvature that it
last saw. So neither the units of the axes nor a narrow, tilted ridge slows it. It climbs log |f|
plus the logarithm of its distance from each bound, which keeps it about a width inside the domain.
"""

import enum
import math
from collections.abc import Callable

import attrs
import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.peak import rounded
from mintframe.protocols.arrays import Floats, Ints

Flags = np.typing.NDArray[np.bool_]

# The first stencil, as a share of each axis, and the factor by which it may grow in a step.
_FIRST_STENCIL, _GROWTH = 3e-4, 20.0
# The second difference along a stencil is to be this, or so many times the noise if that is more.
# Far from the top it is this share of the last gain, which drowns rounding and spans small kinks.
_BEND, _ABOVE_NOISE, _OF_GAIN = 0.05, 12.0, 1e-3
# The steps that are tried: multiples of Newton's, with the usual bend so many times added.
_LENGTHS = np.array([1.0, 2.0, 1.0, 1.0, 1.0])
_DAMPINGS = np.array([0.0, 0.0, 0.3, 3.0, 40.0])
# A step that gains or promises less than this is idle, and after so many a walker has stopped.
_IDLE, _MOST_IDLE = 2e-3, 3
_MOST_STEPS = 80
# In the neck of a funnel, the mass about a walker falls while it climbs: so often, by so much.
_NARROWINGS, _NARROWED = 4, 4.0
# A walker's own point is moved by this share of its stencil, so that it shows the noise of any f.
# More noise than the second is taken for the rounding of a huge logarithm, far below the top.
_NUDGE, _MOST_NOISE = 1e-7, 10.0
# With more axes, their pairs are too many to take differences on.
_MOST_AXES = 100


class Ending(enum.IntEnum):
    CLIMBING = 0
    TOP = 1
    LEVEL = 2
    STUCK = 3
    NECK = 4
    KNOWN = 5


@attrs.frozen(eq=False)
class Summit:
    """The ``point`` where a walker ended, and a ``root`` of the covariance that it saw there.

    One that is stuck, at a cut or a cusp, had expected to gain its ``promise``.
    """

    point: Draws
    root: Floats
    ending: Ending
    promise: float
    noise: float

    @property
    def log_mass(self) -> float:
        volume = np.linalg.slogdet(self.root * math.sqrt(2 * math.pi))[1]
        return float(self.point.logs[0] + volume)


def step_calls(ndim: int) -> int:
    return 1 + 2 * ndim + len(_pairs(ndim)[0]) + len(_LENGTHS)


def summits(
    probe: Probe,
    starts: Draws,
    finalists: int,
    stop: int,
    is_known: Callable[[Draws], Flags],
    *,
    steps: int = _MOST_STEPS,
    lone: bool = False,
) -> list[Summit]:
    """Where the walkers end, which may be on a mode that ``is_known``.

    The lower half drops out after each step, down to so many ``finalists``. All stop once the probe
    has made ``stop`` calls, except that the highest goes on as a ``lone`` one.
    """
    party, found = _Party.at(probe, starts), []
    for step in range(steps + 1):
        party.ending[is_known(party.points)] = Ending.KNOWN
        found += party.take(party.ending != Ending.CLIMBING).summits()
        party = party.take(party.ending == Ending.CLIMBING)
        highest = np.argsort(-party.logs, kind="stable")
        kept = max(len(highest) // 2, finalists) if step else len(highest)
        affordable = max((stop - probe.calls) // step_calls(len(starts.x)), lone)
        if not (len(highest) and affordable) or step == steps:
            break
        party = _stepped(probe, party.take(highest[: min(kept, affordable)]))
    return found + (party.summits() if step else [])


@attrs.define(eq=False)
class _Party:
    """Every array has the walkers first. A ``stencil`` has a column for each of its directions.

    Its second differences are meant to be ``bend``. ``widest`` is the walker where the mass about
    it was largest, which was so many ``narrowings`` ago.
    """

    x: Floats
    logs: Floats
    stencil: Floats
    bend: Floats
    noise: Floats
    promise: Floats
    idle: Ints
    narrowings: Ints
    ending: Ints
    widest: "_Party | None" = None

    @classmethod
    def at(cls, probe: Probe, starts: Draws) -> "_Party":
        n, lengths = len(starts), probe.domain.locate(starts.x)[1].T
        stencil = _FIRST_STENCIL * lengths[:, None] * np.eye(len(starts.x))
        idle, narrowings, ending = np.zeros((3, n), dtype=np.int64)
        numbers = np.full(n, _BEND), np.zeros(n), np.full(n, np.inf)
        return cls(
            starts.x.T.copy(), starts.logs.copy(), stencil, *numbers, idle, narrowings, ending
        )

    @property
    def arrays(self) -> tuple[np.typing.NDArray[np.generic], ...]:
        return attrs.astuple(self, recurse=False)[:-1]

    @property
    def points(self) -> Draws:
        return Draws(self.x.T, self.logs)

    @property
    def roots(self) -> Floats:
        roots: Floats = self.stencil / np.sqrt(self.bend)[:, None, None]
        return roots

    @property
    def log_masses(self) -> Floats:
        masses: Floats = self.logs + np.linalg.slogdet(self.roots)[1]
        return masses

    def take(self, chosen: Flags | Ints) -> "_Party":
        arrays = (array[chosen] for array in self.arrays)
        return _Party(*arrays, self.widest and self.widest.take(chosen))  # type: ignore[arg-type, call-arg]

    def put(self, chosen: Flags, other: "_Party") -> None:
        for own, new in zip(self.arrays, other.arrays, strict=True):
            own[chosen] = new[chosen]

    def summits(self) -> list[Summit]:
        return [
            Summit(self.points.take(slice(i, i + 1)), root, Ending(ending), promise, noise)
            for i, (root, ending, promise, noise) in enumerate(
                zip(self.roots, self.ending, self.promise, self.noise, strict=True)
            )
        ]


@attrs.frozen(eq=False)
class _Differences:
    """Of the function that is climbed, along the ``stencil``. They are 0 where it is ``cut``."""

    stencil: Floats
    here: Floats
    slope: Floats
    curvature: Floats
    cut: Flags
    level: Flags


def _pairs(ndim: int) -> tuple[Ints, ...]:
    return np.triu_indices(ndim if ndim <= _MOST_AXES else 0, 1)


def _gaps(probe: Probe, x: Floats) -> Floats:
    """From points (..., ndim) to the lower and the upper bounds, shape (2, ..., ndim)."""
    low, high = probe.domain.walls[:, :, 0]
    return np.array([x - low, high - x])


def _barrier(probe: Probe, x: Floats) -> Floats:
    gaps = _gaps(probe, x)
    with np.errstate(divide="ignore"):
        total: Floats = np.log(np.where(gaps < np.inf, gaps.clip(0), 1.0)).sum(axis=(0, -1))
    return total


def _differences(probe: Probe, party: _Party) -> _Differences:
    ndim, gaps = party.x.shape[1], _gaps(probe, party.x)
    # An angle has no bounds to push a walker, but is no wider than its period.
    room, angles = gaps.copy(), list(probe.domain.periodic)
    room[..., angles] = np.diff(probe.domain.bounds)[angles, 0] / 2
    reach = (np.abs(party.stencil) / room.min(axis=0)[:, :, None]).max(axis=1)
    stencil = party.stencil / np.maximum(reach / 0.4, 1)[:, None]
    first, second = _pairs(ndim)
    both, nudge = stencil[:, :, first] + stencil[:, :, second], _NUDGE * stencil[:, :, :1]
    shifts = np.concatenate([nudge, stencil, -stencil, both], axis=2)
    logs = probe.logs(np.moveaxis(party.x[:, :, None] + shifts, 1, 0))
    cut = np.asarray(~np.isfinite(logs).all(axis=1))
    logs[cut] = party.logs[cut, None]
    here, ahead, behind, paired = np.split(logs, [1, 1 + ndim, 1 + 2 * ndim], axis=1)
    curvature = (2 * here - ahead - behind)[:, None] * np.eye(ndim)
    crossed = ahead[:, first] + ahead[:, second] - paired - here
    curvature[:, first, second] = curvature[:, second, first] = crossed
    slope = (ahead - behind) / 2 + np.einsum("nk,nki->ni", 1 / gaps[0] - 1 / gaps[1], stencil)
    against = stencil * np.hypot(*(1 / room))[:, :, None]
    curvature += np.einsum("nki,nkj->nij", against, against)
    level = ~cut & (np.ptp(logs, axis=1) == 0)
    return _Differences(stencil, here[:, 0], slope * ~cut[:, None], curvature, cut, level)


def _stepped(probe: Probe, party: _Party) -> _Party:
    seen, each = _differences(probe, party), np.arange(len(party.x))
    smooth = 2 * _NUDGE * (np.abs(seen.slope[:, 0]) + np.abs(seen.curvature[:, 0, 0]))
    jump = np.abs(seen.here - party.logs) - smooth
    noise = np.maximum(0.8 * party.noise, jump)
    bends, turn = map(rounded, np.linalg.eigh(seen.curvature))
    ways = np.einsum("nij,njk->nik", seen.stencil, turn)
    slopes = np.einsum("nij,ni->nj", turn, seen.slope)
    # A bend that noise or rounding could have made is taken to be as large as those.
    unsure = (noise + 1e-15 * np.abs(seen.here) + 1e-12 * party.bend)[:, None]
    sizes = np.maximum(np.abs(bends), unsure)
    # On a saddle there is no slope, so the step there is a width.
    saddle = (bends < -np.maximum(3 * unsure, 0.1 * party.bend[:, None])) & (slopes**2 < sizes)
    slopes = np.where(saddle, np.copysign(np.sqrt(sizes), slopes), slopes)
    usual = np.exp(np.log(sizes).mean(axis=1))
    damped = sizes[:, None] + _DAMPINGS[:, None] * usual[:, None, None]
    steps = np.einsum("nik,ntk->nti", ways, _LENGTHS[:, None] * slopes[:, None] / damped)
    below, above = 0.99 * _gaps(probe, party.x)[:, :, None]
    tried = party.x[:, None] + steps.clip(-below, above)
    x = np.concatenate([party.x[:, None], tried], axis=1)
    logs = np.hstack([seen.here[:, None], probe.logs(np.moveaxis(tried, 2, 0))])
    heights = logs + _barrier(probe, x)
    best = np.where(seen.level, 0, heights.argmax(axis=1))
    gain = heights[each, best] - heights[:, 0]

    bend = np.maximum(np.maximum(_BEND, _ABOVE_NOISE * noise), _OF_GAIN * gain)
    growth = np.sqrt(bend[:, None] / sizes).clip(None, _GROWTH)
    growth[seen.cut] = 0.25
    promise = np.where(seen.cut, party.promise, (slopes**2 / sizes).sum(axis=1) / 2)
    settled = growth.max(axis=1) < 3
    small = _IDLE + 2 * noise * (noise < _MOST_NOISE)
    idle = np.where(gain > small, 0, party.idle + 1 + settled)
    stopped = idle >= 2 * _MOST_IDLE
    ending = np.select(
        [
            seen.level,
            (promise < small) & (gain < 1 + small) & settled,
            stopped & (promise < 1 + small),
            stopped,
        ],
        [Ending.LEVEL, Ending.TOP, Ending.TOP, Ending.STUCK],
        Ending.CLIMBING,
    )
    moved = _Party(
        probe.domain.wrapped(x[each, best].T).T,
        logs[each, best],
        ways * growth[:, None],
        bend,
        np.where(gain > _MOST_NOISE * (1 + noise), 0.0, noise),  # it may have been rounding
        promise,
        idle,
        party.narrowings,
        ending,
    )
    measured = attrs.evolve(moved, x=party.x, logs=np.where(settled, seen.here, -np.inf))
    return _out_of_funnels(moved, measured, party)


def _out_of_funnels(party: _Party, measured: _Party, before: _Party) -> _Party:
    """A walker that climbs into ever less mass goes back to where it had most, and ends there.

    It is ``measured`` where its latest stencil was, which is before its latest step. It has no
    mass there if that stencil was too short to show a width.
    """
    widest = before.widest or measured.take(np.arange(len(party.x)))
    most, mass = widest.log_masses, measured.log_masses
    narrower = (mass > -np.inf) & (mass < most - _NARROWED) & (party.idle == 0)
    party.narrowings = np.where(mass >= most, 0, party.narrowings + narrower)
    widest.put(mass >= most, measured)
    lost = (party.narrowings >= _NARROWINGS) & (party.ending != Ending.TOP)
    party.put(lost, widest)
    party.ending[lost] = Ending.NECK
    return attrs.evolve(party, widest=widest)
