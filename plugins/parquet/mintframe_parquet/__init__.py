"""The ``parquet`` sink: Apache Parquet tables."""

import mintframe as mf
from mintframe_parquet._sink import ParquetSink

__all__ = ["ParquetSink"]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[ParquetSink]]:
    return {"parquet": ParquetSink}
