"""|M|² for u d̄ → e⁺ ν g g from helicity amplitudes, and the weights of its two colour flows."""

import itertools
import math

import numpy as np

MW, WIDTH = 80.419002, 2.0476
WEAK, STRONG = 0.42671326, 4 * math.pi * 0.13  # the squared couplings


def brackets(p):
    """The spinor products <ij> and [ij], each (legs, legs, n), with all legs taken as outgoing."""
    energy, x, y, z = p.T
    # The light cone is along x, so that the beams are no special case.
    root = np.sqrt(energy + x)
    up, down = root.astype(complex), (y + 1j * z) / root
    crossing = np.where(np.arange(len(up)) < 2, 1j, 1)
    phases = np.outer(crossing, crossing)[..., None]
    angle = up[:, None] * down - down[:, None] * up
    return phases * angle, -phases * angle.conj()


def ordered(a, b, g, h):
    """The amplitudes (4, n) of the gluons' helicities, for the colour order u, g, h, d̄."""
    u, d, e, v = 0, 1, 2, 3

    def s(*legs):
        return sum(a[i, j] * b[j, i] for i, j in itertools.combinations(legs, 2))

    def chain(start, legs, end):
        return sum(a[start, leg] * b[leg, end] for leg in legs)

    first, last = s(u, g, h), s(g, h, d)
    plus_plus = a[d, v] ** 2 * b[e, v] / (a[u, g] * a[g, h] * a[h, d])
    minus_minus = b[u, e] ** 2 * a[e, v] / (b[u, g] * b[g, h] * b[h, d])
    plus_minus = (
        a[h, u] * b[u, g] * a[d, v] * chain(h, (u, g), e) / (a[u, g] * first)
        - a[h, d] * b[d, g] * b[u, e] * chain(v, (h, d), g) / (b[h, d] * last)
        - chain(v, (h, d), g) * chain(h, (u, g), e) / (a[u, g] * b[h, d])
    )
    minus_plus = (
        -(b[u, h] ** 2) * a[d, v] * chain(g, (u, h), e) / (b[u, g] * first)
        + a[g, d] ** 2 * b[u, e] * chain(v, (g, d), h) / (a[h, d] * last)
        + b[u, h] * a[g, d] * b[u, e] * a[d, v] / (b[u, g] * a[h, d])
    )
    return np.array([plus_plus, plus_minus / s(g, h), minus_plus / s(g, h), minus_minus])


def both_orders(p):
    a, b = brackets(p)
    return ordered(a, b, 4, 5), ordered(a, b, 5, 4)[[0, 2, 1, 3]]


def flow_weights(p):
    return np.transpose([(abs(order) ** 2).sum(axis=0) for order in both_orders(p)])


def squared(p):
    """p has shape (n, 6, 4)."""
    one, other = both_orders(p)
    colors = 6 * (abs(one) ** 2 + abs(other) ** 2) - 2 / 3 * abs(one + other) ** 2
    s = (p[:, 2] + p[:, 3]) ** 2 @ [1, -1, -1, -1]
    resonance = (s - MW**2) ** 2 + (MW * WIDTH) ** 2
    # The average over spins and colours, and the two identical gluons.
    return 4 * WEAK**2 * STRONG**2 * colors.sum(axis=0) / resonance / 36 / 2
