"""The diagrams of a routine as MadEvent uses them: for ``$``, for mothers and for its scale.

MadEvent shares |M|² among the diagrams with the most propagators, by their squared amplitudes. A
share is lost where a resonance of its diagram is marked with ``$`` and lies in its window, which
reaches ``bwcutoff`` widths from the mass. An event lists the others that lie in theirs.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._madgraph.compiling.library import Compiled
from mintframe_physics._madgraph.folder.resonances import Model, Resonance, resonance_of
from mintframe_physics._madgraph.reading.processes import Legs, Listed
from mintframe_physics._phase_space import kinematics

# A resonance wider than this share of its mass has no window, unless a decay chain names it.
_BROAD = 0.1


class Diagrams:
    """Those of the ``routine`` for one of its processes, which has the ids ``row``.

    A *history* is a number that stands for the ``resonances`` that an event lists.
    """

    def __init__(
        self, routine: Compiled, process: Listed, row: Sequence[int], model: Model, bwcutoff: float
    ) -> None:
        self.routine, self.row, self.model, self.bwcutoff = routine, row, model, bwcutoff
        self._last: tuple[Floats, float, Floats] | None = None
        every = routine.source.diagrams
        most = max((len(diagram.lines) for diagram in every), default=0)
        self.used = [diagram for diagram in every if len(diagram.lines) == most]
        self.amplitudes = np.array([diagram.amplitude for diagram in self.used], dtype=int)
        each = [{resonance_of(routine, line) for line in own.lines} for own in self.used]
        self.resonances: list[Resonance] = sorted(filter(None, set().union(*each)))
        self._has = np.array([[r in own for r in self.resonances] for own in each], dtype=bool)
        self.forced = [r for r in self.resonances if r.legs in process.decays]
        self._barred = np.array([self._is_barred(r, process) for r in self.resonances], dtype=bool)
        kinds = [set(model.candidates(r, row)) for r in self.resonances]
        # A particle that only radiates, and is still there afterwards, has not decayed.
        self._decays = np.array(
            [
                r in self.forced or not any(row[leg] in ids for leg in r.legs)
                for r, ids in zip(self.resonances, kinds, strict=True)
            ],
            dtype=bool,
        )
        self._repeats = [
            (i, j)
            for (i, inner), (j, outer) in itertools.permutations(enumerate(self.resonances), 2)
            if set(inner.legs) < set(outer.legs) and kinds[i] & kinds[j]
        ]

    @property
    def possible(self) -> list[list[Legs]]:
        """The groups of legs that can have a mother, for each diagram."""
        listed = self._has & self._decays & ~self._barred
        return [[r.legs for r in itertools.compress(self.resonances, own)] for own in listed]

    def peaks(self) -> Counter[Resonance]:
        """Those that can be on shell, each with the share of all diagrams that have it."""
        routine, shares = self.routine, Counter[Resonance]()
        barred = set(itertools.compress(self.resonances, self._barred))
        for diagram in routine.source.diagrams:
            for r in filter(None, {resonance_of(routine, line) for line in diagram.lines}):
                if r not in barred and r.mass > sum(routine.masses[leg] for leg in r.legs):
                    shares[r] += 1 / len(routine.source.diagrams)  # type: ignore[assignment]
        return shares

    def squared(self, momenta: Floats, alpha_s: Floats) -> Floats:
        """|M|² (n,) without the shares that ``$`` takes away."""
        last = self._last
        if last and last[0] is momenta and np.all(last[1] == alpha_s):
            return last[2]
        if not self._barred.any():
            return self.routine(momenta, alpha_s)
        result, allowed = np.zeros(len(momenta)), self.allowed(momenta)
        whole = allowed.all(axis=1)
        result[whole] = self.routine(momenta[whole], alpha_s[whole])
        some = allowed.any(axis=1) & ~whole
        result[some] = self._by_amplitudes(momenta[some], alpha_s[some])[0]
        return result

    def shares(self, momenta: Floats, alpha_s: float | None) -> Floats:
        """The relative shares (n, used), by the amplitudes at that coupling or, without one, by the
        propagators. `squared` then has its result for this very array without another call.
        """
        if alpha_s is None:
            return self._by_propagators(momenta) * self.allowed(momenta)
        total, shares = self._by_amplitudes(momenta, np.full(len(momenta), alpha_s))
        self._last = momenta, alpha_s, total
        return shares

    def allowed(self, momenta: Floats) -> Mask:
        """The diagrams (n, used) that keep their share."""
        if not self._barred.any():
            return np.ones((len(momenta), len(self.used)), dtype=bool)
        inside = self._distances(momenta) < self.bwcutoff
        return np.asarray(~(inside[:, self._barred] @ self._has[:, self._barred].T))

    def histories(self, momenta: Floats, diagrams: Ints) -> Ints:
        """The history of each event (n, legs, 4), if it comes from its one of the ``diagrams``."""
        distances = self._distances(momenta)
        listed = (distances < self.bwcutoff) & self._has[diagrams] & self._decays
        # Of a particle before and after it radiates, only the one nearer to its mass counts.
        farther = np.zeros_like(listed)
        for inner, outer in self._repeats:
            both = listed[:, inner] & listed[:, outer]
            inner_is_nearer = distances[:, inner] < distances[:, outer]
            farther[:, outer] |= both & inner_is_nearer
            farther[:, inner] |= both & ~inner_is_nearer
        listed &= ~farther
        # The digits of a history are the numbers of its resonances, counted from 1.
        base, places = len(self.resonances) + 1, np.maximum(listed.cumsum(axis=1) - 1, 0)
        return np.asarray((listed * np.arange(1, base) * base**places).sum(axis=1))

    def listed(self, history: int) -> list[Resonance]:
        found = []
        while history:
            history, digit = divmod(history, len(self.resonances) + 1)
            found.append(self.resonances[digit - 1])
        return found

    def having(self, history: int) -> Mask:
        """The diagrams (used,) that have all the resonances of a history."""
        own = [self.resonances.index(r) for r in self.listed(history)]
        return np.asarray(self._has[:, own].all(axis=1))

    def _by_amplitudes(self, momenta: Floats, alpha_s: Floats) -> tuple[Floats, Floats]:
        """What is left of |M|², and the shares."""
        no_flows = np.zeros((0, self.routine.source.sizes["amplitudes"]), dtype=complex)
        found = self.routine.squares(momenta, alpha_s, no_flows, np.ones(len(momenta)))
        squares = found.diagrams[:, self.amplitudes]
        if not self._barred.any():
            return found.total, squares
        shares = squares * self.allowed(momenta)
        left = shares.sum(axis=1) / np.maximum(squares.sum(axis=1), np.finfo(float).tiny)
        return found.total * left, shares

    def _by_propagators(self, momenta: Floats) -> Floats:
        """MadEvent's sde_strategy 2, in which p² stands where one would expect its root."""
        signed = momenta * np.where(np.arange(momenta.shape[1]) < 2, -1.0, 1.0)[:, None]
        factors = {}
        for line in {line[:2]: line for own in self.used for line in own.lines}.values():
            p, pole = signed[:, list(line.legs)].sum(axis=1), self.routine.values[line.pole]
            real = (kinematics.dot(p, p) ** 2 - pole.real) ** 2
            imaginary = pole.imag**2 if self.routine.source.products(line) else 0.0
            factors[line[:2]] = np.abs(real - imaginary) / (real + imaginary) ** 2
        each = [math.prod(factors[line[:2]] for line in own.lines) for own in self.used]
        return np.array(each).T

    def _distances(self, momenta: Floats) -> Floats:
        """From each resonance's mass, in widths: (n, resonances). A decay chain's count as 0."""
        groups = {r.legs for r in self.resonances if r not in self.forced}
        masses = {legs: kinematics.mass(momenta[:, legs].sum(axis=1)) for legs in groups}
        distances = np.full((len(self.resonances), len(momenta)), np.inf)
        for i, r in enumerate(self.resonances):
            if r in self.forced:
                distances[i] = 0.0
            elif r.width < _BROAD * r.mass:
                distances[i] = np.abs(masses[r.legs] - r.mass) / r.width
        return distances.T

    def _is_barred(self, resonance: Resonance, process: Listed) -> bool:
        """A ``$`` holds for the propagators of its own process or decay, not for later decays."""
        holders = (legs for legs in process.decays if set(resonance.legs) < set(legs))
        names = process.off_shell.get(min(holders, key=len, default=()), [])
        if not names or resonance in self.forced:
            return False
        ids, candidates = self.model.particles.ids, self.model.candidates(resonance, self.row)
        marked = {i in map(ids.get, names) for i in candidates}
        if len(marked) != 1 or not ids.keys() >= set(names):
            raise mf.ArgumentError(
                f"cannot honour '$ {' '.join(names)}' in {self.routine.source.path}: the parameter "
                f"card does not tell which particle of {resonance.mass:g} GeV decays to the legs "
                f"{list(resonance.legs)}. Give it a width of its own, and a QNUMBERS block."
            )
        return marked.pop()
