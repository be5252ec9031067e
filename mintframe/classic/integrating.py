"""``mint``: the grid, the integral and the envelope."""

import math
from collections.abc import Iterator, Sequence

import attrs

from mintframe.api.running import warn
from mintframe.classic import arguments
from mintframe.classic.arguments import BINS, Fun
from mintframe.engine.adapt.setup import first_state, stepper_of
from mintframe.engine.envelope.bounding import Bounding
from mintframe.engine.integrate.diagnosis import doubt
from mintframe.engine.integrate.measuring import Request
from mintframe.engine.integrate.stage import integrate
from mintframe.engine.integrate.total import Total
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.training import goal_of
from mintframe.engine.work.runner import Runner
from mintframe.protocols.advice import ADVICE
from mintframe.protocols.arrays import Floats
from mintframe.support.checks import between, count


@attrs.frozen
class Outputs:
    """The scalars that the Fortran routine sets. It unpacks as ``xint, ans, err``."""

    xint: float
    ans: float
    err: float
    seed: int
    warnings: tuple[str, ...]

    def __iter__(self) -> Iterator[float]:
        return iter((self.xint, self.ans, self.err))


def mint(
    fun: Fun,
    ndim: int,
    ncalls: int,
    nitmax: int,
    imode: int,
    xgrid: Floats,
    xint: float,
    ymax: Floats,
    *,
    ifold: Sequence[int] | None = None,
    seed: int | None = None,
) -> Outputs:
    """Take ``nitmax`` iterations of ``ncalls`` points, and return ``xint, ans, err``.

    With imode=0 it fills ``xgrid``, of shape (51, ndim), without folding. ``ans`` and ``xint`` are
    then the integral of |f|. With imode=1 it reads ``xgrid`` and ``xint``, integrates f with the
    folds ``ifold``, and fills ``ymax``, of shape (50, ndim).
    """
    ndim, mode = count("ndim", ndim, 1), arguments.checked_mode(imode, (0, 1))
    ncalls, nitmax = count("ncalls", ncalls, 2), count("nitmax", nitmax, 1)
    if mode == 0:
        edges = arguments.checked_array("xgrid", xgrid, BINS + 1, ndim, output=True)
        outputs = _adapt(fun, ncalls, nitmax, edges, seed)
    else:
        grid, folds = arguments.as_grid(xgrid, ndim), arguments.checked_folds(ifold, ndim)
        heights = arguments.checked_array("ymax", ymax, BINS, ndim, output=True)
        mass = between("xint, the integral of |f| from imode=0,", xint, 0)
        outputs = _integrate(fun, ncalls * nitmax, grid, folds, mass, heights, seed)
    warn({name: ADVICE[name] for name in outputs.warnings})
    return outputs


def _adapt(fun: Fun, ncalls: int, nitmax: int, xgrid: Floats, seed: int | None) -> Outputs:
    ndim = xgrid.shape[1]
    integrand = arguments.as_integrand(fun, ndim, closing=False)
    settings = arguments.paper_settings(integrand, (1,) * ndim, seed)
    adaptation = first_state(settings)
    for _ in range(nitmax):
        adaptation = stepper_of(settings).iterated(
            Runner(Inspected.of(integrand)), adaptation, {0: ncalls}
        )
    (state,) = adaptation.terms
    for k, axis in enumerate(state.grid.axes):
        xgrid[:, k] = axis.edges[0]
    # Weights from the iterations' own errors would favour those that missed a peak.
    late = list(zip(state.masses, state.variances, strict=True))[nitmax // 2 :]
    errors = (mass * math.sqrt(variance / ncalls) for mass, variance in late)
    mass, error = state.mass, math.hypot(*errors) / len(late)
    return Outputs(mass, mass, error, settings.sequence.seed, () if mass else ("nothing_seen",))


def _integrate(
    fun: Fun,
    points: int,
    grid: Grid,
    folds: tuple[int, ...],
    xint: float,
    ymax: Floats,
    seed: int | None,
) -> Outputs:
    integrand = arguments.as_integrand(fun, grid.ndim)
    settings = arguments.paper_settings(integrand, folds, seed, points)
    runner, folded = (
        Runner(Inspected.of(integrand)),
        Folded(grid, settings.domain, folds, settings.zero_nonfinite),
    )
    keeping = Bounding(settings.method, None).keeping(runner.integrand, folded, points, xint)
    request = Request(folded, settings.sequence, settings.block_calls, points, keeping)
    (done,) = integrate(goal_of(settings), runner, [request]).terms
    total = Total.of([done.tally])
    ymax[:] = 0
    for k, axis in enumerate(done.steps or ()):
        ymax[: len(axis), k] = axis
    warnings = tuple(filter(None, [doubt([done.tally], total, 0)]))
    return Outputs(
        xint, float(total.value[0]), float(total.error[0]), settings.sequence.seed, warnings
    )
