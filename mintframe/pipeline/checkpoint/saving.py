"""Saving a run's journal at intervals and when it is stopped, and going on from it."""

import contextlib
import time
from collections.abc import Iterator

import attrs

from mintframe.api.channels import declared_channels
from mintframe.api.setup import Setup
from mintframe.engine.work.runner import Journal
from mintframe.errors import ArgumentError
from mintframe.pipeline.checkpoint.folder import CheckpointFolder
from mintframe.pipeline.checkpoint.identity import differences, identity_of, is_of_sum
from mintframe.pipeline.checkpoint.interrupts import Interrupts, Terminated
from mintframe.pipeline.checkpoint.spool import Spool
from mintframe.pipeline.plan import Plan
from mintframe.protocols.events import Events
from mintframe.storage.checkpoint_file import State

GO_ON = "Go on with --resume (in Python, resume=True)"


class Checkpoint:
    """``plan`` is the given one, with the seed of the unfinished run if it had none."""

    def __init__(self, folder: CheckpointFolder, plan: Plan, interval: float) -> None:
        self.plan, state = _resumed(folder, plan) if folder.has_state else (plan, _fresh(plan))
        self.journal = Journal(state.entries, self._changed)
        self.interrupts = Interrupts()
        self._folder, self._identity, self._interval = folder, state.identity, interval
        self._spool, self._spooled = Spool(folder.events, state.spooled), state.spooled
        self._due = time.monotonic() + interval

    def spool(self, events: Events) -> None:
        self._spool.append(events)

    def replay(self) -> Iterator[Events]:
        """The events that were made before the run was stopped."""
        for events in self._spool.replay():
            self.interrupts.poll()
            yield events

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Around the work: save if it is stopped, and forget the state if it succeeds."""
        try:
            with self.interrupts.listening():
                try:
                    yield
                    self.interrupts.poll()
                except (KeyboardInterrupt, Terminated):
                    if self.interrupts.sound:
                        self._save()
                    raise
        except BaseException as error:
            if self._folder.has_state:
                error.add_note(f"The work so far is in {self._folder.path}. {GO_ON}.")
            raise
        self._folder.clear()

    def close(self) -> None:
        self._spool.close()

    def _changed(self) -> None:
        self._spooled = self._spool.size
        self.interrupts.poll()
        if time.monotonic() >= self._due:
            self._save()

    def _save(self) -> None:
        self.interrupts.sound = False
        self._spool.sync()  # the state must never vouch for events that are not on disk
        self._folder.write(State(self._identity, self.journal.entries, self._spooled))
        self._due = time.monotonic() + self._interval


@contextlib.contextmanager
def open_checkpoint(plan: Plan) -> Iterator[Checkpoint | None]:
    if plan.saving is None:
        yield None
        return
    with (
        contextlib.closing(CheckpointFolder(plan.saving.path)) as folder,
        contextlib.closing(Checkpoint(folder, plan, plan.saving.interval)) as checkpoint,
    ):
        yield checkpoint


def _fresh(plan: Plan) -> State:
    return State(identity_of(plan), {}, 0)


def _resumed(folder: CheckpointFolder, plan: Plan) -> tuple[Plan, State]:
    afresh = "or delete that folder to start afresh."
    if not plan.task.resume:
        raise ArgumentError(f"{folder.path} holds an unfinished run. {GO_ON}, {afresh}")
    state = folder.read()
    plan = plan.like(stored_sum=is_of_sum(state.identity))
    if "seed" not in plan.card:
        plan = plan.seeded(state.identity.keys["seed"])
    if not state.identity.channels:
        # It began with one grid and goes on so, even if the integrand has since gained channels.
        parts = tuple(part.changed(declared=()) for part in plan.setup.parts)
        plan = attrs.evolve(plan, setup=attrs.evolve(plan.setup, parts=parts))
    elif state.identity.earlier:
        plan = attrs.evolve(plan, setup=_with_earlier_channels(plan.setup))
    if changes := differences(state.identity, plan):
        raise ArgumentError(
            f"cannot resume from {folder.path}: {'; '.join(changes)}. Undo that, {afresh}"
        )
    return plan, state


def _with_earlier_channels(setup: Setup) -> Setup:
    parts = []
    for part in setup.parts:
        own = attrs.evolve(part.integrand, earlier=True)
        declared = declared_channels(own) if part.settings.declared else ()
        parts.append(attrs.evolve(part.changed(declared=declared), integrand=own))
    whole = setup.integrand.with_parts([part.integrand for part in parts])
    return attrs.evolve(setup, integrand=whole, parts=tuple(parts))
