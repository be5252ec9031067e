"""``mintframe-powheg FOLDER``: writing our Fortran into a process folder."""

import argparse
import importlib.resources
import itertools
import sys
from collections.abc import Sequence
from pathlib import Path

import mintframe as mf

NAME = "integrator.f"
# Each uses those before it.
_SOURCES = ("link", "random", "weighing", "events", "serving", "entries")
_PREAMBLE = """\
c     Written by mintframe-powheg. It takes the place of the integrator
c     of POWHEG BOX V2, and makes the program answer mintframe.
c
c     POWHEG sets itself up as ever, but integrates nothing. When it is
c     ready for events, it waits for requests. For events it forks, and
c     the copy goes on with the process's own main program.
"""
_NEXT = (
    "Now run make there, as you always do. The pwhg_main that it builds will answer mintframe, and "
    f"no longer run by itself, so keep a copy of the present one. To go back, delete {NAME} and "
    "its object file."
)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="mintframe-powheg",
        description=f"Write mintframe's {NAME} into a process folder of POWHEG BOX V2.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "folder", type=Path, metavar="FOLDER", help="the folder in which you run make"
    )
    parser.add_argument("--force", action="store_true", help=f"replace another {NAME}, with a copy")
    given = parser.parse_args(arguments)
    try:
        print(_write(given.folder.expanduser(), force=given.force), _NEXT, sep="\n")
    except (mf.MintError, OSError) as error:
        print(f"mintframe-powheg: error: {error}", file=sys.stderr)
        return 2
    return 0


def _fortran() -> bytes:
    """One file, since the process's Makefile knows no other."""
    folder = importlib.resources.files(__package__) / "fortran"
    texts = [(folder / f"{name}.f").read_text("ascii") for name in _SOURCES]
    return "\n\n".join([_PREAMBLE, *texts]).encode()


def _write(folder: Path, *, force: bool) -> str:
    """Says what was done."""
    # A variant, as for MiNNLO, has a Makefile of its own within its process's folder.
    places = [".", "include", *([".."] if (folder / "Makefile").is_file() else [])]
    if not any((folder / place / "nlegborn.h").is_file() for place in places):
        raise mf.ArgumentError(f"{folder} is no process folder of POWHEG BOX: it has no nlegborn.h")
    ours, target = _fortran(), folder / NAME
    done = f"Wrote {target}."
    if target.exists() and target.read_bytes() == ours:
        return f"{target} is up to date."
    if target.exists() or target.is_symlink():
        if not force:
            raise mf.ArgumentError(f"{target} exists, and differs. With --force it is replaced.")
        copies = (folder / f"{NAME}.old{number or ''}" for number in itertools.count())
        copy = target.rename(next(path for path in copies if not path.exists()))
        done = f"Replaced {target}. The file that was there is now {copy}."
    with mf.AtomicFile(target) as stream:
        stream.write(ours)
    return done
