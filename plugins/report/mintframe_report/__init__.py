"""The ``report`` sink, and its plots as matplotlib figures."""

import mintframe as mf
from mintframe_report._api import (
    plot_convergence,
    plot_envelope,
    plot_events,
    plot_grid,
    plot_weights,
)
from mintframe_report._sink import ReportSink

__all__ = [
    "ReportSink",
    "plot_convergence",
    "plot_envelope",
    "plot_events",
    "plot_grid",
    "plot_weights",
]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[ReportSink]]:
    return {"report": ReportSink}
