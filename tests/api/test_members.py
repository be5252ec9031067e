"""Slips in an integrand's optional members."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mintframe as mf
from mintframe.engine.space.members import NAMES
from mintframe.testing import check_integrand


def line(**members):
    return type("Line", (), {"ndim": 1, "__call__": lambda self, x: x[:, 0], **members})()


def train(integrand):
    return mf.train(integrand, points=2000, max_excess=0.05, seed=1)


def as_part(integrand):
    return train({"name": "sum", "parts": {"only": integrand}})


USES = pytest.mark.parametrize("use", [train, as_part, check_integrand])


@USES
@pytest.mark.parametrize(
    ("name", "meant"),
    [("bound", "bounds"), ("signed_piece", "signed_pieces"), ("foldSum", "fold_sum")],
)
def test_a_misspelt_member_is_warned_of(use, name, meant):
    with pytest.warns(mf.MintWarning, match=f"misspelt_member: .*'{name}'.* mean '{meant}'"):
        use(line(**{name: [(0, 2)]}))


@pytest.mark.filterwarnings("error")
def test_other_names_pass():
    train(line(bound=3, bounds=None, n_channels=2, bounded=True, recorder=print, energy=1))
    mf.integrate(line(record=[]), points=2000, seed=1)  # without events the name is free


@USES
@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"varied_pieces": print}, "varied_pieces but no signed_pieces"),
        ({"record_calls": -5}, "record_calls must be a number from 0 up, not -5"),
        ({"setup_calls": "many"}, "setup_calls must be a number"),
        ({"surrogate": 1.0}, "surrogate must be a method"),
        ({"record_axes": 0}, "record_axes must be a sequence of axis numbers"),
        ({"input_keys": {"card": {"misset": 0}}}, "input_keys must be a mapping from label"),
        ({"free_options": "logs"}, "free_options must be a sequence of names"),
    ],
)
def test_a_wrong_member_is_refused(use, members, message):
    with pytest.raises(mf.MintError, match=message):
        use(line(**members))


def test_the_reader_the_protocols_and_the_description_have_the_same_members():
    tree = ast.parse(inspect.getsource(mf.capabilities))
    typed = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    headings = "".join(re.findall(r"(?m)^``.*", inspect.getdoc(mf.Integrand)))
    assert typed == set(re.findall(r"``(\w+)", headings)) == set(NAMES) - {"ndim"}


PLUGIN = """\
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import mintframe as mf
from mintframe import capabilities as can


@attrs.frozen
class Right(can.Records, can.Costs, can.Folding):
    ndim: int = 1
    record_calls: int = 2
    shared_axes = (0,)

    def __call__(self, x: Any) -> Any: ...
    def fold_sum(self, x: Any, weights: Any) -> Any: ...
    def record(self, x: Any, rng: np.random.Generator) -> mf.Record:
        return mf.Record()


@attrs.frozen
class Parts:
    summed_parts: Mapping[str, Any]


class Wrong(can.Records, can.Costs, can.SignedPieces):
    record_calls = "two"  # caught

    def signed_piece(self, x: Any, weights: Any) -> Any: ...
    def record(self, x: Any) -> mf.Record:  # caught
        return mf.Record()


Wrong()  # caught
Offer = Mapping[str, Callable[..., mf.Integrand | can.Sum]]
right: Offer = {"right": Right, "parts": Parts}
wrong: Offer = {"neither": dict}  # caught
"""


def test_mypy_catches_the_wrong_members_of_a_plugin(tmp_path):
    (plugin := tmp_path / "plugin.py").write_text(PLUGIN)
    # From the top folder, the cache of the project's own check serves.
    found = subprocess.run(
        [sys.executable, "-m", "mypy", plugin],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    caught = {int(number) for number in re.findall(r"plugin\.py:(\d+): error", found.stdout)}
    lines = enumerate(PLUGIN.splitlines(), 1)
    assert caught == {number for number, text in lines if text.endswith("# caught")}, found
