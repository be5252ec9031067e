"""The tests of each quantity."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mintframe_compare._quantities import FIVE_DIGITS, SIX_DIGITS
from mintframe_compare._sample import Sample, Weights
from mintframe_compare._statistics import Array, Pooling, Sums, alike, divide, sigmas
from mintframe_compare._survey import Survey
from mintframe_compare._tallies import Classes, Histogram

Value = tuple[float, float] | str  # a number with its error, or a fact
CONSTANT = 30  # entries with one value, which are taken to show that there is no other


@attrs.frozen
class Bins:
    names: list[str]
    shares: Array  # (2, bins)
    errors: Array
    sigmas: Array
    ordered: bool
    edges: Array | None  # if the bins can be drawn on an axis of numbers


@attrs.frozen
class Row:
    """A quantity, with the one of its tests in which the files differ most."""

    name: str
    where: str
    a: Value
    b: Value
    sigmas: float
    tests: int
    bins: Bins | None = None


def rows(survey: Survey) -> Iterator[Row]:
    a, b = survey.samples
    yield from _cross_sections(survey)
    negative = [Counter({"": sample.weights.negative}) for sample in (a, b)]
    yield from _rates("negative fraction", negative, survey.samples)
    yield from _facts(a, b)
    pooling = _pooling(*survey.counted)
    for name in survey.names:
        tally = survey.histograms.get(name) or survey.classes[name]
        yield from _shares(name, tally, survey.counted, pooling)
    for name, sums in survey.means.items():
        if sums[:, 1].all():
            pair = [_mean_ratio(*side) for side in zip(sums, survey.counted, strict=True)]
            yield _row(f"weight {name}: mean ratio", [""], pair, sigmas(pair[0], pair[1], pooling))
    yield from _rates("events with weight ", [a.weight_ids, b.weight_ids], survey.samples)
    yield from _rates("events with ", [a.kinds, b.kinds], survey.samples)


def _row(name: str, labels: Sequence[str], pair: Sequence[Sums], found: Array) -> Row:
    worst = int(found.argmax())
    a, b = ((float(sums.ratio[worst]), float(sums.error[worst])) for sums in pair)
    return Row(name, labels[worst], a, b, float(found[worst]), len(found))


def _sums(*values: float) -> Sums:
    return Sums(*np.array(values, float)[:, None])


def _pooling(a: Weights, b: Weights, factors: Sequence[float] = (1, 1)) -> Pooling | None:
    if not alike(a.first, b.first):
        return None
    return Pooling((a.events, b.events), (a.unit * factors[0], b.unit * factors[1]))


def _facts(a: Sample, b: Sample) -> Iterator[Row]:
    def fact(name: str, texts: Sequence[str], same: bool) -> Row:
        return Row(name, "", texts[0], texts[1], 0 if same else math.inf, 0)

    one, other = headers = a.header, b.header
    yield fact("beams", ["{} {}".format(*h.beams) for h in headers], one.beams == other.beams)
    same = np.allclose(one.energies, other.energies, rtol=2 * SIX_DIGITS.relative, atol=0)
    yield fact("beam energies", ["{:.7g} {:.7g}".format(*h.energies) for h in headers], same)
    ids = [" ".join(map(str, sorted({p.id for p in h.processes}))) for h in headers]
    yield fact("process ids in <init>", ids, ids[0] == ids[1])


def _rates(prefix: str, found: Sequence[Counter[str]], samples: Sequence[Sample]) -> Iterator[Row]:
    """Fractions of the events, whatever their weights."""
    events = samples[0].weights.events, samples[1].weights.events
    for name in {**found[0], **found[1]}:
        pair = [
            _sums(k, n, k, k, n, 1 - k / n, k / n, 0)
            for k, n in zip((found[0][name], found[1][name]), events, strict=True)
        ]
        row = _row(prefix + name, [""], pair, sigmas(pair[0], pair[1], None))
        if {found[0][name] / events[0], found[1][name] / events[1]} == {0, 1} and name:
            row = attrs.evolve(row, sigmas=max(row.sigmas, _separated(*events)))
        yield attrs.evolve(row, tests=int(row.a != row.b))


def _separated(a: int, b: int) -> float:
    """The significance of all events of one file against none of the other, or a little less."""
    ways = math.lgamma(a + b + 1) - math.lgamma(a + 1) - math.lgamma(b + 1)
    return math.sqrt(max(2 * ways - math.log(8 * math.pi * max(ways, 1)), 0))


def _shares(
    name: str, tally: Classes | Histogram, weights: Sequence[Weights], pooling: Pooling | None
) -> Iterator[Row]:
    if not all(counts.entries.any() for counts in tally.counts):
        return  # "species" has the test of that
    asked = tally.questions()
    pair = [
        counts.sums(asked.hits, asked.among, slack, file.largest)
        for counts, slack, file in zip(tally.counts, asked.slack, weights, strict=True)
    ]
    entries = tally.counts[0].entries + tally.counts[1].entries
    hits, among = asked.hits @ entries, asked.among @ entries
    open_ = (hits > 0) & (hits < among) & (pair[0].bottom != 0) & (pair[1].bottom != 0)
    found = np.where(open_, sigmas(pair[0], pair[1], pooling), 0)
    filled = np.flatnonzero(entries)
    if len(filled) == 2 and (constant := _constants(tally)):
        found[filled] = np.maximum(found[filled], constant)
    bins = Bins(
        names=[asked.labels[place] for place in filled],
        shares=np.array([sums.ratio[filled] for sums in pair]),
        errors=np.array([sums.error[filled] for sums in pair]),
        sigmas=found[filled],
        ordered=isinstance(tally, Histogram),
        edges=tally.axis(filled) if isinstance(tally, Histogram) else None,
    )
    # Of tests that say the same, a filled bin is the plainest.
    row = _row(name, asked.labels, pair, found * (1 - 1e-9 * np.arange(len(found))) - (hits == 0))
    yield attrs.evolve(row, sigmas=float(found.max()), tests=int(open_.sum()), bins=bins)


def _constants(tally: Classes | Histogram) -> float:
    """The significance of one value throughout each file, which no weights can explain."""
    a, b = (counts.entries for counts in tally.counts)
    if np.count_nonzero(a) > 1 or np.count_nonzero(b) > 1 or min(a.sum(), b.sum()) < CONSTANT:
        return 0
    return _separated(int(a.sum()), int(b.sum()))


def _mean_ratio(sums: Array, weights: Weights) -> Sums:
    top, bottom, top_top, top_bottom, bottom_bottom, size = sums
    found = _sums(top, bottom, top_top, top_bottom, bottom_bottom, 0, 0, 0)
    step = weights.largest * np.sqrt(found.variance(found.ratio) / bottom_bottom)
    slack = np.array([FIVE_DIGITS.relative * size])
    return attrs.evolve(found, step_up=step, step_down=step, slack=slack)


def _measured(value: float, error: float) -> Sums:
    return _sums(value, 1, error**2, 0, 0, 0, 0, SIX_DIGITS.relative * abs(value))


def _cross_sections(survey: Survey) -> Iterator[Row]:
    a, b = samples = survey.samples
    if a.header.stated and b.header.stated and not (a.suppressed or b.suppressed):
        pair = [_measured(*a.header.stated), _measured(*b.header.stated)]
        yield _row("cross section in <init>", ["pb"], pair, sigmas(pair[0], pair[1], None))
    if a.picobarns is None or b.picobarns is None:
        return
    factors = a.picobarns, b.picobarns
    pooling = _pooling(a.weights, b.weights, factors)
    from_weights = "<init>" not in (a.convention, b.convention)
    pair = [total(a), total(b)]
    found = sigmas(pair[0], pair[1], pooling if from_weights else None)
    yield _row("cross section of the events", ["pb"], pair, found)
    if a.weights.varied or b.weights.varied:
        # Heavy weights blur the total, but seldom the part of it with a hard parton.
        spectrum = survey.spectrum
        above = np.triu(np.ones((len(spectrum.names),) * 2))[1:]
        pair = []
        for sample, counts, factor in zip(samples, spectrum.counts, factors, strict=True):
            sums = counts.sums(above, above, np.zeros(len(above)), sample.weights.largest)
            step = np.where(sums.top_top > 0, divide(sums.top_top, np.abs(sums.top)), np.inf)
            step = np.minimum(step, sample.weights.largest)
            pair.append(_part(sample, factor, sums.top, sums.top_top, step))
        labels = [f"pb with pT > {edge:.4g}" for edge in spectrum.edges]
        found = sigmas(pair[0], pair[1], pooling)
        yield _row("cross section with a hard parton", labels, pair, found)


def total(sample: Sample) -> Sums:
    """The cross section that a reader of the events would find."""
    if sample.convention == "<init>" and sample.header.stated:
        return _measured(*sample.header.stated)
    weights = sample.weights
    step = max(weights.square - weights.total**2 / weights.events, 0) / weights.size
    top, square, steps = np.array([[weights.total], [weights.square], [step]])
    factor, stated = sample.picobarns or 0, sample.header.stated
    found = _part(sample, factor, top, square, steps)
    # A mean that misses <init> may lack rare events that are negative, or overweight.
    missed = np.maximum(found.step_up, 2 * factor * weights.typical)
    if sample.header.idwtup < 0 and not (stated and found.ratio[0] < stated[0] * 1.0001):
        found = attrs.evolve(found, step_down=missed)
    if not (stated and found.ratio[0] > stated[0] * 0.9999):
        found = attrs.evolve(found, step_up=missed)
    return found


def _part(sample: Sample, factor: float, top: Array, square: Array, step: Array) -> Sums:
    """A cross section in pb, from the sums of some weights and of their squares."""
    events, none = sample.weights.events, np.zeros(len(top))
    variance = np.maximum(square - top**2 / events, 0) + (sample.integration_error * top) ** 2
    step, slack = abs(factor) * step, SIX_DIGITS.relative * np.abs(factor * top)
    return Sums(factor * top, none + events, factor**2 * variance, none, none, step, step, slack)
