"""Step 3 in either method: what the integral must keep for it, and the envelopes."""

from collections.abc import Sequence

from mintframe.engine.envelope import fitting, ratchet
from mintframe.engine.envelope.fitting import Fitted
from mintframe.engine.envelope.shape import step_count
from mintframe.engine.integrate.measuring import Keeping
from mintframe.engine.integrate.stage import Integrated
from mintframe.engine.settings import Settings
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected


def keeping(
    settings: Settings, integrand: Inspected, folded: Folded, points: int, mass: float
) -> Keeping:
    """What step 2 must keep for step 3. ``mass`` is the integral of |f| from step 1."""
    if settings.method.learns:
        widths = (step_count(points, folded.grid),) * settings.ndim
        return Keeping(widths, surrogate=integrand.surrogate is not None)
    widths = tuple(settings.bins // fold for fold in folded.folds)
    # An envelope that is to be calibrated must not see the points that are held out for that.
    rises_with_every_point = settings.max_excess is None and mass > 0
    steps = ratchet.starting_steps(mass, widths) if rises_with_every_point else None
    return Keeping(widths, steps=steps)


def envelopes(
    settings: Settings, keepings: Sequence[Keeping], done: Sequence[Integrated], mass: float
) -> list[Fitted]:
    """One for each term."""
    if settings.method.learns:
        assert settings.max_excess is not None
        return fitting.fitted(keepings, done, settings.max_excess)
    (kept,), (term,) = keepings, done
    return [fitting.ratcheted(kept, term, mass, settings.max_excess)]
