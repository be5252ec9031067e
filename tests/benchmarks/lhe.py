"""Les Houches writing, against pylhe's writer: python tests/benchmarks/run.py lhe"""

import sys
import tempfile
import time
from pathlib import Path

import pylhe

from mintframe_lhe import LheSink

sys.path.insert(0, str(Path(__file__).parents[1]))
from sinks.sample_run import batches, make_events, make_run

OUR_EVENTS, THEIR_EVENTS, BATCH, REPEATS = 200_000, 10_000, 8192, 3
CASES = {
    "plain": ("events.lhe", ()),
    "plain, 7 named weights": ("events.lhe", tuple(f"scale{i}" for i in range(7))),
    "gzip": ("events.lhe.gz", ()),
}


def our_writer(path, count, names):
    events = make_events(count, names=names)
    run, parts = make_run(events), list(batches(events, BATCH))

    def write():
        sink = LheSink(path)
        sink.open(run)
        for part in parts:
            sink.write(part)
        sink.commit(events.stats)

    return write


def their_writer(path, count, names):
    """pylhe starts from its own objects, whose making is not timed."""
    our_writer(path, count, names)()
    file = pylhe.LHEFile.fromfile(path, generator=False)
    return lambda: file.tofile(path)


def measure(path, names):
    """For pylhe, then for us: events a second at best, and bytes an event. They take turns."""
    writers = [(their_writer, THEIR_EVENTS), (our_writer, OUR_EVENTS)]
    ready = [(writer(path, count, names), count, []) for writer, count in writers]
    for _ in range(REPEATS):
        for write, count, results in ready:
            path.unlink()  # or one writer pays for freeing the other's file
            start = time.perf_counter()
            write()
            results.append((count / (time.perf_counter() - start), path.stat().st_size / count))
    return [max(results) for _, _, results in ready]


def main():
    print("| five particles | pylhe, events/s | mintframe, events/s | ratio | bytes an event |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for label, (name, names) in CASES.items():
            (theirs, their_size), (ours, size) = measure(Path(folder, name), names)
            print(
                f"| {label} | {theirs:,.0f} | {ours:,.0f} | {ours / theirs:.1f} "
                f"| {size:.0f} (pylhe {their_size:.0f}) |"
            )
