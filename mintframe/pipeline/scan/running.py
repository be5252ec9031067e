"""Running a scan's points in turn, and going on with one that was stopped."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import attrs
import numpy as np

from mintframe.api.options import checked_seed
from mintframe.errors import ArgumentError
from mintframe.pipeline import stages
from mintframe.pipeline.card.keys import Card
from mintframe.pipeline.checkpoint.identity import differences, digest_of, identity_of
from mintframe.pipeline.checkpoint.saving import GO_ON, open_checkpoint
from mintframe.pipeline.outputs import check_outputs, real_path
from mintframe.pipeline.plan import Plan, make_plan
from mintframe.pipeline.result import Result
from mintframe.pipeline.scan.folder import Finished, ScanFolder
from mintframe.pipeline.scan.points import Point, points_of
from mintframe.pipeline.scan.starts import Start
from mintframe.pipeline.scan.table import Row, ScanResult, failed_row, finished_row, write_table
from mintframe.pipeline.task import InScan, Task
from mintframe.protocols.estimate import Estimate

# Is told of each point as it ends: with its row, the number of points, and what it failed of.
Told = Callable[[Point, Row, int, Exception | None], None]

_AFRESH = "or delete that folder to start afresh."


class _ScanError(ArgumentError):
    """It ends the scan, where another error would end only its point."""


def run_scan(card: Card, task: Task, told: Told | None = None) -> ScanResult:
    """``card`` is normalised, and the task's command is "run" or "integrate"."""
    points = points_of(card, task.folder)
    seed = None if "seed" not in card else checked_seed(card["seed"])
    saving = task.saving(card.get("checkpoint", task.resume))
    scan = _Scan(points, task, _table_path(card, task, points[0]), seed)
    if saving is None:
        return scan.run(told)
    if scan.table and real_path(scan.table).is_relative_to(real_path(saving.path)):
        raise ArgumentError(f"cannot write {scan.table}: the checkpoint goes there")
    with contextlib.closing(ScanFolder(saving.path)) as folder:
        scan.folder, scan.interval = folder, saving.interval
        if folder.has_state:
            scan.resume(folder)
        with _keeping(folder):
            result = scan.run(told)
        if not result._failed:
            folder.clear()
    return result


def seed_of_point(seed: int, number: int) -> int:
    """Small enough for TOML and JSON to carry."""
    sequence = np.random.SeedSequence(seed, spawn_key=(number,))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 16


