"""Running a job that is too small to cut into blocks, without leaving the workers idle.

The engine's own work on a block of fifty points takes far longer than the points do. So a small job
runs here in one piece, and only its calls of the integrand are cut up and handed out. They are cut
alike with and without workers, so the result is the same.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import attrs
import numpy as np

from mintframe.engine.space.calling import call, same_columns
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import block_size
from mintframe.engine.work.runner import Runner
from mintframe.protocols.arrays import Floats

Result = TypeVar("Result")

# Terms would take turns on the workers, so with more than these each becomes a block of its own.
_MOST_TERMS = 8
# A job of more than this many full blocks has enough points in each to hide the engine's work.
_MOST_BLOCKS = 2


def is_small(calls: int, terms: int, block_calls: int, integrand: Inspected) -> bool:
    """Only plain calls can be handed out, so an integrand that does more gets whole blocks."""
    plain = not (
        integrand.fold_sum or integrand.surrogate or integrand.signed_pieces or integrand.parts
    )
    block = block_size(calls / max(terms, 1), 1, block_calls)
    crumbled = block < min(integrand.least_batch, block_calls)
    return plain and (crumbled or (calls <= _MOST_BLOCKS * block_calls and terms <= _MOST_TERMS))


def results(
    runner: Runner, job: Callable[..., Result], tasks: Iterable[Any], name: str, *, small: bool
) -> contextlib.AbstractContextManager[Iterator[Result]]:
    """As `Runner.results`, for a stage that notes its state under ``name`` after each task.

    A ``small`` job takes a third argument, to use in place of `call`.
    """
    if not small:
        return runner.results(job, tasks)
    found = (job(runner.integrand, task, _HandingOut(runner, f"{name}/calls")) for task in tasks)
    return contextlib.nullcontext(found)


@attrs.define
class _HandingOut:
    """Makes one task's calls. The journal keeps each piece, so that a resumed task has it back."""

    runner: Runner
    name: str
    used: int = 0

    def __call__(self, function: object, x: Floats) -> Floats:
        size = max(block_size(x.shape[1], 1, x.shape[1]), self.runner.integrand.least_batch)
        pieces = [x[:, start : start + size].copy() for start in range(0, x.shape[1], size)]
        known: list[Floats] = self.runner.recall(self.name, [])
        if any(a.shape[1] != b.shape[1] for a, b in zip(known[self.used :], pieces, strict=False)):
            del known[self.used :]  # a release that dealt the points otherwise has left these
        with self.runner.results(_called, pieces[len(known) - self.used :]) as found:
            for part in found:
                known.append(part)
                self.runner.note(self.name, known)
        values, self.used = known[self.used : self.used + len(pieces)], self.used + len(pieces)
        for part in values:
            same_columns(len(values[0]), len(part))
        return np.concatenate(values, axis=1)


def _called(integrand: Inspected, x: Floats) -> Floats:
    """A copy, since an integrand may write every result into one array."""
    return call(integrand.function, x).copy()
