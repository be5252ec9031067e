"""Which differences are significant, and what else a reader should know."""

import fnmatch
from collections.abc import Iterable, Iterator, Sequence
from statistics import NormalDist

import attrs

from mintframe_compare._rows import Row, rows
from mintframe_compare._sample import Sample
from mintframe_compare._survey import Survey

FALSE_ALARMS = 0.01
FEW = 100  # effective events


@attrs.frozen
class Comparison:
    samples: tuple[Sample, Sample]
    rows: list[Row]
    false_alarms: float
    only: dict[str, tuple[list[str], list[str]]]  # by kind, what only A and only B has
    notes: list[str]

    @property
    def tests(self) -> int:
        return sum(row.tests for row in self.rows)

    @property
    def threshold(self) -> float:
        """In standard deviations. Bonferroni's rule holds however the tests are correlated."""
        return -NormalDist().inv_cdf(self.false_alarms / max(self.tests, 1) / 2)

    @property
    def differences(self) -> list[Row]:
        threshold = self.threshold
        return [row for row in self.rows if row.sigmas > threshold]


def compare(
    survey: Survey, false_alarms: float = FALSE_ALARMS, ignore: Sequence[str] = ()
) -> Comparison:
    found, notes = list(rows(survey)), list(_notes(survey))
    names = [row.name for row in found]
    ignored: set[str] = set()
    for pattern in ignore:
        matched = fnmatch.filter(names, pattern)
        ignored.update(matched)
        notes.append(f"--ignore {pattern!r} leaves out {len(matched)} of the quantities.")
    kept = [row for row in found if row.name not in ignored]
    return Comparison(survey.samples, kept, false_alarms, _only(survey), notes)


def _only(survey: Survey) -> dict[str, tuple[list[str], list[str]]]:
    a, b = survey.samples
    species = survey.classes["species"]
    names = species.questions().labels
    present = [
        [name for name, count in zip(names, counts.entries, strict=True) if count]
        for counts in species.counts
    ]
    scales = [
        [name for name, tally in survey.histograms.items() if tally.counts[side].entries.any()]
        for side in (0, 1)
    ]
    scales = [[name for name in side if name.startswith("<scales")] for side in scales]
    return {
        "species": _apart(*present),
        "weight ids": _apart(*([*s.header.weight_ids, *s.weight_ids] for s in (a, b))),
        "lines": _apart([*a.kinds, *scales[0]], [*b.kinds, *scales[1]]),
        "header tags": _apart(*([f"<{tag}>" for tag in sorted(s.header.tags)] for s in (a, b))),
    }


def _apart(a: Iterable[str], b: Iterable[str]) -> tuple[list[str], list[str]]:
    a, b = dict.fromkeys(a), dict.fromkeys(b)
    return [name for name in a if name not in b], [name for name in b if name not in a]


def _notes(survey: Survey) -> Iterator[str]:
    for letter, sample, counted in zip("AB", survey.samples, survey.counted, strict=True):
        if sample.picobarns is None:
            yield f"{letter} gives no cross section, so only shapes are compared."
        elif not sample.integration_error:
            yield f"{letter} states no error of its integration, so none is allowed for."
        if sample.header.stated and sample.suppressed:
            yield (
                f"{letter} has weighted events of POWHEG, whose <init> may hold the integral of a "
                f"suppressed Born. Its {sample.header.stated[0]:.6g} pb is not compared."
            )
        if counted.effective < FEW:
            yield (
                f"{letter} has few effective events ({counted.effective:.0f}), so even large "
                "differences may be missed."
                + " If both files are weighted in one way, try --unweighted."
                * counted.varied
            )
    a, b = (" ".join(map(str, sample.header.densities)) for sample in survey.samples)
    if a != b:
        yield f"The codes of the parton densities in <init> are {a} in A, and {b} in B."
