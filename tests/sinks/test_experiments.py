"""What the experiments' programs demand of a file.

Pythia, pylhe and HepMC3 are run. The others cannot be installed, so each test states the rule that
its program's source applies, and files in the first layout serve as controls that break it.
"""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyhepmc
import pylhe
import pytest
from sinks.readers import pythia_on, read_lhe
from sinks.sample_run import AWKWARD, feed, make_events, make_run

import mintframe as mf
from mintframe_hepmc3 import HepMC3Sink
from mintframe_lhe import LheSink

SAMPLES = Path(__file__).with_name("samples")
OLD = SAMPLES / "format1.lhe"
SCALES = {"mur0.5_muf0.5": (0.5, 0.5), "mur2_muf0.5": (2, 0.5), "mur3_muf1e-05": (3, 1e-5)}
NAMES = (*SCALES, "pdf315001", "pdf315002", "up")
EVENTS = make_events(3, names=NAMES)
FIRST = [EVENTS.extra_weights[name][0] for name in NAMES]
both_ids = pytest.mark.parametrize("ids", ["names", "numbers"])


@pytest.fixture
def write(tmp_path):
    def written(ids, events=EVENTS, **changes):
        sink = LheSink(tmp_path / f"{ids}.lhe", weight_ids=ids)
        return Path(feed(sink, events, **{"title": f"{AWKWARD} --->"} | changes))

    return written


def groups(path):
    found = ElementTree.parse(path).findall("header/initrwgt/weightgroup")
    return {group.get("name"): group for group in found}


def first_weights(path):
    event = ElementTree.parse(path).find("event")
    return {weight.get("id"): float(weight.text) for weight in event.iter("wgt")}


def cmssw_objections(path):
    """LHEReader.cc leaves <init> at the first end tag, and knows three tags at the top level."""
    root = ElementTree.parse(path).getroot()
    after_init = list(root.find("init"))[1:]
    strays = [e.tag for e in (*root, *after_init) if e.tag not in ("header", "init", "event")]
    return strays + [e.tail for e in (*root, *root.find("init")) if e.tail.strip()]


@both_ids
def test_cmssw_meets_nothing_that_it_throws_at(write, ids):
    assert cmssw_objections(write(ids)) == []
    assert cmssw_objections(OLD) == ["mintframe_summary"]


def test_nanoaod_finds_the_scales_and_the_members(write):
    """GenWeightsTableProducer.cc wants ids of digits, and of a member no other attribute."""
    path = write("numbers")
    found, values = groups(path), first_weights(path)
    assert list(found) == ["scale_variation", "PDF_variation", "other"]
    assert all(set(group.attrib) == {"name", "combine"} for group in found.values())
    assert all(weight_id.isdecimal() for weight_id in values)
    for weight, (name, factors) in zip(found["scale_variation"], SCALES.items(), strict=True):
        assert sorted(weight.attrib) == ["MUF", "MUR", "PDF", "id"]
        assert (float(weight.get("MUR")), float(weight.get("MUF"))) == factors
        assert weight.get("PDF") == "315000"
        # Its older versions read the text.
        assert (
            tuple(map(float, re.fullmatch(r"muR=(\S+) muF=(\S+)", weight.text).groups())) == factors
        )
        assert values[weight.get("id")] == EVENTS.extra_weights[name][0]
    for weight, member in zip(found["PDF_variation"], (315001, 315002), strict=True):
        assert (list(weight.attrib), weight.text) == (["id"], f"PDF={member}")
        assert values[weight.get("id")] == EVENTS.extra_weights[f"pdf{member}"][0]


def test_nanoaod_does_not_take_the_members_for_the_scales(write):
    found = groups(write("numbers", make_events(1, names=("pdf11001", "pdf11002"))))
    assert [(name, len(group)) for name, group in found.items()] == [
        ("scale_variation", 0),
        ("PDF_variation", 2),
    ]


