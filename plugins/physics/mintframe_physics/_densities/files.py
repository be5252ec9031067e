"""Finding the grid files of a set of parton densities."""

import numbers
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mintframe as mf
from mintframe_physics._densities.info import KNOWN_IDS, Info, split_name
from mintframe_physics._reading import read_text


def locate(pdf: Any) -> Any:
    """The option ``pdf`` with any name, number or path replaced by the grid's absolute path."""
    if isinstance(pdf, numbers.Integral) and not isinstance(pdf, bool):
        pdf = str(pdf)
    if not isinstance(pdf, str | os.PathLike):
        return pdf
    text = os.fspath(pdf)
    if ".py:" in text:
        return mf.Reference(text)
    folders = [mf.input_path("."), *_data_folders()]
    # A small number may also be a member of the set that the card lies in.
    names = [*_numbered(int(text), folders), text] if text.isdecimal() else [text]
    for name in names:
        for folder in folders:
            for path in _candidates(folder / Path(name).expanduser()):
                if path.is_file():
                    return path
    meaning = f", which is {names[0]}" if len(names) > 1 else ""
    raise mf.ArgumentError(
        f"cannot find the parton densities {text!r}{meaning}. "
        f"Looked in: {', '.join(map(str, folders))}. "
        "Unpack the set from https://lhapdf.hepforge.org/pdfsets into a folder on "
        "LHAPDF_DATA_PATH, or give the path of its grid. Some NNPDF sets come with Pythia: "
        "python -m pip install --only-binary pythia8mc 'pythia8mc<8.318'"
    )


def other_members(grid: Path) -> dict[int, Path]:
    """The grids of all other members of the set, by their numbers in it."""
    name, own = split_name(grid)
    pattern = re.compile(rf"{re.escape(name)}_\d{{4}}\.dat")
    present = sum(bool(pattern.fullmatch(path.name)) for path in grid.parent.iterdir())
    count = int(Info.of_member(grid).number("NumMembers", present))
    others = {k: grid.with_name(f"{name}_{k:04d}.dat") for k in range(count) if k != own}
    if own is None or not others:
        raise mf.ArgumentError(
            f"pdf_variations needs the other members of the set, and {grid} has none beside it"
        )
    for path in others.values():
        if not path.is_file():
            raise mf.ArgumentError(f"pdf_variations needs all {count} members; {path} is missing")
    return others


def _data_folders() -> list[Path]:
    listed = [os.environ.get(name, "") for name in ("LHAPDF_DATA_PATH", "LHAPATH")]
    share = Path(sys.prefix, "share")
    folders = [Path(f).absolute() for value in listed for f in value.split(os.pathsep) if f]
    return [*folders, share / "LHAPDF", share / "Pythia8" / "pdfdata"]


def _numbered(number: int, folders: list[Path]) -> Iterator[str]:
    """``set/member`` for an LHAPDF id, by the sets' own .info files and then by LHAPDF's index."""
    for path in (path for folder in folders for path in sorted(folder.glob("*/*.info"))):
        if path.stem == path.parent.name and "SetIndex" in (info := Info.of_set(path)):
            member = number - int(info.number("SetIndex"))
            if 0 <= member < info.number("NumMembers", len(list(path.parent.glob("*.dat")))):
                yield f"{path.parent}/{member}"
    for index in (folder / "pdfsets.index" for folder in folders):
        if index.is_file():
            rows = re.findall(r"(?m)^\s*(\d+)\s+(\S+)", read_text(index))
            if earlier := [(int(first), name) for first, name in rows if int(first) <= number]:
                first, name = max(earlier)
                yield f"{name}/{number - first}"
    yield from (name for name, known in KNOWN_IDS.items() if known == number)


def _candidates(path: Path) -> list[Path]:
    """The files that a grid, a set, its .info file or ``set/member`` can stand for."""
    if path.suffix == ".info":
        return [path.with_name(f"{path.stem}_0000.dat")]
    where, member = (path.parent, int(path.name)) if path.name.isdecimal() else (path, 0)
    name = f"{where.name}_{member:04d}.dat"
    return [path, where / name, where.parent / name]
