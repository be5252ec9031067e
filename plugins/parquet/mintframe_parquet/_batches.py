"""Events as Arrow record batches."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

import mintframe as mf


def batch_of(events: mf.Events) -> Any:
    """The table of ``events``, then a column for each array of its particles."""
    columns = events.table()
    for field, values in events.particles.arrays().items() if events.particles else ():
        if (name := f"particles_{field}") in columns:
            raise mf.ArgumentError(f"a Parquet file cannot have a column {name!r}; rename it")
        columns[name] = values
    return pa.record_batch({name: _column(name, values) for name, values in columns.items()})


def empty_batch(run: mf.Run) -> Any:
    """No rows, in the columns that are known before the first event."""
    names = [*(f"x{axis}" for axis in run.axes), "weight", *run.weight_names]
    return pa.record_batch({name: np.empty(0) for name in names})


def _column(name: str, values: NDArray[Any]) -> Any:
    """Axes after the first become nested lists of fixed size."""
    try:
        column = pa.array(values.flatten())  # a copy, since it waits for its row group
    except pa.ArrowException:
        raise mf.ArgumentError(f"Parquet cannot hold the {values.dtype} column {name!r}") from None
    for size in reversed(values.shape[1:]):
        column = pa.FixedSizeListArray.from_arrays(column, size)
    return column
