"""The particles of a MadGraph model: their names, charges and colours."""

from typing import NamedTuple

from mintframe_physics._madgraph.reading.cards import ParamCard


class Kind(NamedTuple):
    """Three times the charge, the size of the colour multiplet, and if it has an antiparticle."""

    charge: int
    color: int
    has_anti: bool


_DOWN, _UP = Kind(-1, 3, True), Kind(2, 3, True)
_LEPTON, _NEUTRINO, _NEUTRAL = Kind(-3, 1, True), Kind(0, 1, True), Kind(0, 1, False)

# MadGraph gives these the same names in every model.
_STANDARD = {
    "d": (1, _DOWN),
    "u": (2, _UP),
    "s": (3, _DOWN),
    "c": (4, _UP),
    "b": (5, _DOWN),
    "t": (6, _UP),
    "e-": (11, _LEPTON),
    "ve": (12, _NEUTRINO),
    "mu-": (13, _LEPTON),
    "vm": (14, _NEUTRINO),
    "ta-": (15, _LEPTON),
    "vt": (16, _NEUTRINO),
    "g": (21, Kind(0, 8, False)),
    "a": (22, _NEUTRAL),
    "z": (23, _NEUTRAL),
    "w+": (24, Kind(3, 1, True)),
    # Models with further Higgs bosons number the first.
    **dict.fromkeys(("h", "h1", "h01"), (25, _NEUTRAL)),
}


class Particles:
    """The Standard Model's, and those in the QNUMBERS blocks of the cards."""

    def __init__(self, *cards: ParamCard) -> None:
        named = dict(_STANDARD)
        for card in cards:
            for name, pdg_id in card.names.items():
                charge, color, anti = (card.get(f"qnumbers {pdg_id}", i) for i in (1, 3, 4))
                named[name] = pdg_id, Kind(round(charge or 0), round(color or 1), bool(anti))
        self.ids, self.kinds = dict[str, int](), dict[int, Kind]()
        for name, (pdg_id, kind) in named.items():
            self.ids[name], self.kinds[pdg_id] = pdg_id, kind
            if kind.has_anti:
                color = -kind.color if abs(kind.color) in (3, 6) else kind.color
                self.ids.setdefault(_anti_name(name), -pdg_id)
                self.kinds[-pdg_id] = Kind(-kind.charge, color, True)


def _anti_name(name: str) -> str:
    stem = name.rstrip("+-")
    if stem != name:
        return stem + name[len(stem) :].translate(str.maketrans("+-", "-+"))
    return name[:-1] if name.endswith("~") else f"{name}~"
