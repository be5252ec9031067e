import json

import attrs
import numpy as np
import pyhepmc
import pytest
from sinks.sample_run import AWKWARD, changed, feed, make_events, make_run

import mintframe as mf
from mintframe_hepmc3 import HepMC3Sink


def round_trip(folder, events, **changes):
    with pyhepmc.open(feed(HepMC3Sink(folder / "z.hepmc3"), events, 3, **changes)) as file:
        return list(file)


@pytest.mark.parametrize("last_mother", [3, 0])
def test_pyhepmc_reads_the_graph(tmp_path, last_mother):
    events = make_events(8)
    p = changed(events.particles, mothers=[(0, 0), (0, 0), (1, 2), *2 * [(3, last_mother)]])
    records = round_trip(tmp_path, attrs.evolve(events, particles=p))
    assert [record.event_number for record in records] == list(range(1, 9))
    for i, record in enumerate(records):
        legs = record.particles
        assert record.momentum_unit == pyhepmc.Units.GEV
        assert [leg.pid for leg in legs] == [2212, 2212, *p.ids[i]]
        assert [leg.status for leg in legs] == [4, 4, 21, 21, 22, 1, 1]
        assert [[m.id for m in leg.parents] for leg in legs[2:]] == [[1], [2], [3, 4], [5], [5]]
        assert [beam.momentum.pz for beam in record.beams] == [6500, -6500]
        momenta = [np.roll(list(leg.momentum), 1) for leg in legs[2:]]
        np.testing.assert_array_equal(momenta, p.momenta[i])
        assert legs[4].generated_mass == p.masses[i, 2]
        quark = legs[2] if p.ids[i, 0] > 0 else legs[3]
        assert quark.attributes["flow1"].astype(int) == 501
        assert record.attributes["event_scale"].astype(float) == pytest.approx(p.scale[i])


def test_each_weight_has_its_own_cross_section(tmp_path):
    events = make_events(1)
    (record,), estimate = round_trip(tmp_path, events), make_run(events).estimate
    section = record.cross_section
    np.testing.assert_allclose([section.xsec(i) for i in range(3)], estimate.value, rtol=1e-8)
    np.testing.assert_allclose([section.xsec_err(i) for i in range(3)], estimate.error, rtol=1e-8)


def test_text_stays_text(tmp_path):
    events = make_events(1, names=("mu = 2", "=1+1"))
    (record,) = round_trip(tmp_path, events, title=AWKWARD)
    assert record.run_info.weight_names == ["Default", "mu_=_2", "=1+1"]
    summary = json.loads(record.run_info.attributes["mintframe_summary"].astype(str))
    assert (summary["title"], summary["card"]) == (AWKWARD, make_run(events).card)
    with pytest.raises(mf.ArgumentError, match="distinct names"):
        round_trip(tmp_path, make_events(1, names=("a b", "a_b")))


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"masses": np.nan}, "not finite"),
        ({"status": 1}, "status -1"),
        ({"status": -1}, "status 1 or 2"),
        ({"mothers": (9, 9)}, "earlier particles"),
        ({"mothers": 0}, "earlier particles"),
    ],
)
def test_a_broken_record_is_refused(tmp_path, fields, reason):
    events = make_events(2)
    with pytest.raises(mf.MintError, match=f"event 1 .*{reason}"):
        round_trip(tmp_path, attrs.evolve(events, particles=changed(events.particles, **fields)))
