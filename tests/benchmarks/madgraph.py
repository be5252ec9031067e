"""mintframe beside MadEvent, on folders of your own.

Run it as ``python tests/benchmarks/madgraph.py STANDALONE MADEVENT [STANDALONE MADEVENT ...]``.
Each pair is one process, written with ``output standalone`` and with ``output``. Both sides read
the cards in the MadEvent folder, and run on one core, in a copy. Times are processor seconds, with
compiling. MadEvent runs once, and mintframe with several seeds, of which the median is shown.
"""

import argparse
import gzip
import math
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

CARD = """\
seed = {seed}
[integrand]
name = "madgraph"
folder = '{folder}'
run_card = '{cards}/run_card.dat'
param_card = '{cards}/param_card.dat'
[[sinks]]
name = "lhe"
path = "events.lhe.gz"
"""
# One core, no browser, and no look for updates.
MADEVENT = """\
set automatic_html_opening False --no_save
set notification_center False --no_save
set run_mode 0 --no_save
generate_events benchmark
0
0
"""


class Run(NamedTuple):
    seconds: float
    value: float
    error: float
    events: int
    printed: str


def measured(command, place, events):
    """Run a command in ``place``, and read the file ``events`` that it writes there."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "XDG_CACHE_HOME": str(place / "cache")}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        command,
        cwd=place,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if not (place / events).is_file():
        sys.exit(f"{' '.join(command)} wrote no events:\n{(done.stdout + done.stderr)[-2000:]}")
    text = gzip.decompress((place / events).read_bytes()).decode()
    beams, *lines = re.search(r"(?s)<init>\s*(.*?)<", text)[1].splitlines()
    processes = [list(map(float, line.split())) for line in lines[: int(beams.split()[-1])]]
    return Run(
        after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
        sum(own[0] for own in processes),
        math.hypot(*(own[1] for own in processes)),
        text.count("</event>"),
        done.stdout,
    )


def run_madevent(folder):
    with tempfile.TemporaryDirectory() as temporary:
        place = Path(shutil.copytree(folder, Path(temporary, "copy"), symlinks=True))
        (place / "commands").write_text(MADEVENT)
        command = [sys.executable, "-O", "bin/madevent", "commands"]
        return measured(command, place, "Events/benchmark/unweighted_events.lhe.gz")


def run_mintframe(folder, cards, seed):
    with tempfile.TemporaryDirectory() as temporary:
        place = Path(temporary)
        (place / "card.toml").write_text(CARD.format(folder=folder, cards=cards, seed=seed))
        command = [sys.executable, "-m", "mintframe", "run", "card.toml"]
        return measured(command, place, "events.lhe.gz")


def calls(run):
    """Those of training, and those of generation for each event but the one for its helicities."""
    found = re.search(r"([\d,]+) to train, ([\d,]+) to generate", run.printed)
    training, generation = (int(text.replace(",", "")) for text in found.groups())
    return training, generation / run.events - 1


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def spread(values, form):
    middle, low, high = (format(pick(values), form) for pick in (statistics.median, min, max))
    return f"{middle} ({low} to {high})"


def side_by_side(pairs, seeds):
    row(
        *("process", "MadEvent (s)", "mintframe (s)", "ratio", "MadEvent's events"),
        *("MadEvent (pb)", "mintframe (pb)", "pull", "training calls", "calls an event"),
    )
    print("|" + "---|" * 10)
    ratios = []
    for folder, madevent in pairs:
        theirs = run_madevent(madevent)
        runs = [run_mintframe(folder, madevent / "Cards", seed + 1) for seed in range(seeds)]
        seconds, ours = [run.seconds for run in runs], runs[0]
        ratios.append(theirs.seconds / statistics.median(seconds))
        training, generation = zip(*map(calls, runs), strict=True)
        row(
            folder.name,
            f"{theirs.seconds:.0f}",
            spread(seconds, ".1f"),
            f"{ratios[-1]:.1f}",
            f"{theirs.events:,}",
            *(f"{run.value:.5g} ± {run.error:.2g}" for run in (theirs, ours)),
            f"{(ours.value - theirs.value) / math.hypot(ours.error, theirs.error):+.1f}",
            spread(training, ",.0f"),
            spread(generation, ".1f"),
        )
    print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.1f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=lambda text: Path(text).resolve())
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    if len(arguments.folders) % 2:
        parser.error("give a standalone folder and a MadEvent folder for each process")
    side_by_side(zip(arguments.folders[::2], arguments.folders[1::2], strict=True), arguments.seeds)
