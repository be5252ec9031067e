"""`integrate` and `train`."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from mintframe.api.driving import integrated
from mintframe.api.options import NONFINITE, Options
from mintframe.api.origin import built_with_keys
from mintframe.api.problem import DomainLike, built
from mintframe.api.running import open_runner, warn
from mintframe.api.sampler import Sampler, trained_sampler
from mintframe.api.setup import set_up
from mintframe.engine.work.runner import Progress
from mintframe.protocols.estimate import Estimate


def integrate(
    integrand: Any,
    domain: DomainLike = None,
    *,
    adapt_points: float | None = None,
    points: float | None = None,
    rtol: float | Sequence[float] | None = None,
    atol: float | Sequence[float] | None = None,
    max_points: float | None = None,
    bins: int | None = None,
    folds: Sequence[int] | None = None,
    method: str = "default",
    source: Any = None,
    rebinner: Any = None,
    nonfinite: str = NONFINITE,
    correlated: bool | str = "auto",
    channels: Any = "auto",
    log: bool = False,
    periodic: Sequence[int | str] | None = None,
    derived: Sequence[str] | bool | None = None,
    start: Any = None,
    emulator: Any = None,
    block_calls: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | Progress = False,
) -> Estimate:
    """Adapt a grid to ``integrand``, then integrate it on the frozen grid.

    Args:
        integrand: A function from points (n, ndim) to values (n,) or (n, k), which may also be
            complex, arrays or a mapping; or a registered name; or a mapping with ``name`` and
            options. The same three forms serve for ``source``, ``rebinner`` and ``executor``.
        domain: The number of axes of the unit cube, or (low, high) for each axis. A limit may be
            a function of the earlier coordinates. A SciPy distribution in place of the two is that
            axis's prior, and a mapping names the axes. It may be left out if the integrand has
            ``ndim``.
        adapt_points: Calls spent on the grid. By default, as many as ``points``.
        points: Folded points for the integral, each costing prod(folds) calls. By default as many
            as ``adapt_points``, else 1e6, or 1e5 with a tolerance.
        rtol, atol: Go on until the error of column 0 is within the larger of the two. A list
            has one for each column, with 0 for none. One number serves all components.
        max_points: Where a tolerance is given up, by default 1e8.
        bins: Bins on each axis. By default they grow with ``adapt_points``.
        folds: A fold count for each axis.
        method: "default", or "mint" for the paper's algorithm.
        source: By default "sobol", or "pcg64" for the paper's algorithm.
        rebinner: By default "vegas", or "mint" for the paper's algorithm.
        nonfinite: "error", or "zero" to count NaN and infinity as zero.
        correlated: True or False to force or forbid a grid that follows correlations.
        channels: A list of `Channel`, or False for one grid. By default the integrand's own, and
            without those, channels are found where they pay.
        log: True if the integrand returns log f.
        periodic: The axes whose two bounds are one place, by name or number.
        derived: Names for the results that follow the integrand's first. They are not integrated,
            and events carry them, with the first as ``log_f`` or ``f``. True keeps only that.
        start: An `Estimate`, a `Sampler` or its file, whose grids are used as far as they fit; or
            points (m, ndim) near the peaks.
        emulator: For a costly integrand, "network" or another that is fitted to half of the
            ``points``, and spares calls with no bias. False turns off an integrand's own choice.
        block_calls: The most calls in a block of work, by default up to 16,384. Lower it for
            a very slow integrand.
        seed: Fixes the result, bit for bit. By default one is picked and reported.
        workers: The number of worker processes.
        executor: Where blocks run; any `concurrent.futures.Executor` serves too.
        progress: True for bars on a terminal, or a function of (stage, done, total).
    """
    options = _options(locals())
    setup = set_up(built(integrand), domain, options, seed, events=False)
    with open_runner(setup.integrand, workers, executor, progress) as runner:
        estimate = integrated(setup, runner)
    warn(estimate.advice)
    return estimate


def train(
    integrand: Any,
    domain: DomainLike = None,
    *,
    keep: Sequence[int | str] | None = None,
    max_excess: float | str | None = None,
    max_negative: float = 0.01,
    bias: Any = None,
    events: float | None = None,
    adapt_points: float | None = None,
    points: float | str | None = None,
    rtol: float | Sequence[float] | None = None,
    atol: float | Sequence[float] | None = None,
    max_points: float | None = None,
    bins: int | None = None,
    folds: Sequence[int] | int | str | None = None,
    method: str = "default",
    source: Any = None,
    rebinner: Any = None,
    nonfinite: str = NONFINITE,
    correlated: bool | str = "auto",
    channels: Any = "auto",
    log: bool = False,
    periodic: Sequence[int | str] | None = None,
    derived: Sequence[str] | bool | None = None,
    start: Any = None,
    emulator: Any = None,
    block_calls: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | Progress = False,
) -> Sampler:
    """Adapt, integrate and build an envelope, ready to generate events.

    It takes the arguments of `integrate`, and these:

    Args:
        keep: The axes that events have. By default, all that are not folded.
        max_excess: The share of the integral that may lie above the envelope, by default 1e-3.
            "auto" takes 0.01 in its place if that saves over half of the events' calls. The paper's
            envelope is calibrated only if a number is given.
        folds: May also be a number of members, for the best rule of that size on the axes outside
            ``keep``; or "auto", for the cheapest that meets ``max_negative``.
        max_negative: The share of negative events that ``folds="auto"`` aims to stay under.
        bias: A positive function of x. Events follow it times the integrand, and their weights
            undo it.
        points: May also be "auto", for the fewest calls in training and so many ``events``.
    """
    options = _options(locals())
    function, keys = built_with_keys(integrand)
    setup = set_up(function, domain, options, seed, events=True, planned=events, table_keys=keys)
    with open_runner(setup.integrand, workers, executor, progress) as runner:
        sampler = trained_sampler(setup, runner)
    warn(sampler.estimate.advice)
    return sampler


def _options(arguments: Mapping[str, Any]) -> Options:
    names = attrs.fields_dict(Options)
    return Options(**{name: value for name, value in arguments.items() if name in names})
