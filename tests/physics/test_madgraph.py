"""The MadGraph adaptor, on Fortran of our own with the same calling convention."""

import math
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import numpy.f2py
import pytest
from physics.common import LO_GRID, PB_GEV2, assert_agrees, integral, points

import mintframe as mf
from mintframe.testing import check_integrand
from mintframe_physics import MadGraph, MatrixElement

HERE = Path(__file__).parent
CARD = """\
Block MASS # a comment
   15 1.777000e+00 # MTA
DECAY 23 2.44
BLOCK SMINPUTS
    1 1.370000d+02 # aEWM1
    3 1.300000e-01 # aS
"""
TAUS = {"ids": [11, -11, 15, -15], "sqrt_s": 4.0}
BETA = math.sqrt(1 - (1.777 / 2) ** 2)
SIGMA = PB_GEV2 * 4 * math.pi / 137**2 / (3 * 16) * BETA * (3 - BETA**2) / 2


@pytest.fixture(scope="module")
def built(compiler, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fortran")
    command = [compiler("gfortran"), "-shared", "-fPIC", HERE / "standalone.f", "-o", "libme.so"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "libme.so"


@pytest.fixture
def library(built, tmp_path):
    """A copy, so that each test starts with fresh COMMON blocks."""
    return shutil.copy(built, tmp_path)


@pytest.fixture(scope="module")
def module(compiler, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("f2py"), HERE / "matrix2py.f"
    wrap = [sys.executable, "-m", "numpy.f2py", "--lower", "--quiet", "-m", "matrix2py", source]
    subprocess.run(wrap, cwd=folder, check=True)
    support = Path(numpy.f2py.get_include())
    includes = [f"-I{path}" for path in (support, np.get_include(), sysconfig.get_path("include"))]
    flags = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    c_files = ["matrix2pymodule.c", support / "fortranobject.c"]
    subprocess.run([compiler("cc"), "-c", "-fPIC", *includes, *c_files], cwd=folder, check=True)
    files = [source, HERE / "standalone.f", *folder.glob("*.o")]
    link = [compiler("gfortran"), "-shared", "-fPIC", *flags, *files, "-o", "matrix2py.so"]
    subprocess.run(link, cwd=folder, check=True)
    # f2py puts Python's tag in the name, which users may leave out.
    (folder / "matrix2py.so").rename(folder / f"matrix2py{sysconfig.get_config_var('EXT_SUFFIX')}")
    return folder / "matrix2py.so"


@pytest.fixture
def card(tmp_path):
    (tmp_path / "Cards").mkdir()
    (tmp_path / "Cards" / "ident_card.dat").write_text("mass 15 mdl_MTA\n")
    (tmp_path / "Cards" / "param_card.dat").write_text(CARD)
    return tmp_path / "Cards" / "param_card.dat"


def test_library_gives_the_closed_form_after_degenerate_first_points(library, card):
    before = Path.cwd()
    integrand = MadGraph(library=library, param_card=card, **TAUS)
    integrand(np.full((50, 2), 0.5))
    assert_agrees(integral(integrand), SIGMA, precision=1e-4)
    assert Path.cwd() == before
    assert not any((folder / "param.log").exists() for folder in (before, card.parent))


@pytest.mark.parametrize("alpha_s", [None, 0.26])
def test_module_gives_the_closed_form(module, card, alpha_s):
    integrand = MadGraph(module=module, param_card=card, alpha_s=alpha_s, **TAUS)
    assert_agrees(integral(integrand), SIGMA * (2 if alpha_s else 1), precision=1e-4)


def test_module_refuses_another_number_of_legs(module, card):
    with pytest.raises(mf.ArgumentError, match="does not take 5 legs"):
        MadGraph(module=module, param_card=card, ids=[11, -11, 15, -15, 22], sqrt_s=4)


JOINT_MODULE = """
import numpy as np

def initialise(card): ...
def get_pdg_order():
    return np.array([[2, -2, 15, -15], [4, -4, 15, -15], [1, -1, 15, -15]]), np.array([1, 1, 2])
def get_prefix():
    return np.array([b"M0_", b"M0_", b"M1_"])
def smatrixhel(pdgs, procid, p, alphas, scale2, nhel):
    assert p.shape == (4, 4) and nhel == -1 and procid == 1 + pdgs[0] % 2
    return procid * alphas
"""


def test_a_module_of_all_subprocesses_gives_their_ids(card, tmp_path):
    (module := tmp_path / "all_matrix2py.py").write_text(JOINT_MODULE)
    shared = {"colors": [[1, 0], [0, 1], [0, 0], [0, 0]], "sqrt_s": 1000, "pdf": LO_GRID}
    shared |= {"mu_f": 20, "scale_variations": [[2, 1]], "masses": [0, 0, 1.777, 1.777]}
    ours = MatrixElement(
        function=lambda p: np.full((len(p), 3), [0.13, 0.13, 0.26]),
        ids=[[quark, -quark, 15, -15] for quark in (2, 4, 1)],
        alpha_s=0.13,
        alpha_s_power=1,
        **shared,
    )
    theirs, x = MadGraph(module=module, param_card=card, **shared), points(ours, 200)
    np.testing.assert_allclose(theirs(x).sum(axis=0), ours(x).sum(axis=0), rtol=0.01)
    with pytest.raises(mf.ArgumentError, match=r"no subprocess \[-2, 2, 15, -15\]"):
        MadGraph(module=module, param_card=card, ids=[-2, 2, 15, -15], **shared)


@pytest.mark.parametrize("other", ["GET_FLAVOR_INDEX", "ANOTHER_NAME"])
def test_a_routine_that_also_takes_the_flavours_is_refused(compiler, card, tmp_path, other):
    routines = ["SMATRIX(P, FLAV_IDX, ANS)\nREAL*8 ANS\nANS = 2", "SETPARA(NAME)", other]
    (tmp_path / "new.f90").write_text("".join(f"SUBROUTINE {text}\nEND\n" for text in routines))
    command = [compiler("gfortran"), "-shared", "-fPIC", "new.f90", "-o", "new.so"]
    subprocess.run(command, cwd=tmp_path, check=True)
    with pytest.raises(mf.ArgumentError, match="MadGraph 7"):
        MadGraph(library=tmp_path / "new.so", param_card=card, **TAUS)


def test_prefixes_pick_a_routine_for_each_subprocess(library, card):
    shared = {
        "ids": [[2, -2, 15, -15], [21, 21, 15, -15]],
        "colors": [[[[1, 0], [0, 1], [0, 0], [0, 0]]], [[[1, 2], [2, 1], [0, 0], [0, 0]]]],
        "sqrt_s": 1000,
        "pdf": LO_GRID,
        "mu_f": 20,
        "alpha_s_power": 2,
        "scale_variations": [[2, 1]],
    }

    def squared(p):
        energy, along = p[:, 2, 0], p[:, 2, 3]
        photon = (4 * math.pi / 137) ** 2 * (1 + (along**2 + 1.777**2) / energy**2)
        return np.column_stack([photon, np.full(len(p), 0.13**2)])

    ours = MatrixElement(function=squared, masses=[0, 0, 1.777, 1.777], alpha_s=0.13, **shared)
    theirs = MadGraph(library=library, param_card=card, prefix=["", "M1_"], **shared)
    x = points(ours, 200)
    np.testing.assert_allclose(theirs(x), ours(x), rtol=1e-10)


def test_threads_and_worker_processes_get_the_same_values(library, card):
    integrand = MadGraph(library=library, param_card=card, **TAUS)
    x = points(integrand, 8000)
    with ThreadPoolExecutor(4) as pool:
        threaded = np.concatenate(list(pool.map(integrand, np.split(x, 8))))
    np.testing.assert_array_equal(threaded, integrand(x))
    small = {"adapt_points": 10_000, "points": 20_000}
    assert integral(integrand, workers=2, **small).value == integral(integrand, **small).value


def test_conformance(library, card):
    check_integrand({"name": "madgraph", "library": library, "param_card": card, **TAUS})


def test_paths_are_relative_to_the_run_card(library, card, tmp_path):
    (tmp_path / "run.toml").write_text(
        """
        train = { points = 20_000 }
        [integrand]
        name = "madgraph"
        library = "libme.so"
        param_card = "Cards/param_card.dat"
        ids = [11, -11, 15, -15]
        sqrt_s = 4
        """
    )
    pipeline = mf.Pipeline.from_card(tmp_path / "run.toml")
    pipeline.sinks = [{"name": "lhe", "path": tmp_path / "taus.lhe"}]
    assert_agrees(pipeline.run(10, seed=1).estimate, SIGMA, precision=1e-3)


def test_a_second_card_is_refused(library, card):
    MadGraph(library=library, param_card=card, **TAUS)
    card.write_text(CARD.replace("1.777", "1.000"))
    with pytest.raises(mf.ArgumentError, match="already runs with other parameters"):
        MadGraph(library=library, param_card=card, **TAUS)


@pytest.mark.parametrize("name", ["param_card", "ident_card"])
def test_a_missing_card_is_an_error_and_not_a_stop(library, card, name):
    card.with_name(f"{name}.dat").unlink()
    with pytest.raises(mf.ArgumentError, match=name):
        MadGraph(library=library, param_card=card, **TAUS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"library": None}, "either 'library' or 'module'"),
        ({"ids": None}, "needs 'ids'"),
        ({"param_card": None}, "needs 'param_card'"),
        ({"library": "absent.so"}, "cannot load the library"),
        ({"library": None, "module": "absent2py"}, "cannot import the module absent2py"),
        ({"prefix": "m7_"}, "has no m7_smatrix_"),
        ({"prefix": ["", ""]}, "prefix must be"),
        ({"alpha_s": 0.118}, "where it is 0.13"),
    ],
)
def test_bad_options(library, card, options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        MadGraph(**{"library": library, "param_card": card, **TAUS, **options})
