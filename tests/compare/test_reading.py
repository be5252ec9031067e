"""What files mean, however they are written; and files that are damaged."""

import gzip
import re

import attrs
import numpy as np
import pytest
from compare.toy import Toy, text

from mintframe_compare import _events, _text

EVENTS = Toy().events(300, 1)
PLAIN = text(EVENTS)
SHORT = text(Toy().events(5, 1))


def scaled(factor, events=EVENTS):
    header, batch = events
    heads = batch.heads.copy()
    heads[:, 2] *= factor
    weights = {name: (rows, values * factor) for name, (rows, values) in batch.weights.items()}
    return header, attrs.evolve(batch, heads=heads, weights=weights)


def largest(found):
    return max(row["sigma"] for row in found["quantities"].values())


FORMS = {
    "gzip": gzip.compress(PLAIN.encode()),
    "windows": b"\xef\xbb\xbf" + PLAIN.replace("\n", "\r\n").encode(),
    "fortran": re.sub(r"(\d)E([-+])", r"\1D\2", PLAIN).replace("0.00000D+00", "0.00000-100"),
    "digits": text(EVENTS, digits=13),
    "comments": PLAIN.replace("</init>", "</init>\n# a\n<!-- <event>\n1\n</event> -->") + "#end",
    "latin": text(EVENTS, head="<!-- é <init> </init> -->").encode("latin-1"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_events_in_another_form_are_the_same(form, report):
    assert largest(report(PLAIN, FORMS[form])) < 0.1


def test_batches_and_blocks_may_end_anywhere(report, monkeypatch):
    whole = report(PLAIN, FORMS["comments"])
    monkeypatch.setattr(_events, "EVENTS", 170)
    monkeypatch.setattr(_text, "BLOCK", 97)
    pieces = report(PLAIN, FORMS["comments"])
    assert largest(pieces) < 0.1
    assert pieces["tests"] == whole["tests"]


def test_rounding_is_no_difference(report):
    header, batch = Toy(variation=0).events(3000, 1)
    random, particles = np.random.default_rng(1), batch.particles.copy()
    particles[:, 10] += np.where(particles[:, 10], 3e-8, 2e-8 * particles[:, 9])
    rows = np.arange(3000)
    narrow = {"down": (rows, batch.heads[:, 2] * random.normal(1, 2e-5, 3000))}
    batch = attrs.evolve(batch, weights=batch.weights | narrow)
    noisy = text((header, attrs.evolve(batch, particles=particles)), digits=13, compact=True)
    found = report(text((header, batch), digits=8), noisy)
    assert found["differ"] == {"events with <rwgt>", "events with <weights>"}
    assert {"weight down: ratio", "weight up: mean ratio"} < set(found["quantities"])


def test_compact_weights_take_the_order_of_the_header(report):
    compact = text(EVENTS, compact=True).replace("'up'", "'?'").replace("'down'", "'up'")
    assert "weight up: ratio" in report(PLAIN, compact.replace("'?'", "'down'"))["differ"]


TOTAL = EVENTS[0].processes[0].cross_section
CONVENTIONS = {
    "ones": text(scaled(1 / TOTAL), idwtup=3),
    "any constant": text(scaled(7), idwtup=-3),
    "one": text(EVENTS, idwtup=1),
    "two": text(scaled(0.01), idwtup=2),
    "average": text(EVENTS, idwtup=3, head=" average = event_norm ! of weights\n"),
    "sum": text(scaled(1 / 300), head=" 'sum' = event_norm\n"),
    "sum, but averages": text(EVENTS, head=" sum = event_norm\n"),
    "unity": text(scaled(1 / TOTAL), head=" unity = event_norm\n"),
    "unknown": text(EVENTS, init=(-1, -1)),
    "trials": text(scaled(3), idwtup=3, init=(1, 1)).replace("<event>", "<event trials='3'>"),
}


@pytest.mark.parametrize("name", CONVENTIONS)
def test_each_convention_gives_the_cross_section(name, report):
    found = report(PLAIN, CONVENTIONS[name], "--ignore", "events with <event trials>")
    assert found["b"]["cross_section"]["value"] == pytest.approx(TOTAL, rel=1e-5)
    assert found["agree"]


@pytest.mark.parametrize(("idwtup", "total", "share"), [(1, 2 * TOTAL, 0.5), (2, 40, 0.25)])
def test_processes_that_are_samples_of_their_own(idwtup, total, share, report):
    file = text(EVENTS, idwtup=idwtup, init=(30, 0)).replace("\n 6 1 ", "\n 6 2 ", 200)
    file = file.replace(f" {idwtup} 1\n", f" {idwtup} 2\n 10 0 1 2\n", 1)
    found = report(file, file)
    assert found["a"]["cross_section"]["value"] == pytest.approx(total, rel=1e-5)
    row = found["quantities"]["process id"]
    assert row["a"]["value"] == pytest.approx(share if row["where"] == "2" else 1 - share)


def test_only_a_suppressed_born_excuses_init(report):
    weighted, wrong = Toy(power=1).events(300, 2), {"init": (4, 0.004), "head": "<!-- POWHEG -->"}
    found = report(PLAIN, text(weighted, **wrong))
    assert found["agree"]
    assert any("suppressed Born" in note for note in found["notes"])
    assert report(PLAIN, text(EVENTS, **wrong))["differ"] == {"cross section in <init>"}


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ("6.5E+03 -1", "6.8E+03 -1", {"beam energies"}),
        ("2212 2212", "2212 -2212", {"beams"}),
        ("\n 11 1 3 3", "\n 11 1 1 2", {"outgoing e-: mothers"}),
        ("0.00000E+00 9.000E+00\n 11", "1.00000E-03 9.000E+00\n 11", {"intermediate Z: lifetime"}),
        ("9.000E+00\n 11", "1.000E+00\n 11", {"intermediate Z: helicity"}),
        ("-1.00000E+00 ", "7.50000E-03 ", {"AQEDUP"}),
        ("\n 21 1 1 2 501 502", "\n 21 1 1 2 502 501", {"colour flow"}),
        ("'up'", "'high'", {"events with weight up", "events with weight high"}),
    ],
)
def test_a_change_is_named(old, new, names, report):
    assert report(PLAIN, PLAIN.replace(old, new))["differ"] == names


