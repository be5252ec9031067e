"""Each format through its own library."""

import csv
import gzip

import numpy as np
import pyarrow.parquet as pq
import pyhepmc
import pylhe
import uproot
from optional import needed

from mintframe_csv import CsvSink
from mintframe_hepmc3 import HepMC3Sink
from mintframe_lhe import LheSink
from mintframe_npz import NpzSink
from mintframe_parquet import ParquetSink
from mintframe_root import RootSink


def _weights(names, rows):
    return dict(zip(["weight", *names], np.reshape(rows, (-1, 1 + len(names))).T, strict=True))


def read_lhe(path):
    file = pylhe.LHEFile.fromfile(path)
    names = file.header.initrwgt.list_weights_ids()
    return _weights(names, [[e.eventinfo.weight, *map(e.weights.get, names)] for e in file.events])


def pythia_on(path, *settings):
    """Pythia, ready to read a file. The test extra has it only where it comes as a wheel."""
    pythia = needed("pythia8mc").Pythia("", False)
    basics = ("Beams:frameType = 4", f"Beams:LHEF = {path}", "Print:quiet = on")
    for setting in (*basics, "HadronLevel:all = off", *settings):
        assert pythia.readString(setting)
    assert pythia.init()
    return pythia


def read_hepmc3(path):
    with pyhepmc.open(path) as file:
        events = list(file)
    names = events[0].run_info.weight_names[1:] if events else []
    return _weights(names, [list(event.weights) for event in events])


def read_npz(path):
    with np.load(path) as file:
        return {name: file[name] for name in file if name != "mintframe_summary"}


def read_csv(path):
    with (gzip.open if path.endswith(".gz") else open)(path, "rt", encoding="utf-8") as file:
        names, *rows = csv.reader(file, strict=True)
    return dict(zip(names, np.array(rows, float).reshape(-1, len(names)).T, strict=True))


def read_parquet(path):
    return {name: np.array(values) for name, values in pq.read_table(path).to_pydict().items()}


def read_root(path):
    with uproot.open({path: "events"}) as tree:
        return {branch.name: branch.array(library="np") for branch in tree.branches}


# By file ending: the sink, and a reader that gives arrays by name.
FORMATS = {
    "lhe": (LheSink, read_lhe),
    "lhe.gz": (LheSink, read_lhe),
    "npz": (NpzSink, read_npz),
    "csv": (CsvSink, read_csv),
    "csv.gz": (CsvSink, read_csv),
    "parquet": (ParquetSink, read_parquet),
    "root": (RootSink, read_root),
    "hepmc3": (HepMC3Sink, read_hepmc3),
    "hepmc3.gz": (HepMC3Sink, read_hepmc3),
}
