"""Settings of the parton densities that are legal but are likely to give an unwanted result."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.process import Process
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._densities.sets import Member
from mintframe_physics._phase_space.space import Points

# Enough to give the size of an effect, and nothing beside the cost of a run.
_TRIAL_POINTS = 512

# Running at another order than the set's moves the coupling by less than this at hard scales.
_COUPLING_TOLERANCE = 0.01

# The relative error of a default run lies between 1e-5 and 1e-3.
_CLIPPING_TOLERANCE = 1e-4


def advice_on_densities(processes: Sequence[Process], uses_alpha_s: bool) -> list[str]:
    """Warnings for the user, from a trial on a few points of a process or of the parts of a sum."""
    found: list[str] = []
    # What fails here fails in the run too, which reports it with its point.
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        found.extend(_findings(processes, uses_alpha_s))
    return found


def advice_on_low_scales(processes: Sequence[Process], calls_code: bool) -> list[str]:
    """A warning if MadEvent's default scale drops events that pass the cuts.

    ``calls_code`` says that the scale of a point takes a call of |M|².
    """
    for process in processes:
        if process.densities and (least := process.scales.least_mu_f):
            points = process.trial_points(math.ceil(_TRIAL_POINTS / len(processes)))
            process.setup_calls += len(points.mass) * calls_code
            if process.below_least_scale(points).any():
                return [
                    f"the cuts let the factorisation scale fall below {least:g} GeV. As in "
                    "MadEvent, those events are dropped, which lowers the cross section. To keep "
                    "them, fix the scale or choose another dynamical_scale_choice."
                ]
    return []


def _findings(processes: Sequence[Process], uses_alpha_s: bool) -> Iterator[str]:
    if (pdfs := processes[0].pdfs) is None:
        return
    member = pdfs.central
    compares = uses_alpha_s and not processes[0].scales.from_pdf and member.coupling is not None
    may_clip = pdfs.negative is None and member.floor < 0
    if not (may_clip or compares):
        return
    count = math.ceil(_TRIAL_POINTS / len(processes))
    trials = [_trial(process, member, process.trial_points(count)) for process in processes]
    clips = may_clip and not all(np.array_equal(trial.used, trial.kept) for trial in trials)
    if not (clips or compares):
        return
    used, kept, couplings = (np.concatenate(own) for own in zip(*map(_tried, trials), strict=True))
    if clips:
        yield from _clipping(member.name, used.sum(), kept.sum())
    if compares:
        yield from _coupling(member, np.abs(used), *couplings.T)


class _Trial(NamedTuple):
    """The luminosities (n, choices) at some points: those ``used``, and with negative ones kept."""

    process: Process
    points: Points
    used: Floats
    kept: Floats


def _trial(process: Process, member: Member, points: Points) -> _Trial:
    unclipped = Densities(member, process.flavors.partons, clip=False)
    return _Trial(
        process, points, process.luminosity(points), process.luminosity(points, unclipped)
    )


def _tried(trial: _Trial) -> tuple[Floats, Floats, Floats]:
    """The two cross sections at each point (n,), and its scale and coupling (n, 2)."""
    process, points, used, kept = trial
    partonic = process.rough_partonic(points, np.abs(used) + np.abs(kept))
    both = process.scales.mu_r(points.momenta), process.scales.coupling(points.momenta)
    couplings = np.transpose([np.broadcast_to(own, len(used)) for own in both])
    return (partonic * used).sum(axis=1), (partonic * kept).sum(axis=1), couplings


def _clipping(name: str, clipped: float, kept: float) -> Iterator[str]:
    if abs(kept - clipped) > _CLIPPING_TOLERANCE * abs(clipped):
        size = f"by about {float(f'{100 * (clipped - kept) / abs(kept):.1g}'):+g}%"
        yield (
            f"{name} has negative densities here, and counting them as zero moves the cross "
            f"section {size}. Set negative_densities to 'keep', as LHAPDF does, or to 'clip'."
        )


def _coupling(member: Member, weights: Floats, mu_r: Floats, used: Floats) -> Iterator[str]:
    assert member.coupling is not None
    ours, theirs, mu = (
        (values * weights).sum() / weights.sum() for values in (used, member.coupling(mu_r), mu_r)
    )
    if abs(ours / theirs - 1) > _COUPLING_TOLERANCE:
        yield (
            f"alpha_s is {ours:.4f} at a typical scale of {mu:.0f} GeV, where {member.name} has "
            f"{theirs:.4f}. Set alpha_s = 'pdf' to use the coupling of the set."
        )
