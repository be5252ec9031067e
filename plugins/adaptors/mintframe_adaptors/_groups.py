"""The paper's protocol for a fold group: ifl=0 opens it, ifl=1 continues it, ifl=2 closes it."""

import functools
from typing import Any, ClassVar

import attrs
import numpy as np

import mintframe as mf
from mintframe_adaptors._options import Floats, OnDomain, flag, whole

_VERIFIED_GROUPS = 4
# Loose enough for a sum that is kept in single precision.
_TOLERANCE = 1e-4


def flags(members: int) -> list[int]:
    return [0, *[1] * (members - 1), 2]


def _axes(given: Any) -> tuple[int, ...]:
    if np.ndim(given) != 1:
        raise mf.ArgumentError(f"shared_axes must be a list of axis numbers, not {given!r}")
    return tuple(whole("each of shared_axes", axis, 0) for axis in given)


@attrs.frozen(kw_only=True, slots=False)
class Grouped(OnDomain):
    """An integrand from ``fun(x, w, ifl)``, given a way to make its calls."""

    free_options: ClassVar[tuple[str, ...]] = ("verify",)

    shared_axes: tuple[int, ...] = attrs.field(default=(), converter=_axes)
    verify: bool = attrs.field(default=True, validator=flag)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if any(axis >= self.ndim for axis in self.shared_axes):
            raise mf.ArgumentError(
                f"shared_axes count from 0 to {self.ndim - 1}, not {list(self.shared_axes)}"
            )

    def __call__(self, x: Floats, /) -> Floats:
        return self.fold_sum(np.asarray(x)[:, None], np.ones((len(x), 1)))

    def fold_sum(self, x: Floats, weights: Floats, /) -> Floats:
        """What ifl=2 returns for each group of x (n, members, ndim) and weights (n, members)."""
        if np.ndim(x) != 3 or np.shape(weights) != np.shape(x)[:2]:
            raise mf.ArgumentError(f"x {np.shape(x)} does not fit weights {np.shape(weights)}")
        members = x.shape[1]
        each_call = [*range(members), members - 1]  # the closing call repeats the last member
        totals = self._closings(self._rows(x.take(each_call, 1)), weights.take(each_call, 1))
        if self.verify and members > 1:
            self._verify(x, weights, totals.reshape(len(x), -1)[:, 0])
        return totals

    def _closings(self, x: Floats, weights: Floats) -> Floats:
        """Call with each row of x (n, members + 1, ndim). Returns each group's last result."""
        raise NotImplementedError

    @functools.cached_property
    def _verified(self) -> set[tuple[int, ...]]:
        return set()

    def _verify(self, x: Floats, weights: Floats, totals: Floats) -> None:
        """Once for each set of folded axes: does ifl=1 reuse work that those axes change?"""
        folded = tuple(np.flatnonzero((x[0] != x[0, 0]).any(axis=0)).tolist())
        if folded in self._verified:
            return
        for i in np.flatnonzero(np.isfinite(totals) & (totals != 0))[:_VERIFIED_GROUPS]:
            terms = self(x[i]).reshape(len(x[i]), -1)[:, 0] * weights[i]
            if abs(terms.sum() - totals[i]) > _TOLERANCE * np.abs(terms).sum():
                raise mf.ArgumentError(
                    f"with axes {list(folded)} folded, fun gives {totals[i]:.6g} for a group but "
                    f"{terms.sum():.6g} for its members one by one. ifl=2 must return the sum "
                    "of f(x)*w since ifl=0. If ifl=1 reuses work on one of these axes, list it in "
                    "shared_axes. If fun is random or means to differ, set verify to false."
                )
            self._verified.add(folded)
