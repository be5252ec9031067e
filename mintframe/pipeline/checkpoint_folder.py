"""A checkpoint on disk. Its records' field names are the format: changing one needs a version."""

import contextlib
from pathlib import Path
from typing import Any

import attrs

from mintframe.api.archive import Format
from mintframe.api.fingerprint import Fingerprint
from mintframe.api.sampler_file import MODEL_CLASSES
from mintframe.engine.fold_choice import FoldChoice
from mintframe.engine.integration import Integration
from mintframe.engine.iteration import Adapted
from mintframe.engine.moments import Moments
from mintframe.engine.sample import Sample
from mintframe.engine.schedule import Round
from mintframe.engine.spread import Spread
from mintframe.engine.survey import Survey
from mintframe.engine.tally import Tally
from mintframe.engine.unweighting import Generated
from mintframe.engine.witnesses import Witnesses
from mintframe.errors import ArgumentError
from mintframe.pipeline.identity import Identity
from mintframe.protocols.events import EventStats
from mintframe.support.atomic import AtomicFile


@attrs.frozen(eq=False)
class State:
    """``entries`` are the journal's, and ``spooled`` the bytes of events that go with them."""

    identity: Identity
    entries: dict[str, Any]
    spooled: int


_JOURNAL_CLASSES = (
    *(Adapted, Survey, Witnesses, FoldChoice, Integration, Round, Tally, Spread, Moments, Sample),
    *(Generated, EventStats, *MODEL_CLASSES),
)
_FORMAT = Format(
    "mintframe checkpoint", 1, (State, Identity, Fingerprint, *_JOURNAL_CLASSES), 2**34
)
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
        state = _FORMAT.read(self._state)
        if not isinstance(state, State):
            raise ArgumentError(f"cannot read {self._state}: it is damaged")
        return state

    def write(self, state: State) -> None:
        _FORMAT.write(self._state, state)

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
