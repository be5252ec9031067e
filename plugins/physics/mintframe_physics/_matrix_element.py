"""The cross section of a squared matrix element that the user supplies."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, OfMomenta
from mintframe_physics._cross_section.collision import CrossSection, Part, ScaledCollision
from mintframe_physics._cross_section.colors import flows_of_some, most_flows
from mintframe_physics._cross_section.flavors import lacking_mirror, parse_ids
from mintframe_physics._cross_section.routines import Routines
from mintframe_physics._cross_section.scales import Scales
from mintframe_physics._densities.files import locate
from mintframe_physics._phase_space.species import on_legs

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process

# The members that a run takes from each part of a sum, and not from the sum.
_OF_POINTS = (
    *("__call__", "record", "record_axes", "ndim", "bounds", "column_names", "channels"),
    *("surrogate", "fold_sum", "signed_pieces"),
)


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

    @property
    def summed_parts(self) -> dict[str, Part] | None:
        """The parts, if it is a sum. Each has axes and channels of its own."""
        return self._parts if self._is_sum else None

    @property
    def record_axes(self) -> tuple[int, ...]:
        """All of them. A sum is not built as a whole for this, since that may be impossible."""
        first = self._processes[0]
        return tuple(range(first.born.space.ndim + 1 if self._is_sum else first.ndim))

    @property
    def _is_sum(self) -> bool:
        """A run never asks a sum itself about a point, so a subclass that answers is kept whole."""
        return len(self._groups) > 1 and not self._overridden

    @property
    def _overridden(self) -> list[str]:
        own = type(self)
        return [n for n in _OF_POINTS if getattr(own, n, None) is not getattr(Adaptor, n, None)]

    @functools.cached_property
    def _parts(self) -> dict[str, Part]:
        return {name: self._part(i) for i, name in enumerate(self._groups)}

    def _part(self, index: int) -> Part:
        return Part(self, index)

    @functools.cached_property
    def _groups(self) -> dict[str, list[int]]:
        return self._grouped()

    def _grouped(self) -> dict[str, list[int]]:
        """The subprocesses of each part, by its name."""
        raise NotImplementedError

    def _build_part(self, rows: list[int]) -> "Process":
        raise NotImplementedError

    @functools.cached_property
    def _processes(self) -> Sequence[CrossSection]:
        if self._is_sum:
            return self._build_parts()
        if len(self._groups) > 1 and (reason := self._differences()):
            raise mf.ArgumentError(
                f"{type(self).__name__} has a {self._overridden[0]} of its own, which needs one "
                f"set of axes, but the subprocesses differ in {reason}. Make one for each kind of "
                "subprocess, chosen by ids, and add them with the integrand 'sum'."
            )
        return [self._process]

    def _build_parts(self) -> Sequence[CrossSection]:
        return [self._build_part(rows) for rows in self._groups.values()]

    def _differences(self) -> str | None:
        """What keeps several parts from sharing one phase space."""
        raise NotImplementedError

    def _no_whole(self, reason: str) -> mf.ArgumentError:
        return mf.ArgumentError(
            f"the subprocesses differ in {reason}, so they share no axes. The integrand is the sum "
            f"of its summed_parts, {list(self._groups)}, and only those can be called."
        )

    def _own_flows(self, rows: list[int], count: int) -> dict[str, Any]:
        """The options ``colors`` and ``flow_weights`` for some of ``count`` subprocesses."""
        found = {"colors": flows_of_some(self.colors, rows, count)}
        if self.flow_weights is not None:
            found["flow_weights"] = options.function("flow_weights", self.flow_weights)
            most, used = most_flows(self.colors), most_flows(found["colors"])
            if used < most:
                found["flow_weights"] = _columns(
                    "flow_weights", found["flow_weights"], most, range(used)
                )
        return found

    def _around(self, function: OfMomenta | Routines, scales: Scales, **found: Any) -> "Process":
        """The process of these options. What the adaptor has ``found`` takes their place."""
        from mintframe_physics._cross_section.process import Process

        power = options.number("alpha_s_power", self.alpha_s_power or 0, zero=True)
        measures_power = isinstance(function, Routines)
        if self.alpha_s_power is None and scales.coupling_varies and not measures_power:
            raise mf.ArgumentError(
                "scale_variations, alpha_s_scale and alpha_s = 'pdf' need alpha_s_power, "
                "the power of alpha_s in the squared matrix element"
            )
        names = "masses", "colors", "mappings", "cuts", "sqrt_s", "beam_ids", "beam_energies"
        given = {name: self._option(name) for name in names}
        if "ids" not in found:
            given["ids"] = parse_ids(self.ids)
        if self.flow_weights is not None:
            given["flow_weights"] = options.function("flow_weights", self.flow_weights)
        process = Process(
            function, scales=scales, pdfs=self._pdfs, alpha_s_power=power, **given | found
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

    def _grouped(self) -> dict[str, list[int]]:
        """Subprocesses are apart if the species of the cuts are on different legs."""
        ids = parse_ids(self.ids).tolist()
        incoming = 1 if self.sqrt_s is None and self.beam_energies is None else 2
        groups = equal_places([on_legs(self.cuts, row, range(incoming, len(row))) for row in ids])
        return {" ".join(map(str, ids[rows[0]])): rows for rows in groups}

    def _differences(self) -> str | None:
        return "their cuts" if len(self._groups) > 1 else None

    def _build(self) -> "Process":
        if reason := self._differences():
            raise self._no_whole(reason)
        return self._around(options.function("function", self.function), self._scales())

    def _build_part(self, rows: list[int]) -> "Process":
        ids = parse_ids(self.ids)
        function = _columns("function", options.function("function", self.function), len(ids), rows)
        mirrors = lacking_mirror(ids.tolist())
        found = {"ids": ids[rows], "mirrors": [mirrors[row] for row in rows]}
        return self._around(function, self._scales(), **found, **self._own_flows(rows, len(ids)))


def equal_places(keys: Sequence[object]) -> list[list[int]]:
    """The places of the keys, with those of equal ones together."""
    groups: dict[int, list[int]] = {}
    for place, key in enumerate(keys):
        groups.setdefault(keys.index(key), []).append(place)
    return list(groups.values())


def _columns(name: str, function: OfMomenta, count: int, chosen: Sequence[int]) -> OfMomenta:
    """Some of the ``count`` columns of a function, which may give one for all."""

    def some(momenta: Floats) -> Floats:
        values = options.evaluate(name, function, momenta, count)
        return values if values.shape[1] == 1 else values[:, chosen]

    return some
