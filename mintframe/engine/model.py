"""Everything that generation needs, which is also what a saved sampler holds."""

import functools
import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from mintframe.engine.emulate.emulated import Emulated
from mintframe.engine.emulate.emulation import Emulation
from mintframe.engine.envelope.curve import Calibration
from mintframe.engine.envelope.screen import Screen
from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.generate.proposal import Proposal
from mintframe.engine.space.channels import Declared, Split
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.fold_rule import FoldRule, as_folds, as_rule
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.peak import Peak
from mintframe.protocols.arrays import Floats
from mintframe.protocols.training import FoldTrial, Training


@attrs.frozen(eq=False)
class Outlook:
    """What generation should find. ``mass`` is the integral of |fbar|; see also `Training`.

    ``further`` is the mean square of the weights of column 1 over the mass, if that is known.
    """

    mass: float
    excess: float
    negative_fraction: float
    ratio_edges: Floats
    ratio_shares: Floats
    further: float = 0.0


@attrs.frozen(eq=False, kw_only=True)
class Term:
    """What one channel has for itself."""

    grid: Grid
    folds: FoldRule = attrs.field(converter=as_rule)
    envelope: Envelope
    screen: Screen | None
    outlook: Outlook
    fold_trials: tuple[FoldTrial, ...]
    emulation: Emulation | None = None

    @property
    def uses_surrogate(self) -> bool:
        return bool(self.emulation.frame.gain if self.emulation else self.screen)


class Terms:
    """What follows from the terms alone, be they of one integrand or of all the parts of a sum."""

    if TYPE_CHECKING:

        @property
        def terms(self) -> tuple[Term, ...]: ...

        @property
        def folded(self) -> tuple[Folded, ...]: ...

        @property
        def method(self) -> str: ...

        @property
        def calibration(self) -> Calibration | None: ...

    @functools.cached_property
    def volume(self) -> float:
        """Of all the envelopes."""
        return sum(term.envelope.volume for term in self.terms)

    @functools.cached_property
    def outlook(self) -> Outlook:
        """Of the sum of the terms."""
        outlooks = [term.outlook for term in self.terms]
        mass = sum(outlook.mass for outlook in outlooks)
        pairs = [(outlook.mass / (mass or 1.0), outlook) for outlook in outlooks]
        return Outlook(
            mass,
            sum(share * outlook.excess for share, outlook in pairs),
            sum(share * outlook.negative_fraction for share, outlook in pairs),
            outlooks[0].ratio_edges,
            np.sum([share * outlook.ratio_shares for share, outlook in pairs], axis=0),
            sum(outlook.further for outlook in outlooks),
        )

    @property
    def leading(self) -> Term:
        """The term with the most mass, which stands for all where only one can be shown."""
        return max(self.terms, key=lambda term: term.outlook.mass)

    @property
    def members(self) -> int:
        """The calls that a tried point costs on average, rounded up."""
        shares = [term.envelope.volume / (self.volume or 1.0) for term in self.terms]
        mean = sum(s * folded.members for s, folded in zip(shares, self.folded, strict=True))
        return max(math.ceil(round(mean, 6)), 1)

    @property
    def efficiency(self) -> float:
        return _efficiency(self.outlook, self.volume)

    @property
    def uses_surrogate(self) -> bool:
        return any(term.uses_surrogate for term in self.terms)

    def unit(self, *, repeat: bool) -> float:
        """The weight of an ordinary event: the part of the mass that such events stand for."""
        return self.outlook.mass * (1.0 if repeat else 1 - self.outlook.excess)

    def _described_whole(self, folds: tuple[int, ...]) -> Training:
        calibration = self.calibration
        return attrs.evolve(
            self._described(self.leading, self.outlook, self.volume),
            folds=folds,
            uses_surrogate=self.uses_surrogate,
            max_excess=calibration.max_excess if calibration else None,
            max_excess_raised=calibration is not None and calibration.raised,
        )

    def _described(self, term: Term, outlook: Outlook, volume: float) -> Training:
        axes = term.grid.axes
        return Training(
            method=self.method,
            folds=as_folds(term.folds),
            fold_rule=str(term.folds),
            fold_trials=term.fold_trials,
            edges=tuple(axis.edges.copy() for axis in axes),
            parents=tuple(axis.selector.parents if axis.selector else () for axis in axes),
            steps=tuple(steps.copy() for steps in term.envelope.steps),
            uses_surrogate=term.uses_surrogate,
            efficiency=_efficiency(outlook, volume),
            excess=outlook.excess,
            negative_fraction=outlook.negative_fraction,
            ratio_edges=outlook.ratio_edges.copy(),
            ratio_shares=outlook.ratio_shares.copy(),
        )


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Model(Terms):
    """A term for each channel of ``split``; without a split, one for the integrand itself.

    ``maxima`` are what the integrand's ``record_maxima`` gave. ``emulator`` is the name of the one
    that the terms need, which is empty if it has none. The ``calibration`` of a part is
    with its sum. The paper's envelope and those of older releases have none.
    """

    method: str
    domain: Domain
    split: Split | None
    terms: tuple[Term, ...]
    keep: tuple[int, ...]
    zero_nonfinite: bool
    block_calls: int
    maxima: Floats | None = None
    emulator: str | None = None
    calibration: Calibration | None = None

    @property
    def folds(self) -> tuple[int, ...]:
        return as_folds(self.leading.folds, [term.folds for term in self.terms])

    @property
    def parts(self) -> "tuple[Model, ...]":
        return (self,)

    @functools.cached_property
    def folded(self) -> tuple[Folded, ...]:
        return tuple(
            Emulated.of(
                Folded(term.grid, self.domain, term.folds, self.zero_nonfinite, self.split, index),
                term.emulation,
            )
            for index, term in enumerate(self.terms)
        )

    @functools.cached_property
    def seen(self) -> tuple[Folded, ...]:
        """Each term as its screen's surrogate sees it."""
        pairs = zip(self.terms, self.folded, strict=True)
        return tuple(folded.without(t.screen.blind if t.screen else ()) for t, folded in pairs)

    @functools.cached_property
    def proposals(self) -> tuple[Proposal, ...]:
        pairs = zip(self.terms, self.folded, strict=True)
        return tuple(
            Proposal(t.envelope, f, shortcut=not (t.screen or t.emulation)) for t, f in pairs
        )

    @property
    def declared(self) -> int:
        """How many of the user's channels it needs."""
        return sum(isinstance(c, Declared) for c in self.split.channels) if self.split else 0

    def described(self) -> Training:
        channels = [
            attrs.evolve(
                self._described(term, term.outlook, term.envelope.volume),
                name=f"peak {index}" if isinstance(channel, Peak) else channel.name,
                share=term.outlook.mass / (self.outlook.mass or 1.0),
            )
            for index, (channel, term) in enumerate(
                zip(self.split.channels if self.split else (), self.terms, strict=False)
            )
        ]
        return attrs.evolve(self._described_whole(self.folds), channels=tuple(channels))


