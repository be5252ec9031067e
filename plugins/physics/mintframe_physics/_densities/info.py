"""What a set of parton densities says about itself, in LHAPDF's keys."""

import functools
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats
from mintframe_physics._reading import LARGEST_GRID, digest, read_text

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
# The keys that change a density or the coupling.
_IN_EFFECT = re.compile(
    r"AlphaS_\w+|M(Z|Charm|Bottom|Top)|Threshold\w+|NumFlavors|FlavorScheme|Particle"
    r"|ForcePositive|Extrapolator"
)


class Info:
    """The entries of an .info file. ``where`` names the file in messages."""

    def __init__(self, entries: Mapping[str, str], where: object) -> None:
        self._entries, self._where = entries, where

    @classmethod
    def of_set(cls, path: Path) -> "Info":
        return cls(_entries(read_text(path)), path)

    @classmethod
    def of_member(cls, grid: Path) -> "Info":
        """The set's entries, overridden by those at the head of the member's grid."""
        path = grid.with_name(f"{split_name(grid)[0]}.info")
        of_set = cls.of_set(path)._entries if path.is_file() else _implied(split_name(grid)[0])
        head = re.split(r"(?m)^[ \t]*---[ \t]*$", read_text(grid, LARGEST_GRID), maxsplit=1)[0]
        return cls({**of_set, **_entries(head)}, path if path.is_file() else grid)

    def keys(self) -> dict[str, str]:
        """The entries that have an effect, in one spelling."""
        return {key: self._spelt(key) for key in sorted(self._entries) if _IN_EFFECT.fullmatch(key)}

    def _spelt(self, key: str) -> str:
        try:
            values = self.numbers(key).tolist()
        except mf.ArgumentError:
            return self.word(key, "")
        return repr(values[0]) if len(values) == 1 else digest(values)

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


@functools.lru_cache(maxsize=8)  # every member asks for those of its set
def _entries(text: str) -> Mapping[str, str]:
    """Each value as text, with commas between the items of a list.

    LHAPDF's parser lets more pass than YAML allows. Such a file is read entry by entry, so that a
    stray colon or backslash in its description does no harm.
    """
    if (whole := _parsed(text)) is not None:
        return whole
    found = dict[str, str]()
    _, *parts = re.split(r"(?m)^[ \t]*(\w+)[ \t]*:", text.expandtabs(1))
    for key, rest in zip(parts[::2], parts[1::2], strict=True):
        own = _parsed(f"{key}: {rest}")
        found |= {key: rest.partition("\n")[0].strip()} if own is None else own
    return found


def _parsed(text: str) -> dict[str, str] | None:
    """None unless it is a mapping in YAML. The base loader runs nothing, and leaves all as text."""
    import yaml

    try:
        entries = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    except yaml.YAMLError:
        return None
    if not isinstance(entries, dict):
        return None
    items = {key: own if isinstance(own, list) else [own] for key, own in entries.items()}
    return {
        key: ", ".join(item if isinstance(item, str) else "..." for item in own)
        for key, own in items.items()
        if any(own)
    }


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
