"""The cross section of a squared matrix element that the user supplies."""

from typing import TYPE_CHECKING, Any

import attrs

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import OfMomenta
from mintframe_physics._cross_section.collision import ScaledCollision
from mintframe_physics._cross_section.flavors import parse_ids
from mintframe_physics._cross_section.routines import Routines
from mintframe_physics._cross_section.scales import Scales
from mintframe_physics._densities.files import locate

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process


@attrs.frozen(kw_only=True, eq=False)
class Adaptor(ScaledCollision):
    """The options that describe a process around its matrix element."""

    ids: Any = attrs.field(converter=options.snapshot)
    sqrt_s: float | None = None
    masses: Any = attrs.field(default=None, converter=options.snapshot)
    colors: Any = attrs.field(default=None, converter=options.snapshot)
    flow_weights: Any = attrs.field(default=None, converter=options.referenced)
    mappings: Any = attrs.field(default=(), converter=options.snapshot)
    cuts: Any = attrs.field(default=(), converter=options.cuts)
    pdf: Any = attrs.field(default=None, converter=locate)
    beam_ids: Any = attrs.field(default=None, converter=options.snapshot)
    alpha_s_power: int | None = None

    def _around(self, function: OfMomenta | Routines, scales: Scales, **found: Any) -> "Process":
        """The process of these options. What the adaptor has ``found`` takes their place."""
        from mintframe_physics._cross_section.process import Process
        from mintframe_physics._cross_section.recorder import of_momenta

        power = options.number("alpha_s_power", self.alpha_s_power or 0, zero=True)
        measures_power = isinstance(function, Routines)
        if self.alpha_s_power is None and scales.coupling_varies and not measures_power:
            raise mf.ArgumentError(
                "scale_variations, alpha_s_scale and alpha_s = 'pdf' need alpha_s_power, "
                "the power of alpha_s in the squared matrix element"
            )
        given = {"masses": self.masses, "colors": self.colors, "mappings": self.mappings}
        if "ids" not in found:
            given["ids"] = parse_ids(self.ids)
        if self.flow_weights is not None:
            given["flow_weights"] = of_momenta(options.function("flow_weights", self.flow_weights))
        process = Process(
            function,
            sqrt_s=self.sqrt_s,
            scales=scales,
            cuts=self.cuts,
            pdfs=self._pdfs,
            beam_ids=self.beam_ids,
            alpha_s_power=power,
            **given | found,
        )
        if self.alpha_s_power is not None and process.alpha_s_power != power:
            actual = (
                "mixes several" if process.alpha_s_power is None else f"has {process.alpha_s_power}"
            )
            raise mf.ArgumentError(
                f"alpha_s_power is {power:g}, but the code {actual}. Leave it out."
            )
        return process


@attrs.frozen(kw_only=True, eq=False)
class MatrixElement(Adaptor):
    """A 2 → N cross section in pb, from a function that gives |M|².

    Without ``sqrt_s`` it is the width in GeV of the decay 1 → N of leg 0, which is at rest.

    ``function`` gets momenta of shape (n, legs, 4): (E, px, py, pz) in GeV, in the rest frame of
    legs 0 and 1, which come in along +z and -z. It returns shape (n,), or (n, subprocesses) if the
    rows of ``ids`` differ in it. It includes the average over incoming spins and colours and the
    factor for identical outgoing particles, and leaves out the flux.
    """

    function: Any = attrs.field(converter=options.referenced)

    def _build(self) -> "Process":
        function = options.function("function", self.function)
        return self._around(function, self._scales())
