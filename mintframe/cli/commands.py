"""The commands that work on cards and event files."""

import argparse
import sys
import zipfile
from pathlib import Path

from mintframe.cli import outcomes, scans
from mintframe.cli.outcomes import Outcome
from mintframe.errors import ArgumentError
from mintframe.pipeline import merging, saved, stages
from mintframe.pipeline.card.file import read_card
from mintframe.pipeline.card.keys import Card, assign, normalised
from mintframe.pipeline.plan import Plan, make_plan
from mintframe.pipeline.scan.points import is_scan, refuse_scanned
from mintframe.pipeline.task import Task


def run(args: argparse.Namespace) -> Outcome:
    if is_scan(card := _card(args), _task(args).folder):
        return scans.scan(card, _task(args))
    return outcomes.of_result(stages.run_events(_plan(args, card)))


def integrate(args: argparse.Namespace) -> Outcome:
    if is_scan(card := _card(args), _task(args).folder):
        return scans.scan(card, _task(args))
    return outcomes.of_estimate(stages.run_integration(_plan(args, card)))


def train(args: argparse.Namespace) -> Outcome:
    path = args.output or _named_after_card(args, ".mint")
    return outcomes.of_sampler(stages.run_training(_plan(args, _card(args), path), path), path)


def generate(args: argparse.Namespace) -> Outcome:
    plan = _plan(args, _card(args), args.sampler or _named_after_card(args, ".mint"))
    return outcomes.of_result(stages.run_events(plan), args.job)


def report(args: argparse.Namespace) -> Outcome:
    path = args.output or _named_after_card(args, ".html")
    if zipfile.is_zipfile(args.card) or args.card.lower().endswith(".mint"):
        if args.set or args.events or args.seed or args.sampler:
            raise ArgumentError(f"for events, give the card: report CARD --sampler {args.card}")
        return outcomes.of_sampler(saved.report_on(args.card, path), path)
    card = _card(args) | {"sinks": [{"name": "report", "path": path}]}
    return outcomes.of_result(stages.run_events(_plan(args, card, args.sampler)))


def merge(args: argparse.Namespace) -> Outcome:
    return outcomes.of_merge(merging.merge(args.files, args.output), args.output)


def _card(args: argparse.Namespace) -> Card:
    """The card with the flags applied. Unlike in Python, checkpoints are on unless it says no."""
    card = {"checkpoint": True} | normalised(read_card(args.card))
    flags = {key: getattr(args, key) for key in ("seed", "events", "workers")}
    assignments = [*args.set, *(f"{k}={v}" for k, v in flags.items() if v is not None)]
    for assignment in assignments:
        assign(card, assignment)
    card = normalised(card)
    refuse_scanned(card, [assignment.partition("=")[0].strip() for assignment in assignments])
    return card


def _task(args: argparse.Namespace, sampler: str | None = None) -> Task:
    path = Path(args.card).absolute()
    return Task(args.command, path, sampler, args.job, args.resume, progress=True)


def _plan(args: argparse.Namespace, card: Card, sampler: str | None = None) -> Plan:
    plan = make_plan(card, _task(args, sampler))
    if args.resume and plan.saving and not plan.saving.path.exists():
        print(f"mintframe: there is no {plan.saving.path}; starting afresh", file=sys.stderr)
    return plan


def _named_after_card(args: argparse.Namespace, suffix: str) -> str:
    return Path(args.card).stem + suffix
