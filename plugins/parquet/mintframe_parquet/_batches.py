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
    names = [*run.names, "weight", *run.weight_names]
    return pa.record_batch({name: np.empty(0) for name in names})


def types_of(schema: Any) -> dict[str, np.dtype[Any]]:
    """Of one row of each column, with its shape."""
    types = {}
    for field in schema:
        kind, shape = field.type, list[int]()
        while pa.types.is_fixed_size_list(kind):
            kind, shape = kind.value_type, [*shape, kind.list_size]
        types[field.name] = np.dtype((kind.to_pandas_dtype(), tuple(shape)))
    return types


def widened(batch: Any, columns: mf.MergedColumns) -> Any:
    """A batch of a file, in the columns of the merged one."""
    arrays = {}
    for name, kind in types_of(batch.schema).items():
        flat = batch.column(name)
        for _ in kind.shape:
            flat = flat.flatten()
        arrays[name] = flat.to_numpy(zero_copy_only=False).reshape(len(batch), *kind.shape)
    filled = {name: columns.filled(name, arrays.get(name), len(batch)) for name in columns.types}
    return pa.record_batch({name: _column(name, values) for name, values in filled.items()})


def _column(name: str, values: NDArray[Any]) -> Any:
    """Axes after the first become nested lists of fixed size."""
    try:
        column = pa.array(values.flatten())  # a copy, since it waits for its row group
    except pa.ArrowException:
        raise mf.ArgumentError(f"Parquet cannot hold the {values.dtype} column {name!r}") from None
    for size in reversed(values.shape[1:]):
        column = pa.FixedSizeListArray.from_arrays(column, size)
    return column
