"""A few trial calls, which show the form of the result and mistakes that would pass unseen."""

import warnings

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import TINY
from mintframe.engine.space.calling import evaluated, same_columns
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError, MintWarning
from mintframe.forms.form import Form
from mintframe.forms.layout import Layout
from mintframe.forms.view import View
from mintframe.prelude.preflight import Preflight
from mintframe.protocols.arrays import Floats

Answer = tuple[Layout | None, Floats]

# The fewest that part into two batches of different sizes, neither of a single point.
_POINTS = 5
# Single precision, and solvers that pick one step for a whole batch, differ by less than this.
_TOLERANCE = 0.01
# A smaller difference may be small by chance, so other points are tried, up to so often.
_SUSPECT, _RETRIES = 1e-5, 3
# Of the largest number in a result. Anything smaller may be rounding alone.
_NOISE = 1e-6
# Tossed coins repeat themselves so often, in both of two ways, less than once in 100,000 runs.
_REPEATS = 8
# Moves a point by too little to change a value, unless the points seed a generator.
_NUDGE = 1e-12
_TUPLES = (
    "The function returns a tuple, and with log=True each of its numbers is taken for a logarithm "
    "and integrated. If the later ones are derived values, name them in derived=[...]. If they are "
    "logarithms, return a list."
)


def checked_form(preflight: Preflight) -> tuple[Layout | None, int, float | None]:
    """The layout, the number of columns, and with logarithms a wall, if one shows.

    Refuses values that depend on the rest of the batch.
    """
    checker, ndim = _Checker(preflight), preflight.stepper.domain.ndim
    count = min(_POINTS + (ndim == _POINTS), preflight.stepper.block_calls)
    x = checker.random_points(count)
    layout, whole, apart, again = checker.compared(x)
    if not checker.telling(whole).any() and (better := checker.sought(count)) is not None:
        x, (_, whole, apart, again) = better, checker.compared(better)
    for _ in range(_RETRIES):
        if checker.differ(whole, apart).any() or not checker.differ(whole, apart, _SUSPECT).any():
            break
        x = checker.random_points(count)
        _, whole, apart, again = checker.compared(x)
    differing = checker.differ(whole, apart)
    if (
        differing.any()
        and not checker.differ(whole, again).any()
        and not checker.random(x, whole, apart)
    ):
        column, i = np.argwhere(differing)[0]
        raise ArgumentError(
            f"the integrand's value at a point depends on the rest of the batch: at x = "
            f"{preflight.run.integrand.described(0, x[:, i])[1].tolist()} it gave "
            f"{whole[column, i]:.6g}, and among other points {apart[column, i]:.6g}. Look for a "
            "sum, mean, max or norm that lacks axis=1, or a generator that is seeded anew in every "
            "call. For exp(logl - logl.max()), return logl and pass log=True."
        )
    if preflight.form.log and len(whole) > 1 and checker.gives_tuples(x):
        warnings.warn(f"tuple_of_logarithms: {_TUPLES}", MintWarning, stacklevel=2)
    return layout, len(whole), _wall(whole[0]) if preflight.form.log else None


def _wall(logs: Floats) -> float | None:
    """The lowest of these, if several points share it and it is zero for a float."""
    lowest = float(logs.min())
    shared = np.count_nonzero(logs == lowest) > 1
    return lowest if shared and -np.inf < lowest < np.log(TINY) else None


@attrs.frozen
class _Reading:
    def __call__(self, integrand: Inspected, x: Floats) -> Answer:
        layout, values = View(integrand, Form()).read(x.T)
        return layout, values.copy()


def _is_from_tuples(integrand: Inspected, x: Floats) -> bool:
    return hasattr(evaluated(integrand.function, integrand.coordinates(x).copy()), "from_tuples")


@attrs.frozen
class _Checker:
    preflight: Preflight

    def random_points(self, count: int) -> Floats:
        domain = self.preflight.stepper.domain
        return domain.place(self.preflight.rng.random((domain.ndim, count)))[0]

    def compared(self, x: Floats) -> tuple[Layout | None, Floats, Floats, Floats]:
        """The layout, and the columns from one batch, from two smaller ones and from one again."""
        batches = [x, *(part for part in np.hsplit(x, [(x.shape[1] - 1) // 2]) if part.size), x]
        answers = self._answers(batches)
        _check_forms(answers, [batch.shape[1] for batch in batches])
        whole, *parts, again = (values for _, values in answers)
        return answers[0][0], whole, np.hstack(parts), again

    def gives_tuples(self, x: Floats) -> bool:
        """Does a function of one point? Its adaptor marks the result."""
        self.preflight.calls += 1
        with self.preflight.runner(as_given=True).results(_is_from_tuples, [x[:, :1]]) as results:
            return all(list(results))

    def telling(self, values: Floats) -> np.typing.NDArray[np.bool_]:
        """Which points have a value that is not zero."""
        told = np.isfinite(values) & ((values != 0) | self.preflight.form.log)
        return np.asarray(told.any(axis=0))

    def sought(self, count: int) -> Floats | None:
        """So many points, of which some are telling, since zeros agree with anything."""
        size, left = 4 * count, min(self.preflight.asked.batch, self.preflight.sample)
        while count <= (size := min(size, left, self.preflight.stepper.block_calls)):
            x = self.random_points(size)
            if (telling := self.telling(self._answers([x])[0][1])).any():
                return x[:, np.argsort(~telling, kind="stable")[:count]]
            size, left = 2 * size, left - size
        return None

    def differ(
        self, first: Floats, second: Floats, tolerance: float = _TOLERANCE
    ) -> np.typing.NDArray[np.bool_]:
        first, second = (np.where(np.isfinite(v), v, np.nan) for v in (first, second))
        sizes = np.nan_to_num(np.fmax(np.abs(first), np.abs(second)))
        if self.preflight.form.log:
            allowed = tolerance + 10 * _NOISE * sizes
        else:
            allowed = tolerance * sizes.max(axis=1, keepdims=True) + _NOISE * sizes.max()
        return np.asarray(np.abs(first - second) > allowed)

    def random(self, x: Floats, whole: Floats, apart: Floats) -> bool:
        domain = self.preflight.stepper.domain
        nudged = domain.place(domain.locate(x)[0] * (1 - _NUDGE))[0]
        for points in (nudged, *[x] * _REPEATS):
            _, first, second, _ = self.compared(points)
            if self.differ(first, whole).any() or self.differ(second, apart).any():
                return True
        return False

    def _answers(self, batches: list[Floats]) -> list[Answer]:
        with self.preflight.runner(as_given=True).results(_Reading(), batches) as results:
            answers = list(results)
        self.preflight.calls += sum(batch.shape[1] for batch in batches)
        return answers


def _check_forms(answers: list[Answer], sizes: list[int]) -> None:
    (layout, whole), counts = answers[0], [len(values) for _, values in answers]
    if len(set(sizes)) > 1 and all(
        k * sizes[0] == counts[0] * n for k, n in zip(counts, sizes, strict=True)
    ):
        raise ArgumentError(
            "the integrand's result has two axes as long as the batch, as (n, 1) times (n,) gives "
            "(n, n). x has shape (n, ndim) even for one axis: write x[:, 0] for that coordinate."
        )
    for other, values in answers:
        if _signature(other) != _signature(layout):
            raise ArgumentError(
                "the form of the integrand's result changes from call to call: its keys, its "
                "shapes, or whether it is complex. If it can be complex, return complex every time."
            )
        same_columns(len(whole), len(values))


def _signature(layout: Layout | None) -> object:
    return layout and set(layout.entries)
