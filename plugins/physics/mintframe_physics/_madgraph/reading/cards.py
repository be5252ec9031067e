"""MadGraph's parameter card, and the ident_card.dat that says which entries its code reads."""

import contextlib
import copy
import math
import re
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

import mintframe as mf
from mintframe_physics._madgraph.reading.text import read_card
from mintframe_physics._reading import digest, read_source, start_of

# A block's name in lower case, and the indices in it. Widths are in the block "decay".
Key = tuple[str, tuple[int, ...]]

DIGITS = 1e-6  # a card has seven


class ParamCard:
    """``names`` has the PDG ids that the card gives to particles beyond the Standard Model."""

    def __init__(self, path: Path) -> None:
        self.path, self.names = path, dict[str, int]()
        self._entries: dict[Key, tuple[str, int]] = {}  # the value as text, and its line
        self._set: set[Key] = set()  # those that differ from the file
        self._scales: dict[str, str] = {}
        self._branchings: dict[str, list[list[float | None]]] = {}  # by the decaying particle
        self._lines = read_card(path, "param_card").split("\n")
        self._read(self._lines)

    def get(self, block: str, *indices: int) -> float | None:
        if (entry := self._entries.get((block, indices))) is None:
            return None
        if (value := _number(entry[0])) is None:
            raise self.fault((block, indices), self._instead_of_a_number(entry[0]))
        return value

    def fault(self, key: Key, problem: str) -> mf.ArgumentError:
        where = "parameters" if key in self._set else f"{self.path}, line {self._entries[key][1]}"
        return mf.ArgumentError(f"{where}: {problem}")

    def scans(self) -> dict[Key, str]:
        """The text of the entries that ask for a scan."""
        return {key: text for key, (text, _) in self._entries.items() if text.startswith("scan")}

    def changed(self, values: Mapping[Key, float | str]) -> "ParamCard":
        """A copy with other values, also in its text."""
        other = copy.copy(self)
        other._entries, other._lines = dict(self._entries), list(self._lines)
        other._set = self._set | values.keys()
        for key, value in values.items():
            if key not in self._entries:
                raise self._lacking(key)
            line, start = self._entries[key][1], "DECAY" if key[0] == "decay" else " "
            comment = "".join(self._lines[line - 1].partition("#")[1:])
            other._entries[key] = str(value), line
            other._lines[line - 1] = " ".join([start, *map(str, key[1]), str(value), comment])
        return other

    def content(self) -> bytes:
        """The file, or its text if that has been changed."""
        return "\n".join(self._lines).encode() if self._set else mf.read_input(self.path)

    def by_particle(self, block: str) -> dict[int, float]:
        """The sizes of the numbers in the block "mass" or "decay"."""
        found = ((at, text) for (own, at), (text, _) in self._entries.items() if own == block)
        return {at[0]: abs(_number(text) or 0.0) for at, text in found}

    def keys(self, chosen: Collection[Key] | None = None) -> dict[str, str]:
        """The ``chosen`` entries or all, such as "mass 6", with their numbers in one spelling."""
        return {
            name_of(key): text if (value := _number(text)) is None else repr(value + 0.0)
            for key, (text, _) in self._entries.items()
            if chosen is None or key in chosen
        }

    def other_keys(self, chosen: Collection[Key] | None = None) -> dict[str, str]:
        """The entries that `keys` leaves out, and the tables of branching ratios."""
        others = set() if chosen is None else self._entries.keys() - chosen
        tables = ((i, sorted(map(repr, rows))) for i, rows in self._branchings.items() if rows)
        return self.keys(others) | {f"branching ratios of {i}": digest(rows) for i, rows in tables}

    def slha(self, masses: Mapping[int, float]) -> str:
        """The card as it is, but with these masses where it has others, which the code ignores."""
        lines = list(self._lines)
        for pdg_id, mass in masses.items():
            given = self.get("mass", pdg_id)
            if given is not None and not math.isclose(abs(given), mass, rel_tol=DIGITS):
                line = self._entries["mass", (pdg_id,)][1] - 1
                lines[line] = f"  {pdg_id} {math.copysign(mass, given):.9e} # as the code has it"
        return "\n".join(lines)

    def text(self, needed: list[Key]) -> str:
        """The card for the Fortran, which reads no tabs and only 20 characters of a number."""
        for block, indices in needed:
            # Without an entry the code would fall back on a value of its own. "loop" is for NLO.
            if self.get(block, *indices) is None and block != "loop":
                raise self._lacking((block, indices))
        lines, current = [], None
        for (block, indices), (text, _) in self._entries.items():
            if (value := _number(text)) is None or block.startswith("qnumbers"):
                continue
            if block not in (current, "decay"):
                lines.append(f"Block {block}{self._scales.get(block, '')}")
            current, start = block, "DECAY" if block == "decay" else " "
            lines.append(" ".join([start, *map(str, indices), f"{value:.12e}"]))
        return "\n".join([*lines, ""])

    def _lacking(self, key: Key) -> mf.ArgumentError:
        return mf.ArgumentError(
            f"{self.path} lacks the entry '{name_of(key)}', which the code reads"
        )

    def _instead_of_a_number(self, text: str) -> str:
        if text.startswith("scan"):
            return (
                f"{start_of(text)!r} asks for a scan, which is a run for each value. Use "
                "'mintframe run' or 'mintframe integrate' (in Python, Pipeline.run_scan), or give "
                "this entry one value in the option parameters."
            )
        if text.startswith("auto"):
            entries = self._entries.items()
            ids = " ".join(str(key[1][0]) for key, own in entries if own[0].startswith("auto"))
            return (
                "mintframe cannot compute a width that is Auto. In MadGraph, import the model and "
                f"run 'compute_widths {ids} --path={self.path} --output=widths.dat' with the "
                "masses and couplings that you want in that card. Then give the new card as "
                "param_card."
            )
        return f"expected a number, not {start_of(text)!r}."

    def _read(self, lines: list[str]) -> None:
        block, decays = "", list[list[float | None]]()
        for number, line in enumerate(lines, start=1):
            content, _, comment = line.partition("#")
            # A scan's list may have spaces, and is one word.
            before, *scan = re.split(r"(?<=\d)\s+(?=scan\s*\d*\s*:)", content.lower(), maxsplit=1)
            words = [*before.split(), *map(str.strip, scan)]
            if words[:1] == ["block"]:
                block = self._open(words[1:], comment.split())
            elif words[:1] == ["decay"]:
                self._add("decay", words[1:3], number)
                # Branching ratios follow, which the code does not use.
                block, decays = "", self._branchings.setdefault(words[1], [])
            elif block and words:
                self._add(block, words, number)
            elif words:
                decays.append(list(map(_number, words)))

    def _open(self, words: list[str], comment: list[str]) -> str:
        if words[:1] == ["qnumbers"] and words[1:] and words[1].isdecimal():
            self.names.update(dict.fromkeys(comment[:1], int(words[1])))
            return f"qnumbers {int(words[1])}"
        if scale := re.search(r"q ?= ?(\S+)", " ".join(words[1:])):
            self._scales[words[0]] = f" Q= {scale[1]}"
        return "".join(words[:1])

    def _add(self, block: str, words: list[str], line: int) -> None:
        if len(words) > 1 and all(re.fullmatch(r"-?\d+", word) for word in words[:-1]):
            self._entries[block, tuple(map(int, words[:-1]))] = words[-1], line
        elif block in ("mass", "sminputs", "decay"):
            problem = f"expected an index and a number, not {start_of(' '.join(words))!r}"
            raise mf.ArgumentError(f"{self.path}, line {line}: {problem}")


