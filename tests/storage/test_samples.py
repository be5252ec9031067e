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
    assert len(SAMPLERS) >= 6 + 11 + 13 + 4
    assert len(CHECKPOINTS) >= 10 + 12 + 10 + 4


@pytest.mark.parametrize("path", SAMPLERS, ids=label)
def test_a_saved_sampler_opens_and_can_be_saved_again(path, tmp_path):
    known, name = expected(path), path.stem
    cases.load(path, name).save(tmp_path / "again.mint")
    for sampler in (cases.load(path, name), cases.load(tmp_path / "again.mint", name)):
        (value, error), training = cases.leading(sampler), sampler.training
        assert (value, error) == (known["value"], known["error"])
        assert (training.method, training.efficiency) == (known["method"], known["efficiency"])
        assert [list(parents) for parents in training.parents] == known["parents"]
        assert training.uses_surrogate == known["uses_surrogate"]
        assert len(training.channels) == known.get("channels", 0)
        # Event files merge only if they name the same sampler.
        assert describe(sampler, {}, seed=1).sampler_id == known["sampler_id"]
        events = sampler.generate(2000, seed=2, weighted=name == "weighted")
        assert events.unit == known["unit"]
        assert abs(events.stats.value - value) < 5 * (events.stats.error + error)


@pytest.mark.parametrize("path", CHECKPOINTS, ids=label)
def test_a_checkpoint_resumes_where_it_stopped(path, tmp_path):
    known, first = expected(path), []
    pipeline = cases.pipeline(path.stem, shutil.copytree(path, tmp_path / "checkpoint"))
    pipeline.checkpoint["interval"] = 60
    result = pipeline.run(resume=True, progress=lambda *report: first.append(report))
    stage, done, _ = first[0]
    assert (stage, done > 0) == (path.suffix[1:], True)
    value, error = cases.leading(result.sampler)
    assert abs(value - known["value"]) < 5 * (known["error"] + error)
    weights = [weight for batch in result.sinks[0].batches for weight in batch.weights]
    assert len(weights) == cases.EVENTS


def test_a_sampler_of_version_4_has_its_curves_and_its_inputs():
    sampler = cases.load(cases.SAMPLES / "format4" / "surrogate.mint", "surrogate")
    usual, relaxed = (sampler.generate(500, seed=2, max_excess=limit) for limit in (None, 0.3))
    assert relaxed.unit < 0.9 * usual.unit
    with pytest.raises(mf.ArgumentError, match="sqrt_s was 91 and is now 92"):
        mf.load(cases.SAMPLES / "format4" / "ee_mumu.mint", {"name": "ee_mumu", "sqrt_s": 92})
