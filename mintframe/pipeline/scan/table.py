"""What a scan gives: a row for each point, for people, for programs and as a file."""

import csv
import html
import io
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.errors import MintError
from mintframe.pipeline.outputs import sink_paths
from mintframe.pipeline.result import Result
from mintframe.pipeline.scan.points import Point, short_names, shown
from mintframe.protocols.advice import ADVICE
from mintframe.protocols.display import with_error
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.inputs import start_of
from mintframe.protocols.run import logarithms
from mintframe.support.atomic import AtomicFile

Row = dict[str, Any]

_LAST_COLUMNS = ("calls", "events", "seed", "started_from", "warnings", "failure", "outputs")


@attrs.frozen(eq=False, kw_only=True, repr=False)
class ScanResult:
    """A finished scan. ``table`` is the path of its CSV file, if it has one.

    Each of ``points`` is a dict with ``point``, ``settings``, ``value``, ``error``, ``calls``,
    ``events``, ``seed``, ``started_from``, ``warnings``, ``outputs`` and ``failure``. That is None,
    or else says why the point has no value.
    """

    points: tuple[dict[str, Any], ...]
    seed: int
    table: str | None

    @property
    def _failed(self) -> list[Row]:
        return [row for row in self.points if row["failure"]]

    @property
    def _advice(self) -> dict[str, str]:
        """Each warning once, with the points that have it."""
        points: dict[str, list[str]] = {}
        for row in self.points:
            for name in row["warnings"]:
                points.setdefault(name, []).append(str(row["point"]))
        return {
            name: f"At point {start_of(', '.join(numbers))}. {ADVICE.get(name, '')}".strip()
            for name, numbers in points.items()
        }

    def _cells(self) -> list[list[str]]:
        names = short_names(_keys(self.points))
        logs = any("log_value" in row for row in self.points)
        cells = [["point", *names.values(), "log " * logs + "integral", "calls", "warnings"]]
        for row in self.points:
            settings = [start_of(shown(row["settings"].get(key, "")), 40) for key in names]
            calls = "" if row["failure"] else f"{row['calls']:,}"
            found = [integral_of(row), calls, " ".join(row["warnings"])]
            cells.append([str(row["point"]), *settings, *found])
        return cells

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)

    def _repr_html_(self) -> str:
        lines = ("".join(f"<td>{html.escape(c)}</td>" for c in line) for line in self._cells())
        return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def integral_of(row: Row) -> str:
    if row["failure"]:
        return "failed"
    log = "log_" if "log_value" in row else ""
    return with_error(row[f"{log}value"], row[f"{log}error"])


def finished_row(point: Point, found: Result | Estimate, started_from: int | None) -> Row:
    estimate = found.estimate if isinstance(found, Result) else found
    flat = estimate._columns
    values, errors = np.ravel(flat.value).tolist(), np.ravel(flat.error).tolist()
    row = _empty_row(point) | {"value": values[0], "error": errors[0], **logarithms(estimate)}
    row |= {"calls": estimate.calls, "seed": estimate.seed, "started_from": started_from}
    row |= {"warnings": list(found.warnings)}
    if len(values) > 1:
        row |= {"values": values, "errors": errors}
    if estimate._names:
        row["names"] = list(estimate._names)
    if isinstance(found, Result):
        row |= {"calls": estimate.calls + found.stats.calls, "events": found.stats.events}
        row["outputs"] = sink_paths(found.sinks)
    return row


def failed_row(point: Point, error: Exception) -> Row:
    text = str(error) if isinstance(error, MintError) else f"{type(error).__name__}: {error}"
    return _empty_row(point) | {"failure": text or type(error).__name__}


def _empty_row(point: Point) -> Row:
    row: Row = {"point": point.number, "settings": point.settings, "value": None, "error": None}
    row |= {"calls": 0, "events": 0, "seed": None, "started_from": None}
    return row | {"warnings": [], "outputs": [], "failure": None}


def write_table(path: str, rows: Sequence[Row]) -> None:
    numbers = [_numbers(row) for row in rows]
    results = dict.fromkeys(key for own in numbers for key in own)
    columns = ["point", *map(_column, _keys(rows)), *results]
    text = io.StringIO()
    writer = csv.DictWriter(text, [*columns, *_LAST_COLUMNS], lineterminator="\n")
    writer.writeheader()
    for row, own in zip(rows, numbers, strict=True):
        last = {key: row[key] for key in _LAST_COLUMNS}
        last |= {key: ";".join(row[key]) for key in ("warnings", "outputs")}
        settings = {_column(key): value for key, value in row["settings"].items()}
        writer.writerow({"point": row["point"], **settings, **own, **last})
    with AtomicFile(path) as stream:
        stream.write(text.getvalue().encode(errors="replace"))


def _keys(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row["settings"]))


def _column(key: str) -> str:
    """The events that were asked for are not the column of those that were written."""
    return f"card.{key}" if key in _LAST_COLUMNS else key


def _numbers(row: Row) -> Row:
    keys = ["value", "error", "log_value", "log_error"]
    found = {key: row[key] for key in keys if key in row}
    for i, pair in enumerate(zip(row.get("values", ()), row.get("errors", ()), strict=True)):
        if i or "names" in row:
            name = row["names"][i] if "names" in row else i
            found[f"value {name}"], found[f"error {name}"] = pair
    return found
