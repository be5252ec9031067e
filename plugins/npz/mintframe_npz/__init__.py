"""The ``npz`` sink: NumPy archives."""

import mintframe as mf
from mintframe_npz._sink import NpzSink

__all__ = ["NpzSink"]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[NpzSink]]:
    return {"npz": NpzSink}
