"""Sources and rebinners, from Python and from a card.

Integrals are held to 6 standard errors: about one false alarm in 100,000 seeds for each.
"""

import json

import numpy as np
import pytest

import mintframe as mf
from mintframe.cli import main

SOURCES = ["pcg64", "philox", "sfc64", "mt19937", "sobol", "halton"]
EXACT = 0.012 * np.pi**1.5


def ring(**options):
    return mf.integrate("ring2", points=20_000, seed=1, **options)


@pytest.fixture
def from_card(tmp_path, capsys):
    def value(table):
        card = tmp_path / "card.toml"
        card.write_text(f'seed = 1\n[integrand]\nname = "ring2"\n[train]\npoints = 20_000\n{table}')
        assert main(["integrate", str(card), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["value"]

    return value


def test_each_source_gives_the_integral_with_points_of_its_own(from_card):
    estimates = {name: ring(source=name) for name in SOURCES}
    for name, estimate in estimates.items():
        assert abs(estimate.value - EXACT) < 6 * estimate.error < EXACT / 4, name
        assert from_card(f'[source]\nname = "{name}"') == estimate.value
    assert len({estimate.value for estimate in estimates.values()}) == len(SOURCES)


def test_any_bit_generator_class(from_card):
    value = ring(source=np.random.PCG64DXSM).value
    assert value != ring(source="pcg64").value
    assert ring(source=np.random.Philox).value == ring(source="philox").value
    for text in ("PCG64DXSM", "numpy.random:PCG64DXSM"):
        assert from_card(f'[source]\nname = "numpy"\nbit_generator = "{text}"') == value
    with pytest.raises(mf.ArgumentError, match="no NumPy bit generator"):
        ring(source={"name": "numpy", "bit_generator": "Generator"})


def test_events_come_from_the_chosen_source_only_if_it_is_independent(tmp_path):
    mf.train("ring2", points=20_000, seed=1).save(tmp_path / "ring.mint")
    x = {
        name: mf.load(tmp_path / "ring.mint", "ring2", source=name).generate(10, seed=2).x.tolist()
        for name in ("pcg64", "sobol", "sfc64")
    }
    assert x["pcg64"] == x["sobol"] != x["sfc64"]


@pytest.mark.parametrize("options", [("mint",), ("vegas",), ("vegas", 2.0), ("fixed",)], ids=str)
def test_each_rebinner_gives_the_integral(options, from_card):
    given = dict(zip(("name", "damping"), options, strict=False))
    estimate = ring(rebinner=given)
    assert abs(estimate.value - EXACT) < 6 * estimate.error < EXACT / 4
    table = "\n".join(f"{key} = {json.dumps(value)}" for key, value in given.items())
    assert from_card(f"[rebinner]\n{table}") == estimate.value


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_damping_slows_the_grid_and_fixed_holds_it():
    def narrowest_bin(rebinner):
        sampler = mf.train("peak4", points=5e4, bins=64, max_excess=0.1, rebinner=rebinner, seed=1)
        return 64 * np.diff(sampler.training.edges[0]).min()

    assert narrowest_bin("fixed") == pytest.approx(1)
    assert narrowest_bin("mint") < 0.4
    assert narrowest_bin("vegas") < 0.4 < narrowest_bin({"name": "vegas", "damping": 100}) < 1


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda edges: edges[:-1], "not an array of"),
        (lambda edges: edges * np.nan, "not all finite"),
        (lambda edges: edges / 2, "not from 0 to 1"),
        (np.round, "not strictly increasing"),
    ],
)
def test_a_rebinner_with_bad_edges_is_named(spoil, fault):
    def careless(edges, statistics):
        return spoil(edges)

    with pytest.raises(mf.MintError, match=f"careless.* bad edges: .*{fault}"):
        ring(rebinner=careless)
