"""Reading a grid in LHAPDF6's ``lhagrid1`` format.

The ``parton`` package reads it too, but refuses some published sets, and configures the root
logger when it is imported.
"""

import hashlib
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._reading import LARGEST_GRID, read_text, start_of

# Some published grids have two numbers with no space between, as in 0.0e+000.0e+00.
_RUN_TOGETHER = re.compile(r"([eE][-+]\d\d)(?=-?\d\.)")


class Block(NamedTuple):
    """x f(x, Q) between two flavour thresholds: ``values`` has shape (x, Q, flavours)."""

    log_x: Floats
    log_q2: Floats
    flavors: Ints
    values: Floats


def read_blocks(path: Path) -> list[Block]:
    """The blocks in the order of Q, each with strictly increasing knots."""
    text = re.sub(r"(?m)^[ \t]*#.*\n", "", read_text(path, LARGEST_GRID))
    try:
        _, *texts, rest = re.split(r"(?m)^[ \t]*---[ \t]*$", text)
        if rest.strip() or not texts:
            raise ValueError("it does not end with a block of values and a line '---'")
        return [block for text in texts for block in _blocks(text)]
    except ValueError as error:
        problem = start_of(str(error))
        raise mf.ArgumentError(f"cannot read {path} as an lhagrid1 file: {problem}") from None


def digest_of(blocks: list[Block]) -> str:
    """It stands for the numbers, however they are spelt and on any machine."""
    found = hashlib.sha256()
    for block in blocks:
        # The last digit of a logarithm depends on the processor.
        knots = np.concatenate([block.log_x, block.log_q2]).round(6)
        for numbers in (knots, block.flavors, block.values):
            found.update((numbers + 0.0).astype("<f8").tobytes())
    return found.hexdigest()[:16]


def _blocks(text: str) -> Iterator[Block]:
    x, q, flavors, values = map(_numbers, text.strip().split("\n", 3))
    if len(values) != len(x) * len(q) * len(flavors) or not np.isfinite(values).all():
        raise ValueError(f"a block does not hold {len(x) * len(q)} rows of {len(flavors)} numbers")
    if not all(len(knots) and knots[0] > 0 and np.all(np.diff(knots) >= 0) for knots in (x, q)):
        raise ValueError("its values of x and of Q must be positive and increase")
    # A repeated x says nothing new, while a repeated Q marks a threshold.
    new = np.append(np.diff(x) > 0, True)
    table = values.reshape(len(x), len(q), len(flavors))[new]
    ids = np.where(flavors == 0, 21, flavors).astype(int)
    edges = [0, *(np.flatnonzero(np.diff(q) == 0) + 1), len(q)]
    parts = [slice(a, b) for a, b in itertools.pairwise(edges) if b - a > 1]
    if not parts or new.sum() < 2:
        raise ValueError("a block needs two different values of x, and of Q")
    for part in parts:
        yield Block(np.log(x[new]), np.log(q[part] ** 2), ids, table[:, part])


def _numbers(text: str) -> Floats:
    try:
        return np.array(text.split(), dtype=float)
    except ValueError:
        return np.array(_RUN_TOGETHER.sub(r"\1 ", text).split(), dtype=float)
