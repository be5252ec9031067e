"""The paper's method and ours."""

import attrs

from mintframe.engine.work.blocks import power_of_two_within

# As in the paper's own program.
PAPER_BINS = 50
# Iterations enough for a peak to be found, sharpened and then given correlations.
ROUNDS = 12
# The paper's rule has no smoothing, so a small budget is better spent on fewer iterations.
_PAPER_ROUNDS = 5, 10
# Between those limits each has so many points, which is 40 for each of the paper's bins.
_PAPER_ITERATION = 2000
# Fewer bins cannot hold a peak and its flanks. More leave the cache, and gain nothing.
FEWEST_BINS, _MOST_BINS = 64, 1024


@attrs.frozen
class Method:
    """``source``, ``rebinner`` and ``max_excess`` are defaults.

    A method that ``learns`` defends its grid, may have correlations and channels, can choose its
    folds, and fits its envelope. One that does not is MINT as arXiv:0709.2085 has it, with a step
    of the envelope for each bin, so its folds must divide the bins.
    """

    name: str
    source: str
    rebinner: str
    max_excess: float | None
    learns: bool

    def bins(self, adapt_points: int, ndim: int) -> int:
        """The default: a power of two, to line up with Sobol's strata, that an iteration fills."""
        if not self.learns:
            return PAPER_BINS
        affordable = adapt_points / ROUNDS / (2 * max(ndim, 4))
        return min(max(power_of_two_within(affordable), FEWEST_BINS), _MOST_BINS)

    def rounds(self, adapt_points: int) -> int:
        """The usual number of iterations."""
        fewest, most = _PAPER_ROUNDS
        return ROUNDS if self.learns else min(max(adapt_points // _PAPER_ITERATION, fewest), most)


METHODS = {
    "default": Method("default", "sobol", "vegas", 1e-3, learns=True),
    "mint": Method("mint", "pcg64", "mint", None, learns=False),
}
