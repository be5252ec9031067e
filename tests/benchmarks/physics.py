"""Times of the example cards, and what folding does to Drell-Yan at NLO.

Run it as ``python tests/benchmarks/physics.py [cards] [folds]``; by default it prints both tables.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mintframe as mf

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
CARDS = ("ee_mumu", "higgsstrahlung", "drell_yan", "ttbar", "drell_yan_nlo")
LOW_MASS = {
    "name": "drell_yan",
    "order": "nlo",
    "pdf": "NNPDF31_nlo_as_0118_luxqed",
    "m_min": 10,
    "m_max": 20,
    "mu_f": 30,
    "alpha_s_scale": 91.1876,
}
FOLDS = ((1, 1, 1), (1, 4, 1), (1, 1, 4), (2, 1, 1), (4, 1, 1), (8, 1, 1), (8, 8, 1))
EVENTS = 100_000


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*titles):
    row(*titles)
    print("|" + "---|" * len(titles))


def cards():
    """Each card from the command line, on one core: start-up, training, events and the file."""
    header("card", "efficiency", "events", "seconds")
    one_core = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    program = [sys.executable, "-c", "import sys, mintframe.cli as c; sys.exit(c.main())"]
    for name in CARDS:
        command = [*program, "run", str(EXAMPLES / f"{name}.toml"), "--json"]
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            result = json.loads(subprocess.check_output(command, cwd=folder, env=one_core))
            seconds = time.perf_counter() - start
        row(
            f"`{name}.toml`",
            f"{result['efficiency']:.2f}",
            f"{result['events']:,}",
            f"{seconds:.1f}",
        )


def folds():
    header(
        "folds of ξ, y, φ",
        "cross section (pb)",
        "negative events",
        "worth of an event",
        "calls per event",
        "µs per event",
    )
    for radiation in FOLDS:
        sampler = mf.train(
            LOW_MASS,
            folds=(1,) * 5 + radiation,
            keep=range(5),
            adapt_points=1_000_000,
            points=200_000,
            seed=1,
        )
        start = time.process_time()
        stats = sampler.generate(EVENTS, seed=2).stats
        seconds = time.process_time() - start
        negative = stats.negative_fraction
        row(
            ", ".join(map(str, radiation)),
            f"{sampler.estimate.value:.1f} ± {sampler.estimate.error:.1f}",
            f"{100 * negative:.3f}% ± {100 * math.sqrt(negative / EVENTS):.3f}%",
            f"{(1 - 2 * negative) ** 2:.3f}",
            f"{stats.calls / EVENTS:.1f}",
            f"{1e6 * seconds / EVENTS:.0f}",
        )


def main(tables=()):
    for name in tables or ("cards", "folds"):
        {"cards": cards, "folds": folds}[name]()
        print()


if __name__ == "__main__":
    main(sys.argv[1:])
