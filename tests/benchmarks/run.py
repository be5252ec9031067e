"""Prints the tables of docs/performance.md: all of them, or the sections that are named."""

import importlib
import os
import sys
import warnings
from pathlib import Path

SECTIONS = (
    "efficiency",
    "hard",
    "hidden",
    "savings",
    "costly",
    "everyday",
    "accuracy",
    "pulls",
    "honesty",
    "densities",
    "ablations",
    "speed",
    "tolerance",
    "fitted",
    "evidence",
    "lhe",
    "physics",
    "collider",
    "memory",
    "parallel",
)


def main(names):
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"there is no section {unknown.pop()}; the sections are {', '.join(SECTIONS)}")
    os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy starts, so that all run on one core
    sys.path.append(str(Path(__file__).parent.parent))
    warnings.simplefilter("ignore", importlib.import_module("mintframe").MintWarning)
    for name in names or SECTIONS:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(name).main()


if __name__ == "__main__":
    main(sys.argv[1:])
