"""What all the integrands share: they hold options, and hand the work to a process."""

import functools
from typing import Any, Protocol

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.scales import Scales


class CrossSection(Protocol):
    ndim: int
    beams: "mf.Beams"
    scales: Scales

    def __call__(self, x: Floats) -> Floats: ...

    def record(self, x: Floats, rng: np.random.Generator) -> "mf.Record": ...


@attrs.frozen(kw_only=True, eq=False)
class Collision:
    """Only the options are pickled. Each worker builds the process again when it needs it."""

    def __attrs_post_init__(self) -> None:
        self._process  # noqa: B018 - bad options are to fail now, not in the run

    def _build(self) -> CrossSection:
        raise NotImplementedError

    @functools.cached_property
    def _process(self) -> CrossSection:
        return self._build()

    @property
    def ndim(self) -> int:
        return self._process.ndim

    @property
    def beams(self) -> "mf.Beams":
        return self._process.beams

    @property
    def column_names(self) -> tuple[str, ...]:
        return self._process.scales.names

    @property
    def record_axes(self) -> tuple[int, ...]:
        return tuple(range(self.ndim))

    def __call__(self, x: Floats, /) -> Floats:
        """Picobarns at points (n, ndim): shape (n,), or (n, columns) with scale variations."""
        return squeezed(self._process(self._checked(x)))

    def record(self, x: Floats, rng: np.random.Generator, /) -> "mf.Record":
        """The particles at points (n, ndim), and the columns mass, rapidity and cos_theta."""
        return self._process.record(self._checked(x), rng)

    def _checked(self, x: Floats) -> Floats:
        x = np.asarray(x, dtype=np.float64)
        if x.ndim != 2 or x.shape[1] != self.ndim:
            raise mf.ArgumentError(f"points must have shape (n, {self.ndim}), not {x.shape}")
        return x


@attrs.frozen(kw_only=True, eq=False)
class ScaledCollision(Collision):
    """A collision with options for the scales and the strong coupling."""

    mu_f: Any = attrs.field(default="mass", converter=options.referenced)
    mu_r: Any = attrs.field(default=None, converter=options.referenced)
    alpha_s: float | None = 0.118
    alpha_s_scale: float | None = None
    scale_variations: Any = attrs.field(default=False, converter=options.snapshot)

    def _scales(self, **resolved: object) -> Scales:
        given = {"mu_f": self.mu_f, "mu_r": self.mu_r, "alpha_s": self.alpha_s} | resolved
        return Scales(**given, alpha_s_scale=self.alpha_s_scale, variations=self.scale_variations)


def squeezed(columns: Floats) -> Floats:
    return columns[:, 0] if columns.shape[1] == 1 else columns
