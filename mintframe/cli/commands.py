"""The commands that work on cards and event files."""

import argparse
from pathlib import Path

from mintframe.pipeline.card import assign, normalised
from mintframe.pipeline.card_file import read_card
from mintframe.pipeline.plan import Task, make_plan
from mintframe.pipeline.result import Result
from mintframe.pipeline.stages import run_events


def run(args: argparse.Namespace) -> Result:
    card = normalised(read_card(args.card))
    flags = {key: getattr(args, key) for key in ("seed", "events", "workers")}
    for assignment in (*args.set, *(f"{k}={v}" for k, v in flags.items() if v is not None)):
        assign(card, assignment)
    task = Task("run", Path(args.card).absolute(), progress=True)
    return run_events(make_plan(normalised(card), task))
