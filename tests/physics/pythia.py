"""Pythia 8 as an outside reader of our files and an outside source of the same processes."""

import numpy as np
from optional import needed


def start(*settings):
    pythia = needed("pythia8mc").Pythia("", False)
    for setting in ("Print:quiet = on", "Random:setSeed = on", "Random:seed = 1", *settings):
        assert pythia.readString(setting), setting
    assert pythia.init()
    return pythia


def shower(path, *settings):
    """Shower and hadronise a file. Returns each event's multiplicity, and the total in pb."""
    pythia = start(
        "Beams:frameType = 4", f"Beams:LHEF = {path}", "PartonLevel:MPI = off", *settings
    )
    sizes = []
    while pythia.next():
        sizes.append(pythia.event.nFinal())
    assert pythia.infoPython().atEndOfFile(), f"Pythia gave up on event {len(sizes)}"
    return np.array(sizes), pythia.infoPython().sigmaGen() * 1e9


def hard_events(n, *settings):
    """Momenta (n, 4, 4), ids (n, 4) and colours (n, 4) of a 2 → 2 process, and σ ± error in pb."""
    pythia = start("PartonLevel:all = off", "HadronLevel:all = off", "Check:event = off", *settings)
    rows = []
    for _ in range(n):
        assert pythia.next()
        event, size = pythia.process, pythia.process.size()
        legs = (event[i] for i in (3, 4, size - 2, size - 1))
        rows.append([(p.e(), p.px(), p.py(), p.pz(), p.id(), p.col()) for p in legs])
    table, info = np.array(rows), pythia.infoPython()
    total = info.sigmaGen() * 1e9, info.sigmaErr() * 1e9
    return table[..., :4], table[..., 4].astype(int), table[..., 5].astype(int), total
