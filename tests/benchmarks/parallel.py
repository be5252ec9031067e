"""Two workers against one, the coordinator's cost, and start-up. It prints Markdown tables."""

import collections
import functools
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import mintframe as mf
from mintframe_executors import Processes

POINTS = 1_000_000
SECONDS_A_POINT = {"10 µs": 1e-5, "1 ms": 1e-3, "1 s": 1.0}
SMALL_BLOCK, USUAL_BLOCK = 256, 16384


def peak(x):
    return np.exp(-100 * np.square(x - 0.5).sum(axis=1))


def costly(x):
    """Burns processor time, so that two workers on one core gain nothing."""
    end = time.thread_time() + 1e-5 * len(x)
    values = peak(x)
    while time.thread_time() < end:
        sum(range(200))
    return values


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def bare_processes(seed, workers):
    """The same kind of work with no mintframe: the best ratio that this machine now allows."""
    script = f"import time\nwhile time.thread_time() < {4 / workers}: sum(range(200))"
    for child in [subprocess.Popen([sys.executable, "-c", script]) for _ in range(workers)]:
        child.wait()


def speed_up():
    print("| 10 µs a point | one worker, s | two workers, s | ratio |\n|---|---|---|---|")
    mf.integrate(peak, 4, points=10_000, seed=1)  # the imports of this process are not timed
    sampler = mf.train(costly, 4, points=POINTS // 5, seed=1)
    tasks = {
        "integrate, 2e6 calls": functools.partial(mf.integrate, costly, 4, points=POINTS),
        "train, 2e6 calls": functools.partial(mf.train, costly, 4, points=POINTS),
        "generate, 1e6 events": functools.partial(sampler.generate, POINTS),
        "control: bare processes": bare_processes,
    }
    for label, task in tasks.items():
        one, two = (seconds(functools.partial(task, seed=1, workers=n)) for n in (1, 2))
        print(f"| {label} | {one:.1f} | {two:.1f} | {one / two:.2f} |", flush=True)


class Meter:
    """As a progress function: this process's processor time, and the blocks, of each stage."""

    def __init__(self):
        self.seconds, self.blocks = collections.Counter(), collections.Counter()
        self._stage, self._done, self._clock = None, 0, 0.0

    def __call__(self, stage, done, total):
        now = time.process_time()
        if self._stage:
            self.seconds[self._stage] += now - self._clock
        self.blocks[stage] += stage == self._stage and done != self._done
        self._stage, self._done, self._clock = stage, done, now


def coordinator_costs(block_calls):
    """For each stage: calls in a block, seconds a block, and the calls that can run at once."""
    meter, train = Meter(), {"points": POINTS, "block_calls": block_calls}
    pipeline = mf.Pipeline({"function": peak, "ndim": 4}, train=train, executor=Processes(2))
    result = pipeline.run(POINTS, seed=1, progress=meter)
    iterations = [step for step in result.estimate.history if step.stage == "adapt"]
    calls = {"adapt": POINTS, "integrate": result.estimate.points, "generate": result.stats.calls}
    at_once = calls | {"adapt": POINTS / len(iterations)}
    return {
        stage: (calls[stage] / count, meter.seconds[stage] / count, at_once[stage])
        for stage in calls
        for count in [meter.blocks[stage]]
    }


def most_workers(small, usual, cost):
    """At the best block size. The coordinator must keep up, and each worker needs a block."""
    sizes = 2.0 ** np.arange(14)
    per_block = np.interp(sizes, [small[0], usual[0]], [small[1], usual[1]])
    workers = np.minimum(sizes * cost / per_block, usual[2] / sizes)
    return workers.max(), sizes[workers.argmax()]


def coordinator():
    small, usual = coordinator_costs(SMALL_BLOCK), coordinator_costs(USUAL_BLOCK)
    print(f"| stage | calls in a block | ms a block | ms a block of {SMALL_BLOCK} |")
    print("|---|---|---|---|")
    for stage, (calls, cost, _) in usual.items():
        print(f"| {stage} | {calls:,.0f} | {1e3 * cost:.2f} | {1e3 * small[stage][1]:.2f} |")
    print(f"\n| workers (block_calls), extrapolated | {' | '.join(SECONDS_A_POINT)} |")
    print("|---|---|---|---|")
    for stage in usual:
        best = (most_workers(small[stage], usual[stage], t) for t in SECONDS_A_POINT.values())
        cells = (f"{float(f'{workers:.2g}'):,.0f} ({size:,.0f})" for workers, size in best)
        print(f"| {stage} | {' | '.join(cells)} |")


def start_up():
    lines = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "import mintframe": [sys.executable, "-c", "import mintframe"],
        "mintframe --help": [Path(sys.executable).with_name("mintframe"), "--help"],
    }
    times = collections.defaultdict(list)
    for _ in range(9):
        for label, line in lines.items():
            run = functools.partial(subprocess.run, line, check=True, stdout=subprocess.DEVNULL)
            times[label].append(seconds(run))
    print("| start-up | ms | over `import numpy` |\n|---|---|---|")
    medians = {label: statistics.median(found) for label, found in times.items()}
    for label, median in medians.items():
        print(f"| `{label}` | {1e3 * median:.0f} | {median / medians['import numpy']:.2f} |")


def main():
    with warnings.catch_warnings(action="ignore", category=mf.MintWarning):
        for table in (speed_up, coordinator, start_up):
            table()
            print(flush=True)
