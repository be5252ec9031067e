"""A SciPy distribution in place of an axis's limits: its support, and its density as a factor."""

import ast
import math
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.domain import Unit
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.support.checks import nearest

_EXAMPLE = "as in scipy.stats.norm(0, 5), or on a card 'norm(0, 5)'"
_QUARTILES = np.array([0.25, 0.5, 0.75])


def is_prior(given: object) -> bool:
    """Is it meant for one? Text with a colon names a function."""
    return ":" not in given if isinstance(given, str) else hasattr(given, "support")


@attrs.frozen(eq=False)
class Prior:
    """``text`` builds the ``law`` again, or is empty if no text can."""

    law: Any
    text: str
    bounds: tuple[float, float]
    unit: Unit | None

    @classmethod
    def of(cls, given: Any, axis: str) -> "Prior":
        """From a distribution of the old or the new style, or the text of a call that makes one."""
        try:
            law = _built(given) if isinstance(given, str) else given
            if hasattr(law, "pmf") and not _has_density(law):
                raise ValueError("it is discrete, so sum over its values in the integrand")
            support, quartiles = np.array(law.support(), dtype=float), _quantiles(law)
            if support.shape != (2,) or quartiles.shape != (3,):
                raise ValueError("it has several axes, so give one distribution for each")
            if not (support[0] < support[1] and np.isfinite(law.logpdf(quartiles)).any()):
                raise ValueError("its parameters are not valid")
        except (AttributeError, SyntaxError, TypeError, ValueError) as error:
            raise ArgumentError(
                f"the prior of axis {axis} must be a continuous distribution of one number, "
                f"{_EXAMPLE}: {error}"
            ) from None
        if getattr(getattr(law, "dist", law), "name", None) == "vonmises":  # SciPy repeats it
            support = quartiles[1] + np.array([-math.pi, math.pi]) * _scale_of(law)
        bounds = float(support[0]), float(support[1])
        text = given if isinstance(given, str) else _text_of(law, quartiles)
        return cls(law, text, bounds, _unit(*bounds, quartiles))

    def logs(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            logs = np.asarray(self.law.logpdf(x), dtype=np.float64)
        return np.where(np.isnan(logs), -np.inf, logs)  # it has overflowed, far out in a tail


def _unit(low: float, high: float, quartiles: Floats) -> Unit | None:
    """One with which uniform points fall about where the prior's would."""
    first, median, third = quartiles.tolist()
    if high - low < math.inf:
        geometric = low > 0 and median < (math.sqrt(low * high) + (low + high) / 2) / 2
        return Unit(geometric=True) if geometric else None
    if math.isinf(low) and math.isinf(high):
        return Unit(median, (third - first) / 2)
    end = low if math.isinf(high) else high
    return Unit(end, abs(median - end) or 1.0)


def _has_density(law: Any) -> bool:
    """The new style has both methods for every kind, and an infinite density if it is discrete."""
    return hasattr(law, "pdf") and bool(np.isfinite(law.pdf(_quantiles(law))).all())


def _quantiles(law: Any) -> Floats:
    inverse = law.ppf if hasattr(law, "ppf") else law.icdf
    return np.array([inverse(level) for level in _QUARTILES], dtype=float)


def _scale_of(law: Any) -> float:
    return float(law.kwds.get("scale", law.args[2] if len(law.args) > 2 else 1.0))


def _built(text: str) -> Any:
    """Only numbers are read, and only a distribution is called."""
    from scipy import stats

    call = ast.parse(text.strip(), mode="eval").body
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError(f"{text!r} is no such call")
    kinds = {
        name: kind
        for name, kind in vars(stats).items()
        if isinstance(kind, stats.rv_continuous | stats.rv_discrete)
        or (isinstance(kind, type) and hasattr(kind, "icdf"))
    }
    if (name := call.func.id) not in kinds:
        raise ValueError(f"SciPy has no distribution {name!r}. {nearest(name, kinds)}")
    keywords = {str(keyword.arg): _number(keyword.value) for keyword in call.keywords}
    return kinds[name](*map(_number, call.args), **keywords)


def _number(node: ast.expr) -> float:
    return float(ast.unparse(node))


def _text_of(law: Any, quartiles: Floats) -> str:
    """One is kept only if it gives the same density, as it does for SciPy's own."""
    try:
        text = str(law)
        if hasattr(law, "dist"):
            keywords = (f"{name}={float(value)!r}" for name, value in law.kwds.items())
            text = f"{law.dist.name}({', '.join([*map(repr, map(float, law.args)), *keywords])})"
        same = np.array_equal(_built(text).logpdf(quartiles), law.logpdf(quartiles))
    except (AttributeError, SyntaxError, TypeError, ValueError):
        return ""
    return text if same else ""
