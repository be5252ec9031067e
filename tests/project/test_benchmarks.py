"""The benchmarks, which tests do not run, still fit the product."""

import importlib
import operator
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)


def test_every_ablation_replaces_a_name_that_is_there_and_is_used():
    for module, name, *_ in importlib.import_module("ablations").ABLATIONS.values():
        loaded = importlib.import_module(f"mintframe.engine.{module}")
        assert operator.attrgetter(name)(loaded) is not None
        assert Path(loaded.__file__).read_text("utf-8").count(name.rpartition(".")[2]) > 1, name


def test_every_section_is_listed():
    sections = {
        path.stem for path in BENCHMARKS.glob("*.py") if "def main(" in path.read_text("utf-8")
    }
    assert sections - {"run"} == set(importlib.import_module("run").SECTIONS)