def test_lines_and_tags_that_one_file_has(report):
    a = text(EVENTS, extra="#rwgt 1 2\n<scales uborns='5.0'> </scales>\n#matching 1\n")
    extra = "#rwgt2 1\n<scales uborns='6.0'/>\n#matching 1\n<mgrwt>\n1 2\n</mgrwt>\n"
    b = text(EVENTS, extra=extra, head="<slha></slha>").replace("#matching 1\n", "", 100)
    found = report(a, b)
    assert found["only"]["lines"] == {"a": ["#rwgt"], "b": ["#rwgt2", "<mgrwt>"]}
    assert found["only"]["header tags"] == {"a": [], "b": ["<slha>"]}
    kinds = {f"events with {kind}" for kind in ("#rwgt", "#rwgt2", "<mgrwt>", "#matching")}
    assert found["differ"] == {*kinds, "<scales uborns>"}


def test_a_weight_that_is_not_finite_is_reported(report):
    found = report(PLAIN, re.sub(r"'up'> \S+ </wgt>", "'up'> NaN </wgt>", PLAIN, count=1))
    assert found["only"]["lines"]["b"] == ["weight up that is not finite"]


def with_line(number, new):
    lines = SHORT.split("\n")
    lines[number - 1 : number] = [] if new is None else [new]
    return "\n".join(lines)


# The second event has lines 27 to 40.
DAMAGED = [
    ("", "line 1: no Les Houches file"),
    (SHORT[: SHORT.index("</init>")], "line 11: the file ends before </init>"),
    ("\n".join(SHORT.split("\n")[:31]), "line 31: the file ends inside the event of line 27"),
    ("\n".join(SHORT.split("\n")[:40]), "line 40: the file is cut short"),
    (gzip.compress(SHORT.encode())[:-40], "compressed data after it is cut short"),
    (SHORT + SHORT, "line 83: events follow </LesHouchesEvents>"),
    (re.sub(r"(?s)<event>.*</event>", "", SHORT), "has no events"),
    (with_line(10, "2212 2212 1 1 0 0 0 0 7 1"), "line 10: IDWTUP is 7"),
    (with_line(11, None), "line 10: NPRUP is 1, but 0"),
    (with_line(27, None), "line 27: expected <event>"),
    (with_line(27, "<eventgroup>\n<event>"), "line 27: <eventgroup>"),
    (with_line(28, "6 1 NaN 1 1 1"), "line 28: expected the 6 finite numbers"),
    (with_line(28, "5 1 1 1 1 1"), "line 34: a particle beyond"),
    (with_line(30, "21 -1 0 0 " + "*" * 10**5), "line 30: expected the 13 finite numbers"),
    (with_line(30, None), "line 34: expected the 13 finite numbers"),
    (with_line(31, "23 2 1 9 0 0 0 0 0 1 1 0 9"), "line 31: a particle's codes"),
    (with_line(37, "<wgt id='up'> ***** </wgt>"), "line 37: a weight is no number"),
    (with_line(37, "<wgt id='up'> 1.0"), "line 37: a broken <wgt>"),
    (with_line(40, None), "line 40: the event before has no </event>"),
    (text(EVENTS, compact=True).replace("<weights>", "<weights> 1", 1), "line 21: 4 <weights>"),
]


@pytest.mark.parametrize(("file", "message"), DAMAGED, ids=[message for _, message in DAMAGED])
def test_damage_is_refused_with_its_line(file, message, run, tmp_path):
    status, printed, errors = run(SHORT, file)
    assert (status, printed) == (2, "")
    assert "b.lhe" in errors
    assert message in errors
    assert len(errors) < len(str(tmp_path)) + 200
