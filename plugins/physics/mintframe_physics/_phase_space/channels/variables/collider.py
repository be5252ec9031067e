"""The variables of a hadron collider: transverse momenta, azimuths and gaps in rapidity."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mintframe_physics._arrays import Floats, Mask
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.reaction import Reaction
from mintframe_physics._phase_space.channels.variables.angles import Frame
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.channels.variables.pair import RADIUS, Pair
from mintframe_physics._phase_space.channels.variables.rivals import Resonances
from mintframe_physics._phase_space.channels.variables.tree import Branch, Mass, Sides
from mintframe_physics._phase_space.channels.variables.whole import boost_reach
from mintframe_physics._phase_space.mappings import Limit, Threshold, density, even_density

Part = Branch | Pair

# In the squared transverse mass, which is dpT/pT² for a jet. Most spectra fall faster.
_SPECTRUM = Threshold(1.5)
# Half of the gaps in rapidity are drawn below this. It lies between those of radiation and fusion.
_USUAL_GAP = 2.5


@attrs.frozen
class Collider:
    """Two or more ``parts``. Each but the last is given a pT, and the last takes the recoil.

    The matrix element sees only the gaps in rapidity, between part i and the later ``anchors[i]``,
    and the parton densities mostly the boost of the whole event. With those as axes, it took a
    fifth fewer calls than with each part's own rapidity.

    It covers the events where part i is softer than part j for each (i, j) in ``ranks``, and the
    pairs of legs in ``apart`` are too far from each other to be a `Pair`.
    """

    reaction: Reaction
    parts: Sequence[Part]
    anchors: Sequence[int]
    ranks: Sequence[tuple[int, int]]
    apart: Sequence[tuple[int, int]]

    @property
    def ordered_legs(self) -> list[tuple[int, ...]]:
        ranked = (self.parts[i].legs + self.parts[j].legs for i, j in self.ranks)
        pairs = (part.legs[::-1] for part in self.parts if isinstance(part, Pair) and part.ordered)
        return [*(legs for legs in ranked if len(legs) == 2), *pairs]

    @property
    def resonances(self) -> Resonances:
        return frozenset().union(*(p.resonances for p in self.parts if isinstance(p, Branch)))

    def draw(self, axes: Iterator[Floats], azimuth: Floats) -> Floats:
        n, energy = len(azimuth), self.reaction.sqrt_s
        room, none = np.full(n, energy), Mass(np.zeros(n))
        drawn = [p.draw_mass(axes, room) if isinstance(p, Branch) else none for p in self.parts]
        masses = [own.value for own in drawn]
        pts, azimuths = self._draw_transverse(axes, azimuth)
        rapidities = [np.zeros(n)] * len(self.parts)
        gaps = [draw_gap(next(axes), reach) for reach in self._reaches(masses, pts)]
        for i in reversed(range(len(gaps))):
            rapidities[i] = rapidities[self.anchors[i]] + gaps[i]
        boost = 2 * next(axes) - 1
        out: Floats = np.zeros((n, len(self.reaction.masses), 4), order="F")
        for part, mass, *place in zip(self.parts, drawn, pts, rapidities, azimuths, strict=True):
            split(part, axes, mass, place, out)
        total = out.sum(axis=1)
        out[:, 0], out[:, 1] = kinematics.beams_for(total)
        boost *= boost_reach(self.reaction, kinematics.mass(total))
        out = kinematics.along_beam(out, boost - kinematics.rapidity(total))
        out[~self._covers(Event(out))] = np.nan
        return out

    def density(self, event: Event) -> Floats:
        whole, sides = event[0, 1], (event[0,].momentum, event[1,].momentum)
        result = even_density(whole.rapidity, boost_reach(self.reaction, whole.mass))
        result *= self._covers(event) * whole.mass**2 / (2 * (2 * math.pi) ** 4)
        masses, rapidities = list[Floats](), list[Floats]()
        pts = [event[part.legs].pt for part in self.parts]
        for part in self.parts:
            if isinstance(part, Pair):
                masses.append(np.zeros(len(event)))
                rapidities.append(part.rapidity(event))
                result *= part.split_density(event)
            else:
                masses.append(part.mass_in(event))
                rapidities.append(event[part.legs].rapidity)
                result *= part.mass_density(event, self.reaction.sqrt_s)
                result *= part.split_density(event, sides)
            result *= 2 * (2 * math.pi) ** 3
        for i, reach in enumerate(self._reaches(masses, pts)):
            shift, low, high = self._spectrum(i, pts)
            result *= density(_SPECTRUM, pts[i] ** 2 + shift, low, high) / math.pi
            result *= gap_density(rapidities[i] - rapidities[self.anchors[i]], reach)
        return result

    def _draw_transverse(
        self, axes: Iterator[Floats], azimuth: Floats
    ) -> tuple[list[Floats], list[Floats]]:
        """Every part's pT and azimuth. Each axis turns one part against the next."""
        pts: list[Floats] = []
        for i in range(len(self.parts) - 1):
            shift, low, high = self._spectrum(i, pts)
            square, slope = _SPECTRUM(next(axes), low, high)
            pts.append(np.sqrt(np.where(slope > 0, square - shift, np.nan)))
        azimuths = [azimuth]
        for _ in pts[1:]:
            azimuths.insert(0, azimuths[0] + 2 * math.pi * next(axes))
        x, y = (-(np.array(pts) * part(azimuths)).sum(axis=0) for part in (np.cos, np.sin))
        return [*pts, np.hypot(x, y)], [*azimuths, np.arctan2(y, x)]

    def _spectrum(self, i: int, pts: Sequence[Floats]) -> tuple[float, Limit, float]:
        """The pT² at which part i's spectrum turns over, and the range of its pT² plus that."""
        low: Limit
        low, high = self._pt_range(self.parts[i])
        if len(self.parts) == 2:
            low = max(low, self._pt_range(self.parts[1])[0])
        scale = self._scale(self.parts[i])
        if not (low or scale):
            scale = max(self.reaction.screening, *map(self._scale, self.parts))
        for softer, harder in self.ranks:
            if harder == i:
                low = np.maximum(low, pts[softer])
        return scale**2, low**2 + scale**2, high**2 + scale**2

    def _pt_range(self, part: Part) -> tuple[float, float]:
        low, high = self.reaction.pt(*part.legs) if len(part.legs) == 1 else (0.0, math.inf)
        return part.least_pt if isinstance(part, Pair) else low, min(high, self.reaction.sqrt_s / 2)

    def _scale(self, part: Part) -> float:
        if isinstance(part, Pair):
            return 0.0
        cuts = sum(self.reaction.pt(leg)[0] for leg in part.legs) if part.children else 0.0
        return max(part.usual_mass, cuts)

    def _reaches(self, masses: Sequence[Floats], pts: Sequence[Floats]) -> Iterator[Floats]:
        """For each part but the last, the widest gap to its anchor that energy and cuts allow."""
        for i, j in enumerate(self.anchors):
            product = np.hypot(masses[i], pts[i]) * np.hypot(masses[j], pts[j])
            by_cuts = sum(self.reaction.rapidity(self.parts[k].legs) for k in (i, j))
            yield np.minimum(np.log(self.reaction.sqrt_s**2 / product), by_cuts)

    def _covers(self, event: Event) -> Mask:
        inside = np.ones(len(event), dtype=bool)
        for i, j in self.ranks:
            inside &= event[self.parts[i].legs].pt <= event[self.parts[j].legs].pt
        for legs in self.apart:
            inside &= event.distance(*legs) >= RADIUS
        return inside


