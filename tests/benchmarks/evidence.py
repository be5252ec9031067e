"""The calls and the time to an evidence with an error of 1%, beside nautilus and dynesty.

Both peers are optional. They have their default settings, and nautilus gets batches as we do.
"""

import importlib.util
import math
import time

import numpy as np
from forms.integrands import Counted, Posterior
from hidden_families import Hidden, alike, chain, shells
from tables import header, row, short

import mintframe as mf

ERROR, SEED = 0.01, 1
# A peer is stopped after so many seconds of processor time.
SECONDS = 900


def posterior(kind, ndim):
    """About a fiftieth of its prior wide, tilted against the axes."""
    f = Posterior(kind, ndim, 0.05**ndim, SEED)
    return Hidden(f, f.bounds, f.log_evidence, log=True)


def modes(ndim, count):
    return alike(ndim, count, np.random.default_rng(SEED))._replace(ndim=[(0, 1)] * ndim)


CASES = {
    "banana, 2 axes": posterior("banana", 2),
    "cusp, 4 axes": posterior("cusp", 4),
    "Rosenbrock, 6 axes": chain(6),
    "four modes, 10 axes": modes(10, 4),
    "two shells, 10 axes": shells(),
    "Gaussian, 20 axes": posterior("gaussian", 20),
}


def ours(f, bounds):
    """With the least adaptation that the manual advises for a search."""
    budget = {"adapt_points": 5000 * len(bounds), "points": 2000, "rtol": ERROR, "max_points": 3e6}
    estimate = mf.integrate(f, bounds, log=True, seed=SEED, **budget)
    note = f", to {estimate.log_error:.0%}" * (estimate.log_error > ERROR)
    return estimate.log_value, estimate.log_error, note + ", warned" * bool(estimate.warnings)


def nautilus(f, bounds):
    from nautilus import Sampler

    low, width = bounds[:, 0], np.ptp(bounds, axis=1)
    sampler = Sampler(lambda u: low + width * u, f, len(bounds), vectorized=True, seed=SEED)
    stop = time.process_time() + SECONDS
    while not sampler.run(n_eff=ERROR**-2, discard_exploration=True, timeout=10):
        if time.process_time() > stop:
            return math.nan, math.nan, ", unfinished"
    return sampler.log_z + np.log(width).sum(), sampler.n_eff**-0.5, ""


def dynesty(f, bounds):
    """Its calls grow as the inverse square of the error, so its default run is shown."""
    from dynesty import NestedSampler

    low, width = bounds[:, 0], np.ptp(bounds, axis=1)
    sampler = NestedSampler(
        lambda x: f(x[None])[0],
        lambda u: low + width * u,
        len(bounds),
        rstate=np.random.default_rng(SEED),
    )
    stop = time.process_time() + SECONDS
    for _ in sampler.sample(dlogz=0.5):
        if time.process_time() > stop:
            return math.nan, math.nan, ", unfinished"
    sampler.add_final_live(print_progress=False)
    value, error = sampler.results.logz[-1], sampler.results.logzerr[-1]
    return value + np.log(width).sum(), error, f", to {error:.0%}"


def cell(method, case):
    counted, start = Counted(case.f), time.process_time()
    value, error, note = method(counted, np.array(case.ndim, dtype=float))
    miss = value - case.exact
    note += f", off by {miss:+.2f}" * bool(abs(miss) > 5 * error)
    return f"{short(counted.calls)}, {time.process_time() - start:.1f} s{note}"


def main():
    peers = [peer for peer in (nautilus, dynesty) if importlib.util.find_spec(peer.__name__)]
    for peer in peers:  # so that no import is timed
        importlib.import_module(peer.__name__)
    cell(ours, CASES["banana, 2 axes"])
    header("posterior", "mintframe", *(f"`{peer.__name__}`" for peer in peers))
    for name, case in CASES.items():
        row(name, *(cell(method, case) for method in (ours, *peers)))
