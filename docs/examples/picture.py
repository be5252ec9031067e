"""Draws the README's picture: python docs/examples/picture.py docs/picture.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

import mintframe as mf

SHOWN = 2500
calls = []


def ring(x):
    calls.append(x)
    return np.exp(-(((np.hypot(*(x - 0.5).T) - 0.3) / 0.02) ** 2))


figure = Figure(figsize=(8, 4.4), layout="constrained")
for panel, method in zip(figure.subplots(1, 2), ("mint", "default"), strict=True):
    sampler = mf.train(ring, 2, method=method, seed=1)
    calls.clear()
    events = sampler.generate(SHOWN, seed=2)
    tried = np.concatenate(calls)[:SHOWN]
    accepted = np.isin(tried[:, 0], events.x[:, 0])
    panel.scatter(*tried[~accepted].T, s=4, c="#b8b8b8", linewidths=0, label="rejected")
    panel.scatter(*tried[accepted].T, s=4, c="#0b61a4", linewidths=0, label="event")
    panel.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
    panel.set_title(f'method="{method}": {accepted.sum():,} events from {SHOWN:,} calls', size=11)
panel.legend(loc="lower right", markerscale=3, frameon=False)
figure.savefig(sys.argv[1], dpi=110)
