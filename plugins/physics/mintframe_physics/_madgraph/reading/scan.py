"""The ``scan:`` entries of a parameter card, which MadGraph evaluates as Python."""

import ast
import itertools
import math
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any

import mintframe as mf
from mintframe_physics._madgraph.reading.cards import ParamCard, name_of
from mintframe_physics._reading import start_of

_MOST_POINTS = 100_000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def scan_points(card: ParamCard) -> list[dict[str, float]]:
    """The values of its ``scan:`` entries at each point, in MadGraph's order. None without any.

    Entries with one number, as in ``scan1:``, move together. All others are combined in every way.
    """
    axes: dict[str, dict[str, list[float]]] = {}
    for key, text in card.scans().items():
        found = re.fullmatch(r"scan\s*(\d*)\s*:(.*)", text)
        try:
            values = _list(ast.parse(found[2].strip() if found else "", mode="eval").body, {})
        except (SyntaxError, ValueError, ArithmeticError, RecursionError):
            values = []
        if not (found and values and all(map(math.isfinite, values))):
            raise card.fault(
                key,
                f"cannot read {start_of(text)!r}. A scan may have a list of up to {_MOST_POINTS:,} "
                "numbers, range(), arithmetic and 'for', as in scan:[10**i for i in range(3)].",
            )
        together = axes.setdefault(found[1] or name_of(key), {})
        together[name_of(key)] = values
        if len(set(map(len, together.values()))) > 1:
            raise card.fault(key, f"the lists of scan{found[1]} differ in length.")
    rows = [
        [dict(zip(own, row, strict=True)) for row in zip(*own.values(), strict=True)]
        for own in axes.values()
    ]
    if math.prod(map(len, rows)) > _MOST_POINTS:
        raise mf.ArgumentError(f"the scan in {card.path} has over {_MOST_POINTS:,} points")
    points = itertools.product(*rows) if rows else ()
    return [{name: value for own in point for name, value in own.items()} for point in points]


def _list(node: ast.expr, names: dict[str, float]) -> list[float]:
    values = list(itertools.islice(_items(node, names), _MOST_POINTS + 1))
    if len(values) > _MOST_POINTS:
        raise ValueError
    return values


def _items(node: ast.expr, names: dict[str, float]) -> Iterator[float]:
    match node:
        case ast.List(items) | ast.Tuple(items):
            yield from (_number(item, names) for item in items)
        case ast.BinOp(first, ast.Add(), second):
            yield from (*_list(first, names), *_list(second, names))
        case ast.Call(ast.Name("list"), [inner], []):
            yield from _items(inner, names)
        case ast.Call(ast.Name("range"), [_, *_] as given, []) if len(given) <= 3:
            limits = [_number(item, names) for item in given]
            if not all(limit.is_integer() for limit in limits):
                raise ValueError
            yield from map(float, range(*map(int, limits)))
        case ast.ListComp(item, [ast.comprehension(ast.Name(name), source, [])]):
            yield from (_number(item, names | {name: x}) for x in _items(source, names))
        case _:
            raise ValueError


def _number(node: ast.expr, names: dict[str, float]) -> float:
    match node:
        case ast.Constant(int() | float() as value):
            return float(value)
        case ast.Name(name) if name in names:
            return names[name]
        case ast.UnaryOp(sign, inner) if type(sign) in _OPERATORS:
            return float(_OPERATORS[type(sign)](_number(inner, names)))
        case ast.BinOp(first, sign, second) if type(sign) in _OPERATORS:
            return float(_OPERATORS[type(sign)](_number(first, names), _number(second, names)))
    raise ValueError
