"""The container of saved samplers and checkpoints: a zip of JSON and plain arrays.

``header.json`` has the format's name and version, and the ``content``. In the content, an array is
{"array": member, "dtype": ..., "shape": ...}, with its bytes in that member; a tuple is
{"tuple": [...]}; a mapping is {"map": {...}}; and a record is {"class": kind, "fields": {...}}.
This module knows nothing of what the records mean; `schema` does.
"""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import IO, Any, TypeVar

import attrs
import numpy as np

from mintframe.errors import ArgumentError
from mintframe.support.atomic import AtomicFile

Built = TypeVar("Built")

_HEADER = "header.json"
_DTYPES = {np.dtype(name).newbyteorder("<").str for name in ("f8", "f4", "u2", "i4", "i8", "?")}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError),
    *(LookupError, TypeError, ValueError, AttributeError, OverflowError),
)


@attrs.frozen(eq=False)
class Stored:
    """A record as a file holds it."""

    kind: str
    fields: dict[str, Any]


@attrs.frozen
class Format:
    """``max_bytes`` limits the size of a file's content."""

    name: str
    version: int
    max_bytes: int

    def write(self, path: str | os.PathLike[str], content: object) -> None:
        with AtomicFile(path) as stream:
            self.write_to(stream, content)

    def write_to(self, stream: IO[bytes], content: object) -> None:
        with zipfile.ZipFile(stream, "w") as archive:
            tree = self._packed(content, archive)
            header = {"format": self.name, "version": self.version, "content": tree}
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))

    def read(self, path: str | os.PathLike[str], build: Callable[[Any, int], Built]) -> Built:
        """``build(content, version)``, or an `ArgumentError` that names the file and its fault."""
        try:
            stream = open(path, "rb")  # noqa: SIM115
        except OSError as error:
            raise ArgumentError(f"cannot read {path}: {error.strerror}") from None
        try:
            with stream, zipfile.ZipFile(stream) as archive:
                header = self._header(archive)
                return build(self._unpacked(header["content"], archive, set()), header["version"])
        except ArgumentError as error:
            raise ArgumentError(f"cannot read {path}: {error}") from None
        except _DAMAGE as error:
            raise ArgumentError(
                f"cannot read {path}: it is truncated or damaged, or no {self.name} ({error})"
            ) from None

    def _header(self, archive: zipfile.ZipFile) -> Any:
        claimed = sum(member.file_size for member in archive.infolist())
        if claimed > self.max_bytes or archive.getinfo(_HEADER).file_size > self.max_bytes // 8:
            raise ArgumentError(f"it claims {claimed:,} bytes, past the limit for a {self.name}")
        header = json.loads(archive.read(_HEADER))
        if header["format"] != self.name:
            raise ArgumentError(f"it is a {header['format']}, not a {self.name}")
        if header["version"] > self.version:
            raise ArgumentError(
                f"it has the newer format version {header['version']}, and this mintframe reads "
                f"up to {self.version}. Upgrade mintframe."
            )
        return header

    def _packed(self, value: Any, archive: zipfile.ZipFile) -> Any:
        if isinstance(value, np.ndarray):
            value, name = value.astype(value.dtype.newbyteorder("<")), str(len(archive.filelist))
            archive.writestr(zipfile.ZipInfo(name), value.tobytes())
            return {"array": name, "dtype": value.dtype.str, "shape": value.shape}
        if isinstance(value, Stored):
            return {"class": value.kind, "fields": self._packed(value.fields, archive)["map"]}
        if isinstance(value, Mapping):
            return {"map": {key: self._packed(item, archive) for key, item in value.items()}}
        if isinstance(value, list | tuple):
            items = [self._packed(item, archive) for item in value]
            return items if isinstance(value, list) else {"tuple": items}
        return value.item() if isinstance(value, np.generic) else value

    def _unpacked(self, tree: Any, archive: zipfile.ZipFile, used: set[str]) -> Any:
        if isinstance(tree, list):
            return [self._unpacked(item, archive, used) for item in tree]
        if not isinstance(tree, dict):
            return tree
        if "array" in tree:
            return _array(tree, archive, used)
        if "tuple" in tree:
            return tuple(self._unpacked(tree["tuple"], archive, used))
        if "map" in tree:
            return {key: self._unpacked(item, archive, used) for key, item in tree["map"].items()}
        return Stored(tree["class"], self._unpacked({"map": tree["fields"]}, archive, used))


def _array(tree: Mapping[str, Any], archive: zipfile.ZipFile, used: set[str]) -> Any:
    name, shape = tree["array"], tuple(tree["shape"])
    if tree["dtype"] not in _DTYPES or name in used:
        raise ValueError(f"array {name} is not allowed")
    used.add(name)
    if math.prod(shape) * np.dtype(tree["dtype"]).itemsize != archive.getinfo(name).file_size:
        raise ValueError(f"array {name} claims the shape {shape}, which is not its size")
    return np.frombuffer(archive.read(name), tree["dtype"]).reshape(shape).copy()