def draw_gap(u: Floats, reach: Floats) -> Floats:
    """Cauchy's distribution, from ``-reach`` to ``reach``."""
    return np.asarray(_USUAL_GAP * np.tan((2 * u - 1) * np.arctan(reach / _USUAL_GAP)))


def gap_density(gap: Floats, reach: Floats) -> Floats:
    gap, reach = gap / _USUAL_GAP, reach / _USUAL_GAP
    return even_density(np.arctan(gap), np.arctan(reach)) / (_USUAL_GAP * (1 + gap**2))


def split(
    part: Part, axes: Iterator[Floats], mass: Mass, place: Sequence[Floats], out: Floats
) -> None:
    """Write the legs of a part whose pT, rapidity and azimuth are ``place``."""
    pt, rapidity, azimuth = place
    if isinstance(part, Pair):
        part.split(axes, pt, rapidity, azimuth, out)
        return
    momentum = kinematics.from_collider(mass.value, pt, rapidity, azimuth)
    if part.children:
        # The frame of Collins and Soper, whose pole lies midway between the beams.
        sides: Sides = kinematics.beams_for(momentum)
        frame = Frame(momentum, mass.value, sides[0] - sides[1], sides[0] + sides[1])
        part.split(axes, frame, mass, sides, out)
    else:
        out[:, part.legs[0]] = momentum
