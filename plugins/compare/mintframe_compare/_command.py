"""``mintframe-compare A.lhe B.lhe``."""

import argparse
import contextlib
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

import mintframe as mf
from mintframe_compare import _plot
from mintframe_compare._comparison import FALSE_ALARMS, compare
from mintframe_compare._output import as_json, table
from mintframe_compare._survey import survey

AGREE, DIFFER, ERROR = 0, 1, 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mintframe-compare",
        description="Say in what two Les Houches files differ by more than chance.",
        epilog="The exit status is 0 if they agree, 1 if they differ, and 2 after an error.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("a", type=Path, metavar="A", help="a Les Houches file, plain or gzipped")
    add("b", type=Path, metavar="B", help="another")
    add("--all", action="store_true", help="list every quantity")
    add("--json", action="store_true", help="print every quantity as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw the distributions, in a .pdf or .png")
    add(
        "--ignore",
        action="append",
        default=[],
        metavar="PATTERN",
        help="leave out quantities, such as 'negative fraction' or '*: helicity'; may be repeated",
    )
    add(
        "--false-alarms",
        type=float,
        default=FALSE_ALARMS,
        metavar="RATE",
        help="how often files that agree may be said to differ (default: %(default)s)",
    )
    add(
        "--unweighted",
        action="store_true",
        help="count events by their signs alone: sharper, if both files are weighted in one way",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    try:
        return _run(given)
    except (mf.MintError, OSError) as error:
        print(f"mintframe-compare: error: {error}", file=sys.stderr)
    except Exception:  # Python's own status would be 1, which says that the files differ
        traceback.print_exc()
    return ERROR


def _run(given: argparse.Namespace) -> int:
    if not 1e-100 < given.false_alarms < 1:
        raise mf.ArgumentError(f"--false-alarms must be between 0 and 1, not {given.false_alarms}")
    if given.plot:
        _plot.check(given.plot.expanduser())
    found = survey(given.a.expanduser(), given.b.expanduser(), unweighted=given.unweighted)
    comparison = compare(found, given.false_alarms, given.ignore)
    with contextlib.suppress(BrokenPipeError):
        text = as_json(comparison) if given.json else table(comparison, everything=given.all)
        print(text, flush=True)
    if given.plot:
        _plot.plot(comparison, given.plot.expanduser())
    return DIFFER if comparison.differences else AGREE
