import gzip
import re
import types
from pathlib import Path
from xml.etree import ElementTree

import attrs
import numpy as np
import pylhe
import pytest
from sinks.readers import pythia_on, read_lhe
from sinks.sample_run import AWKWARD, BEAMS, changed, feed, make_events, make_run

import mintframe as mf
from mintframe_lhe import LheSink


def test_pylhe_reads_every_field(tmp_path):
    events = make_events(900, seed=7)
    path = feed(LheSink(tmp_path / "z.lhe.gz"), events)
    assert gzip.decompress(Path(path).read_bytes()).startswith(
        b'<LesHouchesEvents version="3.0">\n'
    )
    file, p = pylhe.LHEFile.fromfile(path, generator=False), events.particles
    init, (process,), estimate = file.init.initInfo, file.init.procInfo, make_run(events).estimate
    assert (init.beamA, init.energyB, init.PDFsetB) == (2212, 6500, 315000)
    assert init.weightingStrategy == -4
    assert (process.xSection, process.error) == (estimate.value[0], estimate.error[0])

    def legs(*names):
        return np.array(
            [[[getattr(q, n) for n in names] for q in e.particles] for e in file.events]
        )

    np.testing.assert_allclose(legs("e", "px", "py", "pz"), p.momenta, rtol=1e-12)
    np.testing.assert_allclose(legs("m")[..., 0], p.masses, rtol=1e-12)
    np.testing.assert_array_equal(legs("id", "status"), np.dstack([p.ids, p.status]))
    np.testing.assert_array_equal(legs("mother1", "mother2"), p.mothers)
    np.testing.assert_array_equal(legs("color1", "color2"), p.colors)
    np.testing.assert_allclose(
        [(e.eventinfo.scale, e.eventinfo.aqed, e.eventinfo.aqcd) for e in file.events],
        np.column_stack([p.scale, p.alpha_qed, p.alpha_s]),
        rtol=1e-12,
    )


def test_pythia_showers_every_event_of_a_merged_file(tmp_path):
    events, sink = make_events(20), LheSink(tmp_path / "z.lhe.gz")
    shard = feed(LheSink(tmp_path / "shard.lhe"), events, title=AWKWARD, card=AWKWARD)
    sink.merge([shard, shard], sink.read_summary(shard) | {"events": 40})
    pythia = pythia_on(sink.path, "PartonLevel:MPI = off")
    for i in 2 * list(range(20)):
        assert pythia.next()
        info = pythia.infoPython()
        assert info.weight() == pytest.approx(events.weights[i], rel=1e-15)  # it changes units
        assert info.getWeightsDetailedValue("up") == events.extra_weights["up"][i]
        # Pythia gives the muons their mass, which moves them a little.
        assert pythia.process[6].e() == pytest.approx(events.particles.momenta[i, 3, 0], rel=1e-3)
        assert pythia.event.size() > pythia.process.size()
    assert info.sigmaGen() * 1e9 == pytest.approx(events.weights.mean())
    assert not pythia.next()
    assert pythia.infoPython().atEndOfFile()


def test_every_float_survives_as_a_weight_and_to_13_digits_elsewhere(tmp_path):
    powers = np.array([float(f"1e{e}") for e in range(-323, 309)])
    any_bits = np.random.default_rng(1).integers(0, 0x7FF << 52, 20_000).view(float)
    edges = [0, 5e-324, np.finfo(float).max, np.finfo(float).tiny]
    near = [np.nextafter(powers, 0), np.nextafter(powers, np.inf), powers * (1 - 3e-14)]
    values = np.concatenate([edges, powers, *near, -any_bits[:10_000], any_bits[10_000:]])
    events = make_events(len(values), names=())
    events = attrs.evolve(events, weights=values, particles=changed(events.particles, scale=values))
    text = Path(feed(LheSink(tmp_path / "z.lhe"), events)).read_text()
    found = np.array([line.split()[2:4] for line in re.findall("<event>\n(.*)", text)], float)
    np.testing.assert_array_equal(found[:, 0], values)
    np.testing.assert_allclose(found[:, 1], values, rtol=1e-12, atol=0)


def test_text_stays_text(tmp_path):
    events = make_events(3, seed=77, names=("=1+1", 'mu<2 & "x"\n'))
    path = feed(LheSink(tmp_path / "z.lhe"), events, title=AWKWARD, card=f"# {AWKWARD}", job=4)
    header = ElementTree.parse(path).find("header/mintframe")
    shown = AWKWARD.replace("\x1b", "\\u001b")
    assert header.findtext("title") == shown
    assert header.findtext("card").strip() == f"# {shown}"
    assert (header.findtext("seed"), header.find("seed").get("job")) == ("77", "4")
    assert list(read_lhe(path)) == ["weight", *events.extra_weights]
    assert LheSink("unused").read_summary(path)["title"] == AWKWARD


def spoiled(events, field, place, value):
    """``events`` with one entry of the fifth replaced."""
    if field == "weights":
        return attrs.evolve(events, weights=np.where(np.arange(len(events)) == 4, value, 1))
    array = getattr(events.particles, field).copy()
    array[4, *place] = value(array[4, *place]) if callable(value) else value
    return attrs.evolve(events, particles=changed(events.particles, **{field: array}))


