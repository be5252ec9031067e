"""Unfinished runs in the current checkpoint format. Running this file writes them again."""

import contextlib
import math
import shutil
import tempfile
from pathlib import Path

import mintframe as mf

SAMPLES = Path(__file__).absolute().parent / "samples" / "format1"
# By folder: the stage, and which of its reports of progress stops the run.
STAGES = {
    "adapt": ("adapt", 32),
    "folds": ("choose folds", 20),
    "integrate": ("integrate", 4),
    "generate": ("generate", 6),
}
EVENTS = 64
EXACT = 4 / 3 * (math.atan(0.7 / 0.05) + math.atan(0.3 / 0.05)) / 0.05


def pipeline(path, stage, interval=60):
    folds = "auto" if stage == "folds" else [1, 1, 5, 1, 2]
    return mf.Pipeline(
        "nlo5",
        seed=1,
        events=EVENTS,
        source="pcg64",
        train={"points": 800, "bins": 8, "folds": folds, "keep": [0, 1], "max_excess": 0.05},
        sinks=[{"name": "npz", "path": "events.npz"}],
        checkpoint={"path": path, "interval": interval},
    )


def write(path, stage, last):
    reports = []

    def stop_midway(name, done, total):
        reports.append(name)
        if reports.count(stage) == last:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        pipeline(path, path.name, 0).run(progress=stop_midway)


if __name__ == "__main__":
    shutil.rmtree(SAMPLES, ignore_errors=True)
    SAMPLES.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, moment in STAGES.items():
            write(SAMPLES / name, *moment)
