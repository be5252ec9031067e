import itertools
import json
import shutil
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pipeline import sample_checkpoints
from pipeline.tools import RAMP, Collector, arrays, new_files

import mintframe as mf
from mintframe.storage.checkpoint_file import read_state, write_state
from mintframe_lhe import LheSink

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore::mintframe.MintWarning"),
]

SAVED = Path("mintframe.checkpoint")


class Signed:
    """Correlated, partly negative, with a second column and a record. It counts its calls."""

    ndim = 3

    def __init__(self, each_call=lambda calls: None, scale=1.0):
        self.calls, self.each_call, self.scale = 0, each_call, scale

    def __call__(self, x):
        self.calls += 1
        self.each_call(self.calls)
        ridge = self.scale * np.exp(-30 * (x[:, 0] - x[:, 1]) ** 2)
        return np.stack([ridge * (1 + 2 * np.cos(2 * np.pi * x[:, 2])), ridge], axis=1)

    def record(self, x, rng):
        return mf.Record(columns={"tag": rng.integers(100, size=len(x), dtype=np.int8)})


def run(integrand, resume=False, progress=False, **keys):
    usual = {"seed": 1, "events": 300, "source": "pcg64", "train": {"points": 1200}}
    usual |= {"checkpoint": True, "sinks": [Collector]}
    keys = usual | keys
    keys["sinks"] = [sink() if isinstance(sink, type) else sink for sink in keys["sinks"]]
    return mf.Pipeline(integrand, **keys).run(resume=resume, progress=progress)


def outcome(result):
    estimate = result.estimate
    return estimate.value.tolist(), estimate.history, result.stats, result.sinks[0].table()


def stopping_at(call):
    return Signed(lambda calls: calls == call and signal.raise_signal(signal.SIGINT))


def unfinished(call=40, **keys):
    with pytest.raises(KeyboardInterrupt):
        run(stopping_at(call), **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"train": {"points": 400, "correlated": False, "folds": "auto", "keep": [0, 1]}},
        {"train": {"points": 300, "rtol": 0.05, "correlated": True}, "source": "sobol"},
        {"train": {"points": 600, "method": "mint"}, "overweights": "repeat"},
    ],
    ids=["folds", "tolerance", "paper"],
)
def test_what_a_crash_leaves_at_any_moment_resumes_to_the_same_events(keys):
    """A copy of the folder, taken during a call, is what kill -9 would leave."""
    stage, copies = {}, {}

    def watch(name, done, total):
        stage["name"] = name

    def copy(calls):
        name = stage.get("name")
        stage[name] = stage.get(name, 0) + 1
        if name and stage[name] in (1, 5, 14, 40, 70):
            copies[calls] = name, shutil.copytree(SAVED, f"copy{calls}")

    whole = Signed(copy)
    expected = outcome(run(whole, progress=watch, checkpoint={"interval": 0}, **keys))
    assert {"adapt", "integrate", "generate"} <= {name for name, _ in copies.values()}
    for calls, (_, path) in copies.items():
        Path(path).rename(SAVED)
        rest = Signed()
        assert outcome(run(rest, resume=True, **keys)) == expected
        # The call that was cut short is made again, and the probes take one or two.
        assert rest.calls <= whole.calls - calls + 3
        assert not SAVED.exists()


def test_a_run_that_began_without_helicities_ends_without_them():
    class Decay(Signed):
        helicities = None

        def record(self, x, rng):
            legs = {"ids": 23, "status": 1, "masses": 0, "mothers": 0}
            momenta = np.ones((len(x), 1, 4))
            return mf.Record(particles=mf.Particles(momenta, helicities=self.helicities, **legs))

    def stop(stage, done, total):
        if stage == "generate" and done > total / 2:
            raise KeyboardInterrupt

    keys = {"sinks": [{"name": "npz", "path": "out.npz"}], "checkpoint": {"interval": 0}}
    with pytest.raises(KeyboardInterrupt):
        run(Decay(), progress=stop, **keys)
    Decay.helicities = 1
    run(Decay(), resume=True, **keys)
    with np.load("out.npz") as file:
        assert len(file["particles_ids"]) == 300
        assert "particles_helicities" not in file


def test_a_run_can_be_stopped_again_and_again():
    expected = outcome(run(Signed(), checkpoint=None))
    for stops in itertools.count():
        try:
            result = run(stopping_at(13), resume=True)
            break
        except KeyboardInterrupt as error:
            notes = error.__notes__
            assert stops < 100
    assert stops > 5
    assert "resume=True" in notes[0]
    assert outcome(result) == expected
    assert new_files() == []


def test_a_signal_during_a_write_waits_for_the_end_of_the_block():
    class Signalling(Collector):
        armed = True

        def write(self, events):
            if Signalling.armed and len(self.batches) == 3:
                Signalling.armed = False
                signal.raise_signal(signal.SIGTERM)
                signal.raise_signal(signal.SIGTERM)
            super().write(events)

    before, rest = signal.getsignal(signal.SIGTERM), Signed()
    with pytest.raises(SystemExit) as caught:
        run(Signed(), sinks=[Signalling])
    assert (caught.value.code, signal.getsignal(signal.SIGTERM)) == (143, before)
    assert outcome(run(rest, resume=True, sinks=[Signalling])) == outcome(run(Signed()))
    assert rest.calls < 40


