"""What a run card adds to each event: lifetimes, and the tag that MadGraph's systematics reads."""

from collections.abc import Mapping

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.recorder import Origin

_HBAR_C = 1.973269804e-13  # in GeV mm

_TAG = """\
<mgrwt>
<rscale> {} {:.8E}</rscale>
<asrwt>0</asrwt>
<pdfrwt beam="1"> {}</pdfrwt>
<pdfrwt beam="2"> {}</pdfrwt>
<totfact> 1.0</totfact>
</mgrwt>"""


@attrs.frozen
class Extras:
    """Lifetimes of ``least_flight`` mm or less are written as 0, and none at all if it is negative.

    ``widths`` are in GeV, by the size of the ids.
    """

    widths: Mapping[int, float]
    least_flight: float
    for_systematics: bool

    def __call__(
        self, particles: "mf.Particles", origin: Origin, rng: np.random.Generator
    ) -> "mf.Particles":
        added: dict[str, object] = {}
        if self.least_flight >= 0:
            added["lifetimes"] = self._lifetimes(particles.ids, rng)
        if self.for_systematics:
            added["lines"] = _tags(origin)
        return attrs.evolve(particles, **added) if added else particles  # type: ignore[arg-type]

    def _lifetimes(self, ids: Ints, rng: np.random.Generator) -> Floats:
        means = np.zeros(ids.shape)
        for pdg_id in np.unique(np.abs(ids)).tolist():
            if width := self.widths.get(pdg_id):
                means[np.abs(ids) == pdg_id] = _HBAR_C / width
        drawn = rng.exponential(means)
        return np.where(drawn > self.least_flight, drawn, 0.0)


def _tags(origin: Origin) -> list[str]:
    """Each beam has a count of densities, and for that one its parton, x and scale."""
    rows = zip(*(own.tolist() for own in origin), strict=True)
    return [
        _TAG.format(power, mu_r, *map(_density, partons, fractions, mu_f))
        for power, mu_r, partons, fractions, mu_f in rows
    ]


def _density(parton: int, x: float, mu_f: float) -> str:
    return f"1 {parton} {x:.8E} {mu_f:.8E}"
