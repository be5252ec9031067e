"""The example cards, and the integrand contract for each of their processes."""

import tomllib

import numpy as np
import pylhe
import pytest
from physics.common import EXAMPLES

import mintframe as mf
from mintframe.testing import check_integrand

# The card, its cross section in pb, and its named weights.
CARDS = {
    "ee_mumu": (1998.27, 0),
    "drell_yan": (1583.7, 2),
    "drell_yan_nlo": (1887.2, 0),
    "ttbar": (547.7, 6),
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a card briefly, from another folder. Gives its cross section and its file's events."""
    monkeypatch.chdir(tmp_path)

    def run(card):
        pipeline = mf.Pipeline.from_card(EXAMPLES / f"{card}.toml")
        pipeline.train = {**pipeline.train, "adapt_points": 30_000, "points": 30_000}
        value = np.ravel(pipeline.run(events=50).estimate.value)[0]
        (path,) = tmp_path.glob("*.lhe.gz")
        return value, list(pylhe.LHEFile.fromfile(path).events)

    return run


@pytest.mark.parametrize("card", [*CARDS, "higgsstrahlung"])
def test_conformance(card, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    check_integrand(tomllib.loads((EXAMPLES / f"{card}.toml").read_text())["integrand"])


@pytest.mark.parametrize("card", CARDS)
def test_card_runs(card, run):
    sigma, weights = CARDS[card]
    value, events = run(card)
    assert value == pytest.approx(sigma, rel=0.01)
    assert len(events) == 50
    assert len(events[0].weights) == weights


def test_matrix_element_card_finds_its_function_and_applies_its_cuts(run):
    _, events = run("higgsstrahlung")
    assert len(events) == 50
    for event in events:
        assert [p.id for p in event.particles] == [11, -11, 23, 13, -13, 25]
        assert all(p.px**2 + p.py**2 > 100 for p in event.particles[3:5])


def test_w_and_two_gluons_card_has_both_colour_flows(run):
    value, events = run("w_gluons")
    assert value == pytest.approx(47.54, rel=0.05)
    assert [p.id for p in events[0].particles[2:]] == [24, -11, 12, 21, 21]
    assert {event.particles[5].color1 for event in events} == {501, 502}
