"""What the page says, in order."""

import warnings
from collections.abc import Iterator

import matplotlib.style

import mintframe as mf
from mintframe_report import _event_plots, _tables, _training_plots
from mintframe_report._findings import doubts, remarks
from mintframe_report._markup import boxes, document, element, image, table
from mintframe_report._tally import Tally

_HOW_TO_READ = {
    "Convergence": (
        "While the grid adapts, each iteration stands alone, and its error should fall and level "
        "off. Only points on the frozen grid enter the result."
    ),
    "Unweighting": (
        "A point is accepted with probability |integrand| / envelope, so the nearer that ratio is "
        "to 1, the higher the efficiency. A point above 1 is never clipped. The part of the "
        "integral above the envelope is the excess."
    ),
    "Negative weights": (
        "More members in a fold group leave fewer negative events, and cost more calls. With a "
        "negative fraction f, an event is worth (1 - 2f)² of a positive one. The calls are those "
        "of the chosen folds, scaled by the members; the fractions are a short pilot's."
    ),
    "Events": "Bars are standard errors. The first events set the ranges.",
    "Parts": (
        "Each part of the sum has its own axes, and a share of the events. The grid and the "
        "envelope below are those of the largest."
    ),
    "Channels": (
        "Each channel has a share of the integral of |integrand|, and a grid and an envelope of "
        "its own. A low efficiency matters only with a large share. The grid and the envelope "
        "below are those of the first, in its own coordinates."
    ),
    "Grid": (
        "Where points are placed: peaks of the integrand should show here. An axis that depends "
        "on others has one curve for each of up to 8 of their cells."
    ),
    "Envelope": (
        "What the grid left for the envelope to cover, with mean 1. Flat is best; a spike marks a "
        "region that the grid does not follow."
    ),
    "Repeat this run": "The same integrand, options, seeds and versions give the same numbers.",
}


def page(run: mf.Run, stats: mf.EventStats, tally: Tally) -> str:
    title = run.title or "mintframe run"
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies the fonts
        body = [*_verdict(title, run, stats), *_events(run, stats, tally), *_sampler(run)]
    return document(title, body)


def _verdict(title: str, run: mf.Run, stats: mf.EventStats) -> Iterator[str]:
    integrals = _tables.integrals(run)
    _, result, relative = integrals[1]
    facts = [
        *([f"relative error {relative}"] if relative else []),
        f"{run.estimate.calls:,} calls in training",
        f"{stats.events:,} event{'s' * (stats.events != 1)}",
    ]
    yield element("h1", title)
    if logarithm := _tables.logarithm(run.estimate):
        result = f"log integral {logarithm}"
    yield element("p", result + (" pb" if run.beams and not logarithm else ""), "result")
    yield element("p", " · ".join(facts), "aside")
    agreed = ", and the events agree with the integral" if stats.events else ""
    clean = (
        "No warnings",
        f"The checks of the error passed{agreed}. No check can see a peak that every point missed.",
    )
    yield from boxes(doubts(run, stats), "doubt") or boxes([clean], "good")
    yield from boxes(remarks(run, stats), "remark")
    if len(integrals) > 2:
        yield table(integrals)
    yield _section("Convergence")
    yield image(
        _training_plots.convergence(run.estimate), "The integral and its error by iteration"
    )


def _events(run: mf.Run, stats: mf.EventStats, tally: Tally) -> Iterator[str]:
    yield _section("Unweighting")
    yield table(_tables.unweighting(run, stats))
    yield image(_event_plots.weights(run.training, tally), "The distribution of weights")
    if run.training.fold_trials:
        yield _section("Negative weights")
        yield table(_tables.fold_trials(run.training))
        yield image(
            _training_plots.fold_trade(run.training, stats), "Negative events against their cost"
        )
    if tally.names:
        yield _section("Events")
        yield image(_event_plots.histograms(tally), "Histograms of the events")


def _sampler(run: mf.Run) -> Iterator[str]:
    if run.training.parts:
        yield _section("Parts")
        yield table(_tables.parts(run))
    if run.training.channels:
        yield _section("Channels")
        yield table(_tables.channels(run.training))
    yield _section("Grid")
    yield table(_tables.axes(run))
    yield image(
        _training_plots.grid(run.training, run.axis_names), "The density of the grid on each axis"
    )
    yield _section("Envelope")
    yield image(_training_plots.envelope(run.training, run.axis_names), "The envelope on each axis")
    yield _section("Repeat this run")
    yield table(_tables.provenance(run))
    if run.card:
        yield element("pre", run.card)


def _section(heading: str) -> str:
    return element("h2", heading) + element("p", _HOW_TO_READ[heading], "aside")