@attrs.define(eq=False)
class _Scan:
    """Without a ``seed``, the first integrand that can be built gives it, or one is picked."""

    points: list[Point]
    task: Task
    table: str | None
    seed: int | None
    folder: ScanFolder | None = None
    interval: float = 0.0
    rows: dict[int, Row] = attrs.field(factory=dict)
    digests: dict[Path, str] = attrs.field(factory=dict)

    def resume(self, folder: ScanFolder) -> None:
        """Take over the finished points, if all the stored work is that of this card."""
        stored = folder.seed()
        if not self.task.resume:
            raise ArgumentError(f"{folder.path} holds an unfinished scan. {GO_ON}, {_AFRESH}")
        if self.seed not in (None, stored):
            raise _refusal(folder, f"seed was {stored} and is now {self.seed}")
        self.seed, finished = stored, folder.finished()
        if (last := max(finished, default=0)) > len(self.points):
            raise _refusal(folder, f"point {last} is finished, and the scan now ends before it")
        for point in self.points:
            if own := finished.get(point.number):
                self._take_over(folder, point, own)
            elif folder.checkpoint_of(point.number).exists():
                with self._planned(point, None) as plan, open_checkpoint(plan):
                    pass  # opening it makes the comparison

    def _take_over(self, folder: ScanFolder, point: Point, finished: Finished) -> None:
        with self._planned(point, None) as plan:
            if changes := differences(finished.identity, plan):
                raise _refusal(folder, f"at point {point.number}, {'; '.join(changes)}")
        if all(Path(path).expanduser().exists() for path in finished.row["outputs"]):
            self.rows[point.number] = finished.row | {"settings": point.settings}

    def run(self, told: Told | None) -> ScanResult:
        start, first_error = None, None
        for point in self.points:
            if point.number in self.rows:
                continue
            start, error = self._start_of(point.number, start), None
            try:
                start = self._run_point(point, start)
            except _ScanError:
                raise
            except Exception as raised:
                error, first_error = raised, first_error or raised
                self.rows[point.number] = failed_row(point, error)
            rows = [self.rows[number] for number in sorted(self.rows)]
            if self.table and not all(row["failure"] for row in rows):
                write_table(self.table, rows)
            if told:
                told(point, self.rows[point.number], len(self.points), error)
        rows = [self.rows[point.number] for point in self.points]
        if first_error and all(row["failure"] for row in rows):
            raise first_error
        if self.table:
            write_table(self.table, rows)
        assert self.seed is not None
        return ScanResult(points=tuple(rows), seed=self.seed, table=self.table)

    def _start_of(self, number: int, last: Start | None) -> Start | None:
        if self.folder and self.folder.has_state and number not in self.rows:
            return self.folder.start_of(number, last)
        return last

    def _run_point(self, point: Point, start: Start | None) -> Start:
        with self._planned(point, start) as plan:
            identity = identity_of(plan) if self.folder else None
            if self.folder and not self.folder.has_state:
                self.folder.begin(checked_seed(self.seed))
                self.folder.start_of(point.number, start)
            found: Result | Estimate = (
                stages.run_events(plan) if self.task.makes_events else stages.run_integration(plan)
            )
        row = finished_row(point, found, start.point if start and plan.is_warm else None)
        learned = Start.of(point.number, found.estimate if isinstance(found, Result) else found)
        if self.folder and identity:
            self._start_of(point.number + 1, learned)  # before this one counts as finished
            self.folder.finish(point.number, Finished(identity, row))
        self.rows[point.number] = row
        return learned

    @contextlib.contextmanager
    def _planned(self, point: Point, start: Start | None) -> Iterator[Plan]:
        checkpoint: object = False
        if self.folder:
            checkpoint = {
                "path": self.folder.checkpoint_of(point.number),
                "interval": self.interval,
            }
        in_scan = InScan(start.fitted if start and "train.start" not in point.settings else None)
        card = point.card | {"checkpoint": checkpoint}
        plan = make_plan(card, attrs.evolve(self.task, in_scan=in_scan))
        try:
            self._check_files(plan)
            self.seed = plan.seed if self.seed is None else self.seed
            comment = f"point {point.number} of a scan with seed {self.seed}"
            if start and plan.is_warm:
                comment += f", started from the grids of point {start.point}"
            yield attrs.evolve(plan.seeded(seed_of_point(self.seed, point.number)), comment=comment)
        finally:
            plan.setup.integrand.end_run()

    def _check_files(self, plan: Plan) -> None:
        """Each point reads its inputs anew, and all must find the same."""
        for path in (path for path in plan.inputs if path.is_file()):
            if self.table and real_path(path) == real_path(self.table):
                raise _ScanError(f"cannot write {self.table}: it is an input of the run")
            if self.digests.setdefault(path, digest := digest_of(path)) != digest:
                raise _ScanError(f"{path} was changed during the scan. Undo that.")


def _refusal(folder: ScanFolder, change: str) -> ArgumentError:
    return ArgumentError(f"cannot resume from {folder.path}: {change}. Undo that, {_AFRESH}")


@contextlib.contextmanager
def _keeping(folder: ScanFolder) -> Iterator[None]:
    """If the scan is stopped, say where its work is, in place of where one point's is."""
    try:
        yield
    except BaseException as error:
        folder.clear_if_empty()
        if folder.has_state:
            error.__notes__ = [n for n in getattr(error, "__notes__", ()) if GO_ON not in n]
            error.add_note(f"The work so far is in {folder.path}. {GO_ON}.")
        raise


def _table_path(card: Card, task: Task, first: Point) -> str | None:
    """By default beside the first event file. Without one or a card's file, there is none."""
    path = card.get("scan", {}).get("table")
    if path is None:
        sinks = first.card["sinks"] if task.makes_events else []
        files = [own["path"] for own in sinks if isinstance(own, dict) and "path" in own]
        if not (files or task.card_path):
            return None
        beside = os.path.dirname(str(files[0]).partition(first.label)[0]) if files else ""
        path = os.path.join(beside, f"{task.name}.scan.csv")
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"scan.table must name a file, not {path!r}")
    check_outputs([path], [task.card_path] if task.card_path else [])
    return os.fspath(path)
