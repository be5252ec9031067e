"""The subprocesses of a process, each with the ways that the beams can supply it."""

import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._cross_section.colors import is_parton
from mintframe_physics._densities.sets import PROTON

# A varied term more than this many times its central one is shared among all choices.
_LARGEST_RATIO = 10.0


def parse_ids(ids: object, repeats: bool = False) -> Ints:
    """PDG ids of shape (subprocesses, legs). ``repeats`` lets two subprocesses have the same."""
    form = "the PDG ids of 3 or more legs, the incoming ones first, or a list of such lists"
    rows = np.atleast_2d(options.integers("ids", ids, (1, 2), form))
    if rows.shape[1] < 3 or not rows.all():
        raise mf.ArgumentError(f"ids must be {form}, not {ids!r}")
    if not repeats and len(np.unique(rows, axis=0)) < len(rows):
        raise mf.ArgumentError("ids lists a subprocess twice; give its colour flows in colors")
    return rows


def parse_beams(given: Any, ids: Ints, hadron: int | None) -> tuple[int, int]:
    """The PDG ids of the beams. ``hadron`` is the one that the densities describe, if any."""
    incoming = ids[0, :2].tolist()
    if given is None:
        if hadron is None and any(map(is_parton, incoming)):
            raise mf.ArgumentError(
                f"the incoming {incoming} are partons, so the option 'pdf' is needed. "
                f"For partons of fixed energy, give beam_ids = {incoming}."
            )
        given = incoming if hadron is None else [hadron, hadron]
    beams = options.integers("beam_ids", given, (1,), "two PDG ids").tolist()
    # Protons may stand for the nucleons of any set, since a shower may know no other beam.
    if hadron and [abs(beam) for beam in beams] not in ([abs(hadron)] * 2, [PROTON] * 2):
        raise mf.ArgumentError(
            f"with a pdf, beam_ids must be two of ±{abs(hadron)}, not {given!r}: "
            "the one set describes both beams"
        )
    if hadron is None and any(row != beams for row in ids[:, :2].tolist()):
        raise mf.ArgumentError(f"without a pdf, each subprocess must start with the beams, {beams}")
    return beams[0], beams[1]


def parse_energies(sqrt_s: object, beam_energies: object) -> tuple[float, float] | None:
    """The energies of the two beams, or None for a decay."""
    energy = None if sqrt_s is None else options.number("sqrt_s", sqrt_s)
    if beam_energies is None:
        return None if energy is None else (energy / 2, energy / 2)
    if not isinstance(beam_energies, list | tuple) or len(beam_energies) != 2:
        raise mf.ArgumentError(f"beam_energies must be two energies in GeV, not {beam_energies!r}")
    first, second = (options.number("each of beam_energies", own) for own in beam_energies)
    if energy is not None and not math.isclose(energy, both := 2 * math.sqrt(first * second)):
        raise mf.ArgumentError(
            f"sqrt_s is {energy:g}, but beam_energies make it {both:g}. Give one of the two."
        )
    return first, second


def energies_at_rest(sqrt_s: float, masses: Sequence[float]) -> tuple[float, float]:
    """Those of two beams with these masses, in the frame where their sum is at rest."""
    shift = (masses[0] ** 2 - masses[1] ** 2) / (2 * sqrt_s)
    return sqrt_s / 2 + shift, sqrt_s / 2 - shift


def frame_of(energies: tuple[float, float], masses: Sequence[float]) -> tuple[float, float]:
    """The mass and the rapidity of the sum of two beams."""
    if any(energy < mass for energy, mass in zip(energies, masses, strict=True)):
        raise mf.ArgumentError(f"beams of {list(masses)} GeV cannot have the energies {energies}")
    # Each beam's large component on the light cone is E + p, and its small one m² / (E + p).
    large = [
        e + math.sqrt((e - m) * (e + m)) if m else 2 * e
        for e, m in zip(energies, masses, strict=True)
    ]
    plus, minus = large[0] + masses[1] ** 2 / large[1], large[1] + masses[0] ** 2 / large[0]
    return math.sqrt(plus * minus), math.log(plus / minus) / 2


