"""A wheel and an install from git each run the example, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pylhe
import pytest

ROOT = Path(__file__).parents[2]
OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository, so that changes count before they are committed."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("mintframe", "plugins"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        run(*git, *command, cwd=folder)
    return folder


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_copy_runs_the_example(way, repository, tmp_path):
    pip, site = [sys.executable, "-m", "pip"], tmp_path / "site"
    wanted = f"git+{repository.as_uri()}"
    if way == "wheel":
        run(*pip, "wheel", *OFFLINE, "--wheel-dir", tmp_path, repository)
        (wanted,) = tmp_path.glob("*.whl")
    run(*pip, "install", *OFFLINE, "--no-compile", "--target", site, wanted)
    assert not (site / "mintframe_example").exists()
    fortran = {path.name for path in (ROOT / "plugins").rglob("*.f*") if path.is_file()}
    assert "serving.f" in fortran == {path.name for path in site.rglob("*.f*") if path.is_file()}
    shutil.copy(ROOT / "docs" / "examples" / "ee_mumu.toml", tmp_path)
    # -S skips the .pth file of an editable install, so that the checkout cannot be imported.
    path = os.pathsep.join(
        [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    )
    command = [sys.executable, "-S", site / "bin" / "mintframe", "run", "ee_mumu.toml", "--json"]
    brief = ["--events", "500", "--set", "train.points=5e4"]
    printed = run(*command, *brief, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
    assert json.loads(printed)["value"] == pytest.approx(1998.27, rel=1e-4)
    assert sum(1 for _ in pylhe.LHEFile.fromfile(tmp_path / "events.lhe.gz").events) == 500
    command = [sys.executable, "-S", site / "bin" / "mintframe-compare", *["events.lhe.gz"] * 2]
    assert "The files agree" in run(*command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
