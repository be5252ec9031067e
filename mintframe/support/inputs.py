"""Finding the files and the Python objects that options refer to."""

import contextlib
import contextvars
import functools
import hashlib
import importlib
import inspect
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from mintframe.errors import ArgumentError
from mintframe.protocols.inputs import start_of
from mintframe.support.checks import nearest
from mintframe.support.limits import MAX_INPUT_BYTES

_LONGEST_LINE = 200

_folder: contextvars.ContextVar[Path] = contextvars.ContextVar("folder")
_used: contextvars.ContextVar[list[Path]] = contextvars.ContextVar("used")


@contextlib.contextmanager
def inputs_relative_to(folder: Path) -> Iterator[list[Path]]:
    """Make `input_path` start from ``folder``, and list the paths that it gives meanwhile."""
    used: list[Path] = []
    folder_token, used_token = _folder.set(folder), _used.set(used)
    try:
        yield used
    finally:
        _folder.reset(folder_token)
        _used.reset(used_token)


@contextlib.contextmanager
def noting_inputs() -> Iterator[list[Path]]:
    """List the paths that `input_path` gives meanwhile. An outer list gets them too."""
    outer = _used.get([])
    with inputs_relative_to(_folder.get(Path())) as used:
        yield used
    outer += used


def located(path: str | os.PathLike[str]) -> Path:
    """What `input_path` would give, for a path that may be no input."""
    return (_folder.get(Path()) / os.path.expanduser(path)).absolute()


def input_path(path: str | os.PathLike[str]) -> Path:
    """The absolute path of an input: relative to the card, else to the working directory.

    Call it while the component is being built, which is when the card's folder is known.
    """
    found = located(path)
    _used.get([]).append(found)
    return found


def read_input(path: str | os.PathLike[str], limit: int = MAX_INPUT_BYTES) -> bytes:
    """The content of an input file. One of over ``limit`` bytes is refused without reading it."""
    try:
        with open(path, "rb") as stream:
            # A pipe or a device has no size to ask for, and may never end.
            fits = os.fstat(stream.fileno()).st_size <= limit
            if fits and len(data := stream.read(limit + 1)) <= limit:
                return data
    except OSError as error:
        raise ArgumentError(f"cannot read {path}: {error.strerror}") from None
    raise ArgumentError(f"{path} is larger than {limit / 2**20:g} MiB, the limit for such an input")


class Reference:
    """An object named as ``"file.py:name"`` or ``"package.module:name"``.

    It pickles as its name, so each worker imports the object for itself, once.
    """

    def __init__(self, text: str) -> None:
        where, _, self._name = str(text).rpartition(":")
        if not where or not self._name:
            raise ArgumentError(f"{text!r} must look like 'file.py:name' or 'module:name'")
        self._where = str(input_path(where)) if where.endswith(".py") else where
        self._digest: str | None = None

    def __repr__(self) -> str:
        return f"Reference('{self._where}:{self._name}')"

    def load(self) -> Any:
        """Import the object. This runs the file, which must then stay as it is for the workers."""
        found: Any = _import(self._where, self._digest)
        self._digest = getattr(found, "_mintframe_digest", None)
        for part in self._name.split("."):
            if not hasattr(found, part):
                names = (name for name in dir(found) if not name.startswith("_"))
                raise ArgumentError(f"{self._where} has no {part!r}. {nearest(part, names)}")
            found = getattr(found, part)
        return found


class Imported:
    """Stands for the function that a reference names. A worker imports it for itself.

    ``role`` says in messages what it is for.
    """

    def __init__(self, reference: "Reference | str", role: str) -> None:
        self._reference = Reference(reference) if isinstance(reference, str) else reference
        self._role, self._function = role, self._reference.load()
        if not callable(self._function) or isinstance(self._function, type):
            raise ArgumentError(
                f"{role} must name a function or an instance, not {self._function!r}"
            )

    def __call__(self, x: Any) -> Any:
        return self._function(x)

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._function)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __dir__(self) -> list[str]:
        return dir(self._function)

    def __reduce__(self) -> tuple[Any, ...]:
        return Imported, (self._reference, self._role)


def _import(where: str, digest: str | None) -> ModuleType:
    if where.endswith(".py"):
        return _run_file(where, digest or hashlib.sha256(read_input(where)).hexdigest())
    try:
        return importlib.import_module(where)
    except ModuleNotFoundError as error:
        raise ArgumentError(f"cannot import {where}: {error}") from None


@functools.cache
def _run_file(path: str, digest: str) -> ModuleType:
    """The module in a file. The digest of its text makes an edited file run again."""
    text = read_input(path)
    if hashlib.sha256(text).hexdigest() != digest:
        raise ArgumentError(f"{path} was edited during the run, so a new worker cannot use it")
    module = ModuleType(f"_mintframe_input_{digest[:16]}")
    vars(module).update(__file__=path, _mintframe_digest=digest)
    sys.modules[module.__name__] = module
    folder = os.path.dirname(path)
    if folder not in sys.path:
        sys.path.append(folder)  # like a script, it may import its neighbours
    try:
        code = compile(text, path, "exec")
    except SyntaxError as error:
        # A traceback would show, and underline, all of it.
        if max(len(error.text or ""), error.end_offset or 0) > _LONGEST_LINE:
            error.text, error.offset, error.end_offset = start_of(error.text or ""), None, None
        raise
    exec(code, module.__dict__)
    return module
