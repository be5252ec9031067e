"""Scaffolds of every kind, and the tutorial's plugin, installed by pip and used from outside."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mintframe.cli import main

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "plugins" / "example"
TUTORIAL = (ROOT / "docs" / "plugin-tutorial.md").read_text("utf-8")
TUTORIAL_FILES = dict(
    re.findall(r"(?ms)^`([\w/.]+)`:\n\n(?:<!--.*?\n)?```\w+\n(.*?)^```", TUTORIAL)
)
NAMES = {
    "integrand": "bump",
    "source": "my-points",
    "rebinner": "my_rule2",
    "emulator": "my_fit",
    "sink": "jsonl",
    "executor": "none",  # its class cannot be called None
}
ENVIRONMENT = {"PYTHONUTF8": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
MINTFRAME = ("-c", "import sys, mintframe.cli; sys.exit(mintframe.cli.main())")


def python(folder, *arguments):
    """Runs Python in ``folder``, with the packages that were installed there."""
    path = filter(None, [str(folder / "site"), os.environ.get("PYTHONPATH")])
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(path)},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    for kind, name in NAMES.items():
        assert main(["new-plugin", name, "--kind", kind, "--directory", str(folder / "new")]) == 0
    for name, text in TUTORIAL_FILES.items():
        path = folder / "new" / "example" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    python(folder, "-m", "pip", "install", *offline, "--target", "site", *folder.glob("new/*"))
    return folder


def test_each_package_is_discovered(folder):
    found = json.loads(python(folder, *MINTFRAME, "plugins", "--json"))
    owners = {(c["kind"], c["name"]): c["distribution"] for c in found["components"]}
    assert found["failures"] == []
    for kind, name in NAMES.items():
        assert owners[kind, name] == f"mintframe-{name.replace('_', '-')}"


def test_each_package_passes_its_own_tests(folder):
    assert f"{2 * (len(NAMES) + 1)} passed" in python(folder, "-m", "pytest", "-q", "new")


def test_the_tutorial_builds_the_example_plugin():
    files = [path for path in EXAMPLE.rglob("*") if path.suffix in (".py", ".toml")]
    found = {path.relative_to(EXAMPLE).as_posix(): path.read_text("utf-8") for path in files}
    assert found == TUTORIAL_FILES


def test_the_tutorials_commands_do_what_it_says(folder):
    assert f"```text\n{python(folder, *MINTFRAME, 'plugins', 'breit_wigner')}```" in TUTORIAL
    python(
        folder,
        *MINTFRAME,
        "run",
        "new/example/card.toml",
        "--set",
        "train.points=5e4",
        "--set",
        "source.name=pcg64",
    )
    header, *rows = (folder / "events.csv").read_text().splitlines()
    assert (header, len(rows)) == ("x0,x1,weight,pt", 1000)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("../up", "letters and digits"),
        ("2fast", "letters and digits"),
        ("two words", "letters and digits"),
        ("lhe", "belongs to mintframe"),
        ("sobol", "mintframe_sobol is installed"),
    ],
)
def test_a_bad_name_writes_nothing(name, message, tmp_path, capsys):
    assert main(["new-plugin", name, "--kind", "sink", "--directory", str(tmp_path / "new")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_existing_work_is_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new-plugin", "mine", "--kind", "sink"]) == 0
    readme = tmp_path / "mintframe-mine" / "README.md"
    readme.write_text("edited")
    assert main(["new-plugin", "mintframe-mine", "--kind", "source"]) == 2
    assert main(["new-plugin", "other", "--kind", "source", "--directory", str(readme)]) == 2
    assert re.search("(?s)exists already.*cannot write", capsys.readouterr().err)
    assert readme.read_text() == "edited"
