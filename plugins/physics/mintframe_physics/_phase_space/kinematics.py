"""Four-vectors as (E, px, py, pz) on the last axis, in GeV."""

import numpy as np

from mintframe_physics._arrays import Floats

_PARITY = np.array([1.0, -1.0, -1.0, -1.0])


def dot(p: Floats, q: Floats) -> Floats:
    return (
        p[..., 0] * q[..., 0]
        - p[..., 1] * q[..., 1]
        - p[..., 2] * q[..., 2]
        - p[..., 3] * q[..., 3]
    )


def mass(p: Floats) -> Floats:
    return np.sqrt(np.maximum(dot(p, p), 0.0))


def pt(p: Floats) -> Floats:
    return np.sqrt(p[..., 1] ** 2 + p[..., 2] ** 2)


def transverse_mass(p: Floats) -> Floats:
    return np.sqrt(np.maximum(p[..., 0] ** 2 - p[..., 3] ** 2, 0.0))


def rapidity(p: Floats) -> Floats:
    """Infinite for a massless particle along the beam."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.arctanh(np.clip(p[..., 3] / p[..., 0], -1.0, 1.0))


def pseudorapidity(p: Floats) -> Floats:
    """Infinite along the beam."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.arcsinh(p[..., 3] / pt(p))


def azimuth(p: Floats) -> Floats:
    """From -π to π."""
    return np.arctan2(p[..., 2], p[..., 1])


def cos_theta(p: Floats) -> Floats:
    """The cosine of the angle to +z."""
    return p[..., 3] / np.sqrt(p[..., 1] ** 2 + p[..., 2] ** 2 + p[..., 3] ** 2)


def delta_r(p: Floats, q: Floats) -> Floats:
    """The distance in rapidity and azimuth."""
    cross = p[..., 1] * q[..., 2] - p[..., 2] * q[..., 1]
    turn = np.arctan2(cross, p[..., 1] * q[..., 1] + p[..., 2] * q[..., 2])
    with np.errstate(invalid="ignore"):
        return np.hypot(rapidity(p) - rapidity(q), turn)


def from_collider(mass: Floats | float, pt: Floats, y: Floats, phi: Floats) -> Floats:
    """Momenta (n, 4) from their mass, transverse momentum, rapidity and azimuth."""
    transverse = np.hypot(mass, pt)
    parts = transverse * np.cosh(y), pt * np.cos(phi), pt * np.sin(phi), transverse * np.sinh(y)
    return np.array(parts).T


def beams_for(total: Floats) -> tuple[Floats, Floats]:
    """Massless momenta along +z and -z whose sum has the energy and pz of ``total`` (n, 4)."""
    plus, minus = total[:, 0] + total[:, 3], total[:, 0] - total[:, 3]
    return np.outer([0.5, 0, 0, 0.5], plus).T, np.outer([0.5, 0, 0, -0.5], minus).T


def from_rest_frame(p: Floats, parent: Floats, parent_mass: Floats) -> Floats:
    """Boost ``p`` (n, 4) from the rest frame of ``parent`` to the frame that it is given in."""
    along = np.einsum("ij,ij->i", p[:, 1:], parent[:, 1:])
    energy = (p[:, 0] * parent[:, 0] + along) / parent_mass
    result: Floats = p + parent * ((p[:, 0] + energy) / (parent[:, 0] + parent_mass))[:, None]
    result[:, 0] = energy
    return result


def to_rest_frame(p: Floats, parent: Floats, parent_mass: Floats) -> Floats:
    """The inverse of `from_rest_frame`."""
    return from_rest_frame(p, parent * _PARITY, parent_mass)


def breakup_momentum(mass: Floats, first: Floats, second: Floats) -> Floats:
    """The momentum of two particles in the rest frame of their sum, or 0 below threshold."""
    total, difference = first + second, first - second
    product = np.maximum(mass - total, 0) * (mass + total) * np.abs(mass**2 - difference**2)
    return np.sqrt(product) / (2 * mass)


def incoming(p: Floats) -> int:
    """How many legs of events (n, legs, 4) come in. A parent is at rest, and a beam is not."""
    return 2 if p[:, 0, 3].any() else 1


def mirrored(p: Floats) -> Floats:
    """Events (n, legs, 4) after half a turn about the x axis, with the leg along +z first again."""
    result: Floats = p * np.array([1.0, 1.0, -1.0, -1.0])
    result[:, :2] = result[:, 1::-1]
    return result


def along_beam(p: Floats, y: Floats) -> Floats:
    """Boost momenta (n, legs, 4) along z by the rapidities y (n,)."""
    # Scaling the light-cone components keeps the incoming partons exactly massless.
    factor = np.exp(y)[:, None]
    plus, minus = (p[..., 0] + p[..., 3]) * factor, (p[..., 0] - p[..., 3]) / factor
    result = p.copy(order="K")
    result[..., 0], result[..., 3] = (plus + minus) / 2, (plus - minus) / 2
    return result
