"""Calling MadGraph's standalone Fortran, as a shared library or as an f2py module."""

import contextlib
import ctypes
import importlib
import importlib.util
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats

Routine = Callable[[Floats], Floats]

# The Fortran keeps its state in COMMON blocks, once for the whole process.
_lock = threading.RLock()
_cards: dict[tuple[object, str], bytes] = {}
_modules: dict[Path, Any] = {}


def from_library(path: Path, prefix: str, card: Path) -> Routine:
    """``SMATRIX`` of a shared library, as a function of momenta (n, legs, 4)."""
    try:
        library = ctypes.CDLL(os.fspath(path))
    except OSError as error:
        raise mf.ArgumentError(f"cannot load the library {path}: {error}") from None
    smatrix = _member(library, path, [f"{prefix}smatrix_"])
    smatrix.argtypes, smatrix.restype = [ctypes.c_void_p, ctypes.c_void_p], None
    setpara = _member(library, path, [f"{prefix}setpara_", "setpara_"])
    setpara.argtypes, setpara.restype = [ctypes.c_char_p, ctypes.c_size_t], None
    key = path.resolve(), setpara.__name__
    _initialise(key, card, lambda name: setpara(name.encode(), len(name)))

    def routine(momenta: Floats) -> Floats:
        # In C order each point has the layout of P(0:3, NEXTERNAL).
        momenta, result = np.ascontiguousarray(momenta, np.float64), np.empty(len(momenta))
        source, step, target = momenta.ctypes.data, 32 * momenta.shape[1], result.ctypes.data
        with _lock:
            for i in range(len(result)):
                smatrix(source + step * i, target + 8 * i)
        return result

    return routine


def from_module(where: Path | str, prefix: str, card: Path, alpha_s: float) -> Routine:
    """``get_value`` of a ``matrix2py`` module, summed over helicities."""
    module = _import(where)
    starts = [prefix, f"py_{prefix}"] if prefix else ["", "py_", "m0_", "py_m0_"]
    get_value = _member(module, where, [f"{start}get_value" for start in starts])
    names = [f"{start}initialisemodel" for start in (*starts, "", "py_")]
    _initialise((module, ""), card, _member(module, where, names))

    def routine(momenta: Floats) -> Floats:
        with _lock:
            try:
                return np.array([get_value(point.T, alpha_s, -1) for point in momenta])
            except ValueError as error:
                legs = momenta.shape[1]
                raise mf.ArgumentError(f"{where} does not take {legs} legs: {error}") from None

    return routine


def _member(owner: object, where: object, names: list[str]) -> Any:
    for name in names:
        if hasattr(owner, name):
            return getattr(owner, name)
    tried = " or ".join(dict.fromkeys(names))
    raise mf.ArgumentError(f"{where} has no {tried}. If its routines have a prefix, give 'prefix'.")


def _import(where: Path | str) -> Any:
    try:
        if isinstance(where, str):
            return importlib.import_module(where)
        with _lock:
            if where not in _modules:
                spec = importlib.util.spec_from_file_location(where.name.partition(".")[0], where)
                if spec is None or spec.loader is None:
                    raise ImportError("it is not a Python module")
                module = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(module)
                _modules[where] = module
            return _modules[where]
    except (ImportError, OSError) as error:
        raise mf.ArgumentError(f"cannot import the module {where}: {error}") from None


def _initialise(key: tuple[object, str], card: Path, read: Callable[[str], object]) -> None:
    """Have the Fortran read the card, once."""
    with _lock:
        if key not in _cards:
            # It looks for the cards in the working directory, and leaves a log there.
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                shutil.copyfile(card, Path(folder, "param_card.dat"))
                shutil.copyfile(ident_card(card), Path(folder, "ident_card.dat"))
                with contextlib.chdir(folder):
                    read("param_card.dat")
            _cards[key] = card.read_bytes()
        elif _cards[key] != card.read_bytes():
            raise mf.ArgumentError(
                f"{key[0]} already runs with other parameters than those of {card}, and it never "
                "takes back a helicity that it has dropped. Use a new process or a copy of it."
            )


def ident_card(card: Path) -> Path:
    """The ident_card.dat of a parameter card. Without it the Fortran would stop the process."""
    places = [card.parent, *(folder / "Cards" for folder in card.parents[:3])]
    for place in places:
        if (place / "ident_card.dat").is_file():
            return place / "ident_card.dat"
    raise mf.ArgumentError(f"cannot find ident_card.dat. Looked in: {', '.join(map(str, places))}.")
