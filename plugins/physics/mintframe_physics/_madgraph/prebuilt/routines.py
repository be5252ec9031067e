"""Calling standalone Fortran that the user has built, as a shared library or as an f2py module."""

import ctypes
import functools
import importlib
import importlib.machinery
import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.routines import Routines
from mintframe_physics._madgraph.compiling.library import LOCK
from mintframe_physics._madgraph.reading.cards import ParamCard, find_ident_card, load_card

_SPARE_LEGS = 16  # more than MadGraph can generate

_cards: dict[tuple[object, str], bytes] = {}
_modules: dict[Path, Any] = {}


class LibraryRoutine:
    """``SMATRIX`` of a shared library, as a function of momenta (n, legs, 4)."""

    def __init__(self, path: Path, prefix: str, card: ParamCard) -> None:
        try:
            library = ctypes.CDLL(os.fspath(path))
        except OSError as error:
            raise mf.ArgumentError(f"cannot load the library {path}: {error}") from None
        _refuse_version_7(library, path, [f"{prefix}get_flavor_index_", "get_flavor_index_"])
        self._path, self._smatrix = path, _member(library, path, [f"{prefix}smatrix_"])
        self._smatrix.argtypes, self._smatrix.restype = [ctypes.c_void_p, ctypes.c_void_p], None
        setpara = _member(library, path, [f"{prefix}setpara_", "setpara_"])
        setpara.argtypes, setpara.restype = [ctypes.c_char_p, ctypes.c_size_t], None
        key = path.resolve(), setpara.__name__
        _initialise(key, card, lambda name: setpara(name.encode(), len(name)))

    def __call__(self, momenta: Floats) -> Floats:
        # In C order each point has the layout of P(0:3, NEXTERNAL).
        momenta, result = np.ascontiguousarray(momenta, np.float64), np.empty(len(momenta))
        source, step, target = momenta.ctypes.data, 32 * momenta.shape[1], result.ctypes.data
        smatrix = self._smatrix
        with LOCK:
            for i in range(len(result)):
                smatrix(source + step * i, target + 8 * i)
        return result

    def check(self, point: Floats) -> None:
        """Try one point (legs, 4), with room for a routine that reads or writes more."""
        padded = np.vstack([point, np.full((_SPARE_LEGS, 4), np.nan)])
        # To a routine that takes it for the index of its flavours, the result reads as 1.
        result, third = np.ones(2, dtype=np.intc), np.zeros(1)
        with LOCK:
            self._smatrix(
                padded.ctypes.data, result.ctypes.data, ctypes.c_void_p(third.ctypes.data)
            )
        if np.all(result == 1):
            raise _version_7(self._path, "does not write its second argument")
        if np.isnan(result.view(np.float64)[0]):
            raise mf.ArgumentError(
                f"{self._path} gives NaN for momenta of {len(point)} legs. It seems to read more "
                "legs than ids has, or else its parameters are wrong."
            )


def from_module(
    where: Path | str, prefix: str, card: ParamCard, alpha_s: float
) -> Callable[[Floats], Floats]:
    """``get_value`` of a ``matrix2py`` module, summed over helicities."""
    module = load_module(where)
    starts = [prefix, f"py_{prefix}"] if prefix else ["", "py_", "m0_", "py_m0_"]
    _refuse_version_7(module, where, [f"{start}get_flavor_index" for start in starts])
    get_value = _member(module, where, [f"{start}get_value" for start in starts])
    names = [f"{start}initialisemodel" for start in (*starts, "", "py_")]
    _initialise((module, ""), card, _member(module, where, names))

    def routine(momenta: Floats) -> Floats:
        with LOCK:
            try:
                return np.array([get_value(point.T, alpha_s, -1) for point in momenta])
            except ValueError as error:
                legs = momenta.shape[1]
                raise mf.ArgumentError(f"{where} does not take {legs} legs: {error}") from None

    return routine


