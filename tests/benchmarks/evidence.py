"""The calls and the time to an evidence with an error of 1%, beside nautilus and dynesty.

Both peers are optional. They have their default settings, and nautilus gets batches as we do.
"""

import importlib.util
import math
import time

import numpy as np
from forms.integrands import Counted, Posterior
from hidden_families import Hidden, alike, chain, shells
from models.fits import FITS
from scipy import stats
from scipy.special import ndtri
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


# The priors that these models have in their function, on axes that are infinite.
OWN_PRIORS = {
    "labels": [stats.norm(0, 10)] * 3 + [stats.norm()] * 3 + [stats.logistic()] * 2,
    "schools": [stats.norm(0, 5), stats.halfcauchy(0, 5)] + [stats.norm()] * 8,
}
# A user who is warned triples the budget, up to this.
MOST_ADAPTATION = 1e6


def on_the_cube(name, fit):
    """A model as the peers take it. That makes the schools non-centred, as it would for a user."""
    if isinstance(fit.domain, int):
        return fit.f, [(0, 1)] * fit.ndim
    laws = list(fit.domain.values()) if isinstance(fit.domain, dict) else OWN_PRIORS.get(name)
    if laws is None:
        return fit.f, fit.domain
    # Tables of the quantiles and densities, since SciPy takes longer than these likelihoods do.
    z = np.linspace(-7, 7, 20_001)
    tables = [(x := law.ppf(stats.norm.cdf(z)), law.logpdf(x)) for law in laws]

    def f(u):
        each = [
            [np.interp(own, z, t) for t in table]
            for own, table in zip(ndtri(u.T), tables, strict=True)
        ]
        x, logs = np.transpose(each, (1, 2, 0))
        if name == "schools":
            x[:, 2:], logs[:, 2:] = x[:, :1] + x[:, 1:2] * x[:, 2:], logs[:, 2:] - np.log(x[:, 1:2])
        return fit.f(x) - logs.sum(axis=1) * (name in OWN_PRIORS)

    return f, [(0, 1)] * fit.ndim


def ours(f, domain, periodic=()):
    """With the least adaptation that the manual advises, and more while it warns."""
    adapt_points = 5000 * (domain if isinstance(domain, int) else len(domain))
    options = {"points": 2000, "rtol": ERROR, "periodic": periodic, "seed": SEED}
    while True:
        estimate = mf.integrate(
            f, domain, log=True, adapt_points=adapt_points, max_points=adapt_points, **options
        )
        if not estimate.warnings or adapt_points >= MOST_ADAPTATION:
            break
        adapt_points = min(3 * adapt_points, MOST_ADAPTATION)
    note = f", to {estimate.log_error:.0%}" * (estimate.log_error > ERROR)
    return estimate.log_value, estimate.log_error, note + ", warned" * bool(estimate.warnings)


def nautilus(f, bounds, periodic=()):
    from nautilus import Sampler

    low, width = bounds[:, 0], np.ptp(bounds, axis=1)
    options = {
        "vectorized": True,
        "seed": SEED,
        "periodic": np.array(periodic) if periodic else None,
    }
    sampler = Sampler(lambda u: low + width * u, f, len(bounds), **options)
    stop = time.process_time() + SECONDS
    while not sampler.run(n_eff=ERROR**-2, discard_exploration=True, timeout=10):
        if time.process_time() > stop:
            return math.nan, math.nan, ", unfinished"
    return sampler.log_z + np.log(width).sum(), sampler.n_eff**-0.5, ""


def dynesty(f, bounds, periodic=()):
    """Its calls grow as the inverse square of the error, so its default run is shown."""
    from dynesty import NestedSampler

    low, width = bounds[:, 0], np.ptp(bounds, axis=1)
    sampler = NestedSampler(
        lambda x: f(x[None])[0],
        lambda u: low + width * u,
        len(bounds),
        periodic=list(periodic) or None,
        rstate=np.random.default_rng(SEED),
    )
    stop = time.process_time() + SECONDS
    for _ in sampler.sample(dlogz=0.5):
        if time.process_time() > stop:
            return math.nan, math.nan, ", unfinished"
    sampler.add_final_live(print_progress=False)
    value, error = sampler.results.logz[-1], sampler.results.logzerr[-1]
    return value + np.log(width).sum(), error, f", to {error:.0%}"


def cell(method, f, domain, exact, periodic=()):
    counted, start = Counted(f), time.process_time()
    domain = domain if method is ours else np.array(domain, dtype=float)
    value, error, note = method(counted, domain, periodic)
    miss = value - exact
    note += f", off by {miss:+.2f}" * bool(abs(miss) > 5 * math.hypot(error, 0.003))
    return f"{short(counted.calls)}, {time.process_time() - start:.1f} s{note}"


def cell_of_model(method, name):
    fit = FITS[name]()
    f, domain = (fit.f, fit.domain) if method is ours else on_the_cube(name, fit)
    return cell(method, f, domain, fit.exact, fit.angles)


def main():
    peers = [peer for peer in (nautilus, dynesty) if importlib.util.find_spec(peer.__name__)]
    for peer in peers:  # so that no import is timed
        importlib.import_module(peer.__name__)
    cell(ours, *CASES["banana, 2 axes"][:3])
    header("posterior", "mintframe", *(f"`{peer.__name__}`" for peer in peers))
    for name, case in CASES.items():
        row(name, *(cell(method, *case[:3]) for method in (ours, *peers)))
    for name in FITS:
        row(name, *(cell_of_model(method, name) for method in (ours, *peers)))