def name_of(key: Key) -> str:
    return " ".join(map(str, (key[0], *key[1])))


def _number(text: str) -> float | None:
    try:
        value = float(text.replace("d", "e"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def find_ident_card(card: Path) -> Path:
    """The ident_card.dat of a parameter card. Without it the Fortran would stop the process."""
    places = [card.parent, *(folder / "Cards" for folder in card.parents[:3])]
    for place in places:
        if (place / "ident_card.dat").is_file():
            return place / "ident_card.dat"
    raise mf.ArgumentError(f"cannot find ident_card.dat. Looked in: {', '.join(map(str, places))}.")


def independent_entries(ident_card: Path) -> list[Key]:
    """The entries that the code reads. It computes all others, whatever the card says."""
    return [key for _, key in _identities(ident_card)]


def named_entries(ident_card: Path) -> dict[str, Key]:
    """The same by their names in the model, in lower case."""
    return dict(_identities(ident_card))


def _identities(ident_card: Path) -> Iterator[tuple[str, Key]]:
    row = r"(?m)^[ \t]*(\w+)((?:[ \t]+\d+)+)[ \t]+(?:mdl_)?(\w+)[ \t]*$"
    for block, indices, name in re.findall(row, read_source(ident_card).lower()):
        yield name, (block, tuple(map(int, indices.split())))


def load_card(read: Callable[[str], object], card: bytes, ident_card: Path) -> None:
    """Call the Fortran's ``read``. It looks in the working directory, and leaves a log there."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "param_card.dat").write_bytes(card)
        Path(folder, "ident_card.dat").write_bytes(mf.read_input(ident_card))
        with contextlib.chdir(folder):
            read("param_card.dat")
