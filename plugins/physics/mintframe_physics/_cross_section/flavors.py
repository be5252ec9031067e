"""The subprocesses of a process, each with the ways that the beams can supply it."""

from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.colors import is_parton

PROTON = 2212

# A varied term more than this many times its central one is shared among all choices.
_LARGEST_RATIO = 10.0


def parse_ids(ids: object) -> Ints:
    """PDG ids of shape (subprocesses, legs)."""
    form = "the PDG ids of 2 incoming and 2 or more outgoing legs, or a list of such lists"
    rows = np.atleast_2d(options.integers("ids", ids, (1, 2), form))
    if rows.shape[1] < 4 or not rows.all():
        raise mf.ArgumentError(f"ids must be {form}, not {ids!r}")
    if len(np.unique(rows, axis=0)) < len(rows):
        raise mf.ArgumentError("ids lists a subprocess twice; give its colour flows in colors")
    return rows


def parse_beams(given: Any, ids: Ints, hadrons: bool) -> tuple[int, int]:
    """The PDG ids of the beams."""
    incoming = ids[0, :2].tolist()
    if given is None:
        if not hadrons and any(map(is_parton, incoming)):
            raise mf.ArgumentError(
                f"the incoming {incoming} are partons, so the option 'pdf' is needed. "
                f"For partons of fixed energy, give beam_ids = {incoming}."
            )
        given = [PROTON, PROTON] if hadrons else incoming
    beams = options.integers("beam_ids", given, (1,), "two PDG ids").tolist()
    if hadrons and [abs(beam) for beam in beams] != [PROTON, PROTON]:
        raise mf.ArgumentError(f"with a pdf, beam_ids must be two of ±{PROTON}, not {given!r}")
    if not hadrons and any(row != beams for row in ids[:, :2].tolist()):
        raise mf.ArgumentError(f"without a pdf, each subprocess must start with the beams, {beams}")
    return beams[0], beams[1]


class Flavors:
    """The choices of flavours: each is a subprocess as it is written, or mirrored.

    A mirrored choice takes leg 0 from the second beam. It uses the same momenta, and its event is
    turned round when it is recorded.

    ``subprocess`` and ``mirrored`` have shape (choices,). ``columns`` (choices, 2) says which of
    the proton's ``partons`` each incoming leg is.
    """

    def __init__(self, ids: Ints, beams: tuple[int, int], hadrons: bool) -> None:
        rows = ids.tolist()
        listed = [(a, b, sorted(rest)) for a, b, *rest in rows]
        pairs = [(i, False) for i in range(len(rows))]
        if hadrons:
            pairs += [
                (i, True) for i, (a, b, rest) in enumerate(listed) if (b, a, rest) not in listed
            ]
        self.subprocess = np.array([i for i, _ in pairs])
        self.mirrored = np.array([mirrored for _, mirrored in pairs])
        wanted = [
            [_in_proton(rows[i][leg], beams[leg ^ mirrored]) for leg in (0, 1)]
            for i, mirrored in pairs
        ]
        self.partons: tuple[int, ...] = tuple(sorted({21}.union(*wanted)))
        self.columns: Ints = np.searchsorted(self.partons, wanted)

    def __len__(self) -> int:
        return len(self.subprocess)


def _in_proton(parton: int, beam: int) -> int:
    return -parton if beam == -PROTON and parton not in (21, 22) else parton


def pick(weights: Floats, u: Floats) -> Ints:
    """For each row of weights (n, k), a column. Uniform u (n,) picks in proportion to them."""
    sums = np.cumsum(weights, axis=1)
    return np.asarray((sums[:, :-1] <= u[:, None] * sums[:, -1:]).sum(axis=1))


def one_choice(terms: list[Floats], u: Floats) -> Floats:
    """The term of the choice that u picks, over the chance of picking it: shape (n, columns).

    ``terms`` has an array (n, choices) for each column. The mean over u is the sum over choices,
    and the ratio of two columns is that of the picked flavours.
    """
    sizes = np.abs(terms[0])
    picked = np.arange(len(u)), pick(sizes, u)
    total, size = sizes.sum(axis=1), sizes[picked]
    inverse_chance = np.divide(total, size, out=np.zeros(len(u)), where=size > 0)
    columns = [np.sign(terms[0][picked]) * total]
    for term in terms[1:]:
        # Where a density vanishes at the central scale alone, its choice is never picked.
        stray = np.where(np.abs(term) > _LARGEST_RATIO * sizes, term, 0.0)
        columns.append((term[picked] - stray[picked]) * inverse_chance + stray.sum(axis=1))
    return np.array(columns).T
