"""What travels to a worker, and what a worker keeps between blocks."""

import collections
import os
import pickle
import threading
import weakref
from typing import Any

import attrs

from mintframe.errors import ArgumentError
from mintframe.parallel.failures import Failure

# Every task uses its run's integrand, so only old jobs and finished runs drop out.
_MOST_KEPT = 8
_kept: collections.OrderedDict[str, Any] = collections.OrderedDict()
_lock = threading.Lock()
# Workers that are threads of the sender find its parcels here.
_at_home: "weakref.WeakValueDictionary[str, Parcel]" = weakref.WeakValueDictionary()


class Parcel:
    """An object that many blocks use. It is pickled once, and only if it leaves the process."""

    def __init__(self, content: Any, name: str) -> None:
        self.content, self.key, self.sent = content, os.urandom(16).hex(), 0
        self.refusal: ArgumentError | None = None
        self._name, self._data = name, b""
        _at_home[self.key] = self

    def __reduce__(self) -> tuple[Any, ...]:
        from mintframe.parallel.pickling import pickled

        try:
            self._data = self._data or pickled(self.content)
        except Exception as error:
            # Pools report a failure to pickle each in a way of its own, so the reason is kept here.
            self.refusal = ArgumentError(
                f"{self._name} cannot be sent to another process ({error}). Define it in a file "
                "and name it as 'file.py:name', or use the executor 'threads'."
            )
            raise
        return _Sealed, (self.key, self._data)


@attrs.frozen
class _Sealed:
    key: str
    data: bytes = attrs.field(repr=False)


@attrs.frozen
class Missing:
    """The answer of a worker that has not seen some parcels."""

    keys: frozenset[str]


@attrs.frozen(eq=False)
class Task:
    """One block. ``keys`` name the job and the integrand, which may be among ``parcels``."""

    keys: tuple[str, ...]
    parcels: tuple[Any, ...]
    block: Any

    def __call__(self) -> Any:
        try:
            found = self._contents()
            if missing := frozenset(self.keys) - found.keys():
                return Missing(missing)
            job, integrand = (found[key] for key in self.keys)
            return job(integrand, self.block)
        except BaseException as error:
            return Failure(error)

    def _contents(self) -> dict[str, Any]:
        found = {key: p.content for key in self.keys if (p := _at_home.get(key))}
        with _lock:
            for sealed in self.parcels:
                if sealed.key not in found and sealed.key not in _kept:
                    _kept[sealed.key] = pickle.loads(sealed.data)
            for key in filter(_kept.__contains__, self.keys):
                _kept.move_to_end(key)
                found[key] = _kept[key]
            while len(_kept) > _MOST_KEPT:
                _kept.popitem(last=False)
        return found
