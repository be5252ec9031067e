"""Statistical assertions here allow 6 standard errors: about one false alarm in 100,000 seeds."""

import ctypes
import json
import math
import pickle
import re
import shutil
import subprocess
import sys
import time

import cloudpickle
import numba
import numpy as np
import pytest
from ecosystem.existing import HERE, PaperFun, product

import mintframe as mf
from mintframe.cli import main
from mintframe_adaptors import C, Fortran, Ifl, Numba, Scalar

X = np.asfortranarray(np.random.default_rng(1).random((50, 2)))
PRODUCT = X[:, 0] * X[:, 1] ** 2
SIGNED = 2 * X[:, 0] * (1 + 2 * np.cos(2 * np.pi * X[:, 1]))
SMALL = {"points": 4000, "source": "pcg64", "seed": 1}


def fortran(library, scale=1, **options):
    return Fortran(library, "fun", ndim=2, setup="init", parameters=[scale], **options)


@pytest.mark.parametrize("name", ["scalar", "numba"])
def test_a_function_of_one_point_on_its_bounds(name):
    given = {"name": name, "function": product, "bounds": [(0, 2), (0, 3)]}
    estimate = mf.integrate(given, **SMALL)
    assert abs(estimate.value - 18) < 6 * estimate.error < 2


def test_unpacked_coordinates():
    assert Scalar(lambda a, b: a * b**2, ndim=2, unpack=True)(X) == pytest.approx(PRODUCT)


def test_columns_survive_a_reused_buffer():
    buffer = np.empty(2)

    def both(x):
        buffer[:] = x
        return buffer

    assert np.array_equal(Scalar(both, ndim=2)(X), X)


def test_numba_takes_a_jitted_function_with_columns():
    assert np.array_equal(Numba(numba.njit(lambda x: (x[0], x[1])), ndim=2)(X), X)


def test_numba_compiles_once_however_often_it_is_unpickled():
    sent = cloudpickle.dumps(Numba(lambda x: x[0], ndim=1))
    first, second = pickle.loads(sent), pickle.loads(sent)
    assert first._loaded is second._loaded


def test_numba_notices_a_coordinate_beyond_ndim():
    with pytest.raises(IndexError):
        Numba(product, ndim=1)(X[:, :1])


def test_numba_says_what_to_do_when_it_cannot_compile():
    with pytest.raises(mf.ArgumentError, match=r"cannot compile.*'scalar'"):
        Numba(lambda x: json.dumps(x), ndim=2)(X)


def test_a_missing_numba_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(mf.ArgumentError, match="pip install numba"):
        Numba(product, ndim=2)


@pytest.mark.parametrize(
    ("function", "signature"), [("scaled", "point"), ("as_gsl", "gsl"), ("as_batch", "batch")]
)
def test_each_c_signature(c_library, function, signature):
    C(c_library, "plain", ndim=2, setup="set_factor", parameters=[1])(X)
    adaptor = C(c_library, function, ndim=2, signature=signature, parameters=[3], thread_safe=True)
    assert adaptor(X) == pytest.approx(3 * PRODUCT)


def test_setup_runs_once_and_again_only_after_another(c_library):
    setups = ctypes.c_int.in_dll(ctypes.CDLL(str(c_library)), "setups")
    five, seven = (
        C(c_library, "plain", ndim=2, setup="set_factor", parameters=[p]) for p in (5, 7)
    )
    before = setups.value
    for adaptor, factor in [
        (five, 5),
        (pickle.loads(pickle.dumps(five)), 5),
        (seven, 7),
        (five, 5),
    ]:
        assert adaptor(X) == pytest.approx(factor * PRODUCT)
    assert setups.value == before + 3


def test_a_rebuilt_library_is_not_passed_off_as_new(c_library, tmp_path):
    library = shutil.copy(c_library, tmp_path / "mine.so")
    C(library, "plain", ndim=2)
    library.unlink()
    library.write_bytes(c_library.read_bytes() + b"\0")
    with pytest.raises(mf.ArgumentError, match="Restart Python"):
        C(library, "plain", ndim=2)


def test_fortran_reads_its_common_block(fortran_library):
    assert fortran(fortran_library, 3)(X) == pytest.approx(3 * SIGNED)
    in_module = Fortran(fortran_library, "Wrapped.Twice", ndim=2, setup="INIT", parameters=[1])
    assert in_module(X) == pytest.approx(2 * SIGNED)


def test_folding_removes_the_negative_events_in_both_languages(fortran_library):
    python, compiled = (
        mf.train(adaptor, folds=(1, 10), **SMALL)
        for adaptor in (Ifl(PaperFun(), ndim=2), fortran(fortran_library))
    )
    assert compiled.estimate.value == pytest.approx(python.estimate.value, rel=1e-6)
    assert abs(compiled.estimate.value - 1) < 6 * compiled.estimate.error < 0.1
    events = compiled.generate(2000, seed=2)
    assert events.stats.negative == 0
    assert abs(np.average(events.x[:, 0], weights=events.weights) - 2 / 3) < 6 / math.sqrt(
        18 * 2000
    )


