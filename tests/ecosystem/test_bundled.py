"""Every bundled component passes the conformance check of its kind."""

import subprocess
from pathlib import Path

import pytest
from ecosystem.existing import PaperFun, product
from optional import needed
from physics.common import LO_GRID, NLO_GRID
from powheg import toy
from sinks import readers
from sums.parts import Flavours

from mintframe import testing
from mintframe.registry.catalog import catalog

SUITE = "peak4 camel4 resonance8 corner6 ring2 ball5 singular3 wide20 nlo5"
PAIR = {"ids": [11, -11, 15, -15], "sqrt_s": 4.0}
STANDALONE = Path(__file__).parents[1] / "physics" / "standalone.f"


def madgraph(fixture):
    folder = fixture("tmp_path")
    command = [fixture("compiler")("gfortran"), "-shared", "-fPIC", STANDALONE, "-o", "libme.so"]
    subprocess.run(command, cwd=folder, check=True)
    (folder / "Cards").mkdir()
    (folder / "Cards" / "ident_card.dat").write_text("mass 15 mdl_MTA\n")
    card = folder / "Cards" / "param_card.dat"
    card.write_text("Block MASS\n 15 1.777\nDECAY 23 2.44\nBlock SMINPUTS\n 1 137.0\n 3 0.13\n")
    return {"library": folder / "libme.so", "param_card": card, **PAIR}


def powheg(fixture):
    return toy.integrand(fixture("powheg_program"), fixture("tmp_path"), toy.WEIGHTS, withdamp=1)


def library(language, **options):
    return lambda fixture: {"library": fixture(f"{language}_library"), "ndim": 2, **options}


def plain(kind, names):
    return [(kind, name, {}) for name in names.split()]


# The options are a mapping, or a function that makes them from fixtures.
CASES = [
    *plain("integrand", f"{SUITE} ee_mumu"),
    ("integrand", "drell_yan", {"pdf": LO_GRID, "scale_variations": True}),
    ("integrand", "drell_yan", {"pdf": NLO_GRID, "order": "nlo"}),
    ("integrand", "ttbar", {"pdf": LO_GRID}),
    ("integrand", "matrix_element", {"function": lambda p: p[:, 2, 3] ** 2, **PAIR}),
    ("integrand", "madgraph", madgraph),
    ("integrand", "sum", {"parts": {"a": "ring2", "b": Flavours()}}),
    ("integrand", "powheg", powheg),
    ("integrand", "scalar", {"function": product, "ndim": 2}),
    ("integrand", "numba", {"function": product, "ndim": 2}),
    ("integrand", "ifl", {"function": PaperFun(), "ndim": 2, "shared_axes": [0]}),
    ("integrand", "c", library("c", function="plain")),
    (
        "integrand",
        "fortran",
        library("fortran", function="fun", setup="init", parameters=[1], shared_axes=[0]),
    ),
    *plain("source", "pcg64 philox sfc64 mt19937 sobol halton"),
    ("source", "numpy", {"bit_generator": "PCG64DXSM"}),
    *plain("rebinner", "mint vegas fixed"),
    ("emulator", "network", {"width": 16, "steps": 200}),
    *plain("sink", "lhe npz csv parquet root hepmc3 histogram report"),
    ("executor", "serial", {}),
    *(("executor", name, {"workers": 1}) for name in ("threads", "processes", "dask")),
]


@pytest.mark.parametrize(("kind", "name", "options"), CASES, ids=[case[1] for case in CASES])
def test_it_conforms(kind, name, options, request):
    options = options(request.getfixturevalue) if callable(options) else options
    keywords = {}
    if "pdf" in options:
        needed("pythia8mc")  # it brings the parton densities
    if kind == "sink" and name in readers.FORMATS:
        keywords["read_weights"] = lambda sink: readers.FORMATS[name][1](sink.path)["weight"]
    assert getattr(testing, f"check_{kind}")({"name": name, **options}, **keywords) is None


def test_every_bundled_component_has_a_case():
    found = catalog()
    assert [failure for failure in found.failures if failure.distribution == "mintframe"] == []
    bundled = {(e.kind, e.name) for e in found.entries if e.distribution == "mintframe"}
    assert bundled == {case[:2] for case in CASES}