def test_a_seed_that_was_picked_is_kept_and_workers_may_change():
    unfinished(seed=None)
    result = run(Signed(), resume=True, seed=None, executor="threads", workers=2)
    assert outcome(result) == outcome(run(Signed(), seed=result.seed))


@pytest.mark.parametrize(
    ("integrand", "keys", "message"),
    [
        (Signed(), {"resume": False}, "holds an unfinished run"),
        (Signed(), {"seed": 2}, "seed was 1 and is now 2"),
        (Signed(), {"events": 301}, "events was 300 and is now 301"),
        (Signed(), {"train": {"points": 1200, "bins": 9}}, "train.bins was not set and is now 9"),
        (Signed(), {"sinks": []}, "sinks was"),
        (Signed(scale=1.001), {}, "the integrand is another"),
    ],
)
def test_a_changed_run_is_refused_and_the_checkpoint_stays(integrand, keys, message):
    unfinished()
    before = (SAVED / "state").read_bytes()
    with pytest.raises(mf.ArgumentError, match=message):
        run(integrand, **{"resume": True} | keys)
    assert (SAVED / "state").read_bytes() == before


def test_an_edited_file_is_refused_even_where_the_probes_cannot_see_it():
    card = mf.Pipeline.from_card("card.toml")
    card.checkpoint = True
    with pytest.raises(KeyboardInterrupt):
        card.run(progress=lambda stage, done, total: done and signal.raise_signal(signal.SIGINT))
    Path("ramp.py").write_text(RAMP.replace("4 *", "4 * (x[:, 0] > 1e-9) *"))
    with pytest.raises(mf.ArgumentError, match=r"ramp\.py was changed"):
        card.run(resume=True)


def test_a_command_resumes_what_python_left(command):
    card = mf.Pipeline.from_card("card.toml")
    with pytest.raises(KeyboardInterrupt):
        card.run(resume=True, progress=lambda *_: signal.raise_signal(signal.SIGINT))
    assert new_files() == ["card.checkpoint"]
    assert command("run card.toml --resume --json").json["events"] == 400
    assert new_files() == ["events.npz"]


def test_a_failure_keeps_what_was_saved():
    with pytest.raises(ZeroDivisionError) as caught:
        run(Signed(lambda calls: 1 / (30 - calls)), checkpoint={"interval": 0})
    assert str(SAVED) in caught.value.__notes__[0]
    assert outcome(run(Signed(), resume=True)) == outcome(run(Signed()))


def test_two_runs_cannot_share_a_checkpoint():
    def start_another(calls):
        if calls == 5:
            with pytest.raises(mf.ArgumentError, match="another run"):
                run(Signed(), resume=True)

    assert outcome(run(Signed(start_another))) == outcome(run(Signed()))


def test_resuming_switches_checkpoints_on_unless_they_are_off():
    unfinished()
    with pytest.raises(mf.ArgumentError, match="checkpoint is false"):
        run(Signed(), resume=True, checkpoint=False)
    run(Signed(), resume=True, checkpoint=None)
    assert not SAVED.exists()


def flipped(data):
    middle = data.index(b"weights.npy") + 170
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("state", lambda data: data[:-100], "state: it is truncated"),
        ("events", lambda data: data[:1000], "events is truncated"),
        ("events", flipped, "events is damaged"),
    ],
)
def test_a_damaged_checkpoint_is_named(name, damage, message):
    path = shutil.copytree(sample_checkpoints.SAMPLES / "generate", SAVED) / name
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(mf.ArgumentError, match=message):
        sample_checkpoints.pipeline(SAVED, "generate").run(resume=True)
    assert new_files() == [str(SAVED)]


def test_a_newer_format_is_refused():
    SAVED.mkdir()
    with zipfile.ZipFile(SAVED / "state", "w") as archive:
        header = {"format": "mintframe checkpoint", "version": 5, "content": None}
        archive.writestr("header.json", json.dumps(header))
    with pytest.raises(mf.ArgumentError, match="newer format version 5"):
        run(Signed(), resume=True)


@pytest.mark.parametrize("stage", sample_checkpoints.STAGES)
def test_checkpoints_of_format_1_still_resume(stage):
    shutil.copytree(sample_checkpoints.SAMPLES / stage, SAVED)
    first = {}
    result = sample_checkpoints.pipeline(SAVED, stage).run(
        resume=True, progress=lambda name, done, total: first.setdefault(name, done)
    )
    assert first[sample_checkpoints.STAGES[stage]] > 0
    assert abs(result.estimate.value - sample_checkpoints.EXACT) < 6 * result.estimate.error
    assert len(set(arrays()["x0"])) == sample_checkpoints.EVENTS


def test_an_option_that_a_component_has_gained_is_no_change_while_at_its_default():
    def pipeline(**options):
        sinks = [LheSink("events.lhe", **options)]
        keys = {"seed": 1, "events": 20, "train": {"points": 400}, "checkpoint": True}
        return mf.Pipeline({"name": "ee_mumu", "sqrt_s": 91}, sinks=sinks, **keys)

    def stop(stage, done, total):
        if stage == "integrate":
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        pipeline().run(progress=stop)
    state = read_state(SAVED / "state")
    del state.identity.keys["sinks.0.weight_ids"]
    write_state(SAVED / "state", state)
    with pytest.raises(mf.ArgumentError, match="weight_ids was not set and is now 'numbers'"):
        pipeline(weight_ids="numbers").run(resume=True)
    assert pipeline().run(resume=True).stats.events == 20
