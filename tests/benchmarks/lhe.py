"""Les Houches writing, against pylhe's writer: python tests/benchmarks/lhe.py"""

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


def measure(writer, path, count, names):
    """Events a second, at best, and bytes an event."""
    write, times = writer(path, count, names), []
    for _ in range(REPEATS):
        start = time.perf_counter()
        write()
        times.append(time.perf_counter() - start)
    return count / min(times), path.stat().st_size / count


def main():
    print("| five particles | pylhe, events/s | mintframe, events/s | ratio | bytes an event |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for label, (name, names) in CASES.items():
            theirs, their_size = measure(their_writer, Path(folder, name), THEIR_EVENTS, names)
            ours, size = measure(our_writer, Path(folder, name), OUR_EVENTS, names)
            print(
                f"| {label} | {theirs:,.0f} | {ours:,.0f} | {ours / theirs:.1f} "
                f"| {size:.0f} (pylhe {their_size:.0f}) |"
            )


if __name__ == "__main__":
    main()
