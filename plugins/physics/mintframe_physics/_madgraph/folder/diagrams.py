"""The diagrams of a routine as MadEvent uses them: for ``$``, for mothers and for its scale.

MadEvent shares |M|² among the diagrams with the smallest vertices, by their squared amplitudes. A
share is lost where a resonance of its diagram is marked with ``$`` and lies in its window, which
reaches ``bwcutoff`` widths from the mass. An event lists the others that lie in theirs.

Where a tiny width has been raised, the shares near that peak are raised alike, to keep its area.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._madgraph.compiling.library import Compiled
from mintframe_physics._madgraph.folder.contacts import with_three_legs
from mintframe_physics._madgraph.folder.model import Model
from mintframe_physics._madgraph.folder.resonances import Resonance, pole_of, resonance_of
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
        self.used = with_three_legs(routine.source)
        # The power of αs in each one's square.
        self.orders = np.array([sum(routine.orders[c] for c in own.couplings) for own in self.used])
        self.amplitudes = np.array([diagram.amplitude for diagram in self.used], dtype=int)
        each = [{resonance_of(routine, line) for line in own.lines} for own in self.used]
        self.resonances: list[Resonance] = sorted(filter(None, set().union(*each)))
        self._has = np.array([[r in own for r in self.resonances] for own in each], dtype=bool)
        self.forced = [r for r in self.resonances if r.legs in process.decays]
        self._barred = np.array([self._is_barred(r, process) for r in self.resonances], dtype=bool)
        self._widening = np.array([model.widening(r) for r in self.resonances])
        self._is_plain = not self._barred.any() and np.all(self._widening == 1)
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

    @property
    def mothers(self) -> list[Resonance]:
        """The resonances that an event can list."""
        listed = itertools.compress(self.resonances, self._decays & ~self._barred)
        return [r for r in listed if self._can_decay(r) and r.width < _BROAD * r.mass]

    def peaks(self) -> Counter[Resonance]:
        """Those that can be on shell, each with the share of all diagrams that have it."""
        routine, shares = self.routine, Counter[Resonance]()
        barred = set(itertools.compress(self.resonances, self._barred))
        for diagram in routine.source.diagrams:
            for r in filter(None, {resonance_of(routine, line) for line in diagram.lines}):
                if r not in barred and self._can_decay(r):
                    shares[r._replace(name="")] += 1 / len(routine.source.diagrams)  # type: ignore[assignment]
        return shares

    def without_width(self) -> list[Resonance]:
        """The poles that have no width, though their legs are light enough to reach them."""
        lines = (line for diagram in self.routine.source.diagrams for line in diagram.lines)
        poles = filter(None, {pole_of(self.routine, line) for line in lines})
        return sorted(r for r in poles if not r.width and self._can_decay(r))

    def squared(self, momenta: Floats, alpha_s: Floats) -> Floats:
        """|M|² (n,), with each diagram's share times its `factors`."""
        last = self._last
        if last and last[0] is momenta and np.all(last[1] == alpha_s):
            return last[2]
        if self._is_plain:
            return self.routine(momenta, alpha_s)
        result, factors = np.zeros(len(momenta)), self.factors(momenta)
        alike = (factors == factors[:, :1]).all(axis=1)
        whole = alike & (factors[:, 0] > 0)
        result[whole] = factors[whole, 0] * self.routine(momenta[whole], alpha_s[whole])
        result[~alike] = self._by_amplitudes(momenta[~alike], alpha_s[~alike])[0]
        return result

    def shares(self, momenta: Floats, alpha_s: float | None) -> Floats:
        """The relative shares (n, used), by the amplitudes at that coupling or, without one, by the
        propagators. `squared` then has its result for this very array without another call.
        """
        if alpha_s is None:
            return self._by_propagators(momenta) * self.factors(momenta)
        total, shares = self._by_amplitudes(momenta, np.full(len(momenta), alpha_s))
        self._last = momenta, alpha_s, total
        return shares

    def factors(self, momenta: Floats) -> Floats:
        """What multiplies the share of each diagram (n, used): 0 for ``$``, or a widening."""
        factors = np.ones((len(momenta), len(self.used)))
        if self._is_plain:
            return factors
        distances = self._distances(momenta)
        # This many widths hold all but a trace of a raised peak, and are a trace of its mass.
        near = distances < self.model.narrowest**-0.5
        for i in np.flatnonzero(self._widening != 1):
            factors[np.ix_(near[:, i], self._has[:, i])] *= self._widening[i]
        inside = distances[:, self._barred] < self.bwcutoff
        return np.asarray(factors * ~(inside @ self._has[:, self._barred].T))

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

    def _can_decay(self, resonance: Resonance) -> bool:
        return resonance.mass > sum(self.routine.masses[leg] for leg in resonance.legs) * (1 + 1e-9)

    def _by_amplitudes(self, momenta: Floats, alpha_s: Floats) -> tuple[Floats, Floats]:
        """|M|² with the `factors`, and the shares."""
        no_flows = np.zeros((0, self.routine.source.sizes["amplitudes"]), dtype=complex)
        found = self.routine.squares(momenta, alpha_s, no_flows, np.ones(len(momenta)))
        squares = found.diagrams[:, self.amplitudes]
        if self._is_plain:
            return found.total, squares
        shares = squares * self.factors(momenta)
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
        return np.array([np.broadcast_to(own, len(momenta)) for own in each]).T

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
