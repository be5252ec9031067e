"""A small, real run to take a sink through."""

import warnings
from typing import Any

import attrs
import numpy as np

from mintframe.api.functions import train
from mintframe.api.problem import function_and_domain
from mintframe.errors import MintWarning
from mintframe.pipeline.description import describe
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Sink
from mintframe.protocols.events import Events
from mintframe.protocols.record import Beams, Particles, Record
from mintframe.protocols.run import Run

_ENERGY = 50.0
_EVENTS = 200


class Signed:
    """Negative on a part of the square, with a second column and no particles."""

    ndim = 2
    column_names = ("central", "varied")

    def __call__(self, x: Floats, /) -> Floats:
        central = 1 + 2 * np.cos(2 * np.pi * (x[:, 0] + x[:, 1]))
        return np.stack([central, central * (1 + x[:, 0])], axis=1)

    def record(self, x: Floats, rng: np.random.Generator) -> Record:
        return Record(columns={"cos_theta": 2 * x[:, 0] - 1})


class SignedPairs(Signed):
    """The same, as the direction of a pair of massless muons from two electron beams."""

    beams = Beams((11, -11), (_ENERGY, _ENERGY))

    def record(self, x: Floats, rng: np.random.Generator) -> Record:
        cos, phi = 2 * x[:, 0] - 1, 2 * np.pi * x[:, 1]
        sin = np.sqrt(1 - cos**2)
        muon = np.stack([sin * np.cos(phi), sin * np.sin(phi), cos], axis=1)
        momenta = np.ones((len(x), 4, 4))
        momenta[:, :2, 1:] = [[0, 0, 1], [0, 0, -1]]
        momenta[:, 2:, 1:] = np.stack([muon, -muon], axis=1)
        particles = Particles(
            _ENERGY * momenta,
            ids=[11, -11, 13, -13],
            status=[-1, -1, 1, 1],
            masses=0,
            mothers=[[0, 0], [0, 0], [1, 2], [1, 2]],
            scale=2 * _ENERGY,
        )
        return attrs.evolve(super().record(x, rng), particles=particles)


@attrs.frozen(eq=False)
class Rehearsal:
    """An integrand, the description of its run, and the events in several batches."""

    integrand: Any
    run: Run
    batches: list[Events]

    @classmethod
    def of(cls, given: object) -> "Rehearsal":
        """The envelope is low on purpose, so that some events are overweight."""
        function, domain = function_and_domain(given)
        with warnings.catch_warnings(action="ignore", category=MintWarning):
            sampler = train(
                function,
                domain,
                points=4000,
                max_excess=0.1,
                source="pcg64",
                seed=1,
            )
            batches = list(sampler.stream(_EVENTS, seed=1))
        run = describe(sampler, {"title": "a conformance check", "events": _EVENTS}, seed=1)
        return cls(function, run, batches)

    @property
    def weights(self) -> Floats:
        return np.concatenate([batch.weights for batch in self.batches])

    def write(self, sink: Sink) -> None:
        """All but the commit."""
        sink.open(self.run)
        for batch in self.batches:
            sink.write(batch)

    def commit(self, sink: Sink) -> None:
        sink.commit(self.batches[-1].stats)
