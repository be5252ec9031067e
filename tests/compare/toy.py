"""Events like those of p p → Z j, whose distribution is the same however they are weighted."""

from collections import Counter
from pathlib import Path

import attrs
import numpy as np

from mintframe_compare._comparison import compare
from mintframe_compare._events import Batch
from mintframe_compare._header import Header, Process
from mintframe_compare._sample import Sample
from mintframe_compare._survey import Survey

INTEGRATION_ERROR = 1e-3
# The spectrum falls as 1 / pT³. These are the powers that are sampled in its place.
WEIGHTINGS = {
    "unweighted": {},
    "signed": {"negative": 0.25},
    "rare signs": {"negative": 0.005},
    "weighted": {"power": 1.0, "negative": 0.05},
    "suppressed": {"suppression": 4.0, "negative": 0.05},
    "overweights": {"overweight": 10.0},
}


@attrs.frozen
class Toy:
    # What changes the physics.
    cross_section: float = 100.0
    hardness: float = 1.0
    gluons: float = 0.6
    mass: float = 91.1876
    variation: float = 0.1
    # What does not.
    negative: float = 0.0
    power: float = 2.0
    suppression: float = 0.0
    overweight: float = 1.0

    def spectrum(self, random, n):
        """pT over its least value, and the weights."""
        if self.suppression:  # as under a suppressed Born: few soft events, with huge weights
            s = random.gamma(2.0, self.suppression / 4, n)
            density = s * np.exp(-4 * s / self.suppression) * (4 / self.suppression) ** 2
            return np.exp(s), 2 * np.exp(-2 * s) / density
        s = random.exponential(1 / self.power, n)
        return np.exp(s), 2 / self.power * np.exp((self.power - 2) * s)

    def events(self, n, seed):
        random = np.random.default_rng(seed)
        x, weights = self.spectrum(random, n)
        negative = self.negative * (0.5 + 1 / x) / 1.2
        weights *= np.where(random.random(n) < negative, -1, 1) / (1 - 2 * negative)
        if self.negative and self.power == 2 and not self.suppression:  # one size of weight
            weights = np.where(random.random(n) < self.negative, -1, 1) / (1 - 2 * self.negative)
        if self.overweight > 1:  # 5% of the cross section, all at positive rapidity
            rare = random.random(n) < (chance := 0.05 / self.overweight)
            weights *= np.where(rare, self.overweight, 0.95 / (1 - chance))
        y = random.normal(0, 1.5, (2, n))
        if self.overweight > 1:
            y[0] = np.abs(y[0]) * np.where(rare | (random.random(n) < 0.45 / 0.95), 1, -1)
        total = self.cross_section * random.normal(1, INTEGRATION_ERROR)
        pt = 10 * self.hardness * x
        heads = np.ones((n, 6)) * [6, 1, 0, 0, -1, 0]
        heads[:, 2], heads[:, 3] = total * weights, pt
        heads[:, 5] = 1 / (0.6 * np.log(pt**2 / 0.04))
        every = np.arange(n)
        ratios = {"same": 1, "up": 1 + self.variation * np.log(x), "down": random.normal(1, 0.3, n)}
        named = {name: (every, heads[:, 2] * ratio) for name, ratio in ratios.items()}
        header = Header(
            beams=(2212, 2212),
            energies=(6500.0, 6500.0),
            densities=(-1,) * 4,
            idwtup=-4,
            processes=(Process(total, INTEGRATION_ERROR * total, 1),),
            weight_ids=tuple(named),
            tags=frozenset(),
            event_norm=None,
            powheg=False,
        )
        particles = self.particles(random, pt, y).reshape(-1, 13)
        return header, Batch(heads, particles, n, named, {}, Counter())

    def particles(self, random, pt, y):
        n = len(pt)
        quark = random.choice([1, 2, 3, 4, 5], n, p=[0.35, 0.5, 0.1, 0.04, 0.01])
        gluon = random.random(n) < self.gluons
        rows = np.zeros((n, 6, 13))
        rows[:, :, :4] = [
            [0, -1, 0, 0],
            [21, -1, 0, 0],
            [23, 2, 1, 2],
            [11, 1, 3, 3],
            [-11, 1, 3, 3],
            [21, 1, 1, 2],
        ]
        rows[:, 0, 0], rows[gluon, 1, 0], rows[~gluon, 5, 0] = quark, -quark[gluon], quark[~gluon]
        rows[:, 0, 4], rows[:, 5, 4] = 501, np.where(gluon, 501, 502)
        rows[gluon, 1, 5] = rows[gluon, 5, 5] = rows[~gluon, 1, 4] = 502
        rows[~gluon, 1, 5] = 501
        for row, sign, mass, rapidity in ((2, 1, self.mass, y[0]), (5, -1, 0, y[1])):
            mt = np.hypot(pt, mass)
            rows[:, row, 6], rows[:, row, 10] = sign * pt, mass
            rows[:, row, 8], rows[:, row, 9] = mt * np.sinh(rapidity), mt * np.cosh(rapidity)
        boson, direction = rows[:, 2, 6:10], random.normal(size=(n, 3))
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        size = self.mass**2 / 2 / (boson[:, 3] - (boson[:, :3] * direction).sum(axis=1))
        rows[:, 3, 6:9], rows[:, 3, 9] = direction * size[:, None], size
        rows[:, 4, 6:10] = boson - rows[:, 3, 6:10]
        pz, energy = (rows[:, 2, 8:10] + rows[:, 5, 8:10]).T
        rows[:, 0, 8] = rows[:, 0, 9] = (energy + pz) / 2
        rows[:, 1, 8], rows[:, 1, 9] = (pz - energy) / 2, (energy - pz) / 2
        rows[:, :, 12] = 9
        rows[:, 3, 12] = random.choice([-1, 1], n)
        return rows


