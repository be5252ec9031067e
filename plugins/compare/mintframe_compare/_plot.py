"""Distributions of both files, each over a panel with their ratio."""

import io
from pathlib import Path
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_compare._comparison import Comparison
from mintframe_compare._output import printable
from mintframe_compare._rows import Bins, Row
from mintframe_compare._statistics import Array
from mintframe_compare._tallies import Index

COLUMNS, ROWS = 4, 3  # of a page
MOST_PAGES, MOST_BINS = 10, 16
COLOURS, ALARM = ("#0072b2", "#e69f00"), "#c00000"


def check(path: Path) -> None:
    """Before the files are read."""
    if path.suffix.lower() not in (".pdf", ".png"):
        raise mf.ArgumentError(f"--plot writes a .pdf or a .png, and {path} is neither")
    if not path.parent.is_dir():
        raise mf.ArgumentError(f"--plot cannot write {path}: there is no folder {path.parent}")
    mf.require("matplotlib", needed_by="--plot")


def plot(comparison: Comparison, path: Path) -> None:
    """The most significant come first. A PNG has the first page."""
    drawn = [row for row in comparison.rows if row.bins and len(row.bins.names) > 1]
    drawn.sort(key=lambda row: -row.sigmas)
    size, data = COLUMNS * ROWS, io.BytesIO()
    pages = [drawn[start : start + size] for start in range(0, max(len(drawn), 1), size)]
    if path.suffix.lower() == ".png":
        _page(comparison, pages[0]).savefig(data, format="png", dpi=110)
    else:
        backend = mf.require("matplotlib.backends.backend_pdf", needed_by="--plot")
        with backend.PdfPages(data) as document:
            for page in pages[:MOST_PAGES]:
                document.savefig(_page(comparison, page))
    with mf.AtomicFile(path) as stream:
        stream.write(data.getvalue())


def _plain(text: str, width: int) -> str:
    return printable(text, width).replace("$", r"\$")


def _page(comparison: Comparison, rows: list[Row]) -> Any:
    figure = mf.require("matplotlib.figure", needed_by="--plot").Figure(figsize=(16, 12))
    grid = figure.add_gridspec(
        ROWS, COLUMNS, left=0.05, right=0.99, top=0.92, bottom=0.09, hspace=0.55, wspace=0.25
    )
    for side, sample in enumerate(comparison.samples):
        title = f"{'AB'[side]}: {_plain(str(sample.path)[-120:], 120)}"
        figure.text(0.05, 0.98 - 0.018 * side, title, color=COLOURS[side], weight="bold")
    threshold = comparison.threshold
    figure.text(0.99, 0.98, f"red: beyond {threshold:.1f}σ", color=ALARM, ha="right")
    for place, row in enumerate(rows):
        panels = grid[place].subgridspec(2, 1, height_ratios=(2, 1), hspace=0.06)
        upper, lower = panels.subplots(sharex=True)
        colour = ALARM if row.sigmas > threshold else "black"
        upper.set_title(f"{_plain(row.name, 36)} ({row.sigmas:.1f}σ)", color=colour, size=11)
        assert row.bins
        _draw(upper, lower, row.bins, threshold)
    return figure


def _draw(upper: Any, lower: Any, bins: Bins, threshold: float) -> None:
    if bins.edges is None:
        chosen, edges = _named_axis(lower, bins, threshold)
        units = np.ones(len(chosen))
    else:
        chosen, (edges, units) = np.arange(len(bins.names)), _number_axis(lower, bins.edges)
    shares, errors = bins.shares[:, chosen] / units, bins.errors[:, chosen] / units
    x, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    for side, colour in enumerate(COLOURS):
        upper.stairs(shares[side], edges, color=colour, baseline=None)
        upper.errorbar(
            x + widths * (0.16 * side - 0.08), shares[side], errors[side], fmt="none", color=colour
        )
    if shares.min() >= 0 and shares.max() > 100 * shares[shares > 0].min(initial=np.inf):
        upper.set_yscale("log")
    else:
        upper.set_ylim(bottom=min(0, (shares - errors).min()))
    base = np.where(shares[0] != 0, shares[0], np.nan)
    band, spread = np.abs(errors / base)
    lower.bar(x, 2 * band, widths, 1 - band, color=COLOURS[0], alpha=0.2)
    lower.axhline(1, color=COLOURS[0], linewidth=0.8)
    lower.errorbar(x, shares[1] / base, spread, fmt="o", color=COLOURS[1], markersize=3)
    lower.use_sticky_edges = False
    low, high = lower.get_ylim()
    if np.nanmax(np.append(spread, 0)) > 1:  # a bin with hardly an event must not set the scale
        lower.set_ylim(max(low, -0.5), min(high, 3))
    for place in np.flatnonzero(bins.sigmas[chosen] > threshold):
        for axes in (upper, lower):
            axes.axvspan(*edges[place : place + 2], color=ALARM, alpha=0.1, linewidth=0)
    upper.set_ylabel("share" if bins.edges is None else "share per unit")
    lower.set_ylabel("B / A")


def _named_axis(axes: Any, bins: Bins, threshold: float) -> tuple[Index, Array]:
    """The bins to draw, and their edges."""
    chosen = np.arange(len(bins.names))
    if not bins.ordered:  # those that differ, then the largest
        chosen = np.lexsort((-np.abs(bins.shares).sum(axis=0), bins.sigmas <= threshold))
        chosen = chosen[:MOST_BINS]
    names = [_plain(bins.names[place], 22) for place in chosen]
    axes.set_xticks(
        range(len(names)), names, rotation=50, ha="right", rotation_mode="anchor", size=7
    )
    return chosen, np.linspace(-0.5, len(chosen) - 0.5, len(chosen) + 1)


def _number_axis(axes: Any, inner: Array) -> tuple[Array, Array]:
    """Edges and widths. The two open bins are drawn as wide as their neighbours."""
    if inner[0] > 0 and inner[-1] > 20 * inner[0]:
        axes.set_xscale("log")
        ends = inner[0] ** 2 / inner[1], inner[-1] ** 2 / inner[-2]
    else:
        ends = 2 * inner[0] - inner[1], 2 * inner[-1] - inner[-2]
    edges = np.concatenate([ends[:1], inner, ends[1:]])
    axes.set_xlabel("the outer bins hold all beyond them", size=7)
    return edges, np.diff(edges)
