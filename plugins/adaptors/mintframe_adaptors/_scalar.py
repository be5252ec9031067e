"""A Python function of one point."""

import itertools
from typing import Any, ClassVar

import attrs
import numpy as np

from mintframe_adaptors._options import Floats, flag
from mintframe_adaptors._python import OfPython, as_values


class _FromTuples(np.ndarray[Any, Any]):
    """Other samplers take a tuple for a logarithm and derived values, so the core asks."""

    from_tuples = True


@attrs.frozen(slots=False)
class Scalar(OfPython):
    """A Python function of one point, which returns one number or several.

    It is called as ``function(x)`` with x of shape (ndim,), or with ``unpack`` as
    ``function(x0, x1, ...)``. Beside a domain it needs neither ``ndim`` nor ``bounds``.
    """

    _needs_axes: ClassVar[bool] = False

    unpack: bool = attrs.field(default=False, kw_only=True, validator=flag)

    def __call__(self, x: Floats, /) -> Any:
        rows = self._rows(x)
        arguments = rows.T.tolist() if self.unpack else [rows]
        results = map(self._loaded, *arguments)
        first = list(itertools.islice(results, 1))
        values = as_values(itertools.chain(first, results))
        return values.view(_FromTuples) if first and isinstance(first[0], tuple) else values
