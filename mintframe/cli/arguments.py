"""The commands and their flags."""

import argparse
import functools
from typing import Any

import mintframe

_KINDS = ("integrand", "source", "rebinner", "sink", "executor", "emulator")
_SAMPLER = "by default the card's name with .mint"
_FLAGS: dict[str, dict[str, Any]] = {
    "--set": {
        "action": "append",
        "default": [],
        "metavar": "KEY=VALUE",
        "help": "change a key of the card, such as train.points=1e5; may be repeated",
    },
    "--seed": {"metavar": "N", "help": "use this seed"},
    "--events": {"metavar": "N", "help": "write this many events"},
    "--workers": {"metavar": "N", "help": "use this many workers, by default processes"},
    "--resume": {"action": "store_true", "help": "go on from the checkpoint, if there is one"},
    "--json": {"action": "store_true", "help": "print one JSON object in place of the table"},
}


def parser() -> argparse.ArgumentParser:
    # Abbreviations would turn every prefix of a flag into a name that has to be kept.
    top = argparse.ArgumentParser(
        prog="mintframe",
        description="Adaptive Monte Carlo integration and unweighted event generation.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"mintframe {mintframe.__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_card_commands(commands)
    _add_other_commands(commands)
    return top


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    added: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    return added


def _card_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command = _command(commands, name, summary)
    alone = ", or a saved sampler" if name == "report" else ""
    command.add_argument("card", metavar="CARD", help=f"a TOML run card{alone}")
    for flag, options in _FLAGS.items():
        if flag != "--events" or name not in ("integrate", "train"):
            command.add_argument(flag, **options)
    command.set_defaults(events=None, sampler=None, job=None)
    return command


def _add_card_commands(commands: Any) -> None:
    add = functools.partial(_card_command, commands)
    add("run", "train, then write events; for a scan, at each point")
    add("integrate", "find the integral only; for a scan, at each point")
    train = add("train", "train a sampler and save it")
    train.add_argument("-o", "--output", metavar="FILE", help=f"the sampler, {_SAMPLER}")
    generate = add("generate", "write events from a saved sampler")
    generate.add_argument("--sampler", metavar="FILE", help=f"the sampler, {_SAMPLER}")
    generate.add_argument("--job", type=int, metavar="I", help="use this job's streams and files")
    report = add("report", "write an HTML page that shows whether a run can be trusted")
    report.add_argument("--sampler", metavar="FILE", help="use this sampler in place of training")
    report.add_argument(
        "-o", "--output", metavar="FILE", help="the page, by default the card's name with .html"
    )


def _add_other_commands(commands: Any) -> None:
    merge = _command(commands, "merge", "join the files of several jobs into one")
    merge.add_argument("files", nargs="+", metavar="FILE", help="event files from one sampler")
    merge.add_argument("-o", "--output", required=True, metavar="FILE", help="the joined file")
    merge.add_argument("--json", **_FLAGS["--json"])

    plugins = _command(commands, "plugins", "list the components and their options")
    plugins.add_argument("name", nargs="?", metavar="NAME", help="show only this one")
    plugins.add_argument("--json", **_FLAGS["--json"])

    new = _command(commands, "new-plugin", "write a small plugin package to start from")
    new.add_argument("name", metavar="NAME", help="the name of its component")
    new.add_argument("--kind", required=True, choices=_KINDS, help="the kind of component")
    new.add_argument("--directory", default=".", metavar="DIR", help="where to put the package")
