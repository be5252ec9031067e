"""The user's own exception: bringing it back from a worker, and showing the user's frames."""

import functools
import importlib.metadata
import itertools
import pickle
import sys
import traceback
from collections.abc import Iterator
from typing import Any

from mintframe.errors import MintError


class WorkerTraceback(Exception):
    """The cause of an exception that came from another process. Its text is the traceback."""


class Failure:
    """An exception as the result of a block. Unlike the exception, it always pickles."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        from mintframe.parallel.pickling import pickled

        forms = []
        for form in _forms(self.error):
            try:
                forms.append(pickled(form))
            except Exception:
                continue
        return _arrived, (forms, str(self.error), user_traceback(self.error))


def _forms(error: BaseException) -> Iterator[object]:
    """Ever plainer copies. An exception with an ``__init__`` of its own often fails to unpickle."""
    yield error
    yield type(error), error.args, vars(error)
    yield type(error), (str(error),), {}


def _arrived(forms: list[bytes], message: str, text: str) -> Failure:
    error = next((e for e in map(_rebuilt, forms) if e is not None and _says(e, message)), None)
    error = MintError(f"a worker raised:\n{text or message}") if error is None else error
    error.__cause__ = WorkerTraceback(f"\n{text}") if text else None
    return Failure(error)


def _rebuilt(data: bytes) -> BaseException | None:
    try:
        form = pickle.loads(data)
        if isinstance(form, BaseException):
            return form
        kind, args, state = form
        error: BaseException = kind.__new__(kind)
        error.args = args
        vars(error).update(state)
    except Exception:
        return None
    return error


def _says(error: BaseException, message: str) -> bool:
    """False where unpickling fed a finished message to an ``__init__`` that builds one."""
    try:
        return str(error) == message or not all(isinstance(arg, str) for arg in error.args)
    except Exception:
        return False


def user_traceback(error: BaseException) -> str:
    """The traceback from where the user's code was entered. Empty if it never was."""
    if isinstance(error.__cause__, WorkerTraceback):
        return str(error.__cause__).lstrip("\n")
    entry = error.__traceback__
    while entry and _package(entry.tb_frame.f_globals) in _not_the_users():
        entry = entry.tb_next
    if entry is None and not isinstance(error, SyntaxError):
        return ""
    return "".join(traceback.format_exception(type(error), error, entry))


def _package(namespace: dict[str, Any]) -> str:
    return str(namespace.get("__name__")).partition(".")[0]


@functools.cache
def _not_the_users() -> frozenset[str]:
    points = importlib.metadata.entry_points(group="mintframe")
    bundled = (point.module for point in points if point.dist and point.dist.name == "mintframe")
    return frozenset(itertools.chain(("mintframe", "numpy"), bundled, sys.stdlib_module_names))
