"""The physics checks that readers of Les Houches files leave out."""

import re
from collections.abc import Iterator, Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_lhe._topology import Topology, topologies

# What is wrong, and where: an array whose first axis is the event. "{}" stands for the particle.
Finding = tuple[str, NDArray[np.bool_]]

TOLERANCE = 1e-8
_FRAME = re.compile(r"</?(event|LesHouchesEvents)\b|<!--")


def findings(
    weights: Mapping[str, NDArray[np.float64]],
    particles: mf.Particles,
    kinds: list[Topology],
    index: NDArray[np.intp],
    beams: mf.Beams,
    tolerance: float,
) -> Iterator[Finding]:
    """Every check in turn. Each relies on those before it, so stop at the first that fails."""
    for name, values in {**weights, **_numbers(particles)}.items():
        yield f"{name} is not finite", ~np.isfinite(values)
    if particles.lifetimes is not None:
        yield "particle {} has a negative lifetime", particles.lifetimes < 0
    if particles.lines is not None:
        ending = [bool(_FRAME.search(text)) for text in particles.lines.tolist()]
        yield "its lines would open or close an event, a comment or the file", np.array(ending)
    for place, kind in enumerate(kinds):
        if kind.fault:
            yield kind.fault, index == place
    slack = tolerance * np.abs(particles.momenta[:, :2, 0]).sum(axis=1, keepdims=True)
    yield from _shells(particles, slack)
    yield from _incoming(particles.momenta[:, :2], beams, slack)
    vertices = np.stack([kind.vertices for kind in kinds]).take(index, axis=0)
    unbalanced = np.abs(vertices @ particles.momenta) > slack[..., None]
    yield "momentum is not conserved", unbalanced[:, 0]
    yield "the momentum of resonance {} is not the sum of its daughters'", unbalanced


def first_fault(found: Iterator[Finding]) -> tuple[int, str] | None:
    """The index of an event that fails, and the reason."""
    for reason, failed in found:
        if failed.any():
            event, leg = [*map(int, np.argwhere(failed)[0]), 0][:2]
            return event, reason.replace("{}", str(leg + 1))
    return None


def faults(particles: mf.Particles, beams: mf.Beams, tolerance: float = TOLERANCE) -> list[str]:
    """For each event, why the lhe sink would refuse its particles; "" if it would not."""
    reasons, left = [""] * len(particles), np.arange(len(particles))
    while len(left):
        own = mf.Particles(**{name: array[left] for name, array in attrs.asdict(particles).items()})
        if not (fault := first_fault(findings({}, own, *topologies(own), beams, tolerance))):
            break
        reasons[left[fault[0]]], left = fault[1], np.delete(left, fault[0])
    return reasons


def weights_of(events: mf.Events) -> dict[str, NDArray[np.float64]]:
    """By what a message calls them."""
    extra = {f"the weight {name!r}": values for name, values in events.extra_weights.items()}
    return {"the weight": events.weights, **extra}


def _numbers(particles: mf.Particles) -> dict[str, NDArray[np.float64]]:
    return {
        "the momentum of particle {}": particles.momenta,
        "the mass of particle {}": particles.masses,
        "scale": particles.scale,
        "alpha_qed": particles.alpha_qed,
        "alpha_s": particles.alpha_s,
        **({} if particles.helicities is None else {"a helicity": particles.helicities}),
        **({} if particles.lifetimes is None else {"a lifetime": particles.lifetimes}),
    }


def _shells(particles: mf.Particles, slack: NDArray[np.float64]) -> Iterator[Finding]:
    energy, px, py, pz = np.moveaxis(particles.momenta, 2, 0)
    yield "particle {} has a negative mass", particles.masses < 0
    on_shell = np.sqrt(px * px + py * py + pz * pz + particles.masses**2)
    yield "particle {} is off its mass shell", np.abs(energy - on_shell) > slack


def _incoming(
    momenta: NDArray[np.float64], beams: mf.Beams, slack: NDArray[np.float64]
) -> Iterator[Finding]:
    energy, px, py, pz = np.moveaxis(momenta, 2, 0)
    astray = (np.abs(px) + np.abs(py) > slack) | (pz * (1, -1) < -slack)
    yield "particle {} does not move along its beam (the first is +z)", astray
    yield "particle {} has more energy than its beam", energy - beams.energies > slack
