"""False alarms and power of mintframe-compare: ``python tests/compare/calibrate.py [SEEDS]``."""

import sys
from collections import Counter

from toy import WEIGHTINGS, Toy, compared

PAIRS = [(name, name) for name in WEIGHTINGS]
PAIRS += [(name, "unweighted") for name in WEIGHTINGS if name != "unweighted"]
SIZES = [(200, 200), (2000, 2000), (200, 5000), (5000, 200)]
CHANGES = {
    "cross section +1%": {"cross_section": 101},
    "pT +10%": {"hardness": 1.1},
    "gluons 60% to 80%": {"gluons": 0.8},
    "mass +0.01%": {"mass": 91.197},
    "a weight's variation +50%": {"variation": 0.15},
}


def false_alarms(seeds):
    for place, (a, b) in enumerate(PAIRS):
        toys, alarms, causes = (Toy(**WEIGHTINGS[a]), Toy(**WEIGHTINGS[b])), [], Counter()
        for sizes in SIZES[: 3 if a == b else 4]:
            first = (place * len(SIZES) + SIZES.index(sizes)) * 10**6
            found = [compared(*toys, sizes, first + seed).differences for seed in range(seeds)]
            alarms.append(f"{sizes}: {sum(map(bool, found))}")
            causes.update(row.name for rows in found for row in rows)
        print(f"{a} and {b}, of {seeds}:", *alarms, dict(causes.most_common(4)), flush=True)


def power(seeds):
    for name in ("unweighted", "signed", "suppressed"):
        options = WEIGHTINGS[name]
        for change, changed in CHANGES.items():
            toys = Toy(**options), Toy(**options, **changed)
            found = [
                sum(bool(compared(*toys, (n, n), seed).differences) for seed in range(seeds))
                for n in (200, 2000)
            ]
            print(f"{name}, {change}: found in {found} of {seeds}", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    false_alarms(count)
    power(max(count // 4, 1))