def check_decay(ids: Ints, beam_ids: object, hadron: int | None) -> None:
    if hadron is not None or beam_ids is not None:
        raise mf.ArgumentError(
            "a collision needs sqrt_s. Without it leg 0 decays, and takes no pdf or beam_ids."
        )
    if len(parents := set(ids[:, 0].tolist())) > 1:
        raise mf.ArgumentError(
            f"a width is that of one particle, but the subprocesses start with {sorted(parents)}"
        )


def lacking_mirror(rows: Sequence[Sequence[int]]) -> list[bool]:
    """For each subprocess, whether the other order of its incoming legs is not listed."""
    listed = [(a, b, sorted(rest)) for a, b, *rest in rows]
    return [(b, a, rest) not in listed for a, b, rest in listed]


class Flavors:
    """The choices of flavours: each is a subprocess as it is written, or mirrored. Between hadrons
    the subprocesses that ``mirrors`` marks count both ways round.

    A mirrored choice takes leg 0 from the second beam. It uses the same momenta, and its event is
    turned round when it is recorded.

    ``subprocess`` and ``mirrored`` have shape (choices,). ``columns`` (choices, 2) says which of
    the hadron's ``partons`` each incoming leg is.
    """

    def __init__(
        self, ids: Ints, beams: tuple[int, int] | None, hadron: int | None, mirrors: Sequence[bool]
    ) -> None:
        rows = ids.tolist()
        pairs = [(i, False) for i in range(len(rows))]
        if hadron:
            pairs += [(i, True) for i, mirror in enumerate(mirrors) if mirror]
        self.subprocess = np.array([i for i, _ in pairs])
        self.mirrored = np.array([mirrored for _, mirrored in pairs])
        wanted = [
            [_in_hadron(rows[i][leg], beams[leg ^ mirrored], hadron) for leg in (0, 1)]
            for i, mirrored in pairs
            if beams and hadron
        ]
        self.partons: tuple[int, ...] = tuple(sorted({21}.union(*wanted)))
        self.columns: Ints = np.searchsorted(self.partons, wanted)

    def __len__(self) -> int:
        return len(self.subprocess)

    def only(self, kept: Mask) -> "Flavors":
        """Some of the choices, with the same partons."""
        other = copy.copy(self)
        other.subprocess, other.mirrored = self.subprocess[kept], self.mirrored[kept]
        other.columns = self.columns[kept] if len(self.columns) else self.columns
        return other


def _in_hadron(parton: int, beam: int, hadron: int) -> int:
    return -parton if beam * hadron < 0 and parton not in (21, 22) else parton


def pick(weights: Floats, u: Floats) -> Ints:
    """For each row of weights (n, k), a column. Uniform u (n,) picks in proportion to them."""
    sums = np.cumsum(weights, axis=1)
    return np.asarray((sums[:, :-1] <= u[:, None] * sums[:, -1:]).sum(axis=1))


class Shares(NamedTuple):
    """Parts of a column: ``values[i]`` is that of ``choices[i]`` at the point ``rows[i]``."""

    rows: Ints
    choices: Ints
    values: Floats


class Draw:
    """One choice for each of n points, picked by u (n,) in proportion to ``central`` (n, choices).

    Each column is the term of that choice over the chance of picking it. So its mean over u is the
    sum over choices, and the ratio of two columns is that of the picked flavours.
    """

    def __init__(self, central: Floats, u: Floats) -> None:
        self._sizes = np.abs(central)
        self._picked = np.arange(len(u)), pick(self._sizes, u)
        total, size = self._sizes.sum(axis=1), self._sizes[self._picked]
        self._inverse_chance = np.divide(total, size, out=np.zeros(len(u)), where=size > 0)
        self.central = Shares(*self._picked, np.sign(central[self._picked]) * total)

    def varied(self, terms: Floats) -> Shares:
        """The shares of another column, with the terms (n, choices)."""
        # Where a density vanishes at the central scale alone, its choice is never picked.
        stray = np.abs(terms) > _LARGEST_RATIO * self._sizes
        own = np.where(stray[self._picked], 0.0, terms[self._picked]) * self._inverse_chance
        rows, choices = np.hstack([self._picked, np.nonzero(stray)])
        return Shares(rows, choices, np.concatenate([own, terms[stray]]))
