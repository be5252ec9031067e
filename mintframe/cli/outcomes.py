"""What a command found, as a table for people and as JSON for programs."""

import json
import math
import shutil
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mintframe.api.excess import raised_rows
from mintframe.api.sampler import Sampler
from mintframe.pipeline.merging import absent_jobs
from mintframe.pipeline.outputs import sink_paths
from mintframe.pipeline.result import Result
from mintframe.protocols.advice import ADVICE
from mintframe.protocols.display import Rows, with_error
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.events import EventStats
from mintframe.protocols.run import logarithms
from mintframe.protocols.training import Training

_RATES = ("efficiency", "excess", "negative_fraction")
# Every command gives these keys, so that one program can read them all.
_ALWAYS: dict[str, Any] = {
    **dict.fromkeys(("value", "error", "events", *_RATES, "seed", "warnings", "calls", "outputs")),
    "events": 0,
    "outputs": [],
}


@attrs.frozen
class Outcome:
    """``heading`` stands above the rows, and ``status`` is the one to exit with."""

    rows: Rows
    facts: Mapping[str, Any]
    heading: str = ""
    status: int = 0

    def table(self) -> str:
        indent = max(len(label) for label, _ in self.rows) + 2
        room = max(shutil.get_terminal_size((100, 24)).columns - indent, 40)
        lines = [self.heading, ""] if self.heading else []
        for label, text in self.rows:
            parts = textwrap.wrap(text, room) if label == "warning" else [text]
            lines.append(label.ljust(indent) + ("\n" + " " * indent).join(parts))
        return "\n".join(lines)

    def json(self) -> str:
        return json.dumps(_finite({**_ALWAYS, **self.facts}))


def of_estimate(estimate: Estimate) -> Outcome:
    return Outcome(estimate._rows(), _estimate_facts(estimate))


def of_sampler(sampler: Sampler, output: str) -> Outcome:
    facts = _estimate_facts(sampler.estimate) | _rates(sampler.training)
    facts |= _training_facts(sampler.training) | {"outputs": [output]}
    return Outcome([*sampler._rows(), ("output", output)], facts)


def of_result(result: Result, job: int | None = None) -> Outcome:
    facts = _estimate_facts(result.estimate) | _stats_facts(result.stats)
    facts |= {
        "seed": result.seed,
        "job": job,
        "warnings": result.warnings,
        "calls": result.estimate.calls + result.stats.calls,
        **_training_facts(result.sampler.training),
        "outputs": sink_paths(result.sinks),
    }
    rows = result._rows()
    rows += [] if job is None else [("job", str(job))]
    rows += [] if result.sinks else [("output", "none: the card has no [[sinks]]")]
    return Outcome(rows, facts)


def of_merge(summary: Mapping[str, Any], output: str) -> Outcome:
    stats, seeds = EventStats(**summary["stats"]), {seed for seed, _ in summary["streams"]}
    facts = {key: summary[key] for key in ("value", "error", "warnings", "streams")}
    facts |= _stats_facts(stats) | {"calls": stats.calls, "outputs": [output]}
    facts |= (logs := {key: summary[key] for key in ("log_value", "log_error") if key in summary})
    raised = summary.get("max_excess_raised", False)
    facts |= {"max_excess": summary.get("max_excess"), "max_excess_raised": raised}
    facts["absent_jobs"] = gaps = absent_jobs(summary)
    rows = [
        ("log integral", with_error(*logs.values()))
        if logs
        else ("integral", with_error(summary["value"], summary["error"])),
        *stats._rows(),
        *raised_rows(summary["max_excess"] if raised else None),
        ("jobs", f"{len(summary['streams']):,}"),
        ("output", output),
        *_warning_rows(summary["warnings"]),
        *([("warning", _absence(gaps))] if gaps else []),
    ]
    return Outcome(rows, facts | {"seed": seeds.pop() if len(seeds) == 1 else None})


def _absence(gaps: list[tuple[int, int]]) -> str:
    """The numbers are as Slurm's --array takes them."""
    numbers = ",".join(f"{first}" if first == last else f"{first}-{last}" for first, last in gaps)
    subject = f"job {numbers} is" if numbers.isdigit() else f"jobs {numbers} are"
    return f"{subject} absent. The merged file is right, with fewer events."


def _warning_rows(names: Iterable[str]) -> Rows:
    return [("warning", f"{name}: {ADVICE.get(name, 'see the files.')}") for name in names]


def _estimate_facts(estimate: Estimate) -> dict[str, Any]:
    flat = estimate._columns
    values, errors = np.ravel(flat.value).tolist(), np.ravel(flat.error).tolist()
    columns = {"values": values, "errors": errors, "warned_columns": estimate.warned_columns}
    parts = {name: _estimate_facts(part) for name, part in estimate.parts.items()}
    return {
        "value": values[0],
        "error": errors[0],
        **(columns if len(values) > 1 else {}),
        **({"names": estimate._names} if estimate._names else {}),
        **logarithms(estimate),
        **({"parts": parts} if parts else {}),
        **({"emulator": estimate.emulator} if estimate.emulator else {}),
        "seed": estimate.seed,
        "warnings": estimate.warnings,
        "calls": estimate.calls,
    }


def _training_facts(training: Training) -> dict[str, Any]:
    names = ("folds", "fold_rule", "max_excess", "max_excess_raised")
    return {name: getattr(training, name) for name in names}


def _rates(source: object) -> dict[str, Any]:
    return {name: float(getattr(source, name)) for name in _RATES}


def _stats_facts(stats: EventStats) -> dict[str, Any]:
    check = {"value": stats.value, "error": stats.error}
    counts = {"events": stats.events, "effective_events": stats.effective_events}
    further = {"counts": stats.counts, "lost": stats.lost}
    return {**counts, **_rates(stats), "cross_check": check} | {
        k: v for k, v in further.items() if v
    }


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
