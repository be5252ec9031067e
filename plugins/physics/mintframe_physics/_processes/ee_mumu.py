"""Muon pairs at an electron-positron collider."""

from typing import TYPE_CHECKING

import attrs

from mintframe_physics import _options as options
from mintframe_physics._cross_section.collision import Collision
from mintframe_physics._cross_section.scales import Scales
from mintframe_physics._processes import electroweak

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process


@attrs.frozen(kw_only=True, eq=False)
class EeMuMu(Collision):
    """e- e+ → γ*/Z → μ- μ+ at leading order, in pb, with massless leptons.

    The electron moves along +z. The axes are (1 + cos θ)/2 and φ/2π of the μ-.
    """

    sqrt_s: float = electroweak.MZ
    alpha: float = electroweak.ALPHA
    mz: float = electroweak.MZ
    z_width: float = electroweak.Z_WIDTH
    sin2_theta: float = electroweak.SIN2_THETA

    def _build(self) -> "Process":
        from mintframe_physics._cross_section.process import Process

        return Process(
            electroweak.Annihilation([11], self.alpha, self.mz, self.z_width, self.sin2_theta),
            ids=[11, -11, 13, -13],
            sqrt_s=options.number("sqrt_s", self.sqrt_s),
            scales=Scales(),
            mappings=[{"legs": [2, 3], "mass": self.mz, "width": self.z_width, "id": 23}],
            alpha_qed=self.alpha,
        )
