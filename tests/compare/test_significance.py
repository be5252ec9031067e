"""False alarms and power. calibrate.py measures both with many more seeds."""

import numpy as np
import pytest
from compare.toy import WEIGHTINGS, Toy, compared

from mintframe_compare._tallies import Counts


def differing(*arguments, **options):
    return {row.name for row in compared(*arguments, **options).differences}


def test_false_alarms_are_rare_however_files_are_weighted():
    """At 1% each, more than 3 of 30 happen once in 4,000 times."""
    alarms = []
    for place, options in enumerate(WEIGHTINGS.values()):
        toy = Toy(**options)
        cases = [(toy, (200, 200)), (toy, (200, 3000)), (Toy(), (2000, 2000))]
        cases += [(Toy(), (200, 3000)), (Toy(), (3000, 200))]
        for seed, (other, sizes) in enumerate(cases, 10 * place):
            alarms.append(differing(toy, other, sizes, seed))
    assert sum(map(bool, alarms)) <= 3, alarms


@pytest.mark.parametrize(
    ("weighting", "change", "events", "name"),
    [
        ("unweighted", {"cross_section": 102}, 2000, "cross section of the events"),
        ("unweighted", {"hardness": 1.1}, 2000, "pT of the hardest parton"),
        ("unweighted", {"variation": 0.14}, 2000, "weight up: mean ratio"),
        ("unweighted", {"variation": 0.14}, 2000, "weight up: ratio"),
        ("signed", {"gluons": 0.9}, 3000, "final state"),
        ("signed", {"gluons": 0.9}, 3000, "colour flow"),
        ("suppressed", {"mass": 91.19}, 200, "intermediate Z: mass"),
        ("suppressed", {"cross_section": 200}, 2000, "cross section with a hard parton"),
    ],
)
def test_a_difference_is_found(weighting, change, events, name):
    options = WEIGHTINGS[weighting]
    assert name in differing(Toy(**options), Toy(**options, **change), (events, events), 1)


def test_signs_alone_find_what_heavy_weights_hide():
    toys = Toy(suppression=12), Toy(suppression=12, gluons=0.85)
    assert "final state" not in differing(*toys, (600, 600), 1)
    assert "final state" in differing(*toys, (600, 600), 1, unweighted=True)


def test_errors_have_the_width_of_the_scatter_when_an_events_entries_go_together():
    random, pulls = np.random.default_rng(1), []
    for _ in range(400):
        weights = random.exponential(size=500) * random.choice([1, -1], 500, p=[0.9, 0.1])
        events, counts = np.repeat(np.arange(500), 3), Counts()
        counts.grow(2)
        counts.add(events, (random.random(500) < 0.3).astype(int)[events], weights[events])
        sums = counts.sums(np.array([[0.0, 1]]), np.ones((1, 2)), np.zeros(1), 1)
        pulls.append((sums.ratio[0] - 0.3) / sums.error[0])
    assert np.std(pulls) == pytest.approx(1, abs=0.15)  # 4σ; independent entries would give 1.7