def herwig_weights(path):
    """LesHouchesFileReader.cc pairs lines by their second word, and names a weight by its text."""
    head, event = path.read_text("utf-8").split("<event>")[:2]
    grouped = "".join(re.findall(r"(?s)<weightgroup.*?\n(.*?)</weightgroup", head)).splitlines()
    names = {line.split()[1].split(">")[0]: re.search(">(.*)<", line)[1] for line in grouped}
    lines = [line.split() for line in event.splitlines() if "<wgt" in line]
    values = {words[1].rstrip(">"): float(words[2]) for words in lines}
    return {name: values[key] for key, name in names.items() if key in values}


def test_herwig_keeps_every_weight(write):
    assert herwig_weights(write("names")) == dict(zip(NAMES, FIRST, strict=True))
    assert list(herwig_weights(write("numbers")).values()) == FIRST
    assert herwig_weights(OLD) == {}


def test_madanalysis_and_delphes_get_distinct_integers(write):
    """Both read an id as an int, from between the first quotes of a line of its own."""
    names = (*NAMES, "mur2.0_muf0.5", "1006", *(f"pdf{member}" for member in range(1000)))
    events = make_events(1, names=names)
    lines = re.findall(r'(?m)^<wgt id="(\d+)">(.*)</wgt>$', write("numbers", events).read_text())
    assert len({int(number) for number, _ in lines}) == len(names)
    assert [float(text) for _, text in lines] == [w[0] for w in events.extra_weights.values()]


def test_delphes_finds_the_cross_section_also_after_a_merge(write, tmp_path):
    """DelphesLHEFReader.cc takes it from any line with <xsecinfo before the event."""
    path, merged = write("numbers"), LheSink(tmp_path / "merged.lhe")
    merged.merge([path, path], merged.read_summary(path) | {"events": 6})
    for file, events in ((path, 3), (Path(merged.path), 6)):
        head = file.read_text("utf-8").partition("<event>")[0]
        (line,) = (line for line in head.splitlines() if "<xsecinfo" in line)
        tag = ElementTree.fromstring(line)
        assert float(tag.get("totxsec")) == make_run(EVENTS).estimate.value[0]
        assert int(tag.get("neve")) == events


@pytest.mark.parametrize("padding", ["", "E U V " * 9000], ids=["short", "long"])
def test_delphes_finds_no_record_in_the_summary_of_a_hepmc3_file(tmp_path, padding):
    """DelphesHepMC3Reader.cc reads 16,383 bytes at a time, and looks for words anywhere."""
    words = [
        "mpi",
        "signal_process_id",
        "event_scale",
        "alphaQCD",
        "alphaQED",
        "GenCrossSection",
        "GenPdfInfo",
    ]
    title = f"compiled \\mpi îvent_scale {' '.join(words)} {padding}"
    path = feed(HepMC3Sink(tmp_path / "z.hepmc3"), EVENTS, title=title)
    (line,) = re.findall("A mintframe_summary.*", Path(path).read_text())
    assert not [word for word in words if word in line]
    assert not set(line[16_383::16_383]) & set("AEPUVW")
    with pyhepmc.open(path) as file:
        summary = file.read().run_info.attributes["mintframe_summary"].astype(str)
    assert json.loads(summary)["title"] == title


def test_pythia_names_each_numbered_weight_rightly(write):
    """It renames the ids 1001 to 1009 after factors of its own, without a look at the header."""
    factors = [(r, f) for r in (0.5, 1.0, 2.0) for f in (0.5, 1.0, 2.0)]
    events = make_events(1, names=("pdf1", *(f"mur{r:g}_muf{f:g}" for r, f in factors), "up"))
    pythia = pythia_on(write("numbers", events), "PartonLevel:all = off")
    assert pythia.next()
    info = pythia.infoPython()
    found = dict(zip(info.weightNameVector(), info.weightValueVector(), strict=True))
    names = ["2001", *(f"MUR{r}_MUF{f}" for r, f in factors), "2002"]
    np.testing.assert_allclose(
        [found[name] for name in names], [w[0] for w in events.extra_weights.values()], rtol=1e-14
    )


