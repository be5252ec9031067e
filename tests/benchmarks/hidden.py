"""Mass that is hard to find: how often a run is right, warned, or wrong in silence."""

from compare import FIRST_HELD_OUT
from outcomes import CASES, TITLES, outcome, summary
from tables import header, pool, row

# Runs of each family: fewer of those that are slow, or were never in doubt.
RUNS = dict.fromkeys(("spike12", "four_corners", "two_sides6", "sheet3"), 100)


def main():
    header("family", "runs", *TITLES[:5])
    for name in CASES:
        if name.startswith(("hidden/", "start/")):
            runs = RUNS.get(name.removeprefix("hidden/"), 20)
            seeds = range(FIRST_HELD_OUT, FIRST_HELD_OUT + runs)
            row(name, runs, *summary(list(pool().map(outcome, [name] * runs, seeds)))[:5])
