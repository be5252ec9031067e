"""The keywords of `train` and `integrate`, checked and turned into the engine's settings."""

import math
import numbers
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.api.axes import axis_number, bias_by_number, with_periodic
from mintframe.api.channels import channelled, with_channels
from mintframe.api.chosen_folds import as_chosen
from mintframe.api.emulators import is_off, named_emulator, with_emulator
from mintframe.api.prelude_options import as_start, first_form
from mintframe.api.problem import Problem
from mintframe.engine.method import METHODS, Method
from mintframe.engine.settings import Settings
from mintframe.engine.space.fold_rule import Folds
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.members import Members
from mintframe.engine.work.blocks import Points, default_block_calls
from mintframe.errors import ArgumentError
from mintframe.forms.bias import as_bias
from mintframe.forms.derived import derived_names, with_derived
from mintframe.forms.form import Form
from mintframe.prelude.prepare import PreludeOptions
from mintframe.registry.build import build
from mintframe.support.checks import between, choice, count, nearest
from mintframe.support.limits import (
    MAX_BINS,
    MAX_BLOCK_CALLS,
    MAX_BLOCK_COORDINATES,
    MAX_MEMBERS,
    MAX_POINTS,
)

_POINTS, _FIRST_POINTS, _MOST_POINTS = 1_000_000, 100_000, 100_000_000
# With a start, few points are tried first, since the grid is good and a tolerance adds more.
_FIRST_WARM_POINTS = 8192
# The pilot tries a dozen rules of the size that is asked for, so more would cost it too much.
_MOST_CHOSEN_MEMBERS = 1024
# An integrand's default budget gives way as a whole to any of these.
_BUDGET = ("adapt_points", "points", "rtol", "atol", "max_points")


class _Unspoken(str):
    """A default that can be told from the same word given on purpose."""

    __slots__ = ()


NONFINITE: str = _Unspoken("error")


def run_defaults(function: Any) -> Mapping[str, Any]:
    """What an integrand asks for where a run is silent."""
    defaults = Members(function).run_defaults or {}
    open_ones = (f.name for f in attrs.fields(Options) if f.default in (None, NONFINITE))
    known = ["events", "seed", *open_ones]
    for key in (key for key in defaults if key not in known):
        raise ArgumentError(f"run_defaults cannot have the key {key!r}. {nearest(key, known)}")
    return defaults


def checked_seed(seed: object) -> int:
    """The seed, or a fresh one that is small enough for TOML and JSON to carry."""
    return secrets.randbits(48) if seed is None else count("seed", seed, 0, 2**128)


def checked_excess(given: object) -> float | str | None:
    """A number, "auto", or None for the default."""
    if isinstance(given, str):
        if given.lower() != "auto":
            raise ArgumentError(f"max_excess must be a number or 'auto', not {given!r}")
        return "auto"
    return None if given is None else between("max_excess", given, 0, 1)


