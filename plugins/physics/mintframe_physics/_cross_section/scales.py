"""The factorisation and renormalisation scales, their variations, and the strong coupling."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics

Scale = float | Floats  # a fixed scale stays a number, which the densities evaluate faster

_SEVEN_POINTS = ((0.5, 0.5), (0.5, 1.0), (1.0, 0.5), (1.0, 2.0), (2.0, 1.0), (2.0, 2.0))
_NAMED: dict[str, Callable[[Floats], Scale]] = {
    "mass": lambda p: 2 * p[:, 0, 0],
    "ht": lambda p: kinematics.transverse_mass(p[:, 2:]).sum(axis=1),
}


class Scales:
    """``factors`` holds (factor on mu_r, factor on mu_f) for each column, the central one first."""

    def __init__(
        self,
        mu_f: object = "mass",
        mu_r: object = None,
        alpha_s: object = 0.118,
        alpha_s_scale: object = None,
        variations: object = False,
    ) -> None:
        self.mu_f = _parse_scale("mu_f", mu_f)
        self._mu_r = self.mu_f if mu_r is None else _parse_scale("mu_r", mu_r)
        self.alpha_s = options.number("alpha_s", alpha_s)
        self._start = None
        if alpha_s_scale is not None:
            self._start = options.number("alpha_s_scale", alpha_s_scale)
        elif mu_r is not None:
            raise mf.ArgumentError("mu_r needs alpha_s_scale, the scale at which alpha_s is given")
        self.factors = ((1.0, 1.0), *_parse_variations(variations))
        self.names = ("central", *(f"mur{r:g}_muf{f:g}" for r, f in self.factors[1:]))

    def coupling(self, momenta: Floats, factor: float = 1.0) -> Floats:
        """alpha_s at ``factor`` times the renormalisation scale: shape (n,), or () if fixed."""
        ratio = factor if self._start is None else factor * self._mu_r(momenta) / self._start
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
