"""Inputs far larger than real ones, and a disk that is full."""

import os
import tempfile
from pathlib import Path

import pytest
from pipeline.tools import CARD

import mintframe as mf

pytestmark = pytest.mark.usefixtures("folder")


def test_an_input_is_read_up_to_its_limit():
    Path("input").write_bytes(b"x" * 2**20)
    assert mf.read_input("input") == mf.read_input(Path("input"), limit=2**20) == b"x" * 2**20
    with pytest.raises(mf.ArgumentError, match=r"input is larger than 0\.5 MiB"):
        mf.read_input("input", limit=2**19)
    for path in ("absent", "."):
        with pytest.raises(mf.ArgumentError, match=f"cannot read {path}: "):
            mf.read_input(path)


@pytest.mark.skipif(os.name != "posix", reason="needs a device")
def test_an_input_without_an_end_is_refused():
    with pytest.raises(mf.ArgumentError, match="larger than 16 MiB"):
        mf.read_input("/dev/zero")


@pytest.mark.parametrize(("name", "limit"), [("card.toml", 1), ("ramp.py", 16)])
def test_a_huge_file_is_refused_with_the_limit(command, name, limit):
    os.truncate(name, 3 * 10**9)  # a hole, which takes no room
    answer = command("run card.toml")
    os.remove(name)
    assert answer.status == 2
    assert f"{name} is larger than {limit} MiB" in answer.err


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("card.toml", "LONG"),
        ("card.toml", "LONG = 1\n" + CARD),
        ("card.toml", "overweights = 'LONG'\n" + CARD),
        ("card.toml", CARD.replace("2000", "'LONG'")),
        ("card.toml", CARD.replace("ramp.py", "LONG.py")),
        ("card.toml", CARD.replace('"npz"', '"LONG"')),
        ("card.toml", CARD.replace("ndim = 2", "bounds = [" + "1, " * 100_000 + "]")),
        ("ramp.py", "f = LONG LONG"),
    ],
    ids=range(8),
)
def test_a_message_quotes_only_the_start_of_a_long_line(command, name, text):
    Path(name).write_text(text.replace("LONG", "a" * 500_000))
    answer = command("run card.toml")
    assert answer.status != 0
    assert 0 < len(answer.err) < 2000


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_without_a_name_points_to_the_temporary_folder(command):
    Path("ramp.py").write_text("def f(x):\n    open('/dev/full', 'wb', 0).write(b'x')")
    answer = command("run card.toml")
    assert "No space left on device" in answer.err
    assert f"Temporary files go to {tempfile.gettempdir()}" in answer.err
