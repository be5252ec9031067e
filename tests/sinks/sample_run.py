"""A run made by hand: u ubar -> Z -> mu- mu+, with a negative and an overweight event."""

import attrs
import numpy as np

import mintframe as mf

UNIT = 1584.76 / 3
BEAMS = mf.Beams((2212, 2212), (6500.0, 6500.0), (315000, 315000))
AWKWARD = "a <& b ]]> c -- d \x1b[31m <event> </script> \"q\" 'r' $x^$ é"


def make_particles(n, seed=0):
    rng = np.random.default_rng(seed)
    mass, y = rng.uniform(60, 120, n), rng.uniform(-4, 4, n)
    cos, phi = rng.uniform(-1, 1, n), rng.uniform(0, 2 * np.pi, n)
    half, zero, sin = mass / 2, np.zeros(n), np.sqrt(1 - cos**2)
    direction = np.array([sin * np.cos(phi), sin * np.sin(phi), cos])
    at_rest = [
        [half, zero, zero, half],
        [half, zero, zero, -half],
        [mass, zero, zero, zero],
        [half, *(half * direction)],
        [half, *(-half * direction)],
    ]
    e, px, py, pz = np.transpose(at_rest, (1, 0, 2))
    boosted = [e * np.cosh(y) + pz * np.sinh(y), px, py, pz * np.cosh(y) + e * np.sinh(y)]
    quark = rng.choice([1, 2, 3, 4, -1, -2, -3, -4], n)
    colors = np.zeros((n, 5, 2), int)
    colors[:, :2] = 501 * np.where(quark[:, None, None] > 0, np.eye(2), 1 - np.eye(2))
    return mf.Particles(
        np.transpose(boosted),
        ids=np.column_stack([quark, -quark, np.tile([23, 13, -13], (n, 1))]),
        status=[-1, -1, 2, 1, 1],
        masses=np.outer(mass, [0, 0, 1, 0, 0]),
        mothers=[[0, 0], [0, 0], [1, 2], [3, 3], [3, 3]],
        colors=colors,
        scale=mass,
        alpha_qed=0.00781751,
        alpha_s=0.118,
    )


def make_events(n, seed=0, names=("up", "down"), unit=UNIT):
    rng = np.random.default_rng([seed, 1])
    ratios = np.ones(n)
    ratios[1::10], ratios[2::50] = -1, np.e
    particles = make_particles(n, seed)
    stats = mf.EventStats(
        events=n,
        tried=2 * n,
        accepted=n,
        calls=2 * n,
        negative=int((ratios < 0).sum()),
        overweight=int((ratios > 1).sum()),
        max_ratio=float(ratios.max(initial=0)),
        sum_abs=float(np.abs(ratios).sum()),
        sum_signed=float(ratios.sum()),
        sum_squares=float((ratios**2).sum()),
        volume=2 * unit,
    )
    return mf.Events(
        x=rng.random((n, 2)),
        axes=(0, 2),
        weights=unit * ratios,
        unit=unit,
        seed=seed,
        stats=stats,
        extra_weights={name: unit * ratios * rng.uniform(0.5, 2, n) for name in names},
        columns={"mass": particles.scale, "flavour": np.abs(particles.ids[:, 0])},
        particles=particles,
    )


def make_run(events, **changes):
    edges = np.linspace(0, 1, 11)[None] ** 2
    training = mf.Training(
        method="default",
        folds=(1, 2, 1),
        fold_trials=(),
        edges=(edges,) * 3,
        parents=((),) * 3,
        steps=(np.ones(10),) * 3,
        uses_surrogate=False,
        efficiency=0.5,
        excess=1e-3,
        negative_fraction=0.1,
        ratio_edges=np.linspace(0, 2, 5),
        ratio_shares=np.array([0.3, 0.69, 0.01, 0]),
    )
    columns = 1 + len(events.extra_weights)
    value = 0.83 * events.unit * np.arange(1, columns + 1).squeeze()
    estimate = mf.Estimate(
        value=value, error=value / 1000, correlation=np.eye(columns), calls=2000, points=500, seed=1
    )
    run = mf.Run(
        title="Z to muons",
        card='seed = 1\n\n[integrand]\nname = "z"\n',
        seed=events.seed,
        job=None,
        events=len(events),
        estimate=estimate,
        training=training,
        sampler_id="0123456789abcdef",
        unit=events.unit,
        overweights="weight",
        axes=events.axes,
        bounds=((0.0, 1.0),) * 3,
        weight_names=tuple(events.extra_weights),
        beams=BEAMS,
        versions={"mintframe": "1.0.0"},
    )
    return attrs.evolve(run, **changes)


def changed(particles, **fields):
    return mf.Particles(**particles.arrays() | fields)


def batches(events, size):
    for first in range(0, len(events), size):

        def cut(arrays, part=slice(first, first + size)):
            return {name: values[part] for name, values in arrays.items()}

        yield attrs.evolve(
            events,
            **cut({"x": events.x, "weights": events.weights}),
            extra_weights=cut(events.extra_weights),
            columns=cut(events.columns),
            particles=events.particles and mf.Particles(**cut(events.particles.arrays())),
        )


def feed(sink, events, size=8192, **changes):
    """Take a sink through a whole run, as a pipeline does. Returns the sink's path."""
    try:
        sink.open(make_run(events, **changes))
        for batch in batches(events, size):
            sink.write(batch)
        sink.commit(events.stats)
    except BaseException:
        sink.abort()
        raise
    return sink.path
