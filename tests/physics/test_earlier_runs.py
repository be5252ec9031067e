"""What release 1.2.0 stored for a folder whose channels have changed since."""

import shutil
from pathlib import Path

import pytest
from physics import stand_in
from physics.common import LO_GRID

import mintframe as mf
from mintframe_physics import MadGraph

pytestmark = [
    pytest.mark.filterwarnings("ignore::mintframe.MintWarning"),
    pytest.mark.usefixtures("library_cache"),
]

SAMPLES = Path(__file__).parent / "samples" / "format3"
OPTIONS = {"folder": "output", "run_card": "run_card.dat", "pdf": LO_GRID.name}
EARLIER = ["whole domain", "4 + 5 + (2 3)@80"]


def write_inputs():
    stand_in.write(Path("output"), stand_in.EXCHANGE)
    Path("run_card.dat").write_text("F = use_syst\n3 = dynamical_scale_choice\n")


def pipeline():
    return mf.Pipeline(
        {"name": "madgraph", **OPTIONS},
        seed=1,
        events=20,
        train={"adapt_points": 4000, "points": 4000, "bins": 8},
        sinks=[{"name": "lhe", "path": "events.lhe"}],
        checkpoint={"path": "checkpoint"},
    )


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs()


def test_its_sampler_generates_with_the_channels_of_that_time():
    integrand = MadGraph(**OPTIONS)
    assert len(integrand.channels) == 2
    sampler = mf.load(SAMPLES / "exchange.mint", integrand)
    assert [channel.name for channel in sampler.training.channels] == EARLIER
    assert len(sampler.generate(20, seed=1)) == 20


def test_its_checkpoint_resumes_to_the_result_of_that_release():
    shutil.copytree(SAMPLES / "checkpoint", "checkpoint")
    found = pipeline().run(resume=True).estimate
    expected = mf.load(SAMPLES / "exchange.mint", MadGraph(**OPTIONS)).estimate
    assert found.value == pytest.approx(expected.value, rel=1e-6)
    assert "#  Number of Events        :       20\n" in Path("events.lhe").read_text()