@attrs.frozen(kw_only=True)
class RecordForm:
    """The legs of a record's particles, 0 for none, and the dtype of each of its columns."""

    legs: int = 0
    helicities: bool = False
    lifetimes: bool = False
    columns: dict[str, str] = attrs.field(factory=dict)


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Sum(Terms):
    """Parts with axes of their own. Every event's record is given the one form ``record``."""

    names: tuple[str, ...]
    parts: tuple[Model, ...]
    record: RecordForm
    calibration: Calibration | None = None

    @property
    def folds(self) -> tuple[int, ...]:
        parts = {name: part.folds for name, part in zip(self.names, self.parts, strict=True)}
        return as_folds(self.leading.folds, parts=parts)

    @property
    def method(self) -> str:
        return self.parts[0].method

    @functools.cached_property
    def terms(self) -> tuple[Term, ...]:
        return tuple(term for part in self.parts for term in part.terms)

    @functools.cached_property
    def folded(self) -> tuple[Folded, ...]:
        return tuple(folded for part in self.parts for folded in part.folded)

    @functools.cached_property
    def keep(self) -> tuple[int, ...]:
        """The axes that any part keeps."""
        return tuple(dict.fromkeys(k for part in self.parts for k in part.keep))

    @property
    def block_calls(self) -> int:
        return min(part.block_calls for part in self.parts)

    def described(self) -> Training:
        total = self.outlook.mass or 1.0
        parts = [
            attrs.evolve(part.described(), name=name, share=part.outlook.mass / total)
            for name, part in zip(self.names, self.parts, strict=True)
        ]
        return attrs.evolve(self._described_whole(self.folds), parts=tuple(parts))


def _efficiency(outlook: Outlook, volume: float) -> float:
    return min(outlook.mass * (1 - outlook.excess) / (volume or 1.0), 1.0)
