"""The ``csv`` sink: comma-separated text."""

import mintframe as mf
from mintframe_csv._sink import CsvSink

__all__ = ["CsvSink"]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[CsvSink]]:
    return {"csv": CsvSink}
