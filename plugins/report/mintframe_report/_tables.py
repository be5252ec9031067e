"""The numbers of the report, as rows of text. The first row of a table is its heading."""

import math
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

import mintframe as mf
from mintframe_report._findings import disagreement

Table = list[tuple[str, ...]]


def measured(value: float, error: float) -> str:
    """The value down to the second digit of its error."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.12g} ± {error:g}"
    first, last = Decimal(max(abs(value), error)).adjusted(), Decimal(error).adjusted() - 1
    shift = 0 if first >= -4 and first < 6 and last <= 0 else first
    pair = " ± ".join(
        f"{Decimal(number).scaleb(-shift):.{min(shift - last, 17)}f}" for number in (value, error)
    )
    return f"({pair})e{shift:+d}" if shift else pair


def integrals(run: mf.Run) -> Table:
    """Training integrates only the first weight of an integrand with signed pieces."""
    values, errors = (np.ravel(v).tolist() for v in (run.estimate.value, run.estimate.error))
    names = ["weight", *run.weight_names]
    rows = [
        (name, measured(value, error), f"{error / abs(value):.1e}" if value else "")
        for name, value, error in zip(names, values, errors, strict=False)
    ]
    return [("column", "integral", "relative error"), *rows]


def logarithm(estimate: mf.Estimate) -> str | None:
    """That of the first column's integral, if the integrand gave logarithms."""
    if estimate.log_value is None:
        return None
    return measured(*(float(np.ravel(v)[0]) for v in (estimate.log_value, estimate.log_error)))


def parts(run: mf.Run) -> Table:
    rows = [
        (
            name,
            measured(*(float(np.ravel(v)[0]) for v in (estimate.value, estimate.error))),
            *(f"{n:.3g}" for n in (part.share, part.efficiency, part.negative_fraction)),
            part.fold_rule if max(part.folds) > 1 else "none",
        )
        for (name, estimate), part in zip(
            run.estimate.parts.items(), run.training.parts, strict=True
        )
    ]
    return [("part", "integral", "share", "efficiency", "negative fraction", "folds"), *rows]


def unweighting(run: mf.Run, stats: mf.EventStats) -> Table:
    def row(name: str) -> tuple[str, str, str]:
        expected, found = (f"{getattr(owner, name):.3g}" for owner in (run.training, stats))
        return name.replace("_", " "), expected, found

    table: Table = [
        ("", "from training", "from the events"),
        *map(row, ("efficiency", "excess", "negative_fraction")),
        ("integrand calls", f"{run.estimate.calls:,}", f"{stats.calls:,}"),
        *_emulator(run.estimate.emulator),
    ]
    if not stats.events:
        return [cells[:2] for cells in table]
    check = f"{measured(stats.value, stats.error)} ({disagreement(run, stats):.1f}σ away)"
    return [
        *table,
        ("integral", integrals(run)[1][1], check),
        ("effective events", "", f"{stats.effective_events:,.0f}"),
        ("overweight events", "", f"{stats.overweight:,}"),
        ("largest |integrand| / envelope", "", f"{stats.max_ratio:.3g}"),
        *((name.replace("_", " "), "", f"{count:,}") for name, count in stats.counts.items()),
    ]


def _emulator(facts: Mapping[str, float]) -> Table:
    """A use that was dropped has no row."""
    rows = {
        "fit_calls": ("of which for the emulator's fit", ",.0f"),
        "call_gain": ("its bound divides an event's calls by", ".2g"),
        "error_gain": ("its integral divides the error by", ".2g"),
        "members": ("its folded members", ".0f"),
        "negative_unfolded": ("negative fraction without them", ".3g"),
    }
    return [
        (text, format(facts[key], form), "") for key, (text, form) in rows.items() if key in facts
    ]


def axes(run: mf.Run) -> Table:
    """Neighbours that are alike share a row."""
    groups: list[tuple[list[int], tuple[str, ...]]] = []
    names = run.axis_names
    for axis, (low, high) in enumerate(run.bounds[: len(run.training.folds)]):
        cells = (
            f"{low:g} to {high:g}".replace("inf", "∞"),
            "yes" if axis in run.axes else "no",
            str(run.training.folds[axis]),
            f"{run.training.edges[axis].shape[1] - 1:,}",
            ", ".join(names[parent] for parent in run.training.parents[axis]) or "none",
        )
        if not groups or groups[-1][1] != cells:
            groups.append(([], cells))
        groups[-1][0].append(axis)
    rows = [(names[a[0]] + (f" to {names[a[-1]]}" if a[1:] else ""), *cells) for a, cells in groups]
    return [("axis", "bounds", "kept", "folds", "bins", "depends on"), *rows]


def channels(training: mf.Training) -> Table:
    rows = [
        (
            channel.name,
            f"{channel.share:.3g}",
            f"{channel.efficiency:.3g}",
            "correlated" if any(channel.parents) else "product",
            channel.fold_rule if max(channel.folds) > 1 else "none",
        )
        for channel in sorted(training.channels, key=lambda channel: -channel.share)
    ]
    return [("channel", "share", "efficiency", "grid", "folds"), *rows]


def fold_trials(training: mf.Training) -> Table:
    rows = [
        (
            f"{trial.rule}{' chosen' if trial.rule == training.fold_rule else ''}",
            f"{trial.negative_fraction:.3g}",
            f"{trial.cost:.3g}",
        )
        for trial in training.fold_trials
    ]
    return [("folds tried", "negative fraction", "cost of an effective event"), *rows]


def provenance(run: mf.Run) -> Table:
    return [
        ("setting", "value"),
        ("seed of the training", str(run.estimate.seed)),
        *([("seed of the events", str(run.seed))] if run.events else []),
        *([] if run.job is None else [("job", str(run.job))]),
        ("method", run.training.method + (", with a surrogate" * run.training.uses_surrogate)),
        ("overweights", run.overweights),
        ("weight of an ordinary event", repr(float(run.unit))),
        ("sampler", run.sampler_id),
        ("versions", ", ".join(f"{name} {version}" for name, version in run.versions.items())),
    ]
