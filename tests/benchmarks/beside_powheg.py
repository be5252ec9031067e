"""POWHEG's own run beside mintframe's, for a process that you have built both ways.

    python tests/benchmarks/beside_powheg.py OWN_PROGRAM MINTFRAME_PROGRAM POWHEG_INPUT

Both read the same input, and POWHEG gets its `fastbtlbound` and `storemintupb`. Each side trains,
and then generates in a second run. Times are processor seconds, and a figure of mintframe is the
median over the seeds, with the worst in brackets.
"""

import argparse
import json
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

WHOLE_RUN = 20_000
# These keep the weights of points above POWHEG's bound, so that its excess shows.
OWN_KEYS = {"fastbtlbound": 1, "storemintupb": 1, "ubexcess_correct": 1, "withnegweights": 1}
PARALLEL_KEYS = ("manyseeds", "parallelstage", "testplots")


def timed(command, folder):
    def used():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout, used() - before


def with_keys(source, folder, keys):
    """A copy of the input's folder, in which these keys replace the input's own."""
    ignored = shutil.ignore_patterns("pwg*", "*.lhe*")
    shutil.copytree(source.parent, folder, ignore=ignored, dirs_exist_ok=True)
    dropped = {*keys, *PARALLEL_KEYS}
    lines = [x for x in source.read_text().splitlines() if [*x.split(), ""][0] not in dropped]
    given = [f"{key} {value}" for key, value in keys.items()]
    (folder / "powheg.input").write_text("\n".join([*given, *lines, ""]))


def weights_in(path):
    return np.array(re.findall(r"<event>\n *\S+ +\S+ +(\S+)", path.read_text()), float)


def figures(weights, training, generation, **more):
    effective = weights.sum() ** 2 / np.square(weights).sum()
    return more | {
        "negative fraction": np.mean(weights < 0),
        "training (s)": training,
        "ms an effective event": 1e3 * generation / effective,
        f"whole run of {WHOLE_RUN:,} (s)": training + generation * WHOLE_RUN / len(weights),
    }


def own_run(args, folder):
    if not (folder / "figures.json").exists():
        fresh = {"use-old-grid": 0, "use-old-ubound": 0, "numevts": 0}
        with_keys(args.input, folder, OWN_KEYS | fresh)
        _, training = timed([args.own], folder)
        with_keys(args.input, folder, OWN_KEYS | dict.fromkeys(fresh, 1) | {"numevts": args.events})
        _, generation = timed([args.own], folder)
        found = figures(weights_in(folder / "pwgevents.lhe"), training, generation)
        (folder / "figures.json").write_text(json.dumps(found))
    counts = own_counts(folder, len(weights_in(folder / "pwgevents.lhe")))
    return counts | json.loads((folder / "figures.json").read_text())


def own_counts(folder, events):
    def counter(name, default):
        found = re.search(rf"{name}\D*?= *(\S+)", (folder / "pwgcounters.dat").read_text())
        return float(found[1]) if found else default

    def fold(key):
        return int(
            float(re.search(rf"(?m)^ *{key} +([\d.]+)", (folder / "powheg.input").read_text())[1])
        )

    total = re.search(r"<init>\n.*\n *(\S+) +(\S+)", (folder / "pwgevents.lhe").read_text())
    sizes, corrections = (
        np.array([counter(f"{part} {name}", default) for part in ("btilde", "remnant")])
        for name, default in (("cross section used", 0), ("bound violation correction factor", 1))
    )
    points = 1 + counter("vetoed calls in inclusive cross section", 0) / events
    return {
        "cross section (pb)": float(total[1]),
        "error (pb)": float(total[2]),
        "calls an event": points * fold("foldcsi") * fold("foldy") * fold("foldphi"),
        "excess": np.average(1 - 1 / corrections, weights=sizes),
    }


def our_run(args, folder, seed):
    with_keys(args.input, folder, {"numevts": args.events})
    integrand = {"name": "powheg", "program": str(args.ours), "input": "powheg.input"}
    card = {"seed": seed, "integrand": integrand, "sinks": [{"name": "lhe", "path": "out.lhe"}]}
    (folder / "card.toml").write_text(tomli_w.dumps(card))
    flags = ["card.toml", "--json", *(word for key in args.set for word in ("--set", key))]
    (trained, training), (made, generation) = (
        timed([sys.executable, "-m", "mintframe", command, *flags], folder)
        for command in ("train", "generate")
    )
    trained, made = json.loads(trained), json.loads(made)
    counts = {
        "cross section (pb)": made["value"],
        "error (pb)": made["error"],
        "calls an event": (made["calls"] - trained["calls"]) / args.events,
        "excess": made["excess"],
    }
    return figures(weights_in(folder / "out.lhe"), training, generation, **counts)


def side_by_side():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for name in ("own", "ours", "input"):
        parser.add_argument(name, type=lambda path: Path(path).absolute())
    parser.add_argument("--events", type=int, default=2000)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--set", action="append", default=[], help="a key of mintframe's card")
    parser.add_argument("--keep", type=Path, help="a folder for the runs; POWHEG's is then reused")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        top = (args.keep or Path(scratch)).absolute()
        own = own_run(args, top / "own")
        ours = [our_run(args, top / f"seed{seed}", seed) for seed in args.seeds]
    print("| | POWHEG | mintframe | ratio |\n|---|---|---|---|")
    for name, theirs in own.items():
        values = [run[name] for run in ours]
        median = statistics.median(values)
        ratio = f"{median / theirs:.2f}" if theirs else ""
        print(f"| {name} | {theirs:.4g} | {median:.4g} ({max(values):.4g}) | {ratio} |")


if __name__ == "__main__":
    side_by_side()
