"""Mass that is hard to find: how often a run is right, warned, or wrong in silence."""

from compare import FIRST_HELD_OUT
from outcomes import CASES, TITLES, outcome, summary
from tables import header, pool, row

SEEDS = range(FIRST_HELD_OUT, FIRST_HELD_OUT + 100)


def main():
    header("family", *TITLES[:5])
    for name in CASES:
        if name.startswith(("hidden/", "start/")):
            row(name, *summary(list(pool().map(outcome, [name] * len(SEEDS), SEEDS)))[:5])
