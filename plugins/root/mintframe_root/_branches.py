"""Events as the branches of a tree."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf

Branches = Mapping[str, NDArray[Any]]
# For each branch, the type of one entry, with its shape.
Types = dict[str, np.dtype[Any]]

_FIELDS = (*attrs.fields_dict(mf.Particles), "helicities", "lifetimes")
_PARTICLES = {f"particles_{field}" for field in _FIELDS}
# ROOT describes a branch as "name[size]/type", and parts several with colons.
_NAME = re.compile(r"[^\[\]/:\x00-\x1f]+")


def check_names(names: Iterable[str]) -> None:
    for name in names:
        if name in _PARTICLES or not _NAME.fullmatch(name):
            raise mf.ArgumentError(
                f"a ROOT tree cannot have a column {name!r}: it is taken, empty, or has one of "
                "[ ] / : in it. Rename it."
            )


def branches_of(events: mf.Events) -> Branches:
    """The table of ``events``, then the arrays of its particles."""
    branches = events.table()
    check_names(branches)
    for name, values in branches.items():
        if values.dtype.kind not in "biu" and values.dtype not in (np.float32, np.float64):
            raise mf.ArgumentError(f"ROOT cannot hold the {values.dtype} column {name!r}")
    if events.particles:
        branches |= {f"particles_{name}": a for name, a in events.particles.arrays().items()}
    return branches


def empty_branches(summary: Mapping[str, Any]) -> Branches:
    """No entries, in the branches that are known before the first event."""
    axes = summary.get("names") or [f"x{axis}" for axis in summary["axes"]]
    names = [*axes, "weight", *summary["weight_names"]]
    return dict.fromkeys(names, np.empty(0))


def types_of(branches: Branches) -> Types:
    return {
        name: np.dtype((values.dtype.newbyteorder("="), values.shape[1:]))
        for name, values in branches.items()
    }
