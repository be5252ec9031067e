"""Step 3: from the integration's points to the envelope that generation uses."""

from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.envelope.calibration import (
    balanced_heights,
)
from mintframe.engine.envelope.fitted import Fitted
from mintframe.engine.envelope.heights import (
    calibrated,
    calibrated_together,
)
from mintframe.engine.envelope.ratchet import as_envelope, ratchet, starting_steps
from mintframe.engine.envelope.screening import screened_if_it_pays
from mintframe.engine.envelope.shape import best_shape
from mintframe.engine.envelope.steps import Envelope, Sample
from mintframe.engine.integrate.measuring import Keeping
from mintframe.engine.integrate.stage import Integrated

# The rest of the points are held out, to set the height.
_FIT_SHARE = 0.55
# A learned bound has its shape already.
_LEARNED_FIT_SHARE = 0.25
# Of the mean volume. A term where nothing was seen may yet hold something, so it gets events too.
_LEAST_VOLUME = 1e-4


def ratcheted(keeping: Keeping, done: Integrated, mass: float, max_excess: float | None) -> Fitted:
    """The paper's envelope, which starts flat at ``mass``, the integral of |f| from step 1."""
    sample = Sample.joined(done.kept)
    if done.steps is not None:
        return Fitted(as_envelope(done.steps), None, sample)
    fit, held_out = sample.split(_FIT_SHARE)
    if max_excess is None or not (fit.sizes.any() and held_out.sizes.any()):
        return _flat(keeping, done)
    steps = starting_steps(mass or float(fit.sizes.mean()), keeping.widths)
    ratchet(steps, fit)
    unit = Envelope(as_envelope(steps).steps, 1.0)
    return calibrated([Fitted(unit, None, held_out)], max_excess)[0]


def fitted(
    keepings: Sequence[Keeping], done: Sequence[Integrated], max_excess: float
) -> list[Fitted]:
    """The terms' envelopes of least volume that leave ``max_excess``, with screens if those pay."""
    shares = (_LEARNED_FIT_SHARE if keeping.learned else _FIT_SHARE for keeping in keepings)
    fits, held_out = zip(
        *(Sample.joined(term.kept).split(share) for term, share in zip(done, shares, strict=True)),
        strict=True,
    )
    if not all(any(sample.sizes.any() for sample in samples) for samples in (fits, held_out)):
        return _with_floor(list(map(_flat, keepings, done)))
    envelopes = _balanced(keepings, fits, max_excess)
    rough = [
        Fitted(envelope, None, judged) for envelope, judged in zip(envelopes, held_out, strict=True)
    ]
    rough = _with_floor(rough)
    plain = calibrated_together(rough, max_excess)
    if not any(keeping.surrogate for keeping in keepings):
        return plain
    return screened_if_it_pays(rough, plain, fits, [k.blind for k in keepings], max_excess)


def _balanced(
    keepings: Sequence[Keeping], fits: Sequence[Sample], max_excess: float
) -> list[Envelope]:
    """Each term's shape, at a height that is right relative to the others."""
    shapes = [
        best_shape(fit, np.ones(len(fit)), keeping.widths[0], max_excess)
        for keeping, fit in zip(keepings, fits, strict=True)
    ]
    volumes = np.ones(1)
    if len(shapes) > 1:
        at_points = [shape.shape_at(fit.cells) for shape, fit in zip(shapes, fits, strict=True)]
        volumes = balanced_heights([fit.sizes for fit in fits], at_points, max_excess)
        volumes = np.maximum(volumes, [fit.sizes.mean() for fit in fits])
    return [Envelope(s.steps, float(volume)) for s, volume in zip(shapes, volumes, strict=True)]


def _with_floor(terms: list[Fitted]) -> list[Fitted]:
    least = _LEAST_VOLUME * sum(term.envelope.volume for term in terms) / len(terms)
    return [
        attrs.evolve(t, envelope=Envelope(t.envelope.steps, max(t.envelope.volume, least)))
        for t in terms
    ]


def _flat(keeping: Keeping, done: Integrated) -> Fitted:
    """Where next to nothing was seen: one height, above all of it."""
    steps = tuple(np.ones(width) for width in keeping.widths)
    return Fitted(Envelope(steps, done.tally.spread.largest), None, Sample.joined(done.kept))
