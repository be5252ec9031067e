"""Running a command, and turning what goes wrong into a message and an exit status."""

import argparse
import importlib
import sys

from mintframe.errors import ArgumentError, MintError


def dispatch(args: argparse.Namespace, *, own_process: bool) -> int:
    try:
        if args.command in ("plugins", "new-plugin"):
            module = importlib.import_module(f"mintframe.cli.{args.command.replace('-', '_')}")
            return int(module.run(args))
        from mintframe.cli.commands import run

        print(run(args))
        return 0
    except MintError as error:
        print(f"mintframe: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ArgumentError) else 1
