"""Plots of weights and of events."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

import mintframe as mf
from mintframe_report._canvas import BLUE, GREY, ORANGE, logarithmic, note, panels, title
from mintframe_report._tally import WEIGHT_EDGES, Tally


def weights(training: mf.Training, tally: Tally) -> Figure:
    figure, axes = panels(2 if tally.events else 1)
    _ratios(axes[0], training)
    if tally.events:
        _event_weights(axes[1], tally)
    return figure


def histograms(tally: Tally) -> Figure:
    figure, axes = panels(len(tally.names), y_label="share of events, weighted")
    if not tally.names:
        note(axes[0], "Nothing to show")
    for panel, (name, histogram) in zip(axes, tally.histograms().items(), strict=False):
        edges, shares = histogram.edges, histogram.sums / tally.events
        errors = np.sqrt(histogram.squares) / tally.events
        panel.stairs(shares, edges, fill=True, color=BLUE, alpha=0.2)
        panel.stairs(shares, edges, color=BLUE)
        panel.vlines(
            edges[:-1] + np.diff(edges) / 2, shares - errors, shares + errors, BLUE, lw=0.7
        )
        title(panel, name)
        if (outside := histogram.outside / tally.events) >= 1e-3:
            panel.set_xlabel(f"{outside:.1%} lie outside", fontsize=8.5, color=GREY)
    return figure


def _ratios(panel: Axes, training: mf.Training) -> None:
    edges, shares = np.array(training.ratio_edges), training.ratio_shares
    if not (filled := np.flatnonzero(shares > 0)).size:
        return note(panel, "The integrand was zero at every point")
    if np.isinf(edges[-1]):
        edges[-1] = 2 * edges[-2] - edges[-3]
    end = 1.1 * max(edges[filled[-1] + 1], 1.2)
    above = edges[:-1] >= 1 - 1e-9
    panel.stairs(np.where(above, 0, shares), edges, fill=True, color=BLUE)
    panel.stairs(np.where(above, shares, 0), edges, fill=True, color=ORANGE)
    label = f"above the envelope: excess {training.excess:.2g}"
    panel.axvspan(1, end, color=ORANGE, alpha=0.12, linewidth=0, label=label)
    panel.set(xlim=(0, end), xlabel="|integrand| / envelope", ylabel="share of the integral")
    panel.set(yscale="log", ylim=(max(min(shares[filled].min() / 2, 1e-3), 1e-7), 1.5))
    panel.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 1))


def _event_weights(panel: Axes, tally: Tally) -> None:
    bins = max(int(np.flatnonzero(tally.weight_counts.any(axis=0))[-1]) + 2, 10)
    edges = WEIGHT_EDGES[: bins + 1]
    positive, negative = tally.weight_counts[:, :bins]
    panel.stairs(positive, edges, fill=True, color=BLUE, label=f"{positive.sum():,} positive")
    panel.stairs(positive[1:], edges[1:], fill=True, color=ORANGE)
    panel.stairs(negative, edges, color="black", lw=1.2, label=f"{negative.sum():,} negative")
    panel.axvspan(1, edges[-1], color=ORANGE, alpha=0.12, linewidth=0, zorder=0, label="overweight")
    panel.set(xscale="log", xlim=edges[[0, -1]], ylim=(0.5, 2 * max(tally.events, 10)))
    panel.set(xlabel="|event weight| / unit", ylabel="events")
    logarithmic(panel)
    panel.xaxis.set_major_locator(LogLocator(2, numticks=8))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_locator(NullLocator())
    panel.legend(frameon=False, fontsize=9, ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
