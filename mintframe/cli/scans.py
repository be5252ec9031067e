"""A scan as a command: a line for each point as it ends, and then the table."""

import sys

from mintframe.cli.outcomes import Outcome
from mintframe.errors import MintError
from mintframe.parallel.failures import user_traceback
from mintframe.pipeline.card.keys import Card
from mintframe.pipeline.scan.points import Point
from mintframe.pipeline.scan.running import run_scan
from mintframe.pipeline.scan.table import Row, integral_of
from mintframe.pipeline.task import Task


def scan(card: Card, task: Task) -> Outcome:
    saving = task.saving(card["checkpoint"])
    if task.resume and saving and not saving.path.exists():
        print(f"mintframe: there is no {saving.path}; starting afresh", file=sys.stderr)
    result = run_scan(card, task, _tell)
    files = [path for row in result.points for path in row["outputs"]]
    rows = [("seed", str(result.seed)), ("table", str(result.table))]
    if files:
        rows.append(("output", files[0] + f", and {len(files) - 1:,} more" * (len(files) > 1)))
    elif task.makes_events:
        rows.append(("output", "none: the card has no [[sinks]]"))
    rows += [("warning", f"{name}: {text}") for name, text in result._advice.items()]
    rows += [("failed", f"point {row['point']}: {row['failure']}") for row in result._failed]
    if result._failed and saving:
        rows.append(("checkpoint", f"{saving.path}; --resume tries only the failed points again"))
    facts = {
        "points": result.points,
        "table": result.table,
        "seed": result.seed,
        "warnings": list(result._advice),
        "outputs": [result.table, *files],
        **{key: sum(row[key] for row in result.points) for key in ("calls", "events")},
    }
    return Outcome(rows, facts, heading=repr(result), status=1 if result._failed else 0)


def _tell(point: Point, row: Row, points: int, error: Exception | None) -> None:
    if error and not isinstance(error, MintError):
        print(user_traceback(error) or "", end="", file=sys.stderr)
    found = integral_of(row) + (f": {row['failure']}" if error else "")
    print(f"mintframe: point {point.number} of {points} ({point.words}): {found}", file=sys.stderr)
