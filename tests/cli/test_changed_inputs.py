"""Inputs that change between training, jobs and merging."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from pipeline.tools import arrays

import mintframe as mf

pytestmark = pytest.mark.usefixtures("folder")

# The cut removes too little for the probes of a saved sampler to see.
SOURCE = '''\
"""A ramp."""
import numpy as np

CUT = 1e-4


def shape(x):
    return 2 * x[:, 0]


def f(x):
    return np.where(x[:, 0] > CUT, shape(x), 0)


def plot():
    return 1
'''
CARD = """\
seed = 1
events = 200
train = {points = 2000, max_excess = 0.02}
sinks = [{name = "npz", path = "events.npz"}]
"""
FUNCTION = 'integrand = {function = "ramp.py:f", ndim = 1}\n'
TABLED = '[integrand]\nname = "tabled"\ntable = "table.dat"\n'
KEYED = '[integrand]\nname = "keyed"\ntable = "table.dat"\n'
SUM = '[integrand]\nname = "sum"\nparts.a = {name = "keyed", table = "table.dat"}\n'
SUM += 'parts.b = {function = "ramp.py:f", ndim = 1}\n'
TABLE = "misset 0 # in GeV\nxupbound 2\n"


class Tabled:
    """Its options and its file decide what its events are, but not its values."""

    ndim, free_options = 1, ("logs",)

    def __init__(self, table, decay="e", cuts=(), logs=None):
        self.lines = mf.input_path(table).read_text().splitlines()

    def __call__(self, x):
        return 2 * x[:, 0]


class Keyed(Tabled):
    def __init__(self, table, decay="e"):
        super().__init__(table)
        keys = dict(words[:2] for line in self.lines if (words := line.split("!")[0].split()))
        self.job_keys = {"run_card": {"xupbound": keys.pop("xupbound")}}
        self.input_keys = {"run_card": keys}


@pytest.fixture
def trained(command):
    mf.register("integrand", "tabled", Tabled)
    mf.register("integrand", "keyed", Keyed)

    def train(integrand):
        Path("card.toml").write_text(CARD + integrand)
        Path("ramp.py").write_text(SOURCE)
        Path("table.dat").write_text(TABLE)
        assert command("train card.toml").status == 0

    return train


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def summary(path):
    with np.load(path) as file:
        return json.loads(file["mintframe_summary"].item())


@pytest.mark.parametrize(
    ("integrand", "name", "old", "new", "message"),
    [
        (FUNCTION, "ramp.py", "1e-4", "2e-4", "in ramp.py, CUT was sha256:"),
        (FUNCTION, "ramp.py", "2 * x[:, 0]", "2 * abs(x[:, 0])", "in ramp.py, shape was"),
        (TABLED, "table.dat", "misset 0", "misset 10", "in table.dat, the content was"),
        (
            TABLED,
            "card.toml",
            "table =",
            "decay = 'mu'\ntable =",
            "decay was not set and is now 'mu'",
        ),
        (TABLED, "card.toml", "table =", "cuts = [{min = 1}]\ntable =", "cuts.0.min was not set"),
        (KEYED, "table.dat", "misset 0", "misset 10", "in run_card, misset was 0 and is now 10"),
        (KEYED, "table.dat", "misset", "ptsqmin 1\nmisset", "ptsqmin was not set and is now 1"),
        (KEYED, "card.toml", "table =", "decay = 'mu'\ntable =", "in [integrand], decay was"),
        (SUM, "table.dat", "misset 0", "misset 10", "in a/run_card, misset was 0 and is now 10"),
        (SUM, "ramp.py", "1e-4", "2e-4", "in ramp.py, CUT was"),
    ],
)
def test_another_meaning_is_refused(trained, command, integrand, name, old, new, message):
    trained(integrand)
    edit(name, old, new)
    answer = command("generate card.toml")
    assert (answer.status, os.path.exists("events.npz")) == (2, False)
    assert message in answer.err


@pytest.mark.parametrize(
    ("integrand", "name", "old", "new"),
    [
        (FUNCTION, "ramp.py", "CUT = 1e-4", "import sys  # unused\nCUT = (\n0.0001)"),
        (FUNCTION, "ramp.py", "def f(x):", 'def f(x):\n    """Cut."""'),
        (FUNCTION, "ramp.py", "return 1", "return 2\nif __name__ == '__main__':\n    plot()"),
        (FUNCTION, "card.toml", "ndim = 1", "bounds = [[0, 1]]"),
        (FUNCTION, "card.toml", "seed = 1\nevents = 200", "seed = 2\nevents = 10"),
        (TABLED, "table.dat", " # in GeV\n", "\r\n\n# a remark\n"),
        (TABLED, "card.toml", "table =", "decay = 'e'\ncuts = []\nlogs = 'here'\ntable ="),
        (KEYED, "table.dat", "misset 0 # in GeV", "! a remark\nmisset   0"),
        (SUM, "table.dat", "xupbound 2", "xupbound 3"),
    ],
)
def test_the_same_meaning_passes(trained, command, integrand, name, old, new):
    trained(integrand)
    edit(name, old, new)
    answer = command("generate card.toml")
    assert (answer.status, answer.err) == (0, "")


@pytest.mark.parametrize("integrand", [FUNCTION, TABLED, SUM])
def test_files_may_move_and_be_renamed(trained, command, integrand):
    trained(integrand)
    assert command("generate card.toml --job 0").status == 0
    os.mkdir("moved")
    for old, new in (("ramp.py", "moved/slope.py"), ("table.dat", "moved/other.dat")):
        shutil.move(old, new)
        integrand = integrand.replace(old, os.path.abspath(new))
    Path("card.toml").write_text(CARD + integrand)
    assert command("generate card.toml --job 1").status == 0
    assert command("merge events.0.npz events.1.npz -o all.npz").status == 0


def test_python_and_cards_check_each_other(trained):
    trained(KEYED)
    mf.load("card.mint", Keyed("table.dat")).save("again.mint")
    with pytest.raises(mf.ArgumentError, match="decay was not set"):
        mf.load("again.mint", {"name": "keyed", "table": "table.dat", "decay": "mu"})
    edit("table.dat", "misset 0", "misset " + "1" * 10_000)
    with pytest.raises(mf.ArgumentError, match=r"misset was 0 and is now 1{77}\.\.\.\. Undo"):
        mf.load("again.mint", Keyed("table.dat"))


def test_jobs_of_unlike_inputs_do_not_merge(trained, command):
    trained(KEYED)
    assert command("generate card.toml --job 0").status == 0
    assert summary("events.0.npz")["input_keys"] == {"run_card": {"misset": "0"}}
    assert summary("events.0.npz")["job_keys"] == {"run_card": {"xupbound": "2"}}
    line = "merge events.0.npz events.1.npz -o all.npz"
    edit("table.dat", "xupbound 2", "xupbound 3")
    assert command("generate card.toml --job 1").status == 0
    assert "in run_card, xupbound was 2 and is now 3" in command(line).err
    # Training again gives the very same sampler, since the values are the same.
    Path("table.dat").write_text(TABLE.replace("misset 0", "misset 5"))
    assert command("train card.toml").status == command("generate card.toml --job 1").status == 0
    assert "events.1.npz comes from other inputs than events.0.npz" in command(line).err
    assert not os.path.exists("all.npz")


def test_an_older_sampler_and_its_files_cannot_hide_a_change(command):
    mf.register("integrand", "keyed", Keyed)
    ridge = (
        "import numpy as np\nf = lambda x: np.exp(-50 * (x[:, 0] - x[:, 1]) ** 2) * (x[:, 0] > 0)"
    )
    Path("ramp.py").write_text(ridge)
    Path("card.toml").write_text(CARD.replace("0.02", "0.05") + FUNCTION.replace("1}", "2}"))
    shutil.copy(Path(__file__).parents[1] / "storage/samples/format3/correlated.mint", "card.mint")
    answer = command("generate card.toml --job 0")
    assert (answer.status, "max_excess_unchanged" in answer.err) == (0, True)
    assert "cannot be changed" in command("generate card.toml --set train.max_excess=1e-6").err
    edit("ramp.py", "> 0", "> 1e-6")
    assert command("generate card.toml --job 1").status == 0
    assert "in ramp.py, f was" in command("merge events.0.npz events.1.npz -o all.npz").err


def test_a_cross_check_that_disagrees_is_warned_of_everywhere(command, monkeypatch):
    Path("ramp.py").write_text(
        "import os\nf = lambda x: 1.0 * (x[:, 0] >= float(os.environ['GAP']))"
    )
    Path("card.toml").write_text(CARD.replace("2000", "20000").replace("0.02", "1e-3") + FUNCTION)
    monkeypatch.setenv("GAP", "0")
    assert command("train card.toml").status == 0
    assert command("generate card.toml --events 30000 --json").json["warnings"] == []
    monkeypatch.setenv("GAP", "0.02")
    answer = command("generate card.toml --events 30000")
    assert "cross_check_disagrees: The tried points give 0.98" in answer.out
    assert summary("events.npz")["warnings"] == ["cross_check_disagrees"]
    # Each job is too small to show it, and all together are not.
    jobs = [command(f"generate card.toml --events 600 --json --job {i}").json for i in range(10)]
    assert not any(job["warnings"] for job in jobs)
    merged = command("merge --json -o all.npz", *(f"events.{i}.npz" for i in range(10))).json
    assert merged["warnings"] == summary("all.npz")["warnings"] == ["cross_check_disagrees"]


def test_max_excess_in_the_card_is_honoured_by_generate(command):
    Path("ramp.py").write_text("f = lambda x: 1 + 20 * ((x.sum(axis=1) * 1e4) % 1 < 0.0003)")
    card = CARD.replace("2000", "100000").replace("0.02", "1e-3") + FUNCTION.replace("1}", "2}")
    Path("card.toml").write_text(card)
    trained = command("train card.toml --json").json
    strict = command("generate card.toml --job 0 --json").json
    loose = command("generate card.toml --job 1 --json --set train.max_excess=0.02").json
    assert (trained["max_excess"], strict["max_excess"], loose["max_excess"]) == (1e-3, 1e-3, 0.02)
    assert loose["efficiency"] > 5 * strict["efficiency"]
    assert np.median(arrays("events.1.npz")["weight"]) == summary("events.1.npz")["unit"]
    assert "has max_excess 0.02" in command("merge events.0.npz events.1.npz -o all.npz").err
    assert "raised to 0.01" in command("generate card.toml --set train.max_excess=auto").out
    assert summary("events.npz")["max_excess_raised"] is True
    assert "raised to 0.01" in command("merge events.npz -o all.npz").out
