"""The particles of a folder's model, with the masses and widths that its code runs with."""

import math
from collections.abc import Mapping, Sequence

import mintframe as mf
from mintframe_physics._arrays import Ints
from mintframe_physics._cross_section.colors import open_tags
from mintframe_physics._madgraph.folder.resonances import Resonance
from mintframe_physics._madgraph.reading.cards import DIGITS, Key, ParamCard
from mintframe_physics._madgraph.reading.particles import Particles
from mintframe_physics._madgraph.reading.processes import Legs

# Whether a particle of that multiplet has a colour, and an anticolour.
_TAGS = {1: (False, False), 3: (True, False), -3: (False, True), 8: (True, True)}
# Floats cannot resolve a peak that is narrower than this share of its mass, once it is boosted.
NARROWEST = 1e-9
# The PDG numbers a fermion's partners by adding multiples of this to its id.
_PARTNERS = 1_000_000


class Model:
    """``named`` has the entries of the ``card`` that the code reads, by their names.

    A width below the share ``narrowest`` of its mass is raised to that in ``widened``, the card
    for the code. ``widths`` are the true ones.
    """

    def __init__(
        self, particles: Particles, card: ParamCard, named: Mapping[str, Key], narrowest: float
    ) -> None:
        self.particles, self._named = particles, named
        self.narrowest = max(narrowest, NARROWEST)
        self._masses, self.widths = card.by_particle("mass"), card.by_particle("decay")
        least = {i: self.narrowest * mass for i, mass in self._masses.items()}
        raised = {i: least[i] for i, width in self.widths.items() if 0 < width < least.get(i, 0)}
        self._used = self.widths | raised
        self.widened = card.changed({("decay", (i,)): width for i, width in raised.items()})

    def owner(self, resonance: Resonance) -> int | None:
        """The size of the id whose entry in the card the code takes its width from."""
        key = self._named.get(resonance.name)
        return key[1][0] if key else None

    def widening(self, resonance: Resonance) -> float:
        """Its width in the code over the true one, and so what its peak has lost in area."""
        owner = self.owner(resonance) or 0
        return self._used[owner] / self.widths[owner] if self.widths.get(owner) else 1.0

    def candidates(self, resonance: Resonance, row: Sequence[int]) -> list[int]:
        """The ids with its width, and with the charge of its legs in the subprocess ``row``.

        Among several the mass decides, which in the card may be one that the code ignores; then
        the name of the width, which a restriction may have merged; then the legs' generations.
        """
        kinds, legs = self.particles.kinds, [row[leg] for leg in resonance.legs]
        if not all(i in kinds for i in legs):
            return []
        charge, owner = sum(kinds[i].charge for i in legs), self.owner(resonance)
        alike = (i for i, width in self._used.items() if math.isclose(width, resonance.width))
        ids = [i for own in alike for i in (own, -own) if i in kinds and kinds[i].charge == charge]
        ids = [i for i in ids if self.has_mass(i, resonance.mass)] or ids
        read = self._named.values()
        ids = [i for i in ids if abs(i) == owner or ("decay", (abs(i),)) not in read] or ids
        return [i for i in ids if _generations([i]) == _generations(legs)] or ids

    def color(self, pdg_id: int) -> int:
        """The size of its multiplet, negative for an antitriplet."""
        kind = self.particles.kinds.get(pdg_id)
        return kind.color if kind else 1

    def has_octet(self, mass: float) -> bool:
        kinds = self.particles.kinds.items()
        return any(kind.color == 8 and self.has_mass(i, mass) for i, kind in kinds)

    def has_its_colors(self, pdg_id: int, legs: Legs, flow: Ints) -> bool:
        """Whether in the flow (legs, 2) the legs carry the colour of that mother."""
        try:
            return tuple(map(bool, open_tags(flow, legs))) == _TAGS.get(self.color(pdg_id))
        except mf.ArgumentError:
            return False

    def has_mass(self, pdg_id: int, mass: float) -> bool:
        return math.isclose(self._masses.get(abs(pdg_id), 0.0), mass, rel_tol=DIGITS)


def _generations(ids: Sequence[int]) -> list[int]:
    """How many more particles than antiparticles each doublet of quarks and of leptons has."""
    doublets = [((abs(i) % _PARTNERS + 1) // 2, 1 if i > 0 else -1) for i in ids]
    return [sum(sign for own, sign in doublets if own == k) for k in (1, 2, 3, 6, 7, 8)]
