"""What POWHEG's own run would give."""

import numpy as np
import pylhe
import pytest
from powheg.toy import WEIGHTS
from sinks.readers import pythia_on
from statistics_tools import assert_agrees, assert_follows, assert_fraction

import mintframe as mf
from mintframe_powheg import Powheg

EVENTS = 40_000


def assert_mean(weights, exact):
    assert abs(weights.mean() - exact) < 4.5 * weights.std() / np.sqrt(len(weights))


@pytest.mark.parametrize("suppressed", [None, 1])
def test_the_signed_cross_section_and_its_events(process, suppressed):
    sampler = mf.train(process(WEIGHTS, withdamp=1, bornsuppfact=suppressed), seed=1)
    assert_agrees(sampler.estimate, 2.0)
    assert_agrees(sampler.estimate.parts["btilde"], 1.5)
    assert_agrees(sampler.estimate.parts["remnant"], 0.5)
    events = sampler.generate(EVENTS, seed=1)
    weights, particles, quark = events.weights, events.particles, events.particles.ids[:, 0]
    a = (particles.masses[:, 2] - 80) / 20
    np.testing.assert_allclose(a, events.x[:, 0])
    for flavor, exact in {2: 2.0, 1: -0.5, 3: 0.3, 4: 0.2}.items():
        assert_mean(weights * (quark == flavor), exact)
    assert (weights[quark == 1] < 0).all()
    assert np.std(np.abs(weights) * ((0.1 + a) if suppressed else 1)) < 0.05 * events.unit
    # Restarts above a = 1/2 move no event to another point.
    assert_follows(a[quark == 2], np.abs(weights[quark == 2]), np.square)
    assert_fraction(np.mean(events.columns["restarts"][a > 0.5] > 0), 0.5, np.sum(a > 0.5))
    np.testing.assert_allclose(events.extra_weights["1001"], weights)
    np.testing.assert_allclose(
        events.extra_weights["1002"], weights * 2 ** events.columns["flavor"]
    )
    remnant = events.columns["part"] == 1
    np.testing.assert_allclose(particles.scale[remnant], 50 + 10 * events.x[remnant, 2])
    # The emission is made with the bounds that training found, which are nearly 1 and 2.
    for flavor, top in ((2, 20), (1, 40)):
        pt = particles.momenta[quark == flavor, 3, 0]
        assert_fraction(np.mean(pt > 0), 0.8, len(pt))
        assert 0.98 * top < pt.max() < top


def test_the_folds_of_the_input_are_honoured_and_the_cards_go_before_them(process):
    plain, folded = (mf.train(process(foldcsi=p, withdamp=1), seed=1).training for p in (1, 5))
    assert [part.folds for part in folded.parts] == [(1, 1, 5, 1, 1), (1,) * 5]
    assert plain.negative_fraction == pytest.approx((0.5 + 2 / 3) / (3 + 4 / 3), abs=0.01)
    assert folded.negative_fraction == pytest.approx(0.5 / 3, abs=0.01)
    given = mf.train(process(foldcsi=5, withdamp=1), folds=[1, 1, 1, 2, 1], seed=1).training
    assert [part.folds for part in given.parts] == [(1, 1, 1, 2, 1), (1,) * 5]


@pytest.mark.parametrize("folds", ["auto", 4])
def test_folds_that_are_left_to_us_are_on_the_radiation_of_btilde(process, folds):
    sampler = mf.train(process(withdamp=1), folds=folds, max_negative=0.22, seed=1)
    btilde, remnant = sampler.training.parts
    assert btilde.folds[:2] == (1, 1)
    assert np.prod(btilde.folds) > 1
    assert remnant.folds == (1,) * 5
    events = sampler.generate(10_000, seed=1)
    assert events.stats.negative_fraction < 0.22
    assert_mean(events.weights, 2.0)


def test_members_that_differ_in_their_born_are_called_one_by_one(process):
    table = process()
    btilde = Powheg(table["program"], table["input"]).summed_parts["btilde"]["function"]
    x, weights = np.random.default_rng(1).random((4, 3, 5)), np.full((4, 3), 0.5)
    pieces = btilde.signed_pieces(x, weights)
    np.testing.assert_allclose(pieces[:, 1], (x[..., 0] - 1).sum(axis=1) / 2)


def test_leading_order_events_have_no_emission(process):
    events = mf.train(process(LOevents=1), seed=1).generate(100, seed=1)
    assert not events.particles.status[:, 3:].any()


def test_the_file_has_the_input_and_the_weights_and_pythia_showers_it(process, tmp_path):
    table = process(WEIGHTS, withdamp=1, iseed=7)
    result = mf.Pipeline(table, sinks=[{"name": "lhe", "path": "out.lhe"}]).run()
    assert (result.seed, result.stats.events) == (7, 200)
    assert table["input"].read_text().split("rwl_file")[0] in (tmp_path / "out.lhe").read_text()
    file = pylhe.LHEFile.fromfile("out.lhe")
    info, events = file.init.initInfo, list(file.events)
    assert (info.energyA, info.energyB, info.PDFsetA, info.numProcesses) == (6500, 4000, 10050, 1)
    assert {file.init.procInfo[0].procId, *(e.eventinfo.pid for e in events)} == {322222}
    assert file.header.initrwgt.list_weights_ids() == ["1001", "1002"]
    assert {len(event.particles) for event in events} == {3, 4}
    pythia = pythia_on("out.lhe", "PartonLevel:MPI = off", "23:mayDecay = off")
    for event in events[:20]:
        assert pythia.next()
        assert pythia.infoPython().weight() == pytest.approx(event.eventinfo.weight)
        assert pythia.process.scale() == pytest.approx(event.eventinfo.scale)


def test_values_that_are_not_finite_count_as_zero_and_are_not_drawn_again(process, monkeypatch):
    monkeypatch.setenv("TOY_FAULT", __file__)
    with pytest.warns(mf.MintWarning, match="nonfinite_values"):
        estimate = mf.integrate(process(fault=3), seed=1)
    assert_agrees(estimate, 1.5 - 0.01 * (4 * 0.95 - 0.05))
    with pytest.raises(mf.MintError, match="not finite at x"):
        mf.integrate(process(fault=3), nonfinite="error", seed=1)
