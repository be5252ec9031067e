"""Draws the pictures of method.md and emulators.md.

python docs/examples/method_pictures.py docs/method
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mintframe as mf

BLUE, GREY, RED = "#0b61a4", "#b0b0b0", "#c8401e"
LINE = np.linspace(0, 1, 400)
SQUARE = {"xlim": (0, 1), "ylim": (0, 1), "xticks": [], "yticks": [], "aspect": "equal"}


def bell(x, centre, width):
    return np.exp(-np.square((x - centre) / width).sum(axis=1) / 2)


def grid(left, right):
    def f(x):
        return 1 / np.prod(np.square(x - [0.35, 0.6]) + 0.08**2, axis=1)

    edges = mf.train(f, 2, bins=16, points=20_000, seed=1).training.edges
    values = f(np.stack(np.meshgrid(LINE, LINE), axis=-1).reshape(-1, 2)).reshape(len(LINE), -1)
    even = [np.linspace(0, 1, 17)[None]] * 2
    for panel, (across, up), title in ((left, even, "before"), (right, edges, "after")):
        panel.imshow(values**0.5, extent=(0, 1, 0, 1), origin="lower", cmap="Blues")
        panel.vlines(across[0], 0, 1, color="black", linewidth=0.5)
        panel.hlines(up[0], 0, 1, color="black", linewidth=0.5)
        panel.set(title=f"{title} adaptation", **SQUARE)


def fold(left, right):
    def f(x):
        return 1 + 2 * np.cos(2 * np.pi * x + 0.6) + 0.4 * np.sin(4 * np.pi * x)

    z = 0.7
    members = (z + np.arange(2)) / 2
    left.plot(members, f(members), "o", color="black")
    right.plot(z, f(members).mean(), "o", color="black")
    mean = (f(LINE / 2) + f((LINE + 1) / 2)) / 2
    for panel, values in ((left, f(LINE)), (right, mean)):
        panel.fill_between(LINE, values.clip(0), color=BLUE, alpha=0.4, linewidth=0)
        panel.fill_between(LINE, values.clip(None, 0), color=RED, alpha=0.6, linewidth=0)
        panel.set(xlim=(0, 1), ylim=(-1.5, 3.5), xticks=[0, 0.5, 1], yticks=[0, 2])
    left.set(title="f is negative in places", xlabel="x")
    right.set(title="the mean of its two halves is not", xlabel="z")


def envelope(left, right):
    def f(x):
        return 0.3 + bell(x, 0.3, 0.1) + 0.6 * bell(x, 0.75, 0.07)

    sampler = mf.train(f, 1, method="mint", rebinner="fixed", bins=12, points=5000, seed=1)
    training, rng = sampler.training, np.random.default_rng(1)
    steps = training.steps[0] * sampler.estimate.value / training.efficiency
    x, y = rng.random(1200), steps.max() * rng.random(1200)
    accepted = y < f(x[:, None])
    for panel, heights, title in (
        (left, np.full(len(steps), steps.max()), "under a flat bound"),
        (right, steps, "under the envelope"),
    ):
        tried = y < heights[(x * len(steps)).astype(int)]
        panel.scatter(x[tried], y[tried], s=3, c=np.where(accepted[tried], BLUE, GREY))
        panel.plot(LINE, f(LINE[:, None]), color=BLUE)
        panel.stairs(heights, np.linspace(0, 1, len(steps) + 1), color="black", baseline=None)
        share = accepted[tried].mean()
        panel.set(title=f"{title}: {share:.0%} accepted", xlim=(0, 1), xticks=[], yticks=[])
        panel.set_ylim(0, 1.05 * steps.max())


def channels(left, right):
    calls = []

    def f(x):
        calls.append(x)
        return bell(x, 0.25, 0.05) + 4 * bell(x, 0.72, 0.025)

    for panel, correlated, title in ((left, False, "one product grid"), (right, None, "channels")):
        options = {} if correlated is None else {"correlated": correlated}
        sampler = mf.train(f, 2, points=50_000, seed=1, **options)
        calls.clear()
        events = sampler.generate(1500, seed=2)
        tried = np.concatenate(calls)[:1500]
        accepted = np.isin(tried[:, 0], events.x[:, 0])
        panel.scatter(*tried.T, s=2, c=np.where(accepted, BLUE, GREY))
        panel.set(title=f"{title}: {events.stats.efficiency:.0%} accepted", **SQUARE)


def emulator(left, right):
    def f(x):
        return 2 * x[:, 0] * (1 + 4 * np.cos(2 * np.pi * (x[:, 1] - x[:, 0])))

    small = {"name": "network", "width": 16, "depth": 2, "steps": 250}
    options = {"keep": [0], "points": 4000, "rebinner": "fixed", "seed": 1}
    for panel, given, title in ((left, None, "f alone"), (right, small, "f − g + folded g")):
        events = mf.train(f, 2, emulator=given, **options).generate(1500, seed=2, weighted=True)
        weights = events.weights
        panel.scatter(events.x[:, 0], weights, s=3, c=np.where(weights < 0, RED, BLUE))
        share = -weights.clip(None, 0).sum() / np.abs(weights).sum()
        panel.set(title=f"{title}: {share:.0%} negative", xlabel="kept axis", ylim=(-7, 11))
    left.set(ylabel="weight of one real call")


folder = Path(sys.argv[1])
folder.mkdir(exist_ok=True)
for draw, height in ((grid, 3.5), (fold, 2.6), (envelope, 2.6), (channels, 3.5), (emulator, 2.8)):
    figure = Figure(figsize=(7, height), layout="constrained")
    draw(*figure.subplots(1, 2))
    figure.savefig(folder / f"{draw.__name__}.png", dpi=90)
