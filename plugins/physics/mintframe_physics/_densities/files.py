"""Finding the grid file of a set of parton densities."""

import os
import re
import sys
from pathlib import Path
from typing import Any

import mintframe as mf


def locate(pdf: Any) -> Any:
    """The option ``pdf`` with any name or path replaced by the grid's absolute path."""
    if not isinstance(pdf, str | os.PathLike):
        return pdf
    text = os.fspath(pdf)
    if ".py:" in text:
        return mf.Reference(text)
    folders = [mf.input_path("."), *_data_folders()]
    for folder in folders:
        for path in _candidates(folder / Path(text).expanduser()):
            if path.is_file():
                return path
    raise mf.ArgumentError(
        f"cannot find the parton densities {text!r}. Looked in: {', '.join(map(str, folders))}. "
        "Unpack the set from https://lhapdf.hepforge.org/pdfsets into a folder on "
        "LHAPDF_DATA_PATH, or give the path of its grid. Some NNPDF sets come with Pythia: "
        "python -m pip install 'pythia8mc<8.318'"
    )


def lhapdf_id(grid: Path) -> int:
    """The member's number in LHAPDF's index, or 0 if no .info file gives it."""
    name, _, member = grid.stem.rpartition("_")
    info = grid.with_name(f"{name}.info")
    text = info.read_text(errors="replace") if info.is_file() and member.isdigit() else ""
    index = re.search(r"^SetIndex:\s*(\d+)", text, re.MULTILINE)
    return int(index[1]) + int(member) if index else 0


def _data_folders() -> list[Path]:
    listed = os.environ.get("LHAPDF_DATA_PATH", "").split(os.pathsep)
    share = Path(sys.prefix, "share")
    folders = [Path(folder).absolute() for folder in listed if folder]
    return [*folders, share / "LHAPDF", share / "Pythia8" / "pdfdata"]


def _candidates(path: Path) -> list[Path]:
    """The files that a grid, a set, its .info file or ``set/member`` can stand for."""
    if path.suffix == ".info":
        return [path.with_name(f"{path.stem}_0000.dat")]
    where, member = (path.parent, int(path.name)) if path.name.isdigit() else (path, 0)
    name = f"{where.name}_{member:04d}.dat"
    return [path, where / name, where.parent / name]
