"""A folded run that format 1 left unfinished, in each of its stages."""

import math
from pathlib import Path

import mintframe as mf

SAMPLES = Path(__file__).absolute().parent / "samples" / "format1"
# By folder, the stage that was stopped.
STAGES = {
    "adapt": "adapt",
    "folds": "choose folds",
    "integrate": "integrate",
    "generate": "generate",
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
