"""Every warning by name: what it means and what to do about it."""

from collections.abc import Sequence

ADVICE = {
    "nothing_seen": (
        "The integrand was zero at every point, so a small support may have been missed. "
        "Raise adapt_points and points, or narrow the bounds. If its values underflow, as "
        "a likelihood's do, return their logarithm and pass log=True."
    ),
    "one_value": (
        "Every point of the search gave the same very low logarithm. If that marks a forbidden "
        "region, the allowed one was missed: give a point in it as start=, or narrow the bounds."
    ),
    "few_points": (
        "A few points carry the sum, so the error is unreliable. Raise adapt_points and points. "
        "If that does not help, the integral may diverge."
    ),
    "heavy_tails": (
        "Rare large weights dominate the variance, so the error is unreliable. "
        "Raise adapt_points, or remove the singularity by a change of variables. "
        "The integral may also diverge, or be singular at a place where floats are too coarse: "
        "move that place to 0."
    ),
    "lost_region": (
        "Adaptation saw more of the integrand than the final grid does, so the result may lack "
        "a peak. Raise adapt_points."
    ),
    "unfinished_search": (
        "The budget ended while much of the integral lay in modes that the search had found only "
        "a few times. There are likely more, and the result may lack nearly all of its mass. "
        "Raise adapt_points, at least threefold, or narrow the bounds."
    ),
    "tolerance_not_reached": (
        "The error is above rtol and atol after max_points. Raise max_points or the tolerance."
    ),
    "nonfinite_values": (
        "Some points gave NaN or infinity and were counted as zero. "
        "Check that zero is right for them."
    ),
    "uncertain_excess": (
        "Too few points were held out to calibrate the excess to max_excess. The events are "
        "exact, but more of them may be overweight. Raise points or max_excess."
    ),
    "high_excess": (
        "Far more of the integral lay above the envelope than training promised. The events are "
        "exact with their weights or copies, but training missed something, which the integral "
        "may lack too. Raise adapt_points and points."
    ),
    "low_efficiency": (
        "Nearly all tried points will be rejected. For a closer envelope, raise adapt_points and "
        "points, declare channels, or map the peaks by a change of variables."
    ),
    "lost_events": (
        "Those points count in the integral, and the other events stand in for them. Any "
        "distribution may be off by their share."
    ),
    "cross_check_disagrees": (
        "The integral from the points tried for events is not that of training, so the weights "
        "are wrongly normalised. The integrand has changed since, or training missed a part of "
        "it. Train again, with more adapt_points if nothing has changed."
    ),
    "uncovered_column": (
        "A further column is not zero where column 0 is. Its integral is right, but no event "
        "falls there, so its event weights lack that part. Put the widest column first."
    ),
    "negative_marginal": (
        "The integral over the other axes is itself negative at some kept points, so no fold can "
        "bring negative events under max_negative. The signs are kept. Keep fewer axes, or use "
        "the signed events."
    ),
    "negative_target_missed": (
        "No folds that were tried bring negative events under max_negative. The signs are kept. "
        "Give larger folds by hand, or raise max_negative."
    ),
}


def columns_named(columns: Sequence[int]) -> str:
    """The words that open a warning about these columns, which are in rising order."""
    starts = [k for k in columns if k - 1 not in columns]
    ends = [k for k in columns if k + 1 not in columns]
    runs = (f"{a}" if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True))
    return f"In column{'s' * (len(columns) > 1)} {', '.join(runs)}:"