def compared(a, b, sizes, seed, unweighted=False):
    """Two toys, without the time that files take."""
    made = [
        toy.events(n, [seed, side]) for side, (toy, n) in enumerate(zip((a, b), sizes, strict=True))
    ]
    survey = Survey(*(Sample(Path(), header) for header, _ in made), unweighted=unweighted)
    survey.read([made[0][1]], [made[1][1]])
    # Signs are a matter of weighting, and are rightly said to differ.
    return compare(survey, ignore=["negative fraction"] * (a.negative != b.negative))


def text(events, *, digits=9, compact=False, idwtup=-4, init=None, head="", extra=""):
    """A file in the manner of POWHEG's."""
    header, batch = events
    (process,) = header.processes
    declared = "".join(f"<weight id='{name}'> </weight>\n" for name in header.weight_ids)
    lines = [
        f'<LesHouchesEvents version="3.0">\n<header>\n{head}<initrwgt>\n{declared}</initrwgt>',
        f"</header>\n<init>\n 2212 2212 6.5E+03 6.5E+03 -1 -1 -1 -1 {idwtup} 1",
        " {:.5E} {:.5E} 1.0 1\n</init>".format(*init or (process.cross_section, process.error)),
    ]
    first = "<event>\n %d %d" + " %.5E" * 4 + "\n"
    particle = " %d" * 6 + f" %.{digits}E" * 5 + " %.5E %.3E\n"
    named = "".join(f"<wgt id='{name}'> %.8E </wgt>\n" for name in header.weight_ids)
    tail = "<weights>\n" + "%.4E\n" * 3 + "</weights>" if compact else f"<rwgt>\n{named}</rwgt>"
    weights = [values for _, values in batch.weights.values()]
    table = np.column_stack([batch.heads, batch.particles.reshape(-1, 6 * 13), *weights])
    event = f"{first}{particle * 6}{extra}{tail}\n</event>"
    lines += [event % tuple(row) for row in table.tolist()]
    return "\n".join([*lines, "</LesHouchesEvents>\n"])
