"""A sum's events, which differ in their number of particles, in every sink."""

import json
from pathlib import Path

import numpy as np
import pyhepmc
import pylhe
import pytest
from sinks.readers import FORMATS, pythia_on
from sums.parts import PHOTONS, Annihilation

import mintframe as mf
from mintframe.cli import main
from mintframe_histogram import HistogramSink
from mintframe_lhe import LheSink
from mintframe_report import ReportSink

EVENTS = 400
TRAIN = {"points": 4000, "max_excess": 0.05}


class Carded(Annihilation):
    file_header = {"slha": "BLOCK MASS\n 6 173", "process": "e+ e- > a a <init> ]]>"}  # noqa: RUF012


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sum")
    sinks = [sink(folder / f"events.{ending}") for ending, (sink, _) in FORMATS.items()]
    histogram = HistogramSink(columns={"part": {"edges": [-0.5, 0.5, 1.5]}})
    sinks += [histogram, ReportSink(folder / "report.html")]
    integrand = {"name": "sum", "parts": PHOTONS["parts"] | {"two": Carded(2)}}
    result = mf.Pipeline(integrand, seed=1, events=EVENTS, train=TRAIN, sinks=sinks).run()
    return folder, result, result.sampler.generate(EVENTS, seed=1), histogram


def test_records_get_one_form(written):
    events = written[2]
    part, particles = events.columns["part"], events.particles
    np.testing.assert_equal(events.columns["photons"], 2 + part)
    np.testing.assert_equal(np.isnan(events.columns["angle3"]), part == 0)
    np.testing.assert_equal(np.count_nonzero(particles.status, axis=1), 4 + part)
    np.testing.assert_equal(particles.helicities[:, 1], np.where(part, 9, -1))
    np.testing.assert_allclose(events.extra_weights["doubled"], 2 * events.weights)


@pytest.mark.parametrize("ending", FORMATS)
def test_every_format_holds_the_events(written, ending):
    folder, _, events, _ = written
    table = FORMATS[ending][1](str(folder / f"events.{ending}"))
    np.testing.assert_allclose(table["weight"], events.weights)
    if "particles_status" in table:
        np.testing.assert_equal(table["particles_status"], events.particles.status)
        np.testing.assert_equal(table["particles_helicities"], events.particles.helicities)


def test_each_part_is_a_process_of_the_les_houches_file(written):
    folder, result, events, _ = written
    file, part = pylhe.LHEFile.fromfile(folder / "events.lhe"), events.columns["part"]
    sections = [part.value[0] for part in result.estimate.parts.values()]
    assert [(p.procId, p.xSection) for p in file.init.procInfo] == list(enumerate(sections, 1))
    read = [(e.eventinfo.pid, len(e.particles), e.particles[1].spin) for e in file.events]
    assert read == [(1 + k, 4 + k, 9 if k else -1) for k in part]
    assert "<slha>\nBLOCK MASS\n 6 173\n</slha>" in (folder / "events.lhe").read_text()


def test_parts_with_one_process_id_share_a_line(tmp_path):
    parts = {name: Annihilation(photons) for name, photons in (("a", 2), ("b", 3), ("c", 4))}
    parts["a"].process_id = parts["c"].process_id = 7
    sinks = [LheSink(tmp_path / "events.lhe")]
    mf.Pipeline({"name": "sum", "parts": parts}, seed=1, events=99, train=TRAIN, sinks=sinks).run()
    file = pylhe.LHEFile.fromfile(tmp_path / "events.lhe")
    assert {p.procId: round(p.xSection) for p in file.init.procInfo} == {7: 6, 2: 3}
    assert {(e.eventinfo.pid, len(e.particles)) for e in file.events} == {(7, 4), (2, 5), (7, 6)}


def test_pythia_and_hepmc_see_only_the_particles_that_are_there(written):
    folder, _, events, _ = written
    pythia = pythia_on(folder / "events.lhe", "PartonLevel:all = off", "PDF:lepton = off")
    for part in events.columns["part"][:50]:
        assert pythia.next()
        assert pythia.process.nFinal() == 2 + part
    with pyhepmc.open(folder / "events.hepmc3") as file:
        np.testing.assert_equal([len(e.particles) for e in file], 6 + events.columns["part"])


def test_the_histogram_and_the_report_show_the_parts(written):
    folder, _, _, histogram = written
    np.testing.assert_allclose(histogram.histograms["part"].values(), [2, 3], atol=0.5)
    assert "<td>three</td>" in (folder / "report.html").read_text()


CARD = """
events = 50
seed = 1
sinks = [{name = "lhe", path = "out.lhe"}, {name = "npz", path = "out.npz"}]
train = {points = 4000, max_excess = 0.05}
[integrand]
name = "sum"
parts.two.function = "photons.py:two"
parts.three.function = "photons.py:three"
"""


def test_a_card_trains_and_its_jobs_merge(tmp_path, monkeypatch, capfd):
    source = Path(__file__).with_name("parts.py").read_text("utf-8")
    parts = "two, three = map(Annihilation, (2, 3))\ntwo.file_header = {'slha': 'BLOCK MASS'}\n"
    (tmp_path / "photons.py").write_text(source + parts, "utf-8")
    (tmp_path / "sum.toml").write_text(CARD)
    monkeypatch.chdir(tmp_path)
    assert main(["train", "sum.toml", "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["parts"]["three"]["value"] == pytest.approx(3, 0.01)
    for job in "01":
        assert main(["generate", "sum.toml", "--job", job]) == 0
    for ending in ("lhe", "npz"):
        assert main(["merge", f"out.0.{ending}", f"out.1.{ending}", "-o", f"all.{ending}"]) == 0
    assert main(["report", "sum.mint"]) == 0
    merged = pylhe.LHEFile.fromfile("all.lhe")
    assert (len(merged.init.procInfo), len(list(merged.events))) == (2, 100)
    assert LheSink("all.lhe").read_summary("all.lhe")["file_header"] == {"slha": "BLOCK MASS"}
