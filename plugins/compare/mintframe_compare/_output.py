"""A comparison as a table, and as JSON."""

import json
import math
from collections.abc import Iterator, Sequence

from mintframe_compare._comparison import Comparison
from mintframe_compare._rows import Row, Value, total
from mintframe_compare._sample import Sample

VERSION = 1  # of the JSON
MOST_ROWS, MOST_OF_WEIGHTS, MOST_NAMES, WIDEST = 25, 6, 8, 44
_ALWAYS = ("cross section in", "cross section of", "negative fraction")
_OF_WEIGHTS = ("weight ", "events with weight ")
_SOURCES = {"mean": "the mean weight", "sum": "the sum of weights", "<init>": "<init>"}


def table(comparison: Comparison, *, everything: bool) -> str:
    lines = [_file(*pair) for pair in zip("AB", comparison.samples, strict=True)]
    differences, threshold = comparison.differences, comparison.threshold
    shown = comparison.rows if everything else _chosen(comparison)
    cells = [["quantity", "where", "A", "B", "sigma", ""]]
    cells += [_cells(row, row.sigmas > threshold) for row in shown]
    lines += ["", *_aligned(cells)]
    if hidden := len(differences) - sum(row.sigmas > threshold for row in shown):
        lines.append(f"... and {hidden} more that differ; --all shows them")
    remarks = [*_only(comparison, everything), *comparison.notes]
    lines += ["", *remarks] if remarks else []
    count = len(comparison.rows)
    verdict = f"DIFFER in {len(differences)} of" if differences else "agree in all"
    lines += [
        "",
        f"The files {verdict} {count} quantities. With {comparison.tests:,} tests, the limit for "
        f"{100 * comparison.false_alarms:g}% of false alarms is {threshold:.1f} sigma.",
    ]
    return "\n".join(lines)


def _chosen(comparison: Comparison) -> list[Row]:
    """The totals, and the largest differences, or the largest that is none."""
    rows = comparison.rows
    others = [row for row in rows if not row.name.startswith(_ALWAYS)]
    others.sort(key=lambda row: -row.sigmas)
    threshold = comparison.threshold
    # There may be a thousand weights, which all differ for one reason.
    of_weights = [row.name for row in others if row.name.startswith(_OF_WEIGHTS)]
    surplus = set(of_weights[MOST_OF_WEIGHTS:])
    differing = [row for row in others if row.sigmas > threshold and row.name not in surplus]
    largest = differing[:MOST_ROWS] or others[:1]
    return [row for row in rows if row.name.startswith(_ALWAYS)] + largest


def _file(letter: str, sample: Sample) -> str:
    weights, source = sample.weights, _SOURCES.get(sample.convention)
    return (
        f"{letter}: {sample.path}: {weights.events:,} events ({weights.effective:,.0f} effective), "
        f"IDWTUP {sample.header.idwtup}" + f", cross section from {source}" * bool(source)
    )


def _cells(row: Row, differs: bool) -> list[str]:
    sigmas = f"{row.sigmas:.1f}" if row.sigmas < 1000 else ">999" if row.tests else ""
    texts = [row.name, row.where, _value(row.a), _value(row.b), sigmas, "DIFFERS" * differs]
    return [printable(text, WIDEST) for text in texts]


def printable(text: str, width: int) -> str:
    """Names come from the files, so they may be long or hold a terminal's control codes."""
    text = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _value(value: Value) -> str:
    if isinstance(value, str):
        return value
    number, error = value
    if error <= 1e-7 * abs(number) or not number:
        return f"{number:.6g}"
    digits = math.floor(math.log10(abs(number))) - math.floor(math.log10(error)) + 2
    rounded, error = float(f"{number:.{max(digits, 2)}g}"), float(f"{error:.2g}")
    return f"{rounded:.{max(digits, 6)}g} +- {error:g}"


def _aligned(cells: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _only(comparison: Comparison, everything: bool) -> Iterator[str]:
    for side, letter in enumerate("AB"):
        for kind, pair in comparison.only.items():
            if names := pair[side]:
                shown = names if everything else names[:MOST_NAMES]
                more = f" and {len(names) - len(shown)} more" * (len(shown) < len(names))
                listed = ", ".join(printable(name, WIDEST) for name in shown)
                yield f"Only {letter} has the {kind} {listed}{more}."


def as_json(comparison: Comparison) -> str:
    threshold = comparison.threshold
    only = {kind: {"a": a, "b": b} for kind, (a, b) in comparison.only.items()}
    record = {
        "version": VERSION,
        "agree": not comparison.differences,
        "false_alarms": comparison.false_alarms,
        "tests": comparison.tests,
        "threshold": threshold,
        "a": _file_record(comparison.samples[0]),
        "b": _file_record(comparison.samples[1]),
        "quantities": [_row_record(row, threshold) for row in comparison.rows],
        "only": only,
        "notes": comparison.notes,
    }
    return json.dumps(record, indent=1)


def _file_record(sample: Sample) -> dict[str, object]:
    sums, stated = total(sample), sample.header.stated
    found = float(sums.ratio[0]), float(sums.error[0])
    return {
        "path": str(sample.path),
        "events": sample.weights.events,
        "effective_events": sample.weights.effective,
        "idwtup": sample.header.idwtup,
        "convention": sample.convention,
        "cross_section": None if sample.picobarns is None else _value_record(found),
        "init": _value_record(stated) if stated else None,
    }


def _row_record(row: Row, threshold: float) -> dict[str, object]:
    return {
        "name": row.name,
        "differs": row.sigmas > threshold,
        "sigma": row.sigmas if math.isfinite(row.sigmas) else None,
        "tests": row.tests,
        "where": row.where,
        "a": _value_record(row.a),
        "b": _value_record(row.b),
    }


def _value_record(value: Value) -> object:
    return value if isinstance(value, str) else {"value": value[0], "error": value[1]}
