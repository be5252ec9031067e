"""An iteration that a checkpoint has cut short."""

import numpy as np
import pytest

from mintframe.engine.adapt.survey import Surveyor
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Points
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource


def surveyor(counts):
    term = Folded(Grid.uniform(8, (0, 1)), Domain(((0.0, 1.0),) * 2), (1, 1), False, None, 0)
    return Surveyor(Points(BitGeneratorSource(), 1, 2), 4096, (term,) * len(counts), (0,), counts)


@pytest.mark.parametrize(
    ("dealt", "calls"), [((100, 200), 200), ((90, 210), 300), ((350, 50), 300)]
)
def test_its_parts_are_kept_unless_another_release_dealt_the_points_otherwise(dealt, calls):
    made = []

    def f(x):
        made.append(len(x))
        return x[:, 0]

    expected = surveyor((100, 200)).run(Runner(Inspected(f)), "points")
    runner = Runner(Inspected(f))
    surveyor(dealt).run(runner, "points")
    runner.note("points", runner.recall("points", [])[:1])
    made.clear()
    for found, whole in zip(surveyor((100, 200)).run(runner, "points"), expected, strict=True):
        np.testing.assert_array_equal(found.sizes, whole.sizes)
    assert sum(made) == calls
