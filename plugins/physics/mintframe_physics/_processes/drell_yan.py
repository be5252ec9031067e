"""Lepton pairs at a hadron collider."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.collision import LHC, ScaledCollision, squeezed
from mintframe_physics._densities.files import locate
from mintframe_physics._processes import electroweak

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process
    from mintframe_physics._processes.bbar import BBar

_QUARKS = (1, 2, 3, 4, 5)
_BORN_AXES = (0, 1, 2, 3, 4)


@attrs.frozen(kw_only=True, eq=False)
class DrellYan(ScaledCollision):
    """p p → γ*/Z → l- l+ in a window of the pair's mass, in pb, for one massless ``lepton``.

    The axes are the pair's mass and rapidity, cos θ and φ of the l-, and the flavours. With
    ``order="nlo"`` the three radiation variables ξ, y and φ follow, to be folded. Those events
    have Born kinematics and NLO weight, with no hardest emission.
    """

    pdf: Any = attrs.field(converter=locate)
    sqrt_s: float = LHC
    m_min: float = 60.0
    m_max: float = 120.0
    order: str = "lo"
    lepton: int = 13
    beam_ids: Any = attrs.field(default=None, converter=options.snapshot)
    cuts: Any = attrs.field(default=(), converter=options.cuts)
    alpha: float = electroweak.ALPHA
    mz: float = electroweak.MZ
    z_width: float = electroweak.Z_WIDTH
    sin2_theta: float = electroweak.SIN2_THETA

    @property
    def record_axes(self) -> tuple[int, ...]:
        return _BORN_AXES

    @property
    def shared_axes(self) -> tuple[int, ...]:
        """At NLO, the axes whose work a fold group shares."""
        self._bbar("shared_axes")
        return _BORN_AXES

    @property
    def fold_sum(self) -> Callable[[Floats, Floats], Floats]:
        """At NLO, the weighted sum over fold groups, with one Born evaluation for each."""
        bbar = self._bbar("fold_sum")
        return lambda x, weights: squeezed(bbar.fold_sum(x, weights))

    @property
    def surrogate(self) -> Callable[[Floats], Floats]:
        """At NLO, the Born term."""
        return self._bbar("surrogate").surrogate

    def _bbar(self, member: str) -> "BBar":
        from mintframe_physics._processes.bbar import BBar

        if not isinstance(self._process, BBar):
            raise AttributeError(f"drell_yan has no {member} at leading order")
        return self._process

    def _build(self) -> "Process | BBar":
        from mintframe_physics._cross_section.process import Process
        from mintframe_physics._processes.bbar import BBar

        self._check()
        squared = electroweak.Annihilation(
            _QUARKS, self.alpha, self.mz, self.z_width, self.sin2_theta
        )
        born = Process(
            squared,
            ids=[[quark, -quark, self.lepton, -self.lepton] for quark in _QUARKS],
            **self._energies(self.sqrt_s, LHC),
            scales=self._scales(),
            colors=[[501, 0], [0, 501], [0, 0], [0, 0]],
            mappings=[{"legs": [2, 3], "id": 23, **self._mapping()}],
            cuts=[{"variable": "mass", "min": self.m_min, "max": self.m_max}, *self.cuts],
            pdfs=self._pdfs,
            beam_ids=self.beam_ids,
            alpha_qed=self.alpha,
        )
        return BBar(born, squared) if self.order.lower() == "nlo" else born

    def _uses_alpha_s(self) -> bool:
        return self.order.lower() == "nlo"

    def _mapping(self) -> dict[str, float]:
        # A Breit-Wigner would starve the photon's peak in a window that reaches far below the Z.
        if self.mz / 2 < self.m_min < self.mz < self.m_max < 4 * self.mz:
            return {"mass": self.mz, "width": self.z_width}
        return {"power": 1.0}

    def _check(self) -> None:
        if self.pdf is None:
            raise mf.ArgumentError("drell_yan needs the option 'pdf'")
        if str(self.order).lower() not in ("lo", "nlo"):
            raise mf.ArgumentError(f"order must be 'lo' or 'nlo', not {self.order!r}")
        if self.lepton not in (11, 13, 15):
            raise mf.ArgumentError(f"lepton must be 11, 13 or 15, not {self.lepton!r}")
        low = options.number("m_min", self.m_min)
        if not (isinstance(self.m_max, int | float) and self.m_max > low):
            raise mf.ArgumentError(f"m_max must be above m_min, {low:g}, not {self.m_max!r}")
        if not isinstance(self.cuts, list | tuple):
            raise mf.ArgumentError(f"cuts must be a list of tables, not {self.cuts!r}")
        if self.cuts and self.order.lower() == "nlo":
            raise mf.ArgumentError(
                "order='nlo' takes no cuts: its leptons have not yet recoiled against the emission"
            )
