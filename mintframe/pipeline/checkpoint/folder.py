"""The folder that holds a checkpoint."""

import contextlib
from pathlib import Path

from mintframe.errors import ArgumentError
from mintframe.storage.checkpoint_file import State, read_state, write_state
from mintframe.support.atomic import AtomicFile

_OWN_FILES = ("state", "events", ".state.part", ".lock.part")


class CheckpointFolder:
    """One run at a time holds the folder, from here until `close`."""

    def __init__(self, path: Path) -> None:
        self.path, self.events, self._state = path, path / "events", path / "state"
        try:
            path.mkdir(exist_ok=True)
            foreign = sorted(item.name for item in path.iterdir() if item.name not in _OWN_FILES)
        except OSError as error:
            raise ArgumentError(
                f"cannot keep a checkpoint in {path}: {error.strerror}. "
                "Set checkpoint.path, or checkpoint=false."
            ) from None
        if foreign and not self.has_state:
            raise ArgumentError(
                f"a checkpoint needs a folder of its own, and {path} holds {foreign[0]}"
            )
        try:
            self._lock = AtomicFile(path / "lock")
        except ArgumentError as error:
            raise ArgumentError(
                f"{error}. To run one card twice at once, give each run its own checkpoint.path."
            ) from None

    @property
    def has_state(self) -> bool:
        return self._state.exists()

    def read(self) -> State:
        return read_state(self._state)

    def write(self, state: State) -> None:
        write_state(self._state, state)

    def clear(self) -> None:
        self._state.unlink(missing_ok=True)

    def close(self) -> None:
        """Let go of the folder, and remove it unless there is something to resume."""
        if not self.has_state:
            for name in ("events", ".state.part"):
                (self.path / name).unlink(missing_ok=True)
        self._lock.abort()
        with contextlib.suppress(OSError):
            self.path.rmdir()
