"""A description of what training found, for reports and plots."""

import attrs

from mintframe.protocols.arrays import Floats


@attrs.frozen
class FoldTrial:
    """One candidate of the pilot. ``cost`` is prod(folds) / (1 - 2 negative_fraction)².

    ``folds`` and ``rule`` are as a `Training`'s ``folds`` and ``fold_rule``.
    """

    folds: tuple[int, ...]
    negative_fraction: float
    cost: float
    rule: str = attrs.Factory(lambda self: str(self.folds), takes_self=True)


@attrs.frozen(eq=False, kw_only=True)
class Training:
    """The grid and the envelope of a sampler. Tuples of arrays have one entry for each axis.

    The product of ``folds`` is the size of a fold group. A lattice has it on one of its axes, and
    ``fold_rule`` tells the rest in words.

    ``edges[k]`` has shape (rows, bins + 1), on the unit interval. It has one row unless the axis
    depends on the axes in ``parents[k]``. ``steps[k]`` holds the envelope's equally wide steps,
    with mean 1. ``efficiency``, ``excess`` and ``negative_fraction`` are what generation should
    find. ``ratio_shares[i]`` is the share of the integral of |fbar| that has |fbar|/u between
    ``ratio_edges[i]`` and ``ratio_edges[i + 1]``.

    ``channels`` has a `Training` for each channel, with its ``name`` and its ``share`` of that
    integral, and is empty for one grid. With channels, the grid, the steps and the folds shown
    here are those of the largest, in its own coordinates. ``parts`` has the same for a sum.

    The whole has the ``max_excess`` that its heights are set for, if it is known, and
    ``max_excess_raised`` if "auto" took more than the usual one.
    """

    method: str
    folds: tuple[int, ...]
    fold_rule: str = attrs.Factory(lambda self: str(self.folds), takes_self=True)
    fold_trials: tuple[FoldTrial, ...]
    edges: tuple[Floats, ...] = attrs.field(repr=False)
    parents: tuple[tuple[int, ...], ...]
    steps: tuple[Floats, ...] = attrs.field(repr=False)
    uses_surrogate: bool
    efficiency: float
    excess: float
    negative_fraction: float
    ratio_edges: Floats = attrs.field(repr=False)
    ratio_shares: Floats = attrs.field(repr=False)
    channels: "tuple[Training, ...]" = attrs.field(default=(), repr=False)
    parts: "tuple[Training, ...]" = attrs.field(default=(), repr=False)
    name: str = ""
    share: float = 1.0
    max_excess: float | None = None
    max_excess_raised: bool = False
