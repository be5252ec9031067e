import functools
import tempfile

import pytest
from powheg import toy


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder for temporary files, here and in other processes."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


@pytest.fixture
def process(powheg_program, tmp_path, scratch, monkeypatch):
    """Makes the integrand's table from keys of powheg.input."""
    monkeypatch.chdir(tmp_path)
    return functools.partial(toy.integrand, powheg_program, tmp_path / "run")
