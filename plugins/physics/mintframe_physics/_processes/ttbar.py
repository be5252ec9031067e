"""Top-quark pairs at a hadron collider."""

import functools
import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.collision import LHC, ScaledCollision
from mintframe_physics._densities.files import locate
from mintframe_physics._phase_space import kinematics

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process

_QUARKS = (1, 2, 3, 4, 5)
_QUARK_FLOWS = [[[501, 0], [0, 502], [501, 0], [0, 502]]]
_GLUON_FLOWS = [
    [[501, 502], [502, 503], [501, 0], [0, 503]],  # the top has the colour of the first gluon
    [[502, 503], [501, 502], [501, 0], [0, 503]],
]


@attrs.frozen(kw_only=True, eq=False)
class TTbar(ScaledCollision):
    """p p → t t̄ at leading order, in pb, with stable tops. ``mu_f`` defaults to ``mt``.

    The axes are the pair's mass and rapidity, cos θ and φ of the top, and the flavours.
    """

    pdf: Any = attrs.field(converter=locate)
    sqrt_s: float = LHC
    mt: float = 173.0
    mu_f: Any = attrs.field(default=None, converter=options.referenced)
    beam_ids: Any = attrs.field(default=None, converter=options.snapshot)
    cuts: Any = attrs.field(default=(), converter=options.cuts)

    def _build(self) -> "Process":
        from mintframe_physics._cross_section.process import Process

        if self.pdf is None:
            raise mf.ArgumentError("ttbar needs the option 'pdf'")
        mt = options.number("mt", self.mt)
        scales = self._scales(mu_f=mt if self.mu_f is None else self.mu_f)
        return Process(
            functools.partial(_squared, mt=mt, alpha_s=scales.alpha_s),
            ids=[[21, 21, 6, -6], *([quark, -quark, 6, -6] for quark in _QUARKS)],
            **self._energies(self.sqrt_s, LHC),
            scales=scales,
            masses=[0, 0, mt, mt],
            colors=[_GLUON_FLOWS, *[_QUARK_FLOWS] * len(_QUARKS)],
            flow_weights=_flow_weights,
            cuts=self.cuts,
            pdfs=self._pdfs,
            beam_ids=self.beam_ids,
            alpha_s_power=2,
        )


def _invariants(p: Floats) -> tuple[Floats, Floats, Floats]:
    """s, (m² - t)/s and (m² - u)/s."""
    s = 2 * kinematics.dot(p[:, 0], p[:, 1])
    return s, 2 * kinematics.dot(p[:, 0], p[:, 2]) / s, 2 * kinematics.dot(p[:, 1], p[:, 2]) / s


def _squared(p: Floats, mt: float, alpha_s: float) -> Floats:
    s, t, u = _invariants(p)
    rho = 4 * mt**2 / s
    gluons = (1 / (6 * t * u) - 3 / 8) * (t**2 + u**2 + rho - rho**2 / (4 * t * u))
    quarks = 4 / 9 * (t**2 + u**2 + rho / 2)
    return (4 * math.pi * alpha_s) ** 2 * np.array([gluons, *[quarks] * len(_QUARKS)]).T


def _flow_weights(p: Floats) -> Floats:
    """The squares of the two colour-ordered amplitudes, without their common factor."""
    _, t, u = _invariants(p)
    return np.array([u**2, t**2]).T
