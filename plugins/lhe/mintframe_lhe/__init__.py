"""The ``lhe`` sink: Les Houches event files."""

import mintframe as mf
from mintframe_lhe._checks import faults
from mintframe_lhe._sink import LheSink

__all__ = ["LheSink", "faults"]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[LheSink]]:
    return {"lhe": LheSink}
