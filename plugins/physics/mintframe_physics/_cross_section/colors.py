"""Colour flows, as Les Houches tags: a pair (colour, anticolour) for each leg."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Ints

_FORM = (
    "one flow (a [colour, anticolour] pair for each leg), a list of flows, "
    "or a list of flows for each subprocess"
)

_FIRST_TAG = 501  # by the custom of Les Houches files


def is_parton(pdg_id: int) -> bool:
    return 1 <= abs(pdg_id) <= 6 or pdg_id == 21


def parse_flows(colors: Any, ids: Ints, incoming: int) -> list[Ints]:
    """For each row of ``ids``, its checked flows, of shape (flows, legs, 2).

    Without ``colors`` that is the only flow that its ids allow, or else no tags at all.
    """
    if colors is None:
        found = [_only_flow(row, incoming) for row in ids.tolist()]
        return [np.array([flow or [[0, 0]] * ids.shape[1]]) for flow in found]
    each = colors if _depth(colors) == 4 else [colors] * len(ids)
    if len(each) != len(ids):
        raise mf.ArgumentError(f"colors has flows for {len(each)} subprocesses, not {len(ids)}")
    result = []
    for row, given in zip(ids, each, strict=True):
        flows = options.integers("colors", given, (2, 3), _FORM)
        if flows.shape[-2:] != (len(row), 2) or flows.min() < 0:
            raise mf.ArgumentError(f"colors must be {_FORM}, for {len(row)} legs, not {given!r}")
        result.append(flows.reshape(-1, len(row), 2))
        for flow in result[-1]:
            _check(row.tolist(), flow.tolist(), incoming)
    return result


def flows_of_some(colors: Any, rows: Sequence[int], count: int) -> Any:
    """The option ``colors`` for some of ``count`` subprocesses."""
    if _depth(colors) != 4:
        return colors
    if len(colors) != count:
        raise mf.ArgumentError(f"colors has flows for {len(colors)} subprocesses, not {count}")
    return [colors[row] for row in rows]


def most_flows(colors: Any) -> int:
    """The length of the longest list of flows in the option ``colors``."""
    each = colors if _depth(colors) == 4 else [colors]
    return max(len(flows) if _depth(flows) == 3 else 1 for flows in each)


def missing_colors(ids: Ints, flows: list[Ints]) -> str | None:
    """Why some events will lack their tags, or None if none will."""
    for row, own in zip(ids.tolist(), flows, strict=True):
        if any(map(is_parton, row)) and not own.any():
            return f"the ids {row} do not settle their colour flow. Give it in the option colors."
    return None


def open_tags(flow: Ints, legs: Sequence[int]) -> tuple[int, int]:
    """The colour and anticolour of a particle that decays to ``legs``."""
    colors, anticolors = (set(tags) - {0} for tags in flow[list(legs)].T.tolist())
    left = colors - anticolors, anticolors - colors
    if max(map(len, left)) > 1:
        raise mf.ArgumentError(
            f"legs {list(legs)} have a mapping with an id, but in the flow {flow.tolist()} "
            "they carry more colour than one particle can"
        )
    return max(left[0], default=0), max(left[1], default=0)


def _depth(value: Any) -> int:
    nested = isinstance(value, list | tuple | np.ndarray) and len(value)
    return 1 + _depth(value[0]) if nested else 0


def _is_known(pdg_id: int) -> bool:
    return abs(pdg_id) <= 6 or 11 <= abs(pdg_id) <= 16 or 21 <= abs(pdg_id) <= 25


def _needs(pdg_id: int) -> tuple[bool, bool]:
    """Whether a known particle has a colour, and whether it has an anticolour."""
    return is_parton(pdg_id) and pdg_id > 0, pdg_id == 21 or -6 <= pdg_id < 0


def _only_flow(ids: list[int], incoming: int) -> list[list[int]] | None:
    """Four or more partons always have several flows, and an unknown particle may have any tags."""
    if sum(map(is_parton, ids)) > 3 or not all(map(_is_known, ids)):
        return None
    tags = [
        (leg, side) for leg, pdg_id in enumerate(ids) for side in (0, 1) if _needs(pdg_id)[side]
    ]
    # An incoming colour counts as an outgoing anticolour.
    starts, ends = ([t for t in tags if t[1] ^ (t[0] < incoming) == side] for side in (0, 1))
    ways = [
        list(zip(starts, order, strict=True))
        for order in itertools.permutations(ends)
        if len(starts) == len(ends)
        and all(a[0] != b[0] for a, b in zip(starts, order, strict=True))
    ]
    if len(ways) != 1:
        return None
    flow = [[0, 0] for _ in ids]
    for tag, line in enumerate(ways[0], _FIRST_TAG):
        for leg, side in line:
            flow[leg][side] = tag
    return flow


def _check(ids: list[int], flow: list[list[int]], incoming: int) -> None:
    where = f"colors: in the flow {flow} of {ids},"
    for leg, (pdg_id, (color, anticolor)) in enumerate(zip(ids, flow, strict=True)):
        needs = _needs(pdg_id)
        if (_is_known(pdg_id) and (color > 0, anticolor > 0) != needs) or color == anticolor != 0:
            words = ("no tag", "a colour only", "an anticolour only", "two different tags")
            raise mf.ArgumentError(f"{where} leg {leg} needs {words[needs[0] + 2 * needs[1]]}")
    # An incoming colour counts as an outgoing anticolour.
    crossed = [pair[::-1] for pair in flow[:incoming]] + flow[incoming:]
    starts, ends = (Counter(pair[side] for pair in crossed) for side in (0, 1))
    for tag in sorted((starts.keys() | ends.keys()) - {0}):
        if (starts[tag], ends[tag]) != (1, 1):
            raise mf.ArgumentError(f"{where} tag {tag} does not join two legs")
