"""The ``hepmc3`` sink: HepMC3 ASCII files."""

import mintframe as mf
from mintframe_hepmc3._sink import HepMC3Sink

__all__ = ["HepMC3Sink"]


@mf.hookimpl
def mintframe_sinks() -> dict[str, type[HepMC3Sink]]:
    return {"hepmc3": HepMC3Sink}
