"""Four-vectors as (E, px, py, pz) on the last axis, in GeV."""

import numpy as np

from mintframe_physics._arrays import Floats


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


def cos_theta(p: Floats) -> Floats:
    """The cosine of the angle to +z."""
    return p[..., 3] / np.sqrt(p[..., 1] ** 2 + p[..., 2] ** 2 + p[..., 3] ** 2)


def delta_r(p: Floats, q: Floats) -> Floats:
    """The distance in rapidity and azimuth."""
    cross = p[..., 1] * q[..., 2] - p[..., 2] * q[..., 1]
    azimuth = np.arctan2(cross, p[..., 1] * q[..., 1] + p[..., 2] * q[..., 2])
    with np.errstate(invalid="ignore"):
        return np.hypot(rapidity(p) - rapidity(q), azimuth)


def from_rest_frame(p: Floats, parent: Floats, parent_mass: Floats) -> Floats:
    """Boost ``p`` (n, 4) from the rest frame of ``parent`` to the frame that it is given in."""
    along = np.einsum("ij,ij->i", p[:, 1:], parent[:, 1:])
    energy = (p[:, 0] * parent[:, 0] + along) / parent_mass
    result: Floats = p + parent * ((p[:, 0] + energy) / (parent[:, 0] + parent_mass))[:, None]
    result[:, 0] = energy
    return result


def along_beam(p: Floats, y: Floats) -> Floats:
    """Boost momenta (n, legs, 4) along z by the rapidities y (n,)."""
    # Scaling the light-cone components keeps the incoming partons exactly massless.
    factor = np.exp(y)[:, None]
    plus, minus = (p[..., 0] + p[..., 3]) * factor, (p[..., 0] - p[..., 3]) / factor
    result = p.copy(order="K")
    result[..., 0], result[..., 3] = (plus + minus) / 2, (plus - minus) / 2
    return result
