"""All of SciPy's continuous distributions, on their supports and in a mirror."""

from distributions import CASES, is_right, trial
from tables import header, row


def main():
    header("support", "densities", "right", "warned", "wrong in silence")
    for mirrored in (False, True):
        found = {case: trial(*case, seed, mirrored=mirrored) for seed, case in enumerate(CASES)}
        quiet = {case: result for case, result in found.items() if result[1] is not None}
        wrong = [case for case, result in quiet.items() if not is_right(*result)]
        counts = len(found), len(quiet) - len(wrong), len(found) - len(quiet)
        row("mirrored" if mirrored else "as it is", *counts, wrong or 0)
