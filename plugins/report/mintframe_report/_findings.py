"""Reasons to distrust a run, and things to know before using its events."""

import math
from collections.abc import Iterator

import numpy as np

import mintframe as mf

Finding = tuple[str, str]  # a heading, and what it means with what to do

_MOST_SIGMAS = 4
_LARGE_EXCESS = 0.01


def doubts(run: mf.Run, stats: mf.EventStats) -> Iterator[Finding]:
    """The estimate's warnings, then what the events add to them."""
    yield from run.estimate.advice.items()
    if not stats.events:
        return
    named = "cross_check_disagrees" in run.summary(stats)["warnings"]
    if (sigmas := disagreement(run, stats)) > _MOST_SIGMAS or named:
        yield (
            "The events disagree with the integral",
            f"The points tried for events give an integral {sigmas:.1f} standard errors from the "
            "result. The integrand may have changed since training, or training missed a part of "
            "it. Train again, with more adapt_points if nothing has changed.",
        )
    if stats.excess > max(_LARGE_EXCESS, 3 * run.training.excess):
        yield (
            "The envelope is too low",
            f"{stats.excess:.1%} of the integral lay above it, where training expected "
            f"{run.training.excess:.2%}. The events are right only with their weights or copies. "
            "Raise points.",
        )
    if stats.nonfinite and not run.estimate.nonfinite:
        yield (
            "Values that are not finite",
            f"{stats.nonfinite:,} calls for events gave NaN or infinity and were counted as zero. "
            "Check that zero is right for them.",
        )


def remarks(run: mf.Run, stats: mf.EventStats) -> Iterator[Finding]:
    fraction = stats.negative_fraction if stats.events else run.training.negative_fraction
    if fraction:
        yield (
            "Negative events",
            f"{100 * fraction:.3g}% of events are negative. Keep their signs: the sample has the "
            f"statistical power of {(1 - 2 * fraction) ** 2:.1%} as many positive events. "
            "Folding the axes that you do not keep can lower the fraction.",
        )


def disagreement(run: mf.Run, stats: mf.EventStats) -> float:
    """How many standard errors the events' own integral lies from the result."""
    value, error = (float(np.ravel(v)[0]) for v in (run.estimate.value, run.estimate.error))
    # A few events may all be accepted and so claim no error; one event's weight is a floor.
    spread = math.hypot(error, stats.error, run.unit / stats.events)
    return abs(stats.value - value) / spread
