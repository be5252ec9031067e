"""The ``network`` emulator: a small neural network, in NumPy alone."""

import mintframe as mf
from mintframe_network._network import Network

__all__ = ["Network"]


@mf.hookimpl
def mintframe_emulators() -> dict[str, type[Network]]:
    return {"network": Network}
