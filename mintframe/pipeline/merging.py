"""Joining the event files of independent jobs."""

import functools
import itertools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from mintframe.errors import ArgumentError
from mintframe.pipeline.outputs import check_outputs
from mintframe.protocols.cross_check import WARNING, Expected
from mintframe.protocols.events import EventStats, stats_fields
from mintframe.protocols.inputs import Inputs, Keys
from mintframe.protocols.run import SUMMARY_FORMAT
from mintframe.registry.build import build
from mintframe.registry.catalog import catalog

Summary = dict[str, Any]

# What files must share for their events to be of one kind, and how to say that they do not.
_SHARED = {
    "sampler_id": "comes from another sampler or integrand than",
    "overweights": "treats overweights differently from",
    "unit": "has another unit weight than",
    "axes": "has other axes than",
    "weight_names": "has other extra weights than",
}
_NOTED = (*attrs.fields_dict(Inputs), "expected")


@attrs.frozen
class _Part:
    path: str
    summary: Summary
    stats: EventStats
    streams: list[tuple[Any, ...]]
    inputs: Inputs
    expected: Expected | None


def merge(paths: Sequence[str], output: str) -> Summary:
    """Write the events of ``paths`` to ``output``, and return its summary.

    Weights stay as they are: their mean estimates the integral, whatever their number.
    """
    name = _format(output)
    for path in paths:
        if _format(path) != name:
            raise ArgumentError(f"{path} is no {name} file, as {output} is to be")
    sink = build("sink", {"name": name, "path": output})
    check_outputs([output], paths)
    parts = [_part(sink, path) for path in paths]
    _check(parts)
    stats = functools.reduce(operator.add, (part.stats for part in parts))
    # What an older release did not note is taken from the files that have it.
    noted = {k: part.summary[k] for part in reversed(parts) for k in _NOTED if k in part.summary}
    summary = (
        parts[0].summary
        | noted
        | {
            "warnings": _warnings(parts, stats),
            "streams": [list(stream) for part in parts for stream in part.streams],
            "events": stats.events,
            "stats": stats_fields(stats),
        }
    )
    sink.merge(list(paths), summary)
    return summary


def absent_jobs(summary: Mapping[str, Any]) -> list[tuple[int, int]]:
    """The first and last number of each gap between the jobs that a file holds."""
    jobs = sorted({job for _, job in summary["streams"] if job is not None})
    return [(low + 1, high - 1) for low, high in itertools.pairwise(jobs) if high > low + 1]


def _format(path: str) -> str:
    """The sink with the longest of the endings that fit."""
    endings = sorted(
        (-len(suffix), suffix, entry.name)
        for entry in catalog().entries
        if entry.kind == "sink" and hasattr(entry.factory, "merge")
        for suffix in getattr(entry.factory, "suffixes", ())
    )
    fitting = [(suffix, name) for _, suffix, name in endings if path.lower().endswith(suffix)]
    if not fitting:
        known = ", ".join(sorted({suffix for _, suffix, _ in endings}))
        raise ArgumentError(f"cannot merge {path}: its name must end in one of {known}")
    if len(rivals := [name for suffix, name in fitting if suffix == fitting[0][0]]) > 1:
        raise ArgumentError(f"cannot merge {path}: the sinks {' and '.join(rivals)} both claim it")
    return fitting[0][1]


def _part(sink: Any, path: str) -> _Part:
    summary = sink.read_summary(path)
    try:
        if summary["format"] > SUMMARY_FORMAT:
            raise ArgumentError(f"{path} has the newer summary format {summary['format']}")
        if missing := {*_SHARED, "value", "error", "warnings"} - summary.keys():
            raise KeyError(min(missing))
        stats = EventStats() + EventStats(**summary["stats"])  # adding tries every number
        streams = [(seed, job) for seed, job in summary["streams"]]
        inputs = Inputs(*(_keys(summary.get(name, {})) for name in attrs.fields_dict(Inputs)))
        sizes = {name: float(size) for name, size in summary.get("expected", {}).items()}
        return _Part(path, summary, stats, streams, inputs, Expected(**sizes) if sizes else None)
    except ArgumentError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise ArgumentError(f"the summary in {path} is damaged ({error!r})") from None


def _keys(stated: Any) -> Keys:
    return {label: {key: str(keys[key]) for key in keys} for label, keys in stated.items()}


def _warnings(parts: Sequence[_Part], stats: EventStats) -> list[str]:
    """All jobs together may show a disagreement that is too small for any one of them."""
    names, first = [name for part in parts for name in part.summary["warnings"]], parts[0].summary
    expected = next((part.expected for part in parts if part.expected), None)
    if expected and expected.disagreement(stats, first["value"], first["error"]):
        names.append(WARNING)
    return list(dict.fromkeys(names))


def _check_inputs(parts: Sequence[_Part]) -> None:
    """Each file against the first that has keys of each kind. Older files have none."""
    own = [part for part in parts if part.inputs.input_keys or part.inputs.job_keys]
    for group in (own, [part for part in parts if part.inputs.table_keys]):
        for part in group[1:]:
            if changes := part.inputs.since(group[0].inputs, jobs=True):
                same = part.summary["sampler_id"] == group[0].summary["sampler_id"]
                what = "other inputs" if same else "another sampler and other inputs"
                raise ArgumentError(
                    f"{part.path} comes from {what} than {group[0].path}: {changes}"
                )


def _check_heights(parts: Sequence[_Part]) -> None:
    """Repeated and weighted events have one unit under any height, but their counts do not add."""
    first = parts[0]
    for part in parts:
        ours, theirs = first.summary.get("max_excess"), part.summary.get("max_excess")
        alike = part.summary["sampler_id"] == first.summary["sampler_id"]
        if alike and ours != theirs and part.stats._volume != first.stats._volume:
            raise ArgumentError(
                f"{part.path} has max_excess {theirs} and {first.path} has {ours}, so their events "
                "have unlike units or odds"
            )


def _check(parts: Sequence[_Part]) -> None:
    _check_inputs(parts)
    _check_heights(parts)
    owners: dict[tuple[Any, ...], str] = {}
    for part in parts:
        if part.summary.get("weighted") != parts[0].summary.get("weighted"):
            raise ArgumentError(f"of {part.path} and {parts[0].path}, only one has weighted events")
        for key, complaint in _SHARED.items():
            if part.summary[key] != parts[0].summary[key]:
                raise ArgumentError(f"{part.path} {complaint} {parts[0].path}")
        for seed, job in part.streams:
            if (seed, job) in owners:
                which = f"seed {seed}" + ("" if job is None else f" and job {job}")
                raise ArgumentError(
                    f"{part.path} repeats the events of {owners[seed, job]}: both have {which}"
                )
            owners[seed, job] = part.path
