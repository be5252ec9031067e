"""A scan's checkpoint: a folder with a file for each point that is finished or about to start."""

from pathlib import Path
from typing import Any

import attrs

from mintframe.errors import ArgumentError
from mintframe.pipeline.checkpoint.folder import CheckpointFolder
from mintframe.pipeline.scan.starts import Start
from mintframe.prelude.learned import Learned
from mintframe.storage.archive import Format
from mintframe.storage.checkpoint_file import SCHEMA, Identity
from mintframe.storage.schema import Kind, Schema


@attrs.frozen(eq=False)
class Finished:
    """``row`` is the point's row of the table."""

    identity: Identity
    row: dict[str, Any]


@attrs.frozen
class Begun:
    """What holds for all points."""

    seed: int


# The records within are those of a checkpoint of version 4, and will need its migrations.
_FORMAT = Format("mintframe scan", 1, 2**34)
_SCHEMA = Schema(
    Kind("Scan", Begun, "seed"),
    Kind("Point", Finished, "identity row"),
    Kind("Start", Start, "point parts"),
    Kind("Learned", Learned, "domain split grids masses form"),
    *SCHEMA.kinds,
)


class ScanFolder:
    """Holds ``state``, and for a point N the files ``N.point`` and ``N.start``.

    A point's start is fixed before it first runs, since its own checkpoint depends on it.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._folder = path, CheckpointFolder(path)

    @property
    def has_state(self) -> bool:
        return self._folder.has_state

    def seed(self) -> int:
        return int(self._read("state", Begun).seed)

    def begin(self, seed: int) -> None:
        self._write("state", Begun(seed))

    def finished(self) -> dict[int, Finished]:
        names = (path.stem for path in self.path.glob("*.point") if path.stem.isdecimal())
        return {n: self._read(f"{n}.point", Finished) for n in sorted(map(int, names))}

    def finish(self, number: int, finished: Finished) -> None:
        self._write(f"{number}.point", finished)
        (self.path / f"{number}.start").unlink(missing_ok=True)

    def start_of(self, number: int, otherwise: Start | None) -> Start | None:
        """The start that the point has, which is ``otherwise`` if it has none yet."""
        if not (self.path / (name := f"{number}.start")).exists():
            self._write(name, otherwise)
            return otherwise
        start: Start | None = self._read(name, (Start, type(None)))
        return start

    def checkpoint_of(self, number: int) -> Path:
        return self.path / f"{number}.checkpoint"

    def clear(self) -> None:
        for path in self.path.iterdir():
            if path.suffix in (".point", ".start") and path.stem.isdecimal():
                path.unlink()
        self._folder.clear()

    def clear_if_empty(self) -> None:
        """Without a finished point, or work on one, there is nothing to resume."""
        if not any(path.suffix in (".point", ".checkpoint") for path in self.path.iterdir()):
            self.clear()

    def close(self) -> None:
        self._folder.close()

    def _write(self, name: str, content: object) -> None:
        _FORMAT.write(self.path / name, _SCHEMA.stored(content))

    def _read(self, name: str, kinds: type | tuple[type, ...]) -> Any:
        found = _FORMAT.read(self.path / name, lambda content, _: _SCHEMA.built(content))
        if not isinstance(found, kinds):
            raise ArgumentError(f"cannot read {self.path / name}: it is damaged")
        return found
