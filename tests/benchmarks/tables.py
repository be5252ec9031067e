"""What the benchmarks share: the suite, and printing Markdown tables."""

import numpy as np
from families import FAMILIES
from hard_families import HARD_FAMILIES
from loky import get_reusable_executor

from mintframe.engine.space.domain import Domain
from mintframe.registry.build import build

NAMES = "peak4 resonance8 singular3 wide20 nlo5 camel4 ring2 corner6 ball5".split()  # noqa: SIM905
SUITE = {name: build("integrand", name) for name in NAMES}
KINDS = FAMILIES | HARD_FAMILIES
FOLDS = {"nlo5": (1, 1, 5, 1, 2)}
BUDGET = 1_000_000


def pool():
    """A worker for each core, for benchmarks that time nothing."""
    return get_reusable_executor(env={"PYTHONWARNINGS": "ignore", "OMP_NUM_THREADS": "1"})


def header(*titles):
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def short(number):
    """Two digits and a bare exponent, as in 1.2e-4."""
    mantissa, exponent = f"{number:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}" if number else "0"


def round_number(number):
    """A budget or a tolerance, as in 3e4."""
    return short(number).replace(".0", "")


def run_vegas(case, seed, points=BUDGET):
    return vegas_on(case.function, case.ndim, points, seed)


def vegas_on(function, domain, budget, seed):
    """VEGAS+ on the same budget: ten iterations discarded, then ten kept.

    It takes no infinite axes, so those are mapped as mintframe maps them.
    """
    import vegas

    f, bounds = function, [(0, 1)] * domain if np.isscalar(domain) else domain
    if np.isinf(bounds).any():
        whole, bounds = Domain(tuple(bounds)), [(0, 1)] * len(bounds)

        def f(unit):
            x, jacobian = whole.place(np.asarray(unit).T)
            return function(x.T) * jacobian

    integrator = vegas.Integrator(bounds, ran_array_generator=np.random.default_rng(seed).random)
    batched = vegas.lbatchintegrand(f)
    integrator(batched, nitn=10, neval=budget // 10)
    return integrator(batched, nitn=10, neval=budget // 10)
