"""What a set of parton densities says about itself, in LHAPDF's keys."""

import itertools
import re
from pathlib import Path

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats

# Pythia ships these grids without their .info files, but their names state the coupling.
_NAMED = re.compile(r"NNPDF(23|31)_(n*)lo_as_0(\d{3})")
_FITS = {
    "23": {"NumFlavors": "6", "MCharm": "1.41421", "MBottom": "4.75", "MTop": "175"},
    "31": {"NumFlavors": "5", "MCharm": "1.51", "MBottom": "4.92"},
}
# The LHAPDF ids of some of them.
KNOWN_IDS = {
    "NNPDF23_nlo_as_0119_qed": 244800,
    "NNPDF23_lo_as_0119_qed": 246800,
    "NNPDF23_lo_as_0130_qed": 247000,
    "NNPDF31_lo_as_0130": 315200,
}


class Info:
    """The entries of an .info file. ``where`` names the file in messages."""

    def __init__(self, entries: dict[str, str], where: object) -> None:
        self._entries, self._where = entries, where

    @classmethod
    def of_set(cls, path: Path) -> "Info":
        return cls(_entries(path.read_text("utf-8-sig", errors="replace")), path)

    @classmethod
    def of_member(cls, grid: Path) -> "Info":
        """The set's entries, overridden by those at the head of the member's grid."""
        path = grid.with_name(f"{split_name(grid)[0]}.info")
        of_set = cls.of_set(path)._entries if path.is_file() else _implied(split_name(grid)[0])
        with open(grid, encoding="utf-8-sig", errors="replace") as lines:
            head = "".join(itertools.takewhile(lambda line: line.strip() != "---", lines))
        return cls(of_set | _entries(head), path if path.is_file() else grid)

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def word(self, key: str, default: str) -> str:
        return self._entries.get(key, default).lower()

    def numbers(self, key: str) -> Floats:
        try:
            return np.array(re.findall(r"[^\s,\[\]]+", self._entries[key]), dtype=float)
        except (KeyError, ValueError):
            raise self.fault(f"{key} is missing or is not made of numbers") from None

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        values = self.numbers(key)
        if len(values) != 1:
            raise self.fault(f"{key} must be one number")
        return float(values[0])

    def fault(self, problem: str) -> mf.ArgumentError:
        return mf.ArgumentError(f"{self._where}: {problem}")


def split_name(grid: Path) -> tuple[str, int | None]:
    """The name of a grid's set and the number of its member, which a lone file may lack."""
    name, _, member = grid.stem.rpartition("_")
    return (name, int(member)) if name and member.isdecimal() else (grid.stem, None)


def _entries(text: str) -> dict[str, str]:
    """The flat YAML that LHAPDF reads: ``key: value``, where a list may span lines."""
    pattern = r"^[ \t]*(\w+)[ \t]*:[ \t]*(\[[^\]]*\]|.*)"
    found = re.findall(pattern, re.sub(r"(?m)(^|\s)#.*", "", text), re.MULTILINE)
    return {key: bare for key, value in found if (bare := value.strip().strip("'\""))}


def _implied(name: str) -> dict[str, str]:
    if not (match := _NAMED.match(name)):
        return {}
    fit, next_to, digits = match.groups()
    loops = str(len(next_to) + 1)
    return {
        "AlphaS_Type": "ode",
        "AlphaS_MZ": f"0.{digits}",
        "AlphaS_OrderQCD": loops,
        **_FITS[fit],
        "SetIndex": str(KNOWN_IDS.get(name, 0)),
    }
