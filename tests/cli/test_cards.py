"""Cards as people save and type them."""

from pathlib import Path

import pytest
from pipeline.tools import CARD, new_files

pytestmark = pytest.mark.usefixtures("folder")

COMMENTED = f"# Größe in µb\n{CARD}# ½ done"

SAME = {
    "byte-order mark": COMMENTED.encode("utf-8-sig"),
    "utf-16": COMMENTED.replace("\n", "\r\n").encode("utf-16"),
    "utf-16, big end first": ("\ufeff" + COMMENTED).encode("utf-16-be"),
    "utf-16 with no mark": COMMENTED.encode("utf-16-le"),
    "utf-32": COMMENTED.encode("utf-32"),
    "code page in a comment": COMMENTED.encode("cp1252"),
    "shift-jis in a comment": f"# 表示\n{CARD}".encode("shift-jis"),
    "crlf": CARD.replace("\n", "\r\n").encode(),
    "cr": CARD.replace("\n", "\r").encode(),
    "exponents": CARD.replace("400", "4e2")
    .replace("2000", "2E3")
    .replace("= 2\n", "= 2.0\n")
    .encode(),
    "letter case": CARD.replace("pcg64", "PCG64").replace('"npz"', '"Npz"').encode(),
    "one sink as a table": CARD.replace("[[sinks]]", "[sinks]").encode(),
}


@pytest.mark.parametrize("name", SAME)
def test_it_gives_the_clean_cards_result(command, name):
    Path("saved.toml").write_bytes(SAME[name])
    assert command("run saved.toml --json").json == command("run card.toml --json").json


def changed(old, new, encoding="utf-8"):
    assert old in CARD
    return CARD.replace(old, new).encode(encoding)


REFUSED = {
    "'title' has text that is not UTF-8": changed('"ramp"', '"µ"', "cp1252"),
    "no key 'Seed'. Did you mean 'seed'": changed("seed", "Seed"),
    "no key 'sink'. Did you mean 'sinks'": changed("sinks", "sink"),
    "no option 'paht'. Did you mean 'path'": changed("path", "paht"),
    "belongs under [train]": changed("seed = 1", "bins = 9"),
    "Put events at the top": changed("points", "events"),
    "events must be a whole number, not '400'": changed("400", '"400"'),
    "events must be a whole number, not True": changed("400", "true"),
    "events must be a whole number, not inf": changed("400", "inf"),
    "seed must be a whole number": changed("seed = 1", "seed = 2020-01-01"),
    "ndim must be at most": changed("ndim = 2", "ndim = 1e12"),
    "points = 2,000\nWrite numbers as": changed("2000", "2,000"),
    'Put text in "quotes"': changed('"npz"', "npz"),
    "straight quotes": changed('"npz"', "“npz”"),
    "'single quotes'": changed("events.npz", "C:\\data\\events.npz"),
    "has no [integrand]": b"",
    "not valid TOML": b"a = " + b"[" * 100_000,
    "not text in utf-16": CARD.encode("utf-16")[:-1],
    "larger than 1 MiB": CARD.encode() + b"#" * 2**20,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_doubtful_card_is_refused_with_the_cause(command, message):
    Path("card.toml").write_bytes(REFUSED[message])
    answer = command("run card.toml")
    assert (answer.status, new_files()) == (2, [])
    assert message in answer.err