def serves_all(where: Path | str) -> bool:
    """Whether the module is an ``all_matrix2py``, which has all subprocesses of a folder."""
    return hasattr(load_module(where), "get_pdg_order")


def from_joint_module(
    where: Path | str, card: ParamCard, chosen: Ints | None
) -> tuple[list[list[int]], Routines]:
    """The subprocesses of an ``all_matrix2py``, or the ``chosen`` ones, and their routines."""
    module = load_module(where)
    _refuse_version_7(module, where, ["get_flavor_index"])
    table, numbers = module.get_pdg_order()
    rows = [[i for i in row if i] for row in np.asarray(table).tolist()]  # padded with zeros
    wanted = rows if chosen is None else chosen.tolist()
    if strangers := [row for row in wanted if row not in rows]:
        raise mf.ArgumentError(
            f"{where} has no subprocess {strangers[0]}. It has {rows}, with the legs in that order."
        )
    used = [i for i, row in enumerate(rows) if row in wanted]
    if chosen is not None:
        used.sort(key=lambda i: wanted.index(rows[i]))
    prefixes = np.asarray(_member(module, where, ["get_prefix"])())
    _, first, of_subprocess = np.unique(
        prefixes[used], axis=0, return_index=True, return_inverse=True
    )
    smatrixhel = _member(module, where, ["smatrixhel"])
    _initialise((module, ""), card, _member(module, where, ["initialise"]))

    def routine(i: int, momenta: Floats, alpha_s: Floats) -> Floats:
        with LOCK:
            pairs = zip(momenta, alpha_s, strict=True)
            return np.array([smatrixhel(rows[i], numbers[i], p.T, a, 0.0, -1) for p, a in pairs])

    functions = [functools.partial(routine, used[i]) for i in first]
    return [rows[i] for i in used], Routines(functions, of_subprocess.ravel())


def load_module(where: Path | str) -> Any:
    try:
        if isinstance(where, str):
            return importlib.import_module(where)
        with LOCK:
            if (path := _as_built(where)) not in _modules:
                spec = importlib.util.spec_from_file_location(path.name.partition(".")[0], path)
                if spec is None or spec.loader is None:
                    raise ImportError("it is not a Python module")
                module = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(module)
                _modules[path] = module
            return _modules[path]
    except (ImportError, OSError) as error:
        raise mf.ArgumentError(f"cannot import the module {where}: {error}") from None


def _as_built(path: Path) -> Path:
    """``make matrix2py.so`` writes a file with this Python's tag in its name."""
    tagged = (path.with_name(path.stem + end) for end in importlib.machinery.EXTENSION_SUFFIXES)
    return next((found for found in (path, *tagged) if found.is_file()), path)


def _member(owner: object, where: object, names: list[str]) -> Any:
    for name in names:
        if hasattr(owner, name):
            return getattr(owner, name)
    tried = " or ".join(dict.fromkeys(names))
    raise mf.ArgumentError(f"{where} has no {tried}. If its routines have a prefix, give 'prefix'.")


def _refuse_version_7(owner: object, where: object, signs: list[str]) -> None:
    if any(hasattr(owner, name) for name in signs):
        raise _version_7(where, "has get_flavor_index")


def _version_7(where: object, sign: str) -> mf.ArgumentError:
    return mf.ArgumentError(
        f"{where} {sign}, like the output of MadGraph 7, whose SMATRIX also takes the flavours. "
        "Only SMATRIX(P,ANS) can be called: generate the output with MadGraph 3."
    )


def _initialise(key: tuple[object, str], card: ParamCard, read: Callable[[str], object]) -> None:
    """Have the Fortran read the card, once."""
    with LOCK:
        text = card.content()
        if key not in _cards:
            load_card(read, text, find_ident_card(card.path))
            _cards[key] = text
        elif _cards[key] != text:
            raise mf.ArgumentError(
                f"{key[0]} already runs with other parameters than those of {card.path}, and it "
                "never takes back a helicity that it has dropped. Use a new process, or a copy."
            )
