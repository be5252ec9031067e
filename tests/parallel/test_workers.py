"""What is sent to workers, and what happens when they fail."""

import concurrent.futures
import itertools
import multiprocessing
import os
import pickle
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from pipeline.tools import RAMP

import mintframe as mf
from mintframe.parallel.workers import open_workers

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore::mintframe.MintWarning"),
]

SMALL = {"points": 400, "source": "pcg64", "seed": 1}


class Weighing(concurrent.futures.ProcessPoolExecutor):
    """A pool that notes the size of each task."""

    def __init__(self, workers):
        super().__init__(workers, multiprocessing.get_context("spawn"))
        self.sizes = []

    def submit(self, task):
        self.sizes.append(len(pickle.dumps(task)))
        return super().submit(task)


@pytest.fixture(scope="module")
def pool():
    with Weighing(2) as pool:
        yield pool


def test_blocks_are_taken_lazily_and_come_back_in_order():
    second_done, blocks = threading.Event(), itertools.count()

    def job(integrand, block):
        assert block or second_done.wait(60)
        second_done.set()
        return integrand + block

    with open_workers(2, "threads") as block_map:
        results = block_map(job, 100, blocks)
        assert list(itertools.islice(results, 50)) == list(range(100, 150))
        results.close()
    assert next(blocks) <= 50 + 8


def test_a_tiny_budget_uses_every_worker():
    """The first four calls can end only if they run at once."""
    together, calls = threading.Barrier(4), itertools.count()

    def slow(x):
        if next(calls) < 4:
            together.wait(60)
        return 1 + 0 * x[:, 0]

    estimate = mf.integrate(slow, 1, **SMALL | {"points": 20}, executor="threads", workers=4)
    assert estimate.calls == 40


def test_a_big_integrand_is_sent_rarely_and_set_up_once_in_each_worker(pool, folder):
    class Big:
        def __init__(self):
            self.table = np.ones(100_000)

        def __setstate__(self, state):
            vars(self).update(state)
            with open(folder / "set-up", "a") as log:
                print(os.getpid(), file=log)

        def __call__(self, x):
            return x[:, 0] * self.table[0]

    pool.sizes.clear()
    # Told of one worker, the run must find out for itself that the other lacks the integrand.
    for workers in (2, 1):
        Path("set-up").write_text("")
        estimate = mf.integrate(Big(), 1, **SMALL, executor=pool, workers=workers)
        assert estimate.value == mf.integrate(Big(), 1, **SMALL).value
        set_up = Path("set-up").read_text().split()
        assert 1 <= len(set_up) == len(set(set_up)) <= 2
    assert len(pool.sizes) > 150
    assert sum(size > 800_000 for size in pool.sizes) < len(pool.sizes) / 3


def test_what_cannot_be_pickled_runs_in_threads_and_is_explained_for_processes(pool):
    lock = threading.Lock()

    def locked(x):
        with lock:
            return x[:, 0]

    expected = mf.integrate(locked, 1, **SMALL).value
    assert mf.integrate(locked, 1, **SMALL, executor="threads").value == expected
    with pytest.raises(mf.ArgumentError, match=r"the integrand cannot be sent.*lock"):
        mf.integrate(locked, 1, **SMALL, workers=2)


def test_a_function_in_a_file_is_imported_by_the_workers_unless_it_was_edited(pool):
    Path("ramp.py").write_text(
        f"import threading\n{RAMP}class Locked:\n    lock = threading.Lock()\n"
        "    def __call__(self, x):\n        return f(x)\ng = Locked()"
    )
    pipeline = mf.Pipeline({"function": "ramp.py:g", "ndim": 2}, train=SMALL, events=10)
    assert pipeline.run(executor=pool).stats == pipeline.run().stats
    Path("ramp.py").write_text(f"{RAMP}g = f")
    with pytest.raises(mf.ArgumentError, match="edited during the run"):
        pipeline.run(executor=pool, progress=lambda *_: Path("ramp.py").write_text(RAMP))


@pytest.mark.parametrize("kind", ["plain", "two arguments", "own message", "unpicklable"])
def test_the_users_exception_comes_back_with_its_traceback(pool, kind):
    class MineError(Exception):
        def __init__(self, first, second=None):
            super().__init__(first if kind == "plain" else f"at {first}")
            self.held = threading.Lock() if kind == "unpicklable" else second
            assert second or kind != "two arguments"

    def failing(x):
        raise MineError("here", 2)

    with pytest.raises(MineError) as caught:
        mf.integrate(failing, 1, **SMALL, executor=pool)
    assert str(caught.value) == ("here" if kind == "plain" else "at here")
    assert 'raise MineError("here", 2)' in str(caught.value.__cause__)


def test_an_error_of_ours_comes_back_as_without_workers(pool):
    messages = set()
    for executor in (None, pool):
        with pytest.raises(mf.MintError) as caught:
            mf.integrate(
                lambda x: np.where(x[:, 0] < 0.1, np.nan, 1), 1, **SMALL, executor=executor
            )
        messages.add(str(caught.value))
    assert len(messages) == 1


def dying(path, times):
    """A function that kills its worker at the 30th call, the first few times."""
    calls = []

    def function(x):
        calls.append(1)
        if len(calls) == 30 and len(list(path.glob("death*"))) < times:
            (path / f"death{os.getpid()}").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x[:, 0]

    return function


def test_a_dead_worker_costs_only_a_retry(folder):
    estimate = mf.integrate(dying(folder, 1), 1, **SMALL, workers=2)
    assert list(folder.glob("death*"))
    assert estimate.history == mf.integrate(lambda x: x[:, 0], 1, **SMALL).history


def test_retries_are_bounded(folder):
    def fatal(x):
        (folder / f"death{os.getpid()}").touch()
        os._exit(3)

    with pytest.raises(mf.MintError, match="died 4 times"):
        mf.integrate(fatal, 1, **SMALL, executor="processes", workers=1)
    assert len(list(folder.glob("death*"))) == 4


def test_the_users_pool_is_not_replaced_when_it_breaks(folder):
    with Weighing(1) as pool, pytest.raises(mf.MintError, match="pool given as executor broke"):
        mf.integrate(dying(folder, 1), 1, **SMALL, executor=pool)
