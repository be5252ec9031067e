"""Two commits side by side on every family: python tests/benchmarks/compare.py OLD [NEW].

Without NEW it is the working tree. Both run the cases of the working tree. The results of a commit
are kept in ``build/compare``, so that it is run only once. Tune on the default seeds, and judge the
outcome on ``--held-out`` ones.
"""

import argparse
import fnmatch
import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).absolute().parents[2]
KEPT = ROOT / "build" / "compare"
FIRST_HELD_OUT = 1_000_000


def git(*arguments):
    return subprocess.check_output(["git", "-C", ROOT, *arguments])


def source_of(commit):
    """A folder with the product as that commit had it."""
    folder = KEPT / git("rev-parse", "--short=12", commit).decode().strip()
    if not folder.exists():
        with tarfile.open(
            fileobj=io.BytesIO(git("archive", commit, "mintframe", "plugins"))
        ) as tar:
            tar.extractall(folder, filter="data")
    return folder


def results(commit, runs):
    """For each (case, seed), what `outcomes.outcome` gives with that commit's code."""
    source = source_of(commit) if commit else ROOT
    kept = source / "outcomes.jsonl" if commit else KEPT / "working-tree.jsonl"
    KEPT.mkdir(parents=True, exist_ok=True)
    with kept.open("a" if commit else "w") as stream:
        if missing := sorted(set(runs) - set(read(kept))):
            paths = [source, *source.glob("plugins/*"), ROOT / "tests"]
            subprocess.run(
                [sys.executable, Path(__file__).with_name("outcomes.py")],
                input=json.dumps(missing).encode(),
                stdout=stream,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))},
                check=True,
            )
    return read(kept)


def read(path):
    found = map(json.loads, path.read_text().splitlines())
    return {(name, seed): outcome for name, seed, outcome in found}


def compare():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old")
    parser.add_argument("new", nargs="?")
    parser.add_argument("--cases", nargs="+", default=["*"], help="patterns, such as 'hidden/*'")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--held-out", action="store_true")
    given = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    sys.path.append(str(ROOT / "tests"))
    from outcomes import CASES, TITLES, summary
    from tables import header, row

    names = [name for name in CASES if any(fnmatch.fnmatch(name, p) for p in given.cases)]
    seeds = [FIRST_HELD_OUT * given.held_out + seed for seed in range(given.seeds)]
    runs = [(name, seed) for name in names for seed in seeds]
    both = [results(commit, runs) for commit in (given.old, given.new)]
    header("case", *TITLES)
    for name in names:
        old, new = (summary([found[name, seed] for seed in seeds]) for found in both)
        row(name, *(a if a == b else f"{a} → {b}" for a, b in zip(old, new, strict=True)))


if __name__ == "__main__":
    compare()
