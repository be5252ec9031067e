"""Train once, generate in jobs, merge."""

import os
import shutil
from pathlib import Path

import pytest
from pipeline.tools import CARD, RAMP, arrays
from sinks.readers import FORMATS

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def jobs(folder, command):
    assert command("train card.toml").status == 0
    for job in range(3):
        assert command(f"generate card.toml --job {job}").status == 0


def test_four_equal_jobs_share_no_event_and_halve_the_error(command):
    # A flat grid on a ramp accepts a quarter of the points, which gives an error worth halving.
    Path("card.toml").write_text(CARD.replace("[train]", "[train]\nbins = 1\nmethod = 'mint'"))
    assert command("train card.toml").status == 0
    line = "generate card.toml --events 4000 --json --job"
    jobs = [command(f"{line} {i}").json for i in range(4)]
    files = [f"events.{i}.npz" for i in range(4)]
    merged = command("merge --json -o all.npz", *files).json
    assert arrays("all.npz")["x0"] == [x for path in files for x in arrays(path)["x0"]]
    assert len(set(arrays("all.npz")["x0"])) == merged["events"] == 16_000
    assert (merged["value"], merged["error"]) == (jobs[0]["value"], jobs[0]["error"])
    check, single = merged["cross_check"], sum(job["cross_check"]["error"] for job in jobs) / 4
    assert check["error"] == pytest.approx(single / 2, rel=0.02)
    assert abs(check["value"] - 1) < 5 * check["error"]  # false alarms: 6e-7


@pytest.mark.parametrize("ending", ["lhe.gz", "npz", "parquet", "root"])
def test_a_merged_file_is_normalised_as_a_single_one(command, ending):
    Path("card.toml").write_text(
        "integrand = 'ee_mumu'\nsource = 'pcg64'\ntrain = {points = 4000}\n"
        f"sinks = [{{name = '{ending.partition('.')[0]}', path = 'job{{job}}.{ending}'}}]"
    )
    trained = command("train card.toml --seed 3 --json").json
    for job, events in enumerate((30, 70)):
        assert command(f"generate card.toml --job {job} --events {events} --json").json["seed"] == 3
    answer = command(f"merge job0.{ending} job1.{ending} --output all.{ending}")
    assert (answer.status, answer.err) == (0, "")
    weights = FORMATS[ending][1](f"all.{ending}")["weight"]
    assert len(weights) == 100
    assert weights.mean() == pytest.approx(trained["value"], rel=0.02)


@pytest.mark.usefixtures("jobs")
def test_merged_files_merge_again_and_remember_their_jobs(command):
    assert command("merge events.0.npz events.1.npz -o a.npz").status == 0
    merged = command("merge a.npz events.2.npz -o b.npz --json").json
    assert merged["streams"] == [[1, 0], [1, 1], [1, 2]]
    assert (
        "events.1.npz repeats the events of b.npz"
        in command("merge b.npz events.1.npz -o c.npz").err
    )


@pytest.mark.usefixtures("jobs")
def test_absent_jobs_are_named_and_the_rest_is_merged(command):
    answer = command("merge events.2.npz events.0.npz -o a.npz")
    assert (answer.status, len(arrays("a.npz")["x0"])) == (0, 800)
    assert "job 1 is absent" in answer.out
    assert command("generate card.toml --job 1000000").status == 0
    line = "merge a.npz events.1000000.npz -o b.npz"
    assert "jobs 1,3-999999 are absent" in command(line).out
    assert command(f"{line} --json").json["absent_jobs"] == [[1, 1], [3, 999_999]]
    assert "absent" not in command("merge a.npz events.1.npz -o c.npz").out
    assert "absent" not in command("merge events.1.npz events.2.npz -o c.npz").out


def copied(command):
    shutil.copy("events.0.npz", "events.1.npz")


def truncated(command):
    os.truncate("events.1.npz", 5000)


def of_another_integrand(command):
    Path("ramp.py").write_text(RAMP.replace("4", "5"))
    command("train card.toml")
    command("generate card.toml --job 1")


def with_repeats(command):
    command("generate card.toml --job 1 --set overweights=repeat")


@pytest.mark.usefixtures("jobs")
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (copied, "repeats the events of events.0.npz"),
        (truncated, "truncated"),
        (of_another_integrand, "another sampler"),
        (with_repeats, "treats overweights differently"),
    ],
)
def test_a_wrong_file_is_refused_by_name(command, spoil, message):
    spoil(command)
    answer = command("merge events.0.npz events.1.npz events.2.npz -o all.npz")
    assert (answer.status, os.path.exists("all.npz")) == (2, False)
    assert "events.1.npz" in answer.err
    assert message in answer.err


@pytest.mark.usefixtures("jobs")
def test_wrong_calls(command):
    for line, message in {
        "merge events.0.npz events.0.npz -o all.npz": "repeats",
        "merge events.0.npz events.1.npz -o events.1.npz": "an input",
        "merge events.0.npz -o all.parquet": "events.0.npz is no parquet file",
        "merge events.0.npz -o all.csv": ".lhe.gz, .npz, .parquet, .root",
        "generate card.toml --set train.folds=[1,2]": "trained with folds (1, 1)",
        "generate card.toml --set integrand.bounds=[[0,1],[0,2]]": "trained with bounds",
        "generate card.toml --set sinks.0.path=card.mint": "an input",
        "run card.mint": "no card but an archive",
    }.items():
        answer = command(line)
        assert answer.status == 2, line
        assert message in answer.err
