"""Settings of the parton densities that are legal but are likely to give an unwanted result."""

import contextlib
from collections.abc import Iterator

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.process import Process
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._phase_space.space import Points

# Enough to give the size of an effect, and nothing beside the cost of a run.
_TRIAL_POINTS = 512

# Running at another order than the set's moves the coupling by less than this at hard scales.
_COUPLING_TOLERANCE = 0.01

# The relative error of a default run lies between 1e-5 and 1e-3.
_CLIPPING_TOLERANCE = 1e-4


def advice_on_densities(process: Process, uses_alpha_s: bool) -> list[str]:
    """Warnings for the user, from a trial on a few points."""
    found: list[str] = []
    # What fails here fails in the run too, which reports it with its point.
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        found.extend(_findings(process, uses_alpha_s))
    return found


def _findings(process: Process, uses_alpha_s: bool) -> Iterator[str]:
    if (pdfs := process.pdfs) is None:
        return
    member = pdfs.central
    compares = uses_alpha_s and not process.scales.from_pdf and member.coupling is not None
    may_clip = pdfs.negative is None and member.floor < 0
    if not (may_clip or compares):
        return
    points = process.trial_points(_TRIAL_POINTS)
    used = process.luminosity(points)
    kept = process.luminosity(points, Densities(member, process.flavors.partons, clip=False))
    clips = may_clip and not np.array_equal(used, kept)
    if not (clips or compares):
        return
    partonic = process.rough_partonic(points, np.abs(used) + np.abs(kept))
    if clips:
        yield from _clipping(member.name, (partonic * used).sum(), (partonic * kept).sum())
    if compares:
        yield from _coupling(process, points, np.abs(partonic * used).sum(axis=1))


def _clipping(name: str, clipped: float, kept: float) -> Iterator[str]:
    if abs(kept - clipped) > _CLIPPING_TOLERANCE * abs(clipped):
        size = f"by about {float(f'{100 * (clipped - kept) / abs(kept):.1g}'):+g}%"
        yield (
            f"{name} has negative densities here, and counting them as zero moves the cross "
            f"section {size}. Set negative_densities to 'keep', as LHAPDF does, or to 'clip'."
        )


def _coupling(process: Process, points: Points, weights: Floats) -> Iterator[str]:
    assert process.pdfs is not None
    member, scales = process.pdfs.central, process.scales
    assert member.coupling is not None
    mu_r, ours = scales.mu_r(points.momenta), scales.coupling(points.momenta)
    ours, theirs, mu = (
        (values * weights).sum() / weights.sum() for values in (ours, member.coupling(mu_r), mu_r)
    )
    if abs(ours / theirs - 1) > _COUPLING_TOLERANCE:
        yield (
            f"alpha_s is {ours:.4f} at a typical scale of {mu:.0f} GeV, where {member.name} has "
            f"{theirs:.4f}. Set alpha_s = 'pdf' to use the coupling of the set."
        )
