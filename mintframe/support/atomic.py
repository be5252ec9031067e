"""Files that appear under their name only when whole."""

import contextlib
import errno
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from mintframe.errors import ArgumentError


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put ``path`` into an OSError that names no file, as that of a full disk does not."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = os.fspath(path)
        raise


@contextlib.contextmanager
def naming_scratch() -> Iterator[None]:
    """Tell of the folder for temporary files if a disk is full, and the error names no file."""
    try:
        yield
    except OSError as error:
        unnamed = error.errno in (errno.ENOSPC, errno.EDQUOT) and error.filename is None
        if unnamed and not any("TMPDIR" in note for note in getattr(error, "__notes__", ())):
            with contextlib.suppress(OSError):
                folder = tempfile.gettempdir()
                free = shutil.disk_usage(folder).free / 2**20
                error.add_note(
                    f"Temporary files go to {folder}, which has {free:,.0f} MiB free. If that is "
                    "the disk that filled, set TMPDIR to another folder."
                )
        raise


class _NamedFile(io.FileIO):
    """Beneath the buffer, so that it sees a failure whichever call sets off the writing."""

    def __init__(self, descriptor: int, path: Path) -> None:
        super().__init__(descriptor, "w+")
        self._path = path

    def write(self, data: Any, /) -> int:
        with naming(self._path):
            return super().write(data)


class AtomicFile:
    """Writes to a hidden neighbour of ``path``, which takes the name on `commit`.

    ``stream`` is the open binary file; leave it open. ``temporary`` is its path, for libraries
    that want one. Used in a ``with`` statement it gives the stream, then commits or aborts.
    An OSError from writing has ``path`` as its ``filename``.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(os.path.realpath(Path(path).expanduser()))
        if self.path.exists() and not self.path.is_file():
            raise ArgumentError(f"cannot write {path}: it exists and is not a regular file")
        if not self.path.parent.is_dir():
            raise ArgumentError(f"cannot write {path}: there is no folder {self.path.parent}")
        # The name is fixed, so that the next run replaces what a killed run left.
        self.temporary = self.path.with_name(f".{self.path.name}.part")
        try:
            descriptor = os.open(self.temporary, _FLAGS, 0o666)
        except OSError as error:
            raise ArgumentError(f"cannot write {path}: {error.strerror}") from None
        self.stream: BinaryIO = io.BufferedRandom(_NamedFile(descriptor, self.path))
        if not _claim(descriptor):
            self.stream.close()
            raise ArgumentError(f"cannot write {path}: another run or sink is writing it")
        self.stream.truncate()
        self._finished = False

    def commit(self) -> None:
        """Flush to disk and rename."""
        try:
            with naming(self.path):  # a network disk may report that it is full only now
                self.stream.flush()
                os.fsync(self.stream.fileno())
                self.stream.close()
            os.replace(self.temporary, self.path)
            self._finished = True
        finally:
            self.abort()

    def abort(self) -> None:
        """Remove what was written. After `commit` it does nothing."""
        if not self._finished:
            self._finished = True
            with contextlib.suppress(OSError):  # closing flushes, which fails on a full disk
                self.stream.close()
            self.temporary.unlink(missing_ok=True)

    def __enter__(self) -> BinaryIO:
        return self.stream

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.commit()
        else:
            self.abort()


_FLAGS = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)


def _claim(descriptor: int) -> bool:
    """False if a live writer holds the file."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            pass  # some cluster file systems have no locks
    return True
