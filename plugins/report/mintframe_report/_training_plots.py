"""Plots of what training found."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from matplotlib.typing import ColorType

import mintframe as mf
from mintframe_report._canvas import BLUE, GREY, ORANGE, logarithmic, note, panels, title
from mintframe_report._tally import Floats

_STAGES = {"adapt": ("adapting", GREY), "integrate": ("frozen grid", BLUE)}
_MOST_ROWS = 8


def convergence(estimate: mf.Estimate) -> Figure:
    figure, (left, right) = panels(2)
    value = float(np.ravel(estimate.value)[0])
    left.axhline(value, color=ORANGE, linewidth=1, label="result")
    for stage, (label, color) in _STAGES.items():
        steps = [(i, s) for i, s in enumerate(estimate.history, 1) if s.stage == stage]
        if steps:
            number, calls, values, errors = np.transpose(
                [(i, s.calls, s.value, s.error) for i, s in steps]
            )
            left.errorbar(number, values, errors, fmt="o", ms=3.5, lw=1, color=color, label=label)
            if value and (known := (errors > 0) & np.isfinite(errors)).any():
                right.plot(calls[known], errors[known] / abs(value), "o-", ms=3.5, lw=1, c=color)
    left.set(xlabel="iteration", ylabel="integral")
    left.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    left.legend(frameon=False, fontsize=9, ncols=3, loc="lower center", bbox_to_anchor=(0.55, 1))
    if right.lines:
        right.set(xlabel="integrand calls so far", ylabel="relative error")
        right.xaxis.set_major_formatter(EngFormatter(sep=""))
        right.set_xlim(left=0)
        logarithmic(right)
    else:
        note(right, "No relative error to show")
    return figure


def fold_trade(training: mf.Training, stats: mf.EventStats) -> Figure:
    """Without events, the calls are those that the envelope leads one to expect."""
    figure, (panel, *_) = panels(1)
    chosen = math.prod(training.folds)
    cost = stats.calls / stats.events if stats.events else chosen / (training.efficiency or 1.0)
    trials = sorted(training.fold_trials, key=lambda trial: math.prod(trial.folds))
    calls = [cost * math.prod(trial.folds) / chosen for trial in trials]
    percents = [100 * trial.negative_fraction for trial in trials]
    panel.plot(calls, percents, "o-", ms=3.5, lw=1, color=BLUE, label="tried", clip_on=False)
    panel.plot(cost, 100 * training.negative_fraction, "D", color=ORANGE, label="chosen")
    panel.set(xlabel="calls for an event", ylabel="negative events, %", xlim=(0, None))
    panel.set_ylim(bottom=0)
    panel.legend(frameon=False, fontsize=9)
    return figure


def grid(training: mf.Training, names: Sequence[str] = ()) -> Figure:
    names = names or [f"x{axis}" for axis in range(len(training.edges))]
    figure, axes = panels(len(training.edges), "position on the axis, 0 to 1", "density of points")
    for axis, (panel, edges) in enumerate(zip(axes, training.edges, strict=False)):
        rows = np.unique(np.linspace(0, len(edges) - 1, _MOST_ROWS).round().astype(int))
        for row in rows:
            color = colormaps["viridis"](0.9 * row / rows[-1]) if len(rows) > 1 else BLUE
            density = 1 / (np.diff(edges[row]) * (edges.shape[1] - 1))
            _steps(panel, edges[row], density, color)
        _scale_density(panel)
        parents = training.parents[axis]
        given = ", ".join(names[p] for p in parents) if len(parents) < 3 else f"{len(parents)} axes"
        title(panel, f"{names[axis]}, given {given}" if given else names[axis])
    return figure


def envelope(training: mf.Training, names: Sequence[str] = ()) -> Figure:
    names = names or [f"x{axis}" for axis in range(len(training.edges))]
    figure, axes = panels(len(training.steps), "position in the grid, 0 to 1", "envelope step")
    for axis, (panel, steps) in enumerate(zip(axes, training.steps, strict=False)):
        _steps(panel, np.linspace(0, 1, len(steps) + 1), steps, BLUE)
        _scale_density(panel)
        folds = training.folds[axis]
        title(panel, f"{names[axis]}, {folds} folds" if folds > 1 else names[axis])
    return figure


def _steps(panel: Axes, edges: Floats, heights: Floats, color: ColorType) -> None:
    # Axes.stairs takes far longer for a thousand steps.
    panel.plot(edges, np.append(heights, heights[-1]), drawstyle="steps-post", color=color, lw=1)


def _scale_density(panel: Axes) -> None:
    """For a curve of mean 1. The scale starts at zero, so that noise does not look like shape."""
    panel.set_xlim(-0.02, 1.02)
    if (top := panel.dataLim.ymax) > 20:
        logarithmic(panel)
    else:
        panel.set_ylim(0, max(1.1 * top, 1.5))
