"""The part of the sink contract that concerns files."""

import json
import tempfile
from pathlib import Path
from typing import Any

from mintframe.errors import ArgumentError
from mintframe.testing.rehearsal import Rehearsal
from mintframe.testing.verdict import ConformanceError, expect

_EARLIER = b"the output of an earlier run"
_MERGING = ("suffixes", "read_summary", "merge")


def check_aborts(sink: Any, path: Path, rehearsal: Rehearsal) -> None:
    """An aborted run leaves no trace, whether or not the file was there before."""
    before = set(path.parent.iterdir())
    rehearsal.write(sink)
    expect(not path.exists(), "the file appears under its name before commit; use AtomicFile")
    sink.abort()
    sink.abort()
    left = sorted(entry.name for entry in set(path.parent.iterdir()) - before)
    expect(not left, f"abort leaves {left} behind")

    path.write_bytes(_EARLIER)
    rehearsal.write(sink)
    expect(_holds(path, _EARLIER), "an existing file is changed before commit")
    sink.abort()
    expect(_holds(path, _EARLIER), "an existing file is lost to an aborted run")


def check_committed(sink: Any, path: Path) -> None:
    """A commit has just taken the place of the file that `check_aborts` left."""
    written = path.read_bytes() if path.is_file() else b""
    expect(written, f"commit left no file, or an empty one, at {path}")
    expect(not written.startswith(_EARLIER), "commit must replace an existing file")
    sink.abort()
    expect(_holds(path, written), "abort after commit harms the file")


def check_merging(sink: Any, path: Path, rehearsal: Rehearsal) -> None:
    """``path`` holds the committed rehearsal."""
    missing = [member for member in _MERGING if not hasattr(sink, member)]
    if len(missing) == len(_MERGING):
        return
    expect(not missing, f"merging needs all of {_MERGING}, and it lacks {missing}")
    expect(not isinstance(sink.suffixes, str), "suffixes must be a tuple of file endings")
    stats, whole = rehearsal.batches[-1].stats, path.read_bytes()
    expect(
        _same(sink.read_summary(path), rehearsal.run.summary(stats)),
        "read_summary must return the Run.summary of the committed run",
    )
    with tempfile.TemporaryDirectory() as folder:
        parts = [Path(folder, f"{label}-{path.name}") for label in ("a", "b", "cut")]
        for part, data in zip(parts, (whole, whole, whole[: len(whole) // 2]), strict=True):
            part.write_bytes(data)
        _check_refuses_half(sink, parts.pop())
        summary = rehearsal.run.summary(stats + stats)
        sink.merge(parts, summary)
    expect(_same(sink.read_summary(path), summary), "merge must store the summary it is given")


def _check_refuses_half(sink: Any, path: Path) -> None:
    breach = "read_summary must raise ArgumentError for a file that is cut short"
    try:
        sink.read_summary(path)
    except ArgumentError:
        return
    except Exception as error:
        raise ConformanceError(f"{breach}, not {error!r}") from error
    raise ConformanceError(breach)


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data


def _same(found: object, expected: object) -> bool:
    return json.dumps(found, sort_keys=True) == json.dumps(expected, sort_keys=True)
