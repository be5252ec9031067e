"""The ``histogram`` sink: weighted histograms."""

import mintframe as mf
from mintframe_histogram._sink import HistogramSink

__all__ = ["HistogramSink"]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[HistogramSink]]:
    return {"histogram": HistogramSink}
