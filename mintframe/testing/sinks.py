"""The sink contract."""

import contextlib
import inspect
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mintframe.errors import ArgumentError
from mintframe.registry.build import build
from mintframe.registry.catalog import catalog
from mintframe.testing.rehearsal import Rehearsal, Signed, SignedPairs
from mintframe.testing.sink_files import check_aborts, check_committed, check_merging
from mintframe.testing.verdict import ConformanceError, agree, engine_objections, expect


def check_sink(
    sink: Any, *, integrand: Any = None, read_weights: Callable[[Any], ArrayLike] | None = None
) -> None:
    """Take one sink through several small runs, aborted and committed.

    A name, or a mapping without ``path``, writes to a temporary folder. A path of your own must
    be in a folder that nothing else writes to, and must not exist; it is removed afterwards.

    Args:
        sink: An instance, a registered name, or a mapping with ``name`` and options.
        integrand: Supplies the events, as for `Pipeline`. The default has signs, particles, the
            extra weight "varied" and the column "cos_theta".
        read_weights: Takes the committed sink and returns the event weights that it stored,
            which must be those that it was given.
    """
    with tempfile.TemporaryDirectory() as folder:
        sink = build("sink", _with_path(sink, Path(folder)))
        rehearsal = Rehearsal.of(SignedPairs() if integrand is None else integrand)
        with _borrowed_path(sink) as path, engine_objections():
            _check_early_abort(sink)
            if hasattr(sink, "check"):
                sink.check(rehearsal.integrand)
            if path:
                check_aborts(sink, path, rehearsal)
            _check_whole_run(sink, path, rehearsal, read_weights)
            if path:
                check_merging(sink, path, rehearsal)
            if integrand is None and _accepts(sink, Signed()):
                _check_without_particles(sink, path, read_weights)


def _with_path(given: Any, folder: Path) -> Any:
    given = {"name": given} if isinstance(given, str) else given
    if isinstance(given, Mapping) and isinstance(given.get("name"), str) and "path" not in given:
        factory = catalog().find("sink", given["name"]).factory
        if "path" in inspect.signature(factory).parameters:
            suffix = next(iter(getattr(factory, "suffixes", ())), "")
            return {**given, "path": str(folder / f"events{suffix}")}
    return given


@contextlib.contextmanager
def _borrowed_path(sink: Any) -> Iterator[Path | None]:
    path = None if getattr(sink, "path", None) is None else Path(sink.path).expanduser()
    if path and (path.exists() or path.is_symlink()):
        raise ArgumentError(f"check_sink would overwrite {path}; give a path that does not exist")
    if path and not path.parent.is_dir():
        raise ArgumentError(f"check_sink cannot write {path}: there is no folder {path.parent}")
    try:
        yield path
    finally:
        with contextlib.suppress(Exception):  # a faulty abort must not hide the first breach
            sink.abort()
        if path and path.is_file():
            path.unlink()


def _check_early_abort(sink: Any) -> None:
    try:
        sink.abort()
    except Exception as error:
        raise ConformanceError(f"abort must work before open, but raised {error!r}") from error


def _check_whole_run(
    sink: Any, path: Path | None, rehearsal: Rehearsal, read: Callable[[Any], ArrayLike] | None
) -> None:
    before = _contents(rehearsal)
    rehearsal.write(sink)
    sink.abort()
    rehearsal.write(sink)
    rehearsal.commit(sink)
    expect(_contents(rehearsal) == before, "write changes the events, which other sinks share")
    if path:
        check_committed(sink, path)
    if read:
        expect(
            agree(np.asarray(read(sink), dtype=np.float64), rehearsal.weights),
            "the weights read back are not those written: signs, overweights and order must stay",
        )


def _contents(rehearsal: Rehearsal) -> list[bytes]:
    arrays = [array for batch in rehearsal.batches for array in batch.table().values()]
    for batch in rehearsal.batches:
        arrays += batch.particles.arrays().values() if batch.particles is not None else ()
    return [array.tobytes() for array in arrays]


def _accepts(sink: Any, integrand: object) -> bool:
    if hasattr(sink, "check"):
        try:
            sink.check(integrand)
        except ArgumentError:
            return False
    return True


def _check_without_particles(
    sink: Any, path: Path | None, read: Callable[[Any], ArrayLike] | None
) -> None:
    try:
        _check_whole_run(sink, path, Rehearsal.of(Signed()), read)
    except Exception as error:
        raise ConformanceError(
            f"it fails on events without particles ({error!r}). If it needs them, its "
            "check(integrand) must raise ArgumentError for an integrand without beams."
        ) from error
