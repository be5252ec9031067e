"""The sum of the terms, with its error."""

from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.integrate.ends import outermost
from mintframe.engine.integrate.precision import DOUBLE
from mintframe.engine.integrate.tails import undrawn
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.space.calling import same_columns
from mintframe.protocols.arrays import Floats

# In units of what one point adds by crossing a jump. Scrambles that do cross it scatter by about 2.
_JUMP_ERROR = 1.5
# Beyond the outermost point of x^-0.9 lies nine times what that point adds; of x^-0.5, as much.
_END_ERROR = 5.0


@attrs.frozen(eq=False)
class Total:
    """Value and error (k,), and correlation (k, k).

    ``errors`` (terms, k) has each term's, and ``scatter`` (k,) the part of the error that shows in
    the spread of the samples.
    """

    value: Floats
    error: Floats
    correlation: Floats
    errors: Floats
    scatter: Floats

    @classmethod
    def of(cls, tallies: Sequence[Tally]) -> "Total":
        samples = [tally.samples() for tally in tallies]
        for moments in samples:
            same_columns(len(samples[0].mean), len(moments.mean))
        means, errors = np.array([m.mean for m in samples]), np.array([m.error for m in samples])
        error = np.hypot.reduce(errors, axis=0)
        shares = np.divide(errors, error, out=np.zeros(errors.shape), where=error > 0)
        pairs = list(zip(samples, shares, strict=True))
        correlation = np.sum([m.correlation * np.outer(s, s) for m, s in pairs], axis=0)
        np.fill_diagonal(correlation, 1.0)
        errors *= _student(np.sum([s**4 / max(m.count - 1, 1) for m, s in pairs], axis=0))
        scatter = np.hypot.reduce(errors, axis=0)
        errors = np.hypot(errors, [_undrawn(tally) for tally in tallies])
        errors = np.maximum(errors, [_unseen(tally) for tally in tallies])
        error = np.maximum(np.hypot.reduce(errors, axis=0), _rounding(tallies, means))
        return cls(means.sum(axis=0), error, correlation, errors, scatter)


def _student(inverse_freedom: Floats) -> Floats:
    """The spread of a few samples is itself uncertain: this factor gives pulls a width of 1.

    The degrees of freedom of a sum of terms are Welch's.
    """
    return 1 / np.sqrt(np.maximum(1 - 2 * inverse_freedom, 0.25))


def _undrawn(tally: Tally) -> Floats:
    if tally.heaviest is None:
        return np.zeros(len(tally.masses))
    return undrawn(tally.heaviest, tally.masses) / tally.spread.count


def _unseen(tally: Tally) -> Floats:
    """The error that all samples may share, so that their spread does not show it."""
    assert tally.ends is not None
    weight: Floats = np.maximum(_JUMP_ERROR * tally.jumps, _END_ERROR * outermost(tally.ends))
    return weight / tally.spread.count


def _rounding(tallies: Sequence[Tally], means: Floats) -> Floats:
    """The integrand's rounding goes with the size of its values, however well they cancel."""
    precision = np.max([tally.precision + np.zeros(means.shape[1]) for tally in tallies], axis=0)
    masses = np.sum([tally.masses for tally in tallies], axis=0)
    rounding: Floats = np.where(
        precision > DOUBLE, precision * masses, DOUBLE * np.abs(means).sum(axis=0)
    )
    return rounding
