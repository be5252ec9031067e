"""What must be known of the records before the first event, found at the end of training."""

import math

import attrs
import numpy as np

from mintframe.engine.generate.hit_or_miss import HitOrMiss, dealt, numbers_needed
from mintframe.engine.generate.records import form_of
from mintframe.engine.model import Model, RecordForm
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Purpose, Stage, stream
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats

# A part where so many doublings of the points find no event has next to none.
_DOUBLINGS = 12


def with_maxima(model: Model, runner: Runner, seed: int) -> Model:
    """With the largest that the integrand's ``record_maxima`` gives on any block of its points."""
    integrand = runner.integrand
    if integrand.record_maxima is None or not model.outlook.mass:
        return model
    points = math.ceil(integrand.maxima_points or model.block_calls)
    sequence = Points(BitGeneratorSource(), seed, model.domain.ndim + 1)
    size = block_size(points, 1, max(model.block_calls, points // 16))
    blocks = list(sequence.blocks((Stage.PILOT, Purpose.RECORD_MAXIMA), points, size))
    done, maxima = runner.recall("maxima", (0, np.empty(0)))
    runner.begin("maxima", min(done * size, points), points)
    with runner.results(_Maximising(model, sequence), blocks[done:]) as results:
        for found in results:
            if done and found.shape != maxima.shape:
                raise ArgumentError("record_maxima must return the same shape every time")
            maxima = np.fmax(maxima, found) if done else found
            done, _ = runner.note("maxima", (done + 1, maxima))
            runner.advance(blocks[done - 1].size)
    return attrs.evolve(model, maxima=maxima)


@attrs.frozen
class _Maximising:
    model: Model
    sequence: Points

    def __call__(self, integrand: Inspected, block: Block) -> Floats:
        """Points come from the envelopes, and cost no call. Each is one member of its group."""
        assert integrand.record_maxima is not None
        model, numbers = self.model, self.sequence.draw(block)
        x, weights = np.empty(numbers[:-1].shape), np.empty(block.size)
        for index, own in dealt([term.envelope.volume for term in model.terms], numbers[-1]):
            z, proposal, folded = numbers[:-1, own], model.proposals[index], model.folded[index]
            height = proposal.draw(z)
            members, factors = folded.placed(integrand, proposal.groups(z))
            x[:, own] = members[:, factors.argmax(axis=0), np.arange(len(own))]
            weights[own] = factors.sum(axis=0) / height * model.volume
        rng = np.random.default_rng(stream(self.sequence.seed, Stage.RECORD, *block.key, 0))
        inside = weights > 0
        found = integrand.record_maxima(x[:, inside].T.copy(), weights[inside], rng)
        return np.array(found, dtype=np.float64)


def record_form(model: Model, runner: Runner, seed: int) -> tuple[RecordForm | None, int]:
    """The form of one event's record, None if the part has no events, and the calls for that."""
    if runner.integrand.record is None:
        return RecordForm(), 0
    sequence, calls = Points(BitGeneratorSource(), seed, numbers_needed(model)), 0
    job = HitOrMiss(model, sequence, weighted=True)
    for doubling in range(_DOUBLINGS if model.outlook.mass else 0):
        block = Block((Stage.PILOT, Purpose.RECORD_FORM, doubling), 0, 1 << doubling)
        with runner.results(job, [block]) as results:
            (hits,) = results
        calls += hits.calls
        if len(hits.positions):
            return form_of(hits.record), calls
    return None, calls
