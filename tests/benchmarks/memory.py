"""Peak resident memory, each run in a process of its own."""

import subprocess
import sys

from tables import header, row

FIFTY_CHANNELS = """
class Strip:
    def __init__(self, k): self.k = k
    def map(self, y): return (y + [self.k, 0, 0, 0]) / [50, 1, 1, 1]
    def density(self, x): return 50.0 * (self.k == (50 * x[:, 0]).astype(int))
f = lambda x: x.prod(axis=1)
for _ in mf.train(f, 4, channels=list(map(Strip, range(50)))).stream(1e8): pass
"""
RUNS = {
    "1e8 streamed events of peak4": "for _ in mf.train('peak4').stream(1e8): pass",
    "1e7 streamed events of wide20": "for _ in mf.train('wide20').stream(1e7): pass",
    "1e8 streamed events with 50 channels": FIFTY_CHANNELS,
    "1e8 points of peak4 in each stage": "mf.train('peak4', points=1e8)",
    "nlo5 with folds (1, 1, 5, 10, 5), 1e5 events": (
        "mf.train('nlo5', folds=(1, 1, 5, 10, 5)).generate(1e5)"
    ),
}
# Not getrusage, whose peak on Linux starts from that of the parent process.
PEAK = "print(*[line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line])"


def main():
    header("run", "MB")
    for label, code in RUNS.items():
        script = f"import mintframe as mf\n{code}\n{PEAK}"
        kilobytes = int(subprocess.check_output([sys.executable, "-c", script]))
        row(label, f"{kilobytes * 1024 / 1e6:.0f}")
