"""The paper's arguments, checked and turned into the engine's objects."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mintframe.api.options import Options, checked_seed
from mintframe.api.problem import as_problem
from mintframe.engine.method import PAPER_BINS
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Axis, Grid
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.registry.build import build
from mintframe.support.checks import count

BINS = PAPER_BINS

Fun = Callable[[Floats, float, int], Any]


def checked_mode(imode: object, modes: tuple[int, ...]) -> int:
    mode = count("imode", imode, 0)
    if mode not in modes:
        raise ArgumentError(f"imode must be one of {modes}, not {imode!r}")
    return mode


def checked_array(name: str, given: object, rows: int, ndim: int, *, output: bool) -> Floats:
    """A view of the first ``ndim`` columns: Fortran arrays are often declared with more."""
    array = np.asarray(given) if isinstance(given, list | tuple) and not output else given
    if not (
        isinstance(array, np.ndarray)
        and array.dtype == np.float64
        and array.ndim == 2
        and array.shape[0] == rows
        and array.shape[1] >= ndim
        and (array.flags.writeable or not output)
    ):
        found = f"{array.dtype} {array.shape}" if isinstance(array, np.ndarray) else repr(given)
        kind = "a writable float64 array" if output else "a float64 array"
        raise ArgumentError(f"{name} must be {kind} of shape ({rows}, {ndim}), not {found}")
    return array[:, :ndim]


def as_grid(xgrid: object, ndim: int) -> Grid:
    rows = checked_array("xgrid", xgrid, BINS + 1, ndim, output=False).T
    for k, edges in enumerate(rows):
        if not (edges[0] == 0 and edges[-1] == 1 and (np.diff(edges) > 0).all()):
            raise ArgumentError(f"xgrid[:, {k}] must rise from 0 to 1; mint with imode=0 fills it")
    return Grid(tuple(Axis(edges[None].copy()) for edges in rows), tuple(range(ndim)))


def checked_folds(ifold: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    if ifold is None:
        return (1,) * ndim
    if np.ndim(ifold) != 1 or len(ifold) < ndim:
        raise ArgumentError(f"ifold must have an entry for each of {ndim} axes, not {ifold!r}")
    folds = tuple(count("each of ifold", fold, 1) for fold in ifold[:ndim])
    for k, fold in enumerate(folds):
        if BINS % fold:
            raise ArgumentError(f"ifold[{k}] is {fold}, which does not divide {BINS}")
    return folds


def as_steps(
    ymax: object, ifold: Sequence[int] | None, ndim: int
) -> tuple[tuple[int, ...], list[Floats]]:
    """The folds, and each axis's 50/ifold steps of the envelope."""
    rows = checked_array("ymax", ymax, BINS, ndim, output=False).T
    if ifold is None:
        used = [int(np.count_nonzero(row)) for row in rows]
        ifold = [BINS // n if n and BINS % n == 0 else 1 for n in used]
    folds = checked_folds(ifold, ndim)
    steps = [row[: BINS // fold].copy() for row, fold in zip(rows, folds, strict=True)]
    for k, axis in enumerate(steps):
        if not (np.isfinite(axis) & (axis > 0)).all():
            raise ArgumentError(
                f"ymax[:{len(axis)}, {k}] must be positive; mint with imode=1 and the same ifold "
                "fills it"
            )
    return folds, steps


def as_integrand(fun: Fun, ndim: int, *, closing: bool = True) -> Any:
    """While it adapts, the paper's program is not ``closing``: it takes the value of ifl=0."""
    if not callable(fun):
        raise ArgumentError(f"fun must be a function of (x, w, ifl), not {fun!r}")
    value: Any = None

    def checked(x: Floats, w: float, ifl: int) -> Any:
        nonlocal value
        if closing or ifl == 0:
            value = fun(x, w, ifl)
        if ifl == 2 and not isinstance(value, float) and np.size(value) != 1:
            raise ArgumentError(f"fun must return one number, not {value!r}")
        return value

    # Verification would make calls that the paper's program does not.
    return build("integrand", {"name": "ifl", "function": checked, "ndim": ndim, "verify": False})


def paper_settings(
    integrand: Any, folds: tuple[int, ...], seed: int | None, points: int | None = None
) -> Settings:
    options = Options(method="mint", points=points, folds=folds)
    return options.checked(as_problem(integrand, None), checked_seed(seed), events=True)[1]
