"""The checked settings of a run, and what follows from them."""

import attrs
import numpy as np

from mintframe.engine.method import Method
from mintframe.engine.space.channels import Declared
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.fold_rule import Folds
from mintframe.engine.work.blocks import Points
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Rebinner


@attrs.frozen(kw_only=True)
class Settings:
    """``folds`` is None when a pilot is to choose them: with so many ``members``, if given.

    ``chosen`` are those of an earlier pilot, which then take the place of a new one.
    With ``auto_excess``, ``max_excess`` is raised where that pays.
    ``keep`` is None when no events are due.
    ``declared`` are the user's channels. Without any, channels are sought if ``seek_channels``.
    ``rtol`` and ``atol`` are for column 0, or have one entry for each column.
    ``emulator`` is None if there is none, and otherwise its name, which is empty if it has none.
    """

    domain: Domain
    sequence: Points
    rebinner: Rebinner
    method: Method
    adapt_points: int
    points: int
    max_points: int
    rtol: tuple[float, ...]
    atol: tuple[float, ...]
    bins: int
    folds: tuple[int, ...] | None
    members: int | None = None
    chosen: Folds | None = None
    keep: tuple[int, ...] | None
    correlated: bool | None
    declared: tuple[Declared, ...]
    seek_channels: bool
    max_excess: float | None
    auto_excess: bool = False
    max_negative: float
    zero_nonfinite: bool
    block_calls: int
    emulator: str | None = None

    @property
    def ndim(self) -> int:
        return self.domain.ndim

    @property
    def free(self) -> tuple[int, ...]:
        """The axes that events do not have."""
        return () if self.keep is None else tuple(k for k in range(self.ndim) if k not in self.keep)

    @property
    def order(self) -> tuple[int, ...]:
        """Axes that are or may be folded come last, so that no unfolded one depends on them."""
        if self.folds is None:
            return tuple(sorted(range(self.ndim), key=lambda k: k not in (self.keep or ())))
        folds = self.folds
        return tuple(sorted(range(self.ndim), key=lambda k: folds[k] > 1))

    def tolerances(self, columns: int) -> tuple[Floats, Floats]:
        """``rtol`` and ``atol`` for each column, with 0 for none."""
        both = np.zeros((2, columns))
        for name, given, row in zip(("rtol", "atol"), (self.rtol, self.atol), both, strict=True):
            if len(given) > 1 and len(given) != columns:
                raise ArgumentError(f"{name} has {len(given)} entries, for {columns} columns")
            row[: len(given)] = given
        return both[0], both[1]

    def possible_parents(self, axis: int) -> tuple[int, ...]:
        """While the folds are open, only a kept axis is sure to be the same throughout a group."""
        earlier = self.order[: self.order.index(axis)]
        return earlier if self.folds else tuple(k for k in earlier if k in (self.keep or ()))

    @property
    def parents(self) -> tuple[tuple[int, ...], ...]:
        return tuple(map(self.possible_parents, range(self.ndim)))

    @property
    def steady(self) -> tuple[int, ...]:
        """The axes that a split may depend on, which lead in `order`. Only events mind folds."""
        if self.keep is None:
            return self.order
        folds = self.folds
        return tuple(k for k in self.order if (folds[k] == 1 if folds else k in self.keep))
