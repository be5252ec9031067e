"""A Python function of one point."""

from typing import Any

import attrs

from mintframe_adaptors._options import Floats, flag
from mintframe_adaptors._python import OfPython, as_values


@attrs.frozen(slots=False)
class Scalar(OfPython):
    """A Python function of one point, which returns one number or several.

    It is called as ``function(x)`` with x of shape (ndim,), or with ``unpack`` as
    ``function(x0, x1, ...)``.
    """

    unpack: bool = attrs.field(default=False, kw_only=True, validator=flag)

    def __call__(self, x: Floats, /) -> Any:
        rows = self._rows(x)
        if self.unpack:
            return as_values(map(self._loaded, *rows.T.tolist()))
        return as_values(map(self._loaded, rows))
