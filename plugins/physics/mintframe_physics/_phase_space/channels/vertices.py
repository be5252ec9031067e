"""What the Standard Model lets particles do, by their PDG ids.

These facts only choose channels. Where a matrix element disagrees they cost efficiency, no more.
"""

from mintframe_physics._phase_space.mappings import BreitWigner

GLUON, PHOTON = 21, 22
W, Z = BreitWigner(80.4, 2.08), BreitWigner(91.19, 2.49)


def is_quark(a: int) -> bool:
    return 1 <= abs(a) <= 6


def is_lepton(a: int) -> bool:
    return 11 <= abs(a) <= 16


def is_colored(a: int) -> bool:
    return is_quark(a) or a == GLUON


def is_charged(a: int) -> bool:
    return is_quark(a) or abs(a) in (11, 13, 15, 24)


def fermion_number(*ids: int) -> int:
    return sum(1 if a > 0 else -1 for a in ids if is_quark(a) or is_lepton(a))


def continues(incoming: int, outgoing: int) -> bool:
    """Whether one fermion line can join the two."""
    return bool(fermion_number(incoming)) and (incoming == outgoing or from_w(incoming, -outgoing))


def from_w(a: int, b: int) -> bool:
    """Whether they are a fermion and the antiparticle of its partner in a doublet."""
    low, high = sorted((abs(a), abs(b)))
    return bool(fermion_number(low)) and a * b < 0 and low % 2 == 1 and high == low + 1


def from_z(a: int, b: int) -> bool:
    return bool(fermion_number(a)) and a == -b


def from_photon(a: int, b: int) -> bool:
    return from_z(a, b) and is_charged(a)


def from_gluon(a: int, b: int) -> bool:
    return is_quark(a) and a == -b


def radiates(emitter: int, emitted: int) -> bool:
    return is_colored(emitter) if emitted == GLUON else emitted == PHOTON and is_charged(emitter)


def collinear(a: int, b: int) -> bool:
    """Whether the two have a pole where they fly together."""
    return radiates(a, b) or radiates(b, a) or from_gluon(a, b)