def test_the_calls_follow_the_papers_protocol():
    fun = PaperFun()
    mf.integrate(Ifl(fun, ndim=2, verify=False), folds=(1, 5), **SMALL | {"points": 400})
    assert re.fullmatch("(02){400}(011112){400}", "".join(str(call[0]) for call in fun.calls))
    groups = np.array(fun.calls[800:]).reshape(400, 6, 3)
    assert (groups[:, :, 1] == groups[:, :1, 1]).all()
    assert (np.diff(groups[:, :5, 2]) > 0).all()


def test_the_value_is_that_of_the_closing_call():
    assert (Ifl(lambda x, w, ifl: ifl, ndim=2)(X) == 2).all()


def test_folding_a_reused_axis_is_an_error_until_it_is_declared():
    with pytest.raises(mf.ArgumentError, match=r"axes \[0\] folded.*shared_axes"):
        mf.integrate(Ifl(PaperFun(), ndim=2), folds=(2, 1), **SMALL)
    estimate = mf.integrate(Ifl(PaperFun(), ndim=2, shared_axes=[0]), folds=(2, 1), **SMALL)
    assert abs(estimate.value - 1) < 6 * estimate.error < 0.2


class YieldingFun(PaperFun):
    def __call__(self, x, w, ifl):
        if ifl == 2:
            time.sleep(0)  # lets another thread in while the group is open
        return super().__call__(x, w, ifl)


@pytest.mark.parametrize("language", ["python", "fortran"])
def test_stateful_code_gives_the_same_result_under_threads(language, request):
    if language == "python":
        adaptor, points = Ifl(YieldingFun(), ndim=2), 1000
    else:
        adaptor, points = fortran(request.getfixturevalue("fortran_library")), 20_000
    options = {"folds": (1, 10), **SMALL, "points": points, "rebinner": "fixed"}
    threaded = mf.integrate(adaptor, executor={"name": "threads", "workers": 4}, **options)
    assert threaded.value == mf.integrate(adaptor, **options).value


def test_each_adaptor_loads_in_a_fresh_process_and_another_folder(
    c_library, fortran_library, tmp_path, monkeypatch
):
    monkeypatch.chdir(HERE)
    adaptors = [
        Scalar("existing.py:product", ndim=2),
        Numba("existing.py:product", ndim=2),
        C(c_library, "plain", ndim=2, setup="set_factor", parameters=[2]),
        Ifl("existing.py:fun", ndim=2),
        fortran(fortran_library, 3),
    ]
    here = [adaptor(X).tolist() for adaptor in adaptors]
    worker = "import pickle, sys; x, *fs = pickle.load(sys.stdin.buffer)\n"
    worker += "print([f(x).tolist() for f in fs])"
    there = subprocess.check_output(
        [sys.executable, "-c", worker], input=pickle.dumps([X, *adaptors]), cwd=tmp_path
    )
    assert json.loads(there) == here


def test_a_card_finds_the_library_beside_itself(fortran_library, tmp_path, monkeypatch, capsys):
    folder = tmp_path / "cards"
    folder.mkdir()
    shutil.copy(fortran_library, folder / "libfun.so")
    (folder / "card.toml").write_text(
        'seed = 1\nevents = 100\nsource = "pcg64"\ntrain = { points = 4000, folds = [1, 10] }\n'
        '[integrand]\nname = "fortran"\nlibrary = "libfun.so"\nfunction = "fun"\nndim = 2\n'
        'setup = "init"\nparameters = [3]\n'
    )
    monkeypatch.chdir(tmp_path)
    assert main(["run", "cards/card.toml", "--json", "--workers", "2"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert abs(result["value"] - 3) < 6 * result["error"] < 0.3
    assert (result["events"], result["negative_fraction"]) == (100, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ndim": None}, "'ndim' or 'bounds'"),
        ({"ndim": 0}, "ndim must be"),
        ({"ndim": 1.5}, "ndim must be"),
        ({"bounds": [(0, 1)]}, "bounds has 1 axes"),
        ({"bounds": [0, 1]}, r"\(low, high\)"),
        ({"function": 3}, "must be callable"),
        ({"function": "absent.py:f"}, "cannot read"),
        ({"function": lambda x: None}, "returned None"),
        ({"function": lambda x: [1] * (1 + (x[0] > 0.5))}, "as many numbers"),
        ({"unpack": "no"}, "true or false"),
        ({"name": "ifl", "shared_axes": [2]}, "from 0 to 1"),
        ({"name": "numba", "function": math.sin}, "plain functions"),
    ],
)
def test_bad_python_options(options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.integrate({"name": "scalar", "function": product, "ndim": 2} | options, **SMALL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"library": "absent.so"}, "cannot load .*absent.so"),
        ({"library": HERE / "integrands.c"}, "cannot load"),
        ({"function": "plane"}, "no symbol 'plane'"),
        ({"function": product}, "by its name"),
        ({"setup": "begin"}, "no symbol 'begin'"),
        ({"signature": "cuba"}, "signature must be"),
        ({"parameters": 3}, "list of numbers"),
    ],
)
def test_bad_library_options(c_library, options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        C(**{"library": c_library, "function": "plain", "ndim": 2} | options)


def test_compiled_code_never_gets_a_short_point(c_library):
    with pytest.raises(mf.ArgumentError, match=r"shape \(n, 3\)"):
        C(c_library, "plain", ndim=3)(X)
