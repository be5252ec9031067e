"""The envelope u(z), a product of step functions, and the points that it is fitted to."""

import attrs
import numpy as np

from mintframe.engine.work.blocks import in_cache
from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Envelope:
    """u = ``volume`` times one factor for each axis: equally wide ``steps`` with mean 1."""

    steps: tuple[Floats, ...]
    volume: float

    def scaled(self, factor: float) -> "Envelope":
        return Envelope(self.steps, self.volume * factor)

    def shape_at(self, cells: Ints) -> Floats:
        """u / volume, given the step that each point is on, shape (ndim, n)."""
        shape = np.ones(cells.shape[1])
        for part in in_cache(len(shape)):
            for steps, cell in zip(self.steps, cells[:, part], strict=True):
                shape[part] *= steps.take(cell, mode="clip")
        return shape


@attrs.frozen(eq=False)
class Sample:
    """Each point's envelope steps (ndim, n), |fbar| (n,), and surrogate (n,), else empty."""

    cells: Ints
    sizes: Floats
    surrogate: Floats

    @classmethod
    def joined(cls, parts: "list[Sample]") -> "Sample":
        fields = zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True)
        return cls(*(np.concatenate(field, axis=-1) for field in fields))

    def __len__(self) -> int:
        return len(self.sizes)

    def split(self, share: float) -> "tuple[Sample, Sample]":
        """The first ``share`` of the points, and the rest."""
        cut = int(share * len(self))
        first, rest = (
            Sample(self.cells[:, part], self.sizes[part], self.surrogate[part])
            for part in (slice(cut), slice(cut, None))
        )
        return first, rest
