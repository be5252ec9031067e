"""From the events that the process wrote to a record."""

import attrs
import numpy as np

import mintframe as mf
from mintframe_lhe import faults
from mintframe_powheg._child import Floats
from mintframe_powheg._origin import Origin
from mintframe_powheg._program import Made, Part
from mintframe_powheg._written import PARTICLE, Event, refusal

# The writer gives a weight five or six digits.
_ROUNDING = 2e-4
_EMPTY = "it came out empty however often it was started again"
_NOTHING = Event(np.zeros(6), np.zeros((0, PARTICLE)), (), None)


@attrs.frozen
class Recorder:
    """An event has at most so many ``legs``, and before suppression is undone the ``weight``.

    If ``reweightable``, its lines say where it was drawn.
    """

    beams: mf.Beams
    process_id: int
    legs: int
    weight: float
    reweightable: bool

    def __call__(self, made: Made, part: Part, draw: mf.Draw) -> mf.Record:
        events = [event or _NOTHING for event in made.events]
        factors = np.array(list(map(self._factor, events, made.suppression)))
        emulated = np.zeros(len(events)) if draw.emulated is None else draw.emulated
        origins = map(
            Origin, [part] * len(events), draw.piece, factors, emulated, draw.members, draw.weights
        )
        particles = self._particles(events, list(map(self._lines, events, origins)))
        lost = [
            self._misfit(event) or fault
            for event, fault in zip(events, faults(particles, self.beams), strict=True)
        ]
        counts = {"restarts": made.restarts, "bound_failures": made.bound_failures}
        whole = {
            name: n.astype(np.int32) for name, n in ({"flavor": draw.piece + 1} | counts).items()
        }
        return mf.Record(
            particles=particles,
            columns={"scale": particles.scale, **whole},
            counted=tuple(counts),
            lost=lost,
            weight_factors=factors,
        )

    def _factor(self, event: Event, suppression: float) -> float:
        """What the writer does to named weights. The event's own is mintframe's to give."""
        if event is _NOTHING:
            return 1.0
        _, process_id, weight = event.first[:3].tolist()
        if not abs(weight * suppression / self.weight - 1) < _ROUNDING:
            raise refusal("it changes the weight of an event as it makes it")
        if process_id != self.process_id:
            raise refusal(f"an event has the id {process_id:g}, and its file {self.process_id}")
        factor = 1.0 if event.named is None else event.named / weight
        return 1.0 if abs(factor - 1) < _ROUNDING else factor

    def _misfit(self, event: Event) -> str:
        if len(event.particles) > self.legs:
            return "it has far more particles than the first ones had"
        return _EMPTY if event is _NOTHING else ""

    def _lines(self, event: Event, origin: Origin) -> str:
        """Showers read an event's type from #rwgt. POWHEG's own rwl_add refuses its seed."""
        lines = [line for line in event.lines if not line.lstrip().startswith("#rwgt")]
        if self.reweightable:
            own = [line.split()[:3] for line in event.lines if line not in lines]
            lines += [*(" ".join([*words, "1.0 -1 0 0"]) for words in own), origin.as_lines()]
        return "\n".join(lines)

    def _particles(self, events: list[Event], lines: list[str]) -> mf.Particles:
        legs: Floats = np.zeros((len(events), self.legs, PARTICLE))
        for row, event in zip(legs, events, strict=True):
            row[: len(event.particles)] = event.particles[: self.legs]
        scale, alpha_qed, alpha_s = np.array([event.first[3:] for event in events]).T
        return mf.Particles(
            legs[..., [9, 6, 7, 8]],
            ids=legs[..., 0],
            status=legs[..., 1],
            mothers=legs[..., 2:4],
            colors=legs[..., 4:6],
            masses=legs[..., 10],
            lifetimes=legs[..., 11] if legs[..., 11].any() else None,
            helicities=legs[..., 12],
            scale=scale,
            alpha_qed=alpha_qed,
            alpha_s=alpha_s,
            lines=lines,
        )
