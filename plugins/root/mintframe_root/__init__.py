"""The ``root`` sink: ROOT trees."""

import mintframe as mf
from mintframe_root._sink import RootSink

__all__ = ["RootSink"]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[RootSink]]:
    return {"root": RootSink}