@both_ids
def test_hepmc3_and_pylhe_find_mixed_weights_in_their_order(write, ids):
    events = make_events(3, names=("up", "pdf1", "mur2_muf2", "pdf_member2", "mur1_muf2"))
    path, expected = write(ids, events), [events.weights, *events.extra_weights.values()]
    np.testing.assert_array_equal(list(read_lhe(path).values()), expected)
    with pyhepmc.open(path, format="lhef") as file:
        np.testing.assert_array_equal(np.transpose([event.weights for event in file]), expected)
    assert len(groups(path)) == 5


@pytest.mark.parametrize(("pdf_ids", "central"), [((7, 7), "7"), ((0, 7), "7"), ((0, 0), "0")])
def test_by_default_ids_are_names_and_attributes_say_what_is_known(write, pdf_ids, central):
    events = make_events(1, names=("mur2_muf0.5", "pdf8", "pdf_member2", "pdfs"))
    path = write("names", events, beams=mf.Beams((11, 2212), (6500.0, 6500.0), pdf_ids))
    assert [w.attrib for group in groups(path).values() for w in group] == [
        {"id": "mur2_muf0.5", "MUR": "2", "MUF": "0.5", "PDF": central},
        {"id": "pdf8", "MUR": "1", "MUF": "1", "PDF": "8"},
        {"id": "pdf_member2", "MUR": "1", "MUF": "1"},
        {"id": "pdfs"},
    ]
    assert pylhe.LHEFile.fromfile(path).init.generators[0].name == "mintframe"
    assert LheSink("z.lhe").weight_ids == "names"
    assert LheSink("z.lhe", weight_ids="Numbers").weight_ids == "numbers"
    with pytest.raises(mf.ArgumentError, match="weight_ids must be 'names' or 'numbers'"):
        LheSink("z.lhe", weight_ids="number")


@pytest.mark.parametrize(
    ("files", "option", "expected"),
    [
        (["format1"], "names", ["up", "down"]),
        (["format1"], "numbers", ["2001", "2002"]),
        (["format1", "layout2"], "names", ["2001", "2002"]),
        (["layout2", "format1"], "names", ["2001", "2002"]),
    ],
)
def test_old_and_new_files_merge_into_the_new_layout(tmp_path, files, option, expected):
    paths = [SAMPLES / f"{name}.lhe" for name in files]
    sink = LheSink(tmp_path / "merged.lhe", weight_ids=option)
    summary = sink.read_summary(paths[0]) | {"events": 3 * len(paths)}
    sink.merge(paths, summary)
    assert sink.read_summary(sink.path) == summary
    assert cmssw_objections(sink.path) == []
    merged = read_lhe(sink.path)
    assert list(merged) == ["weight", *expected]
    parts = [list(read_lhe(path).values()) for path in paths]
    np.testing.assert_array_equal(list(merged.values()), np.hstack(parts))


def test_the_sample_with_two_processes_merges_whole(tmp_path):
    path, sink = SAMPLES / "layout3.lhe", LheSink(tmp_path / "merged.lhe")
    sink.merge([path, path], sink.read_summary(path) | {"events": 6})
    file = pylhe.LHEFile.fromfile(sink.path)
    assert [process.procId for process in file.init.procInfo] == [1, 2]
    assert [(e.eventinfo.pid, e.particles[1].spin) for e in file.events] == [
        (process, -1) for process in (1, 2, 1) * 2
    ]
    assert "<slha>\nBLOCK MASS" in (tmp_path / "merged.lhe").read_text()


def test_a_newer_layout_is_refused(write):
    path = write("names")
    path.write_bytes(path.read_bytes().replace(b"<layout>3<", b"<layout>4<"))
    with pytest.raises(mf.ArgumentError, match="layout is 4; upgrade"):
        LheSink(path).read_summary(path)
