"""The wrapper through which the engine sees an integrand that has a form."""

import functools
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import TINY
from mintframe.engine.space.calling import as_columns, evaluated
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import MintError
from mintframe.forms.form import Form
from mintframe.forms.layout import Layout, any_columns
from mintframe.forms.limits import NestedLimits, priors_of
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Channel

# Weights of e to this power, times a Jacobian, can still be summed.
_HIGHEST_LOG = 600
# A component whose size was far underestimated must not make the guide overflow.
_LARGEST_RATIO = 1e200
_MISSED_PEAK = "that the search had found. Raise adapt_points, or give that point as start=."
_FURTHER_COLUMN = (
    "of column 0, in a further column. Integrate a column so large on its own. If it is no "
    "logarithm, name it in derived=[...], which keeps it with each event."
)


@attrs.frozen(eq=False)
class View:
    """Gives the engine's columns, (n, k), at points (n, ndim) of its box.

    While the ``form`` lacks its layout, any will do. While it lacks its shift, logarithms stay so,
    and its wall counts as -inf.
    """

    integrand: Inspected
    form: Form

    def __call__(self, box: Floats, /) -> Floats:
        x, jacobian = self._placed(box)
        values = self._read(x)[1]
        if self.form.log and self.form.shift is None:
            allowed = (jacobian > 0) & (values != self.form.wall)
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(allowed, self._with_priors(x, values) + np.log(jacobian), -np.inf).T
        return self._with_guide(x, self._linear(x, values, jacobian)).T

    def read(self, box: Floats) -> tuple[Layout | None, Floats]:
        """The layout and the columns (k, n) of the integrand's own result."""
        return self._read(self._placed(box)[0])

    def fold_sum(self, x: Floats, weights: Floats) -> Floats:
        """The bias is the same throughout a group, so its first member serves."""
        assert self.integrand.fold_sum is not None
        first = x[:, 0].T.copy()
        return self._with_guide(first, as_columns(self.integrand.fold_sum(x, weights), len(x))).T

    def surrogate(self, box: Floats) -> Floats:
        assert self.integrand.surrogate is not None
        x, jacobian = self._placed(box)
        values = as_columns(evaluated(self.integrand.surrogate, x.copy()), len(box))[:1]
        return self._with_guide(x, self._linear(x, values, jacobian)).T[:, 0]

    def _placed(self, box: Floats) -> tuple[Floats, Floats]:
        limits = self.integrand.limits
        return limits.place(box.T) if limits else (box.T, np.ones(1))

    def _read(self, x: Floats) -> tuple[Layout | None, Floats]:
        result, layout = evaluated(self.integrand.function, x.copy()), self.form.layout
        n = x.shape[1]
        return (layout, layout.columns(result, n)) if layout else any_columns(result, n)

    def _with_priors(self, x: Floats, values: Floats) -> Floats:
        """Where they are zero for a float, f may overflow or fail to be a number."""
        if not (priors := priors_of(self.integrand.limits)):
            return values
        logs = np.sum([prior.logs(x[k]) for k, prior in priors.items()], axis=0)
        excused = (logs < np.log(TINY)) & ~np.isfinite(values)
        if self.form.log:
            with np.errstate(invalid="ignore"):
                return np.where(excused, -np.inf, values + logs)
        return _times(np.where(excused, 0.0, values), np.exp(logs), "its priors")

    def _linear(self, x: Floats, values: Floats, jacobian: Floats) -> Floats:
        values = self._with_priors(x, values)
        if self.form.shift is not None:
            logs = values
            with np.errstate(over="ignore"):
                values = logs - self.form.shift
            if (found := np.argwhere((values > _HIGHEST_LOG) & (logs < np.inf))).size:
                column, i = found[0]
                raise MintError(
                    f"log f is {logs[column, i]:.6g} at x = {x[:, i].tolist()}, far above the "
                    f"peaks {_FURTHER_COLUMN if column else _MISSED_PEAK}"
                )
            values = np.exp(values)
        if self.integrand.limits is None:
            return values
        return np.where(jacobian > 0, _times(values, jacobian, "the volume"), 0.0)

    def _with_guide(self, x: Floats, values: Floats) -> Floats:
        if not self.form.guided:
            return values
        finite = np.where(np.isfinite(values), values, 0.0)
        guide = finite[0]
        if self.form.scales is not None:
            guide = _length(finite, self.form.scales)
        if self.form.biased and (seen := np.flatnonzero(guide)).size:
            bias = self.integrand.bias(self.integrand, x[:, seen], self.form.blind)
            guide[seen] = _times(guide[seen], bias, "the bias")
        return np.concatenate([guide[None], values])


def _times(values: Floats, factors: Floats, what: str) -> Floats:
    """An overflow is named here, lest it pass for a value that the integrand returned."""
    with np.errstate(over="ignore", invalid="ignore"):
        products = values * factors
    if not np.isfinite(products).all() and (np.isfinite(values) & ~np.isfinite(products)).any():
        raise MintError(f"the integrand times {what} overflows; scale one of them down")
    return products


def _length(values: Floats, scales: Floats) -> Floats:
    """Of columns (k, n) in these units, also far out in a tail, where squares would underflow."""
    with np.errstate(over="ignore"):
        ratios = np.minimum(np.abs(values) / scales[:, None], _LARGEST_RATIO)
    largest = ratios.max(axis=0)
    ratios /= np.where(largest > 0, largest, 1.0)
    length: Floats = largest * np.sqrt(np.einsum("kn,kn->n", ratios, ratios))
    return length


@attrs.frozen(eq=False)
class Viewed(Inspected):
    """An integrand whose ``function`` is a `View`."""

    @property
    def given(self) -> Inspected:
        integrand: Inspected = self.function.integrand
        return integrand

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        return self.given.channels

    def described(self, column: int, x: Floats) -> tuple[int, Floats]:
        return super().described(column - self.function.form.guided, x)

    def __reduce__(self) -> tuple[Any, ...]:
        return always_viewed, (self.given, self.function.form)


def viewed(integrand: Inspected, form: Form) -> Inspected:
    """The integrand as the engine is to see it, which for a plain one is as it is."""
    plain = not (form.layout or form.guided or form.log or form.nested or form.priors)
    return integrand if plain else always_viewed(integrand, form)


def always_viewed(integrand: Inspected, form: Form) -> Viewed:
    if form.legacy and isinstance(integrand.limits, NestedLimits):
        integrand = attrs.evolve(integrand, limits=attrs.evolve(integrand.limits, legacy=True))
    view, members = View(integrand, form), attrs.asdict(integrand, recurse=False)
    # Groups are summed in the integrand's own terms, and a guide is no sum of its members' guides.
    sums = integrand.fold_sum and not (form.layout or form.log or form.nested or form.priors)
    # A surrogate stands for column 0, and is not zero in places where no record can be made.
    screens = form.scales is None and not (integrand.bias and integrand.bias.of_record)
    members["function"], members["fold_sum"] = view, view.fold_sum if sums else None
    members["surrogate"] = view.surrogate if integrand.surrogate and screens else None
    return Viewed(**members)
