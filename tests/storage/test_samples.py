"""What earlier releases stored opens whole."""

import json
import shutil

import pytest
from storage import cases

import mintframe as mf
from mintframe.pipeline.description import describe

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")

SAMPLERS = sorted(cases.SAMPLES.glob("*/*.mint"))
CHECKPOINTS = sorted(path.parent for path in cases.SAMPLES.glob("*/*/state"))


def label(path):
    return f"{path.parent.name}/{path.name}"


def expected(path):
    return json.loads((path.parent / "expected.json").read_text())[path.stem]


def test_the_samples_are_there():
    assert len(SAMPLERS) >= 6
    assert len(CHECKPOINTS) >= 10


@pytest.mark.parametrize("path", SAMPLERS, ids=label)
def test_a_saved_sampler_opens_and_can_be_saved_again(path, tmp_path):
    known, integrand = expected(path), cases.CASES[path.stem][0]
    mf.load(path, integrand).save(tmp_path / "again.mint")
    for sampler in (mf.load(path, integrand), mf.load(tmp_path / "again.mint", integrand)):
        estimate, training = sampler.estimate, sampler.training
        assert (estimate.value, estimate.error) == (known["value"], known["error"])
        assert (training.method, training.efficiency) == (known["method"], known["efficiency"])
        assert [list(parents) for parents in training.parents] == known["parents"]
        assert training.uses_surrogate == known["uses_surrogate"]
        # Event files merge only if they name the same sampler.
        assert describe(sampler, {}, seed=1).sampler_id == known["sampler_id"]
        events = sampler.generate(2000, seed=2)
        assert events.unit == known["unit"]
        error = events.stats.error + estimate.error
        assert abs(events.stats.value - estimate.value) < 5 * error


@pytest.mark.parametrize("path", CHECKPOINTS, ids=label)
def test_a_checkpoint_resumes_where_it_stopped(path, tmp_path):
    known, first = expected(path), []
    pipeline = cases.pipeline(path.stem, shutil.copytree(path, tmp_path / "checkpoint"))
    result = pipeline.run(resume=True, progress=lambda *report: first.append(report))
    stage, done, _ = first[0]
    assert (stage, done > 0) == (path.suffix[1:], True)
    assert abs(result.estimate.value - known["value"]) < 5 * (
        known["error"] + result.estimate.error
    )
    weights = [weight for batch in result.sinks[0].batches for weight in batch.weights]
    assert len(weights) == cases.EVENTS
