"""Turns batches of rows into whole columns, with flat memory."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mintframe as mf

# For each array, its type and the shape of one row.
Layout = dict[str, tuple[np.dtype[Any], tuple[int, ...]]]

_PAGE_BYTES = 1 << 22


def layout_of(arrays: Mapping[str, NDArray[Any]]) -> Layout:
    return {name: (values.dtype, values.shape[1:]) for name, values in arrays.items()}


class Spool:
    """Rows gather in a page of fixed size, and full pages go to a nameless file beside ``path``.

    A page holds one array after another, so where each piece lies follows from the layout.
    """

    def __init__(self, layout: Layout, path: Path) -> None:
        self.layout, self.rows, self._path = layout, 0, path
        row = sum(dtype.itemsize * math.prod(shape) for dtype, shape in layout.values())
        self._capacity = max(_PAGE_BYTES // row, 1)
        self._page = {
            name: np.empty((self._capacity, *shape), dtype)
            for name, (dtype, shape) in layout.items()
        }
        self.file = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115 (the sink closes it)

    def append(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        if (layout := layout_of(arrays)) != self.layout:
            names = sorted({name for name, _ in layout.items() ^ self.layout.items()})
            raise mf.MintError(f"the record's {names} changed in type, shape or presence")
        done, total = 0, len(arrays["weight"])
        while done < total:
            used = self.rows % self._capacity
            count = min(total - done, self._capacity - used)
            for name, page in self._page.items():
                page[used : used + count] = arrays[name][done : done + count]
            done, self.rows = done + count, self.rows + count
            if used + count == self._capacity:
                self._write_page()

    def _write_page(self) -> None:
        try:
            self.file.writelines(page.tobytes() for page in self._page.values())
            self.file.flush()
        except OSError as error:
            error.filename = str(self._path)
            raise

    def pieces(self, name: str) -> Iterator[bytes]:
        """The bytes of one array. Call it after the last `append`."""
        sizes = [page.nbytes for page in self._page.values()]
        place = list(self._page).index(name)
        pages, rest = divmod(self.rows, self._capacity)
        for page in range(pages):
            self.file.seek(page * sum(sizes) + sum(sizes[:place]))
            yield self.file.read(sizes[place])
        yield self._page[name][:rest].tobytes()