@pytest.mark.parametrize(
    ("field", "place", "value", "reason"),
    [
        ("weights", (), np.inf, "the weight is not finite"),
        ("scale", (), np.nan, "scale is not finite"),
        ("momenta", (3, 1), np.nan, "the momentum of particle 4 is not finite"),
        ("momenta", (3, 0), lambda e: e + 0.01, "particle 4 is off its mass shell"),
        ("momenta", (4,), lambda p: -p, "particle 5 is off its mass shell"),
        ("masses", (2,), 50, "particle 3 is off its mass shell"),
        ("masses", (2,), lambda m: -m, "particle 3 has a negative mass"),
        ("momenta", (0,), lambda p: 1.001 * p, "momentum is not conserved"),
        ("momenta", (3, 1), lambda px: -px, "the momentum of resonance 3 is not the sum"),
        ("momenta", (0, 3), lambda pz: -pz, "particle 1 does not move along its beam"),
        ("momenta", (), lambda p: 1e4 * p * [[1], [1], [1e-4], [1], [1]], "more energy than its"),
        ("status", (1,), 1, "start with two particles of status -1"),
        ("status", (4,), -1, "particle 5 has status -1"),
        ("status", (2,), 1, r"particle 4 has mothers \(3, 3\)"),
        ("status", (4,), 2, "particle 5 is a resonance without daughters"),
        ("mothers", (4,), (0, 0), r"particle 5 has mothers \(0, 0\)"),
        ("mothers", (2,), (3, 3), r"particle 3 has mothers \(3, 3\)"),
        ("mothers", (4,), (1, 2), "momentum is not conserved"),
        ("ids", (4,), 0, "particle 5 has id 0"),
        ("colors", (), 0, "particle 1, with id .*, cannot have the colour tags"),
        ("colors", (3,), (502, 0), "particle 4, with id 13, cannot have the colour tags"),
        ("colors", (0,), lambda tags: 2 * tags, "colour tag 501 does not have exactly one partner"),
    ],
)
def test_a_wrong_event_is_refused_by_number(tmp_path, field, place, value, reason):
    with pytest.raises(mf.MintError, match=rf"event 5 to .*z\.lhe: .*{reason}"):
        feed(LheSink(tmp_path / "z.lhe"), spoiled(make_events(6), field, place, value), 3)
    assert not list(tmp_path.iterdir())


def test_colour_flows_through_a_resonance(tmp_path):
    events = make_events(2)

    def write(colors):
        particles = changed(events.particles, ids=[21, 2, 4000002, 21, 2], colors=colors)
        return feed(LheSink(tmp_path / "q.lhe"), attrs.evolve(events, particles=particles))

    path = write([(1, 2), (2, 0), (1, 0), (1, 3), (3, 0)])
    assert next(pylhe.LHEFile.fromfile(path).events).particles[2].id == 4000002
    with pytest.raises(mf.MintError, match="colour tag 1"):
        write([(1, 2), (2, 0), (4, 0), (1, 3), (3, 0)])
    with pytest.raises(mf.MintError, match="colour tag 2"):  # sound at each vertex, but used twice
        write([(1, 2), (2, 0), (1, 0), (1, 2), (2, 0)])


def test_an_integrand_without_colour_tags_is_refused_before_any_work():
    integrand = types.SimpleNamespace(beams=BEAMS, missing_colors="g g > g g has several flows")
    with pytest.raises(mf.ArgumentError, match="needs colour tags, and g g > g g has several"):
        LheSink("z.lhe").check(integrand)


def test_tolerance_admits_single_precision(tmp_path):
    events = make_events(100)
    rounded = changed(events.particles, momenta=events.particles.momenta.astype(np.float32))
    events = attrs.evolve(events, particles=rounded)
    with pytest.raises(mf.MintError, match="mass shell"):
        feed(LheSink(tmp_path / "z.lhe"), events)
    assert len(read_lhe(feed(LheSink(tmp_path / "z.lhe", tolerance=1e-6), events))["weight"]) == 100
    with pytest.raises(mf.ArgumentError, match="tolerance"):
        LheSink("z.lhe", tolerance=float("nan"))


def test_lifetimes_and_lines_are_written_for_each_event(tmp_path):
    events, path = make_events(3), tmp_path / "z.lhe"
    lines = ["#one\n<scales muf='12.5'> </scales>\n", "", "#three"]
    lifetimes = np.zeros(events.particles.ids.shape)
    lifetimes[:, -1] = [1.5, 0, 2e-7]
    particles = attrs.evolve(events.particles, lines=lines, lifetimes=lifetimes)
    sink = LheSink(path)
    sink.open(make_run(events))
    sink.write(attrs.evolve(events, particles=particles))
    with pytest.raises(mf.MintError, match="lines would open or close an event"):
        sink.write(attrs.evolve(events, particles=attrs.evolve(particles, lines="</event>")))
    sink.commit(events.stats)
    read = list(pylhe.LHEFile.fromfile(path).events)
    assert [event.particles[-1].lifetime for event in read] == [1.5, 0, 2e-7]
    assert read[0].scales == {"muf": 12.5}
    body = path.read_text().partition("</init>")[2].strip()
    assert re.findall(r"(?m)^#.*|^$\n", body) == ["#one", "#three"]
    assert pythia_on(str(path), "PartonLevel:all = off").next()


def test_a_job_that_does_not_name_its_densities_merges_with_one_that_does(tmp_path):
    events, sink = make_events(3), LheSink(tmp_path / "all.lhe")
    old, new, other = (
        feed(LheSink(tmp_path / f"{i}.lhe"), events, beams=attrs.evolve(BEAMS, pdf_ids=(i, i)))
        for i in (0, 315000, 10050)
    )
    sink.merge([old, new], sink.read_summary(old) | {"events": 6})
    assert pylhe.LHEFile.fromfile(sink.path).init.initInfo.PDFsetA == 315000
    with pytest.raises(mf.ArgumentError, match="other beams"):
        sink.merge([old, new, other], sink.read_summary(old))
