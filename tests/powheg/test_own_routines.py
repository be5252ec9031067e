"""What a process's own routines do to an event is kept, or the process is refused."""

import re
from pathlib import Path

import numpy as np
import pylhe
import pytest
from powheg.toy import WEIGHTS, lhe_run
from statistics_tools import assert_agrees, assert_follows, assert_fraction

import mintframe as mf
from mintframe_lhe import LheSink


@pytest.mark.filterwarnings("error:powheg_keys")  # the writer has read them
def test_the_writers_factor_lines_and_mirror_are_kept(process):
    result = lhe_run(process(WEIGHTS, families=3, matching=1, mirror=1, withdamp=1))
    assert_agrees(result.sampler.estimate, 6.0)
    file = pylhe.LHEFile.fromfile("out.lhe")
    assert (file.init.initInfo.energyA, file.init.procInfo[0].procId) == (4000, 322222)
    events, text = list(file.events), Path("out.lhe").read_text()
    assert all(event.particles[0].id < 0 for event in events)
    assert all(event.weights["1001"] == pytest.approx(event.eventinfo.weight) for event in events)
    matching = np.array(re.findall(r"(?m)^#matching (.*)", text), float)
    np.testing.assert_allclose(matching, [2 * event.eventinfo.scale for event in events])
    # Showers read the type of an event, and POWHEG's own rwl_add must not take its seed.
    kinds = re.findall(r"(?m)^#rwgt (\d) \d 1.0 -1 0 0$", text)
    assert list(map(int, kinds)) == [max(-event.particles[0].id - 1, 1) for event in events]


def test_a_factor_on_the_named_weights_is_kept_and_named(process):
    with pytest.warns(mf.MintWarning, match="powheg_weights: .*Use a named weight"):
        lhe_run(process(WEIGHTS, sudakov=1, bornsuppfact=1))
    file = pylhe.LHEFile.fromfile("out.lhe")
    for event in file.events:
        factor = event.weights["1001"] / event.eventinfo.weight
        assert factor == pytest.approx(1 + event.eventinfo.scale / 100, rel=1e-4)
        assert event.scales == {"born": 7}
    assert "<powheg_weights>" in Path("out.lhe").read_text()


def test_random_numbers_of_the_born_belong_to_their_point(process):
    sampler = mf.train(process(WEIGHTS, smear=1, withdamp=1, foldcsi=2), points=4e4, seed=1)
    assert_agrees(sampler.estimate, 2.0)
    events = sampler.generate(12_000, seed=1)
    drawn = events.particles.masses[:, 2] - 80 - 20 * events.x[:, 0]
    assert_follows(drawn, np.abs(events.weights), np.square)
    np.testing.assert_allclose(events.extra_weights["1001"], events.weights)


def test_a_variation_that_is_never_undone_touches_no_other_weight(process):
    leaking = WEIGHTS.replace("renscfact=1d0 facscfact=1d0", "leak=1.5d0")
    with pytest.warns(mf.MintWarning, match="leak="):
        sampler = mf.train(process(leaking), points=4000, seed=1)
    assert_agrees(sampler.estimate, 1.5)
    events = sampler.generate(200, seed=1)
    np.testing.assert_allclose(events.extra_weights["1001"], 1.5 * events.weights)
    exact = events.weights * 2 ** events.columns["flavor"]
    np.testing.assert_allclose(events.extra_weights["1002"], exact)


def test_a_decay_finds_its_bound_with_the_users_nubound(process):
    events = mf.train(process(nubound=321), points=4000, seed=1).generate(5, seed=1)
    np.testing.assert_allclose(events.particles.alpha_qed, 1 / 321)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("noisy", "two values at one point"),
        ("split", "calls mint for an integral of its own"),
        ("banner", "a header that cannot be kept, '<banner>"),
    ],
)
def test_what_cannot_be_kept_is_refused_before_training(process, key, message):
    stages = []
    with pytest.raises(mf.MintError, match=message):
        mf.train(process(**{key: 1}), progress=lambda stage, *_: stages.append(stage))
    assert not stages


@pytest.mark.parametrize(("fault", "reason"), [(4, "came out empty"), (5, "colour tag")])
def test_events_that_cannot_be_written_are_counted_and_reported(
    process, monkeypatch, fault, reason
):
    monkeypatch.setenv("TOY_FAULT", __file__)
    with pytest.warns(mf.MintWarning, match=f"lost_events: .*{reason}"):
        stats = lhe_run(process(fault=fault, numevts=2000, LOevents=1)).stats
    assert len(list(pylhe.LHEFile.fromfile("out.lhe").events)) == stats.events == 2000
    lost = sum(stats.lost.values())
    assert_fraction(lost / (lost + 2000), 0.01 * (8 * 0.95 + 2 * 0.05) / 5, lost + 2000)
    summary = LheSink("out.lhe").read_summary("out.lhe")
    assert "lost_events" in summary["warnings"]
    assert summary["stats"]["lost"] == stats.lost


def test_emissions_above_their_bound_are_in_the_summary_and_the_file(process):
    result = lhe_run(process(numevts=1000))
    failures = result.stats.counts["bound_failures"]
    assert failures > 0.05 * 1000
    assert re.search(rf"bound failures +{failures}\b", str(result))
    assert LheSink("out.lhe").read_summary("out.lhe")["stats"]["counts"] == result.stats.counts
    events = result.sampler.generate(300, seed=1)
    assert events.stats.counts == {
        n: events.columns[n].sum() for n in ("restarts", "bound_failures")
    }
