"""The plots of the report, one at a time. matplotlib is imported at the first call."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mintframe as mf
from mintframe_report._tally import Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_convergence(estimate: mf.Estimate) -> Figure:
    """The integral by iteration, and its relative error against calls."""
    _prepare(estimate, mf.Estimate)
    from mintframe_report._training_plots import convergence

    return convergence(estimate)


def plot_grid(sampler: mf.Sampler) -> Figure:
    """For each axis, the density of the grid's points."""
    _prepare(sampler, mf.Sampler)
    from mintframe_report._training_plots import grid

    return grid(sampler.training)


def plot_envelope(sampler: mf.Sampler) -> Figure:
    """For each axis, the steps of the envelope."""
    _prepare(sampler, mf.Sampler)
    from mintframe_report._training_plots import envelope

    return envelope(sampler.training)


def plot_weights(sampler: mf.Sampler, events: mf.Events | None = None) -> Figure:
    """The distribution of |fbar|/u with the excess marked, and the weights of ``events``."""
    _prepare(sampler, mf.Sampler)
    from mintframe_report._event_plots import weights

    return weights(sampler.training, Tally() if events is None else _tally(events))


def plot_events(events: mf.Events) -> Figure:
    """Weighted histograms of the kept coordinates and the record's columns."""
    tally = _tally(events)
    from mintframe_report._event_plots import histograms

    return histograms(tally)


def _tally(events: mf.Events) -> Tally:
    _prepare(events, mf.Events)
    tally = Tally()
    tally.add(events)
    return tally


def _prepare(given: object, kind: type) -> None:
    if not isinstance(given, kind):
        raise mf.ArgumentError(f"this plot needs an mf.{kind.__name__}, not {type(given).__name__}")
    mf.require("matplotlib", needed_by="a plot")
