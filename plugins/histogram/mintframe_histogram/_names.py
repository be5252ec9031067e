"""Finding a mistyped name of a column or a weight, if possible before the training."""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import mintframe as mf


def check_known(what: str, name: str, known: Iterable[str]) -> None:
    if name not in (choices := list(known)):
        hints = [f"Did you mean {c!r}? " for c in difflib.get_close_matches(str(name), choices, 1)]
        raise mf.ArgumentError(
            f"the histogram sink finds no {what} {name!r}. {''.join(hints)}"
            f"The choices are: {', '.join(choices)}."
        )


def check_early(integrand: Any, weight: str, columns: Iterable[str]) -> None:
    """Refuse only a name that the events cannot have. The first event settles the rest."""
    wanted = [weight, *columns]
    names, ndim = getattr(integrand, "column_names", None), _ndim(integrand)
    extras = _like(r"weight_[1-9]\d*", wanted) if names is None else [*map(str, names)][1:]
    weights = ["weight", *extras]
    check_known("weight", weight, weights)
    axes = [f"x{axis}" for axis in range(ndim)] or sorted({"x0", *_like(r"x(0|[1-9]\d*)", wanted)})
    if isinstance(bounds := getattr(integrand, "bounds", None), Mapping):
        axes = list(bounds)
    unknown = [name for name in wanted if name not in (*axes, *weights)]
    if unknown and (recorded := _recorded_columns(integrand, ndim)) is not None:
        for name in unknown:
            check_known("column", name, [*axes, *weights, *recorded])


def _like(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, name)]


def _ndim(integrand: Any) -> int:
    """0 if the integrand leaves it to the card."""
    bounds = getattr(integrand, "bounds", None)
    return int(getattr(integrand, "ndim", None) or 0) if bounds is None else len(bounds)


def _recorded_columns(integrand: Any, ndim: int) -> list[str] | None:
    """Those of one trial point. None if they cannot be found."""
    if parts := getattr(integrand, "summed_parts", None):
        each = [_recorded_columns(part, _ndim(part)) for part in parts.values()]
        return None if None in each else ["part", *(name for own in each for name in own or ())]
    if not hasattr(integrand, "record"):
        return []
    try:
        with np.errstate(all="ignore"):
            rng, bounds = np.random.default_rng(0), getattr(integrand, "bounds", None)
            x = _inside([(0, 1)] * ndim if bounds is None else bounds, rng)
            return list(integrand.record(x, rng).columns) if ndim else None
    except Exception:  # a record need only work at points that could be accepted
        return None


def _inside(bounds: Any, rng: np.random.Generator) -> Any:
    """One point, shape (1, ndim). An infinite axis is cut to a length of 1."""
    pairs = list(bounds.values()) if isinstance(bounds, Mapping) else bounds
    low, high = np.array(pairs, dtype=float).T
    low = np.where(np.isfinite(low), low, np.minimum(high - 1, 0))
    high = np.where(np.isfinite(high), high, low + 1)
    return rng.uniform(low, high, (1, len(low)))
