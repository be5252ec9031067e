"""A checkpoint that release 1.1.0 wrote amid a search, whose calls it dealt in other sizes."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from statistics_tools import assert_agrees

import mintframe as mf


class Bells:
    ndim, calls = 3, 0

    def __call__(self, x):
        self.calls += len(x)
        broad, narrow = (
            np.exp(-np.square((x - centre) / width).sum(1) / 2) / (2 * np.pi * width**2) ** 1.5
            for centre, width in ((0.3, 0.05), (0.7, 0.02))
        )
        return np.log(broad + narrow + 1e-300)


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_it_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(__file__).with_name("samples") / "format2" / "walking", "ck")
    train, sinks = (
        {"adapt_points": 2.4e4, "points": 5000, "log": True},
        [{"name": "npz", "path": "e.npz"}],
    )
    bells = Bells()
    pipeline = mf.Pipeline(
        bells, seed=1, events=50, train=train, sinks=sinks, checkpoint={"path": "ck"}
    )
    estimate = pipeline.run(resume=True).estimate
    assert_agrees(estimate, 2.0)
    assert bells.calls < estimate.calls - 10_000
