"""Running a command, and turning what goes wrong into a message and an exit status."""

import argparse
import importlib
import os
import signal
import sys
import warnings
from typing import Any

from mintframe.cli.streams import reserved_output, tolerate_any_text
from mintframe.errors import ArgumentError, MintError, MintWarning
from mintframe.parallel.failures import user_traceback
from mintframe.pipeline.checkpoint.interrupts import Terminated, handling, stop
from mintframe.support.atomic import naming_scratch


def dispatch(args: argparse.Namespace, *, own_process: bool) -> int:
    if own_process:
        tolerate_any_text()
    try:
        with warnings.catch_warnings(), handling(stop, signal.SIGTERM), naming_scratch():
            warnings.showwarning = _show_warning
            return _run(args, own_process)
    except (KeyboardInterrupt, Terminated) as error:
        _say("stopped", error)
        return 128 + (signal.SIGTERM if isinstance(error, Terminated) else signal.SIGINT)
    except (Exception, SystemExit) as error:
        if sys.flags.dev_mode:
            raise
        return _failed(error)


def _run(args: argparse.Namespace, own_process: bool) -> int:
    if args.command in ("plugins", "new-plugin"):
        module = importlib.import_module(f"mintframe.cli.{args.command.replace('-', '_')}")
        return int(module.run(args))
    from mintframe.cli import commands

    with reserved_output(args.json, own_process) as output:
        outcome = getattr(commands, args.command)(args)
        print(outcome.json() if args.json else outcome.table(), file=output, flush=True)
    return int(outcome.status)


def _failed(error: BaseException) -> int:
    if isinstance(error, MintError):
        _say(f"error: {error}", error)
        return 2 if isinstance(error, ArgumentError) else 1
    if text := user_traceback(error):
        print(text, end="", file=sys.stderr)
    elif isinstance(error, BrokenPipeError):
        # The reader has gone, as `head` does. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    elif isinstance(error, OSError):
        _say(f"error: {error}", error)
    else:
        hint = "For the traceback, set PYTHONDEVMODE=1."
        _say(f"error: {type(error).__name__}: {error}\n{hint}", error)
    return 1


def _say(message: str, error: BaseException) -> None:
    print(f"mintframe: {message}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)


def _show_warning(
    message: Any, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    if issubclass(category, MintWarning):
        print(f"mintframe: warning: {message}", file=sys.stderr)
    else:
        print(warnings.formatwarning(message, category, filename, lineno), end="", file=sys.stderr)
