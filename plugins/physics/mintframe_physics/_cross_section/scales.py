"""The factorisation and renormalisation scales, their variations, and the strong coupling."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Scale
from mintframe_physics._densities.sets import PdfSet
from mintframe_physics._phase_space import kinematics

ALPHA_S = 0.118

_SEVEN_POINTS = ((0.5, 0.5), (0.5, 1.0), (1.0, 0.5), (1.0, 2.0), (2.0, 1.0), (2.0, 2.0))
_NAMED: dict[str, Callable[[Floats], Scale]] = {
    "mass": lambda p: p[:, : kinematics.incoming(p), 0].sum(axis=1),
    "ht": lambda p: kinematics.transverse_mass(p[:, kinematics.incoming(p) :]).sum(axis=1),
}


class Variation(NamedTuple):
    """Factors on the two scales, and a place among the ``members`` of the `PdfSet`."""

    mu_r: float = 1.0
    mu_f: float = 1.0
    member: int = 0


CENTRAL = Variation()


class Rule(NamedTuple):
    """A scale that an adaptor defines: a function of the momenta, with one value for each of the
    two incoming legs. As ``mu_f``, it drops the events where either is below the ``least``.
    """

    function: Callable[[Floats], tuple[Scale, Scale]]
    least: float = 0.0


class Scales:
    """``variations`` and ``names`` have an entry for each column, the central one first.

    ``mu_f`` gives a scale for each incoming leg. ``alpha_s`` is the coupling at which |M|² is
    computed. If the option is "pdf", that is ``reference``, and |M|² is rescaled to the set's
    coupling.
    """

    def __init__(
        self,
        mu_f: object = "mass",
        mu_r: object = None,
        alpha_s: object = ALPHA_S,
        alpha_s_scale: object = None,
        variations: object = False,
        pdfs: PdfSet | None = None,
        reference: float = ALPHA_S,
    ) -> None:
        self.mu_f = _for_each_leg("mu_f", mu_f)
        self.least_mu_f = mu_f.least if isinstance(mu_f, Rule) else 0.0
        self._mu_r = self.mu_f if mu_r is None else _for_each_leg("mu_r", mu_r)
        self.from_pdf = isinstance(alpha_s, str)
        self._couplings = _set_couplings(alpha_s, alpha_s_scale, pdfs) if self.from_pdf else []
        self.alpha_s = reference if self.from_pdf else options.number("alpha_s", alpha_s)
        self._start = None
        if alpha_s_scale is not None:
            self._start = options.number("alpha_s_scale", alpha_s_scale)
        elif mu_r is not None and not self.from_pdf:
            raise mf.ArgumentError(
                "mu_r needs alpha_s_scale, the scale at which alpha_s is given, or alpha_s = 'pdf'"
            )
        factors, members = _parse_variations(variations), pdfs.names if pdfs else ()
        self.names = ("central", *(f"mur{r:g}_muf{f:g}" for r, f in factors), *members)
        self.variations = (
            CENTRAL,
            *(Variation(r, f) for r, f in factors),
            *(Variation(member=k + 1) for k in range(len(members))),
        )
        self.coupling_varies = self.from_pdf or self._start is not None or bool(factors)

    def mu_r(self, momenta: Floats) -> Scale:
        return self._mu_r(momenta)[0]

    def coupling(self, momenta: Floats, variation: Variation = CENTRAL) -> Floats:
        """alpha_s at the renormalisation scale: shape (n,), or () if that is fixed."""
        factor = variation.mu_r
        if self.from_pdf:
            return self._couplings[variation.member](factor * self.mu_r(momenta))
        ratio = factor if self._start is None else factor * self.mu_r(momenta) / self._start
        return run_coupling(self.alpha_s, ratio)


def run_coupling(alpha_s: float, ratio: Scale) -> Floats:
    """The coupling at ``ratio`` times the scale where it is ``alpha_s``: two loops, 5 flavours."""

    def slope(inverse: Floats) -> Floats:
        if np.any(inverse < 0.5):
            raise mf.ArgumentError("alpha_s runs above 2: raise mu_r, or cut away the low scales")
        return 23 / (12 * math.pi) + 29 / (12 * math.pi**2) / inverse

    # 1/alpha_s is nearly linear in log(mu²), so a few Runge-Kutta steps give eight digits.
    steps = 4
    step = 2 * np.log(ratio) / steps
    inverse: Floats = np.full(np.shape(step), 1 / alpha_s)
    for _ in range(steps):
        a = slope(inverse)
        b = slope(inverse + step / 2 * a)
        c = slope(inverse + step / 2 * b)
        inverse = inverse + step / 6 * (a + 2 * b + 2 * c + slope(inverse + step * c))
    return np.where(step == 0, alpha_s, 1 / inverse)


def _set_couplings(
    alpha_s: object, alpha_s_scale: object, pdfs: PdfSet | None
) -> list[Callable[[Scale], Floats]]:
    """The coupling of each member, for ``alpha_s = "pdf"``."""
    if str(alpha_s).lower() != "pdf":
        raise mf.ArgumentError(f"alpha_s must be a positive number or 'pdf', not {alpha_s!r}")
    if pdfs is None:
        raise mf.ArgumentError("alpha_s = 'pdf' needs the option 'pdf'")
    if alpha_s_scale is not None:
        raise mf.ArgumentError("alpha_s = 'pdf' takes no alpha_s_scale: the set says how it runs")
    couplings = [member.coupling for member in pdfs.members if member.coupling is not None]
    if len(couplings) < len(pdfs.members):
        raise mf.ArgumentError(
            f"alpha_s = 'pdf' needs a set with the AlphaS entries of an .info file, or an object "
            f"with alphasQ2, and {pdfs.central.name} is neither. Give alpha_s and alpha_s_scale."
        )
    return couplings


def _for_each_leg(name: str, value: object) -> Callable[[Floats], tuple[Scale, Scale]]:
    if isinstance(value, Rule):
        return value.function
    scale = _parse_scale(name, value)
    return lambda momenta: (both := scale(momenta), both)


def _parse_scale(name: str, value: object) -> Callable[[Floats], Scale]:
    if isinstance(value, str):
        if value not in _NAMED:
            raise mf.ArgumentError(
                f"{name} must be a number, 'mass', 'ht' or 'file.py:function', not {value!r}"
            )
        return _NAMED[value]
    if not (callable(value) or isinstance(value, mf.Reference)):
        fixed = options.number(name, value)
        return lambda momenta: fixed
    function = options.function(name, value)

    def scale(momenta: Floats) -> Floats:
        values = options.evaluate(name, function, momenta)[:, 0]
        if not np.all(values > 0):
            raise mf.ArgumentError(f"{name} must return positive scales, not {values.min()}")
        return values

    return scale


def _parse_variations(value: Any) -> tuple[tuple[float, float], ...]:
    if isinstance(value, bool):
        return _SEVEN_POINTS if value else ()
    try:
        pairs = tuple((options.number("", r), options.number("", f)) for r, f in value)
        if len(set(pairs)) == len(pairs):
            return pairs
    except (TypeError, ValueError):
        pass
    raise mf.ArgumentError(
        "scale_variations must be true, false, or a list of different pairs of positive factors "
        f"[on mu_r, on mu_f], not {value!r}"
    )