@attrs.frozen(kw_only=True)
class Options:
    """The keywords that shape a result, as given. None stands for the default."""

    adapt_points: float | None = None
    points: float | str | None = None
    rtol: float | Sequence[float] | None = None
    atol: float | Sequence[float] | None = None
    max_points: float | None = None
    bins: int | None = None
    folds: Sequence[int] | int | str | None = None
    method: str = "default"
    source: Any = None
    rebinner: Any = None
    nonfinite: str = NONFINITE
    correlated: bool | str = "auto"
    channels: Any = "auto"
    block_calls: int | None = None
    keep: Sequence[int | str] | None = None
    max_excess: float | str | None = None
    max_negative: float = 0.01
    log: bool = False
    periodic: Sequence[int | str] | None = None
    derived: Sequence[str] | bool | None = None
    start: Any = None
    bias: Any = None
    emulator: Any = None

    def with_defaults(self, defaults: Mapping[str, Any], *, events: bool) -> "Options":
        """With an integrand's `run_defaults` wherever these say nothing."""
        given = attrs.asdict(self, recurse=False)
        silent = {key for key, value in given.items() if value is None or value is NONFINITE}
        if not silent.issuperset(_BUDGET):
            silent -= set(_BUDGET)
        own = Options(**{key: defaults[key] for key in silent & defaults.keys()})
        own = own if events else attrs.evolve(own.for_integral(), emulator=None)
        return attrs.evolve(self, **{key: getattr(own, key) for key in silent})

    def for_integral(self) -> "Options":
        """Without what serves only events. The integral is the same."""
        folds = None if self.folds_are_open else self.folds
        points = None if self.is_automatic else self.points
        return attrs.evolve(self, folds=folds, points=points, bias=None)

    def checked(self, problem: Problem, seed: int, *, events: bool) -> tuple[Inspected, Settings]:
        """Check everything, before any work. ``events`` is True for `train`."""
        problem, ndim = with_periodic(problem, self.periodic), problem.domain.ndim
        for name in set(self._derived) & set(problem.domain.labels):
            raise ArgumentError(f"{name!r} is the name of an axis, so derived cannot keep it too")
        problem = Problem(with_derived(problem.integrand, self._derived, ndim), problem.domain)
        integrand = with_channels(problem.integrand, self.channels)
        if self.bias is not None:
            bias = as_bias(bias_by_number(self.bias, problem.domain), integrand, ndim)
            integrand = attrs.evolve(integrand, bias=bias)
        settings = self._settings(problem, seed, events)
        if not is_off(self.emulator):
            emulator, name = named_emulator(self.emulator)
            integrand = attrs.evolve(integrand, emulator=emulator)
            settings = with_emulator(settings, name)
        return integrand, channelled(settings, integrand)

    def prelude(
        self, integrand: Inspected, settings: Settings, events: object = None
    ) -> PreludeOptions:
        """What the settings do not hold. ``events`` are those that points="auto" plans for."""
        if self.is_automatic and events is None:
            raise ArgumentError("points='auto' needs events=, the number that will be generated")
        if events is not None and not self.is_automatic:
            raise ArgumentError("events= serves points='auto'; generate makes the events")
        return PreludeOptions(
            form=_with_pieces(first_form(integrand, settings, self.log, self._derived), integrand),
            start=as_start(self.start, integrand, settings),
            mend=self.adapt_points != 0,
            any_bins=self.bins is None and settings.method.learns,
            events=None if events is None else count("events", events, 1, MAX_POINTS),
        )

    @property
    def _derived(self) -> tuple[str, ...]:
        return derived_names(self.derived, log=self.log is True)

    @property
    def folds_are_open(self) -> bool:
        """Is the rule left to a pilot?"""
        return str(self.folds).lower() == "auto" or self._members is not None

    def chosen_folds(self, ndim: int) -> Folds | None:
        """The rule of an earlier run, if ``folds`` is one."""
        return as_chosen(self.folds, ndim)

    @property
    def _members(self) -> int | None:
        number = isinstance(self.folds, numbers.Real)
        return count("folds", self.folds, 1, _MOST_CHOSEN_MEMBERS) if number else None

    @property
    def is_automatic(self) -> bool:
        return isinstance(self.points, str) and self.points.lower() == "auto"

    def _settings(self, problem: Problem, seed: int, events: bool) -> Settings:
        ndim = problem.domain.ndim
        method = METHODS[choice("method", self.method, METHODS)]
        adapt_points, points, max_points = self._budget(events)
        bins = method.bins(adapt_points, ndim)
        bins = bins if self.bins is None else count("bins", self.bins, 1, MAX_BINS)
        if (chosen := self.chosen_folds(ndim)) is None:
            folds = self._folds(ndim, None if method.learns else bins, events)
            members, keep = (
                None if folds else self._members,
                self._keep(problem, folds) if events else None,
            )
        elif not method.learns:
            raise ArgumentError(f"method='mint' folds only by counts, not by {chosen.rule}")
        else:
            # With events, the grid is adapted as it was while the folds were open.
            moved = {k for rule in chosen.terms for k in rule.axes}
            marks = tuple(2 if k in moved else 1 for k in range(ndim))
            folds, members = None if events else marks, chosen.rule.members
            keep = self._keep(problem, marks) if events else None
        source = method.source if self.source is None else self.source
        rebinner = method.rebinner if self.rebinner is None else self.rebinner
        max_excess = method.max_excess
        if isinstance(asked := checked_excess(self.max_excess), float):
            max_excess = asked
        block_calls = default_block_calls(ndim)
        if self.block_calls is not None:
            block_calls = count("block_calls", self.block_calls, 1, MAX_BLOCK_CALLS)
        return Settings(
            domain=problem.domain,
            sequence=Points(build("source", source), seed, ndim),
            rebinner=build("rebinner", rebinner),
            method=method,
            adapt_points=adapt_points,
            points=points,
            max_points=max_points,
            rtol=_tolerances("rtol", self.rtol),
            atol=_tolerances("atol", self.atol),
            bins=bins,
            folds=folds,
            members=members,
            chosen=chosen,
            keep=keep,
            correlated=self._correlated(method),
            declared=(),
            seek_channels=False,
            max_excess=max_excess,
            auto_excess=asked == "auto",
            max_negative=between("max_negative", self.max_negative, 0, 0.5),
            zero_nonfinite=choice("nonfinite", self.nonfinite, ("error", "zero")) == "zero",
            block_calls=min(block_calls, MAX_BLOCK_COORDINATES // ndim),
        )

    def _budget(self, events: bool) -> tuple[int, int, int]:
        if self.is_automatic and (not events or self.adapt_points is not None):
            raise ArgumentError("points='auto' is for train, and sets adapt_points too")
        if self.adapt_points == 0 and self.start is None:
            raise ArgumentError("adapt_points must be at least 2, or 0 with start=")
        unadapted = self.start is not None and self.adapt_points == 0
        adapt, points, most = (
            None if given is None else count(name, given, 2, MAX_POINTS)
            for name, given in (
                ("adapt_points", None if unadapted else self.adapt_points),
                ("points", None if self.is_automatic else self.points),
                ("max_points", self.max_points),
            )
        )
        if points and most and most < points:
            raise ArgumentError(f"max_points ({most:,}) must be at least points ({points:,})")
        tolerant = any((*_tolerances("rtol", self.rtol), *_tolerances("atol", self.atol)))
        usual = min(adapt or (_FIRST_POINTS if tolerant else _POINTS), most or MAX_POINTS)
        adapt = adapt or points or usual
        if self.start is not None and tolerant and not events:
            usual = min(usual, _FIRST_WARM_POINTS)
        points = points or usual
        return adapt, points, most or max(points, _MOST_POINTS)

    def _folds(self, ndim: int, fixed_bins: int | None, events: bool) -> tuple[int, ...] | None:
        if self.folds is None or self._members == 1:
            return (1,) * ndim
        if isinstance(self.folds, str):
            choice("folds", self.folds, ("auto",))
        if self.folds_are_open:
            if not events or self.keep is None or fixed_bins:
                raise ArgumentError(
                    f"folds={self.folds!r} needs train, keep=[...] and the default method. "
                    "Otherwise folds must be a list, with a count for each axis."
                )
            if self._members and len(listed("keep", self.keep)) >= ndim:
                raise ArgumentError(f"folds={self.folds!r} needs an axis that is not in keep")
            return None
        folds = tuple(count("each of folds", p, 1) for p in listed("folds", self.folds))
        if len(folds) != ndim:
            raise ArgumentError(f"folds must have one entry for each of {ndim} axes, not {folds}")
        most = min(MAX_MEMBERS, MAX_BLOCK_COORDINATES // ndim)
        count("the product of folds", math.prod(folds), 1, most)
        for axis, fold in enumerate(folds):
            if fixed_bins and fixed_bins % fold:
                raise ArgumentError(
                    f"with method='mint', folds must divide the {fixed_bins} bins; "
                    f"{fold} on axis {axis} does not"
                )
        return folds

    def _keep(self, problem: Problem, folds: tuple[int, ...] | None) -> tuple[int, ...]:
        ndim = problem.domain.ndim
        unfolded = [k for k in range(ndim) if folds is None or folds[k] == 1]
        axes = unfolded if self.keep is None else listed("keep", self.keep)
        keep = tuple(axis_number("keep", k, problem.domain) for k in axes)
        if len(set(keep)) < len(keep):
            raise ArgumentError(f"keep names an axis twice: {list(keep)}")
        for axis in set(keep) - set(unfolded):
            raise ArgumentError(f"axis {axis} is in keep, so it cannot be folded")
        never_folded = unfolded if folds else keep
        for axis in set(problem.integrand.record_axes or ()) - set(never_folded):
            raise ArgumentError(
                f"the integrand's events depend on axis {axis}, so it cannot be folded"
                + ("" if folds else "; add it to keep")
            )
        return keep

    def _correlated(self, method: Method) -> bool | None:
        if not isinstance(self.correlated, bool):
            if str(self.correlated).lower() != "auto":
                raise ArgumentError(
                    f"correlated must be true, false or 'auto', not {self.correlated!r}"
                )
            return None if method.learns else False
        if self.correlated and not method.learns:
            raise ArgumentError(
                "method='mint' has a product grid only, so correlated cannot be true"
            )
        return self.correlated


def _with_pieces(form: Form, integrand: Inspected) -> Form:
    if integrand.signed_pieces is None:
        return form
    for refused, reason in (
        (form.log, "log=True, since a logarithm keeps no sign"),
        (form.nested, "functions as limits"),
        (form.priors, "priors"),
        (integrand.bias and integrand.bias.of_record, "a bias that reads the record"),
    ):
        if refused:
            raise ArgumentError(f"an integrand with signed_pieces cannot have {reason}")
    return attrs.evolve(form, pieces=True)


def _tolerances(name: str, given: Any) -> tuple[float, ...]:
    """For the leading columns. A single number is for column 0."""
    several = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1)
    return tuple(_tolerance(name, each) for each in (given if several else [given]))


def _tolerance(name: str, given: float | None) -> float:
    return 0.0 if given is None or (given == 0 and given is not False) else between(name, given, 0)


def listed(name: str, given: object) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ArgumentError(f"{name} must be a list of whole numbers, not {given!r}")
    return list(given)
