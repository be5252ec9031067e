import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pipeline.tools import RAMP, arrays, new_files, process

import mintframe as mf
from mintframe_npz import NpzSink

pytestmark = pytest.mark.usefixtures("folder")

KEYS = {"value", "error", "events", "efficiency", "excess", "negative_fraction", "seed", "warnings"}


def test_run_prints_a_table_and_leaves_only_its_output(command):
    answer = command("run card.toml")
    assert (answer.status, answer.err, new_files()) == (0, "", ["events.npz"])
    rows = dict(line.split(maxsplit=1) for line in answer.out.splitlines())
    assert (rows["events"], rows["seed"], rows["output"]) == ("400", "1", "events.npz")


def test_every_command_gives_the_same_keys_and_they_agree(command):
    run, events = command("run card.toml --json").json, arrays()
    os.remove("events.npz")
    found = {name: command(f"{name} card.toml --json").json for name in ("integrate", "train")}
    assert new_files() == ["card.mint"]
    found["generate"] = command("generate card.toml --json").json
    assert all(facts.keys() >= KEYS for facts in (run, *found.values()))
    assert found["generate"] == run
    assert arrays() == events
    assert (
        found["train"]["value"]
        == run["value"]
        == mf.Pipeline.from_card("card.toml").run().estimate.value
    )
    assert abs(found["integrate"]["value"] - 1) < 5 * found["integrate"]["error"] < 0.1


def test_flags_change_the_card_and_the_output_quotes_the_changed_card(command):
    sets = ["train.bins=20", "title=2024", "sinks.0.path=a b.npz", "source.name=philox"]
    sets += ["sinks[1].name=csv", "sinks.1.path=b.csv", "integrand.bounds=[[0, 1], [0, 2]]"]
    line = "run card.toml --json --seed 7 --events 1e2"
    facts = command(line, *(f"--set={text}" for text in sets)).json
    assert (facts["seed"], facts["events"], facts["outputs"]) == (7, 100, ["a b.npz", "b.csv"])
    card = NpzSink("unused").read_summary("a b.npz")["card"]
    assert (tomllib.loads(card)["title"], tomllib.loads(card)["train"]["bins"]) == ("2024", 20)
    Path("again.toml").write_text(card)
    assert command("run again.toml --json").json == facts


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.toml", "absent.toml"),
        ("run card.toml --set evnts=3", "'events'"),
        ("run card.toml --set train.pionts=3", "'points'"),
        ("run card.toml --set seed", "key.path=value"),
        ("run card.toml --set seed.x=1", "seed is 1, not a table"),
        ("run card.toml --set sinks.path=a.npz", "a number from 0 to 1"),
        ("run card.toml --events many", "events must be a whole number"),
        ("run card.toml --workers 0", "workers must be at least 1"),
        ("run card.toml --resume --set checkpoint=false", "checkpoint is false"),
        ("train card.toml --output card.toml", "an input of the run"),
        ("generate card.toml", "card.mint"),
        ("generate card.toml --job -1", "job must be at least 0"),
    ],
)
def test_a_bad_call_has_status_2(command, line, message):
    answer = command(line)
    assert (answer.status, answer.out, new_files()) == (2, "", [])
    assert message in answer.err
    assert "Traceback" not in answer.err


def test_a_failed_run_has_status_1(command):
    Path("ramp.py").write_text("def f(x):\n    return 0 * x[:, 0]\n")
    answer = command("run card.toml")
    assert (answer.status, new_files()) == (1, [])
    assert answer.err.startswith("mintframe: error: there are no events to draw")


@pytest.mark.parametrize(
    ("body", "last"),
    [
        ("raise OSError('mine')", "OSError: mine"),
        ("raise SystemExit(0)", "SystemExit: 0"),
        ("return (", "SyntaxError"),
    ],
)
def test_the_users_exception_keeps_the_users_traceback(command, body, last):
    Path("ramp.py").write_text(f"def f(x):\n    {body}\n")
    answer = command("run card.toml")
    assert (answer.status, new_files()) == (1, [])
    assert 'ramp.py", line 2' in answer.err
    assert answer.err.count('File "') == 1
    assert answer.err.splitlines()[-1].startswith(last)


def test_the_users_traceback_from_a_worker():
    Path("ramp.py").write_text("class Mine(Exception): ...\ndef f(x):\n    raise Mine(len(x))\n")
    answer = process("run card.toml --workers 2 --set checkpoint=false")
    assert (answer.status, new_files()) == (1, [])
    assert 'ramp.py", line 3, in f\n    raise Mine(len(x))' in answer.err
    assert answer.err.count('File "') == 1


def test_a_full_disk_is_a_message_and_the_old_file_stays():
    Path("events.npz").write_text("old")
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))\n"
    Path("ramp.py").write_text(limit + RAMP)
    answer = process("run card.toml", PYTHONDONTWRITEBYTECODE="1")
    assert (answer.status, new_files()) == (1, ["events.npz"])
    assert answer.err.startswith("mintframe: error:")
    assert "too large" in answer.err
    assert Path("events.npz").read_text() == "old"


def test_warnings_are_shown_in_plain_words(command):
    line = "run card.toml --set train.rtol=1e-9 --set train.max_points=4000"
    answer = command(line)
    assert "Raise max_points" in " ".join(answer.out.split())
    assert (answer.status, answer.err) == (0, "")
    assert "tolerance_not_reached" in command(f"{line} --json").json["warnings"]


def test_an_integrand_that_prints_does_not_spoil_the_json():
    noise = "import ctypes\nprint('python')\nctypes.CDLL(None).printf(b'compiled')\n"
    Path("ramp.py").write_text(noise + RAMP)
    answer = process("run card.toml --json --workers 2")
    assert answer.json["events"] == 400
    assert answer.err.count("python") >= 2
    assert "compiled" in answer.err


def test_a_terminal_gets_progress_even_if_it_knows_only_ascii():
    import pty
    import termios

    reader, writer = pty.openpty()
    termios.tcsetwinsize(writer, (24, 80))
    line = [sys.executable, "-m", "mintframe", "run", "card.toml"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=writer, env=environment) as child:
        os.close(writer)
        shown = b""
        while b"generate" not in shown:
            shown += os.read(reader, 4096)
        assert b"integral" in child.stdout.read()
    os.close(reader)
    assert child.returncode == 0


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_does_not_import_numpy(flag):
    answer = process(flag, PYTHONPROFILEIMPORTTIME="1")
    assert answer.status == 0
    assert ("generate" if flag == "--help" else mf.__version__) in answer.out
    assert "argparse" in answer.err
    assert "numpy" not in answer.err


def test_report_from_a_card_and_a_sampler_and_from_a_sampler_alone(command):
    value = command("train card.toml --json").json["value"]
    with_events = command("report card.toml --sampler card.mint --json").json
    os.remove("ramp.py")
    alone = command("report card.mint --output alone.html --json").json
    assert (with_events["events"], alone["events"]) == (400, 0)
    assert with_events["value"] == alone["value"] == value
    assert new_files() == ["alone.html", "card.html", "card.mint"]
    assert "ramp.py:f" in Path("card.html").read_text()
    assert "</html>" in Path("alone.html").read_text()
