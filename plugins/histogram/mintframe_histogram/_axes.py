"""From the ``columns`` option to axes."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from hist.axis import Regular, Variable

import mintframe as mf

_MOST_BINS = 10_000_000


def bin_count(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise mf.ArgumentError(f"bins must be a whole number, not {value!r}")
    if not 1 <= float(value) <= _MOST_BINS:
        raise mf.ArgumentError(f"bins must be from 1 to {_MOST_BINS:,}, not {value!r}")
    return int(float(value))


def axis(name: str, binning: object, bins: int) -> Regular | Variable:
    """The axis that one entry of ``columns`` describes."""
    keys = set(binning) if isinstance(binning, Mapping) else set()
    if not isinstance(binning, Mapping) or keys not in ({"edges"}, {"range"}, {"range", "bins"}):
        raise mf.ArgumentError(
            f"the histogram of {name!r} needs a `range` [low, high], with or without `bins`, "
            f"or else `edges`; it has {binning!r}"
        )
    if "edges" in keys:
        return Variable(_increasing(name, "edges", binning["edges"]), name=name)
    ends = _increasing(name, "range", binning["range"])
    if len(ends) != 2:
        raise mf.ArgumentError(f"the range of {name!r} must be [low, high], not {ends}")
    return Regular(bin_count(binning.get("bins", bins)), ends[0], ends[1], name=name)


def kept_axes(run: mf.Run) -> dict[str, Mapping[str, Any]]:
    """The ``columns`` that cover each kept axis between its bounds."""
    for kept, name in zip(run.axes, run.names, strict=True):
        if not all(map(math.isfinite, run.bounds[kept])):
            raise mf.ArgumentError(
                f"axis {kept} is unbounded, so its histogram needs a range, "
                f"as in columns = {{{name} = {{range = [-5, 5]}}}}"
            )
    return {run.axis_names[kept]: {"range": run.bounds[kept]} for kept in run.axes}


def _increasing(name: str, key: str, given: Any) -> list[float]:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    finite = values.ndim == 1 and len(values) > 1 and np.isfinite(values).all()
    if not (finite and (np.diff(values) > 0).all()):
        raise mf.ArgumentError(
            f"the {key} of {name!r} must be finite numbers that increase, not {given!r}"
        )
    return list(map(float, values))
