"""Output paths, and driving several sinks as one."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mintframe.errors import ArgumentError
from mintframe.protocols.contracts import Sink
from mintframe.protocols.run import Run
from mintframe.support.atomic import AtomicFile

PathLike = str | os.PathLike[str]


def real_path(path: PathLike) -> Path:
    return Path(os.path.realpath(Path(path).expanduser()))


def sink_paths(sinks: Iterable[object]) -> list[str]:
    return [os.fspath(path) for sink in sinks if (path := getattr(sink, "path", None)) is not None]


def check_outputs(outputs: Sequence[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse outputs that cannot be written, or that would replace each other or an input."""
    taken = {real_path(path): "it is an input of the run" for path in inputs}
    for path in outputs:
        if not os.fspath(path) or "\0" in os.fspath(path):
            raise ArgumentError(f"cannot write {path!r}: that is no file name")
        if reason := taken.get(real_path(path)):
            raise ArgumentError(f"cannot write {path}: {reason}")
        taken[real_path(path)] = "two outputs have that path"
        AtomicFile(path).abort()


def job_path(path: str, job: int | None) -> str:
    """A job's own name for a file: events.lhe.gz becomes events.3.lhe.gz, or fills in ``{job}``."""
    if "{job}" in path:
        if job is None:
            raise ArgumentError(f"{path} has {{job}} in it, which needs: mintframe generate --job")
        return path.replace("{job}", str(job))
    return path if job is None else marked(path, str(job))


def marked(path: str, mark: str) -> str:
    """With the mark before the file's ending."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() in (".gz", ".bz2", ".xz", ".zst"):
        stem, inner = os.path.splitext(stem)
        suffix = inner + suffix
    return f"{stem}.{mark}{suffix}"


def for_job(sink: Any, job: int | None) -> Any:
    """A sink's table with the job's own path."""
    if isinstance(sink, Mapping) and isinstance(sink.get("path"), str):
        return {**sink, "path": job_path(sink["path"], job)}
    return sink


@contextlib.contextmanager
def opened(sinks: Sequence[Sink], run: Run) -> Iterator[None]:
    """Open the sinks, and on any failure abort all that are not committed."""
    with contextlib.ExitStack() as aborts:
        for sink in sinks:
            aborts.callback(_abort, sink)
            sink.open(run)
        yield
        aborts.pop_all()


def _abort(sink: Sink) -> None:
    with contextlib.suppress(Exception):  # it must not hide the failure that led here
        sink.abort()
