"""What is compared: the quantities of a batch of events, whatever the order of their particles."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mintframe_compare._events import Batch
from mintframe_compare._statistics import Array
from mintframe_compare._tallies import Index, Precision

# Half a unit in the last place, for the fewest digits that generators print.
SIX_DIGITS = Precision(5e-6)
FIVE_DIGITS = Precision(6e-5)  # of a named weight, over a central one of six
MOMENTUM = Precision(5e-7, 1e-5)  # GeV
RAPIDITY = Precision(0, 1e-5)
# A mass that was computed from a massless momentum is about 1e-8 of its energy, or more if boosted.
MASSLESS = Precision(1e-7, 1e-4)
HARDEST = "pT of the hardest parton"
STATUS = {-1: "incoming", 1: "outgoing", 2: "intermediate"}

_FERMIONS = {1: "d", 2: "u", 3: "s", 4: "c", 5: "b", 6: "t", 12: "ve", 14: "vm", 16: "vt"}
_NAMES = {21: "g", 22: "photon", 23: "Z", 24: "W+", -24: "W-", 25: "H"}
_NAMES |= _FERMIONS | {-code: f"{name}~" for code, name in _FERMIONS.items()}
for _code, _name in {11: "e", 13: "mu", 15: "tau"}.items():
    _NAMES |= {_code: f"{_name}-", -_code: f"{_name}+"}


@attrs.frozen
class Numbers:
    name: str
    events: Index
    values: Array
    precision: Precision


@attrs.frozen
class Names:
    name: str
    events: Index
    codes: Index  # places in ``names``
    names: Sequence[str]


def species(code: int) -> str:
    return _NAMES.get(code, str(code))


def quantities(batch: Batch) -> Iterator[Numbers | Names]:
    heads, every = batch.heads, np.arange(len(batch.heads))
    ids, codes = np.unique(heads[:, 1], return_inverse=True)
    yield Names("process id", every, codes, [f"{id_:.0f}" for id_ in ids])
    yield from _structure(batch)
    for column, name in enumerate(("SCALUP", "AQEDUP", "AQCDUP"), 3):
        yield Numbers(name, every, heads[:, column], SIX_DIGITS)
    for name, (events, values) in batch.scales.items():
        yield Numbers(f"<scales {name}>", events, values, SIX_DIGITS)
    yield from _particles(batch)


def _structure(batch: Batch) -> Iterator[Names]:
    rows = batch.particles
    forward = (rows[:, 1] == -1) & (rows[:, 8] > 0)
    data = np.column_stack([rows[:, [0, 1, 4, 5]], forward]).astype(np.int32).tobytes()
    ends = (np.cumsum(batch.heads[:, 0]).astype(int) * 20).tolist()
    seen: dict[bytes, int] = {}
    spans = zip([0, *ends], ends, strict=False)
    patterns = np.array([seen.setdefault(data[start:end], len(seen)) for start, end in spans])
    titles = ("initial state", "final state", "resonances", "multiplicity", "colour flow")
    for title, labels in zip(titles, zip(*map(_describe, seen), strict=True), strict=True):
        names, codes = np.unique(labels, return_inverse=True)
        yield Names(title, np.arange(len(ends)), codes[patterns], names.tolist())


@functools.lru_cache(1 << 14)
def _describe(pattern: bytes) -> tuple[str, ...]:
    rows = np.frombuffer(pattern, np.int32).reshape(-1, 5).tolist()
    rows.sort(key=lambda row: (-row[4], abs(row[0]), -row[0]))
    states = [[species(row[0]) for row in rows if row[1] == status] for status in STATUS]
    listed = (" ".join(state) or "none" for state in states)
    return (*listed, f"{len(states[1])} outgoing", _colour_flow(rows))


def _colour_flow(rows: list[list[int]]) -> str:
    """The ends of each colour line: beam 1 or 2, or an outgoing quark (q) or gluon (g)."""
    ends: dict[int, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for _, status, colour, anticolour, forward in rows:
        if status == -1:
            end, tags = "1" if forward else "2", (colour, anticolour)
        elif status == 1:
            end, tags = "g" if colour and anticolour else "q", (anticolour, colour)
        else:
            continue
        for direction, tag in enumerate(tags):
            if tag:
                ends[tag][direction].append(end)
    lines = Counter(
        ">".join("".join(sorted(side)) or "?" for side in line) for line in ends.values()
    )
    return " ".join(sorted(lines.elements())) or "none"


def _particles(batch: Batch) -> Iterator[Numbers | Names]:
    counts = batch.heads[:, 0].astype(int)
    events, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    code, status = batch.particles[:, :2].astype(int).T
    px, py, pz, energy, mass, lifetime, helicity = batch.particles[:, 6:].T
    mass = np.where(np.abs(mass) < MASSLESS(energy), 0, mass)
    # For an intermediate particle, some generators write 0 where others write 9, for unknown.
    helicity = np.where((status == 2) & (helicity == 0), 9, helicity)
    pt = np.hypot(px, py)
    rapidity = np.arcsinh(pz / np.maximum(np.hypot(pt, mass), MASSLESS.absolute))
    parton = (status == 1) & (((code != 0) & (np.abs(code) <= 5)) | (code == 21))
    hardest = np.maximum.reduceat(pt * parton, starts)
    yield Numbers(HARDEST, np.arange(len(counts)), hardest, MOMENTUM)
    mothers, mother_names = _mothers(batch, starts[events])
    keys, kinds = np.unique(status * 2**32 + code, return_inverse=True)
    groups = [np.flatnonzero(kinds == kind) for kind in range(len(keys))]
    titles = [
        f"{STATUS.get(status[rows[0]], f'status {status[rows[0]]}')} {species(code[rows[0]])}"
        for rows in groups
    ]
    yield Names("species", events, kinds, titles)
    for title, rows in zip(titles, groups, strict=True):
        motion = [("pT", pt, MOMENTUM), ("rapidity", rapidity, RAPIDITY)]
        for name, values, precision in (
            ("mass", mass, MOMENTUM),
            *([("pz", pz, MOMENTUM)] if status[rows[0]] == -1 else motion),
            ("helicity", helicity, Precision(5e-4)),
            ("lifetime", lifetime, Precision(5e-4)),
        ):
            yield Numbers(f"{title}: {name}", events[rows], values[rows], precision)
        used, codes = np.unique(mothers[rows], return_inverse=True)
        yield Names(f"{title}: mothers", events[rows], codes, [mother_names[i] for i in used])


def _mothers(batch: Batch, starts: Index) -> tuple[Index, list[str]]:
    """By the first mother's species, and whether there is a second."""
    code, status, one, other = batch.particles[:, :4].astype(int).T
    first = np.where((one > 0) & (other > 0), np.minimum(one, other), one + other)
    several, row = np.maximum(one, other) > first, starts + np.maximum(first, 1) - 1
    kind = np.select([first == 0, status[row] == -1], [0, 1], 2)
    keys = np.where(kind == 2, code[row], 0) * 8 + kind * 2 + several
    found, codes = np.unique(keys, return_inverse=True)
    names = []
    for key in found.tolist():
        mother = species(key >> 3)
        choices = ("none", "none", "one beam", "both beams", mother, f"{mother} and more")
        names.append(choices[key & 7])
    return codes, names
