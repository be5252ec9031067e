"""Parts with known integrals."""

import numpy as np

import mintframe as mf


def slope(x):
    """2 axes, integral 1. The first is distributed as x²."""
    return 4 * x[:, 0] * x[:, 1]


def bumps(x):
    """5 axes, integral 3. Only folding the last makes it positive."""
    return 9 * x[:, 0] ** 2 * (1 + 2 * np.cos(2 * np.pi * x[:, 4]))


def tail(x):
    """On (0, inf), integral -1/2."""
    return -np.exp(-2 * x[:, 0])


PARTS = {
    "born": {"function": slope, "ndim": 2},
    "real": {"function": bumps, "ndim": 5, "folds": [1, 1, 1, 1, 2]},
    "counter": {"function": tail, "bounds": [(0, np.inf)]},
}
SUM = {"name": "sum", "parts": PARTS}
EXACT = {"born": 1.0, "real": 3.0, "counter": -0.5}


class Annihilation:
    """e+ e- to so many photons in a plane, with a column that says how many."""

    ndim = 1
    beams = mf.Beams((11, -11), (50.0, 50.0))
    column_names = ("nominal", "doubled")

    def __init__(self, photons):
        self.photons = photons

    def __call__(self, x):
        return np.outer(self.photons * 2 * x[:, 0], [1, 2])

    def record(self, x, rng):
        n, k = len(x), self.photons
        angle = 2 * np.pi * (x + np.arange(k) / k)
        out = 100 / k * np.stack([1 + 0 * angle, np.cos(angle), np.sin(angle), 0 * angle], axis=2)
        into = np.broadcast_to([[50.0, 0, 0, 50], [50, 0, 0, -50]], (n, 2, 4))
        particles = mf.Particles(
            np.concatenate([into, out], axis=1),
            ids=[11, -11] + [22] * k,
            status=[-1, -1] + [1] * k,
            masses=0,
            mothers=[[0, 0]] * 2 + [[1, 2]] * k,
            helicities=[1, -1, 1, -1] if k == 2 else None,
        )
        columns = {"photons": np.full(n, k), f"angle{k}": angle[:, 0]}
        return mf.Record(particles=particles, columns=columns)


PHOTONS = {"name": "sum", "parts": {"two": Annihilation(2), "three": Annihilation(3)}}


class Flavours:
    """Three pieces on 2 axes, with integrals 2, -1/2 and 1. The last is positive once folded."""

    ndim, record_axes = 2, (0,)
    column_names = ("nominal", "by_piece")
    maxima_points = 500

    def __init__(self):
        self.calls = 0

    def _pieces(self, x):
        self.calls += x[..., 0].size
        a, b = x[..., 0], x[..., 1]
        return np.stack([4 * a, a - 1, 1 + 3 * np.cos(2 * np.pi * b)], axis=-1)

    def __call__(self, x):
        return self._pieces(x).sum(axis=1)

    def signed_pieces(self, x, weights):
        return np.einsum("nmp,nm->np", self._pieces(x), weights)

    def varied_pieces(self, draw):
        pieces = self.signed_pieces(draw.members, draw.weights)
        return (pieces[np.arange(len(pieces)), draw.piece] * (1 + draw.piece))[:, None]

    def record_maxima(self, x, weights, rng):
        return x.max(axis=0)

    def record(self, x, rng, draw):
        return mf.Record(columns={"piece": draw.piece, "top": np.full(len(x), draw.maxima[0])})
