"""Shared libraries: loading one once, and guarding its global state."""

import contextlib
import ctypes
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_adaptors._options import Floats, OnDomain


@attrs.define
class _Loaded:
    """A library in this process, with the last setup that was run and the array that it got."""

    handle: ctypes.CDLL
    stamp: tuple[int, int]
    lock: "threading.RLock" = attrs.field(factory=threading.RLock)
    setup: object = None
    parameters: Floats | None = None  # kept alive, since the routine may have stored the pointer


_LOADED: dict[str, _Loaded] = {}


def _load(path: str) -> _Loaded:
    try:
        status = os.stat(path)
        stamp = (status.st_mtime_ns, status.st_size)
        loaded = _LOADED.get(path) or _LOADED.setdefault(path, _Loaded(ctypes.CDLL(path), stamp))
    except OSError as error:
        raise mf.ArgumentError(f"cannot load {path}: {error.strerror or error}") from None
    if loaded.stamp != stamp:  # the system would hand back the old code without a word
        raise mf.ArgumentError(
            f"{path} has changed since this process loaded it. Restart Python, or give the new "
            "library another name."
        )
    return loaded


def _path(given: str | os.PathLike[str]) -> str:
    return os.path.realpath(mf.input_path(given))


def _numbers(given: Any) -> tuple[float, ...]:
    with contextlib.suppress(TypeError, ValueError):
        if np.ndim(given) == 1:
            return tuple(map(float, given))
    raise mf.ArgumentError(f"parameters must be a list of numbers, not {given!r}")


@attrs.frozen(slots=False)
class OfLibrary(OnDomain):
    """``function`` and ``setup`` name routines in ``library``. ``setup`` gets ``parameters``."""

    library: str = attrs.field(converter=_path)
    function: str
    setup: str | None = attrs.field(default=None, kw_only=True)
    parameters: tuple[float, ...] = attrs.field(default=(), kw_only=True, converter=_numbers)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self._routine(self.function, None)
        if self.setup is not None:
            self._routine(self.setup, None)

    def _symbols(self, name: str) -> list[str]:
        """What the compiler may have called a routine."""
        return [name]

    @functools.cached_property
    def _loaded(self) -> _Loaded:
        return _load(self.library)

    def _routine(self, name: object, returns: Any, *takes: Any) -> Any:
        if not isinstance(name, str):
            raise mf.ArgumentError(f"a routine in a library is given by its name, not {name!r}")
        for symbol in self._symbols(name):
            with contextlib.suppress(AttributeError):
                return ctypes.CFUNCTYPE(returns, *takes)((symbol, self._loaded.handle))
        raise mf.ArgumentError(
            f"{self.library} has no symbol {' or '.join(map(repr, self._symbols(name)))}. "
            '`nm -g` lists those it has; C++ needs extern "C".'
        )

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """Hold the library, set up for this adaptor, whatever another one did with it before."""
        loaded, wanted = self._loaded, (self.setup, self.parameters)
        with loaded.lock:
            if self.setup is not None and loaded.setup != wanted:
                loaded.parameters = np.array(self.parameters)
                self._routine(self.setup, None, ctypes.c_void_p)(loaded.parameters.ctypes.data)
                loaded.setup = wanted
            yield


def addresses(rows: Any) -> range:
    """Where each row of a C-ordered array starts."""
    step = rows.itemsize * rows.shape[1]
    return range(rows.ctypes.data, rows.ctypes.data + rows.nbytes, step)
