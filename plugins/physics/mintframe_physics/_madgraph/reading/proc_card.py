"""The commands that made a folder, from its proc_card_mg5.dat."""

import re
from pathlib import Path

from mintframe_physics._madgraph.reading.particles import Particles
from mintframe_physics._madgraph.reading.processes import Listed
from mintframe_physics._madgraph.reading.text import read_card


class ProcCard:
    """``text`` is None if the folder has no such card."""

    def __init__(self, folder: Path, particles: Particles) -> None:
        path = folder / "Cards" / "proc_card_mg5.dat"
        self.text = read_card(path, "process card") if path.is_file() else None
        self._ids = particles.ids
        self._labels: dict[str, list[list[str]]] = {}
        self._beams: list[tuple[int, list[str]]] = []  # each process's number and incoming names
        # MadGraph breaks a long line with a backslash.
        lines = re.sub(r"#.*", "", (self.text or "").replace("\\\n", "")).lower()
        for command in re.split(r"[\n;]", lines):
            self._read(command.strip())

    def has_mirror(self, process: Listed) -> bool:
        """Whether the other order of its incoming legs was asked for, as with ``p p``.

        Without a card, or a command that fits, it is taken to be.
        """
        first, second = (self._ids.get(name, name) for name in process.names[:2])
        asked = [
            [self._members(name) for name in names]
            for number, names in self._beams
            if process.number in (number, None) and len(names) == 2
        ]
        fitting = [(a, b) for a, b in asked if first in a and second in b]
        return not fitting or any(second in a and first in b for a, b in fitting)

    def _read(self, command: str) -> None:
        if found := re.fullmatch(r"define\s+([^\s=]+)\s*=?(.*)", command):
            self._labels.setdefault(found[1], []).append(found[2].replace("/", " / ").split())
        elif found := re.match(r"(generate|add\s+process)\s([^>]*)>", command):
            if found[1] == "generate":
                self._beams.clear()
            given = re.search(r"@\s*(\d+)", command)
            number = int(given[1]) if given else len(self._beams) + 1
            self._beams.append((number, re.sub(r"\{.*?\}", "", found[2]).split()))

    def _members(self, name: str, above: tuple[str, ...] = ()) -> set[int | str]:
        """The ids that a name stands for. A label may be defined again, in terms of itself."""
        definitions = self._labels.get(name, [])
        if (depth := above.count(name)) >= len(definitions):
            return {int(name) if re.fullmatch(r"-?\d+", name) else self._ids.get(name, name)}
        members, excluded = set[int | str](), False
        for word in definitions[-1 - depth]:
            excluded = excluded or word == "/"
            own = self._members(word, (*above, name))
            members = members - own if excluded else members | own
        return members
