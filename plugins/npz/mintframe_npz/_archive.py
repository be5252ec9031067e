"""NumPy's zip archive of arrays, written and read in pieces."""

import contextlib
import io
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

import mintframe as mf
from mintframe_npz._spool import Layout

SUMMARY = "mintframe_summary"
_FORMAT = 1
_CHUNK = 1 << 20


def write(
    stream: IO[bytes],
    layout: Layout,
    rows: int,
    pieces: Callable[[str], Iterable[bytes]],
    summary: Mapping[str, Any],
) -> None:
    """Write the arrays of ``layout``, whose bytes ``pieces(name)`` gives, and the summary."""
    with zipfile.ZipFile(stream, "w") as archive:
        for name, (dtype, shape) in layout.items():
            header = {"descr": dtype.str, "fortran_order": False, "shape": (rows, *shape)}
            with _new_member(archive, name) as member:
                npy.write_array_header_1_0(member, header)
                member.writelines(pieces(name))
        with _new_member(archive, SUMMARY) as member:
            np.save(member, np.array(json.dumps(summary)))


def _new_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    # A bare ZipInfo has a fixed date, so equal events give equal files.
    return archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True)


def describe(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Layout]:
    """A file's summary and layout. Its arrays are only checked when `read` reaches their end."""
    with _opened(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        if SUMMARY not in names:
            raise ValueError("it was not written by mintframe")
        summary = json.loads(np.load(io.BytesIO(archive.read(f"{SUMMARY}.npy"))).item())
        if summary["format"] != _FORMAT:
            raise ValueError(f"its format is {summary['format']}; upgrade mintframe")
        layout: Layout = {}
        for name in (name for name in names if name != SUMMARY):
            with archive.open(f"{name}.npy") as member:
                (rows, *shape), dtype = _read_header(member)
            if rows != summary["events"]:
                raise ValueError(f"{name} has {rows} events of {summary['events']}")
            layout[name] = dtype, tuple(shape)
        return summary, layout


def read(path: str | os.PathLike[str], name: str) -> Iterator[NDArray[Any]]:
    """One array, some rows at a time."""
    with _opened(path) as archive, archive.open(f"{name}.npy") as member:
        (_, *shape), dtype = _read_header(member)
        row = np.dtype((dtype, tuple(shape)))
        while piece := member.read(max(_CHUNK // row.itemsize, 1) * row.itemsize):
            yield np.frombuffer(piece, row)


def _read_header(member: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy.read_magic(member)
    shape, transposed, dtype = npy.read_array_header_1_0(member)
    if transposed or dtype.hasobject:
        raise ValueError("it holds an array that mintframe did not write")
    return shape, dtype


@contextlib.contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(os.path.expanduser(path)) as archive:
            yield archive
    except Exception as error:  # zipfile and NumPy meet damage with errors of a dozen kinds
        truncated = isinstance(error, zipfile.BadZipFile)
        reason = f"it is truncated, damaged or no npz file ({error})" if truncated else error
        raise mf.ArgumentError(f"cannot read the events in {path}: {reason}") from None
