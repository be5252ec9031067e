"""The calls and the time to reach a relative error, beside vegas and SciPy's cubature."""

import time

import numpy as np
from scipy.integrate import cubature
from tables import SUITE, header, round_number, row, short

import mintframe as mf

TOLERANCES = (1e-3, 1e-5)
MOST_CALLS, MOST_CUBATURE_AXES = 10_000_000, 5


class GaveUp(Exception):
    pass


class Counted:
    def __init__(self, case):
        self.function, self.calls = case.function, 0

    def __call__(self, x):
        if self.calls > MOST_CALLS:
            raise GaveUp
        self.calls += len(x)
        return self.function(x)


def ours(f, ndim, rtol):
    """A tight tolerance is worth a better grid."""
    points = 10_000 if rtol > 1e-4 else 200_000
    estimate = mf.integrate(f, ndim, points=points, rtol=rtol, max_points=2 * MOST_CALLS, seed=1)
    return estimate.value


def vegas(f, ndim, rtol):
    """Ten iterations are discarded, as many calls as ours adapts with; then they grow."""
    import vegas

    integrator = vegas.Integrator(
        [[0, 1]] * ndim, ran_array_generator=np.random.default_rng(1).random
    )
    batched, calls = vegas.lbatchintegrand(f), 1000 if rtol > 1e-4 else 20_000
    integrator(batched, nitn=10, neval=calls)
    result = vegas.RAvg()
    while len(result.itn_results) < 2 or result.sdev > rtol * abs(result.mean):
        calls = int(1.3 * calls)
        result.add(integrator(batched, nitn=1, neval=calls).itn_results[0])
    return result.mean


def scipy(f, ndim, rtol):
    rule = "genz-malik" if ndim > 2 else "gk21"
    result = cubature(f, np.zeros(ndim), np.ones(ndim), rule=rule, rtol=rtol, max_subdivisions=300)
    if result.status != "converged":
        raise GaveUp
    return result.estimate


def cell(method, case, rtol):
    if method is scipy and case.ndim > MOST_CUBATURE_AXES:
        return ""
    counted, start = Counted(case), time.process_time()
    try:
        value = method(counted, case.ndim, rtol)
    except GaveUp:
        return "gave up"
    wrong = ", wrong" if abs(value / case.exact - 1) > 5 * rtol else ""
    return f"{short(counted.calls)}, {time.process_time() - start:.2f} s{wrong}"


def main():
    for method in (ours, vegas, scipy):  # so that no import is timed
        cell(method, SUITE["ring2"], 0.1)
    for rtol in TOLERANCES:
        header(f"to {round_number(rtol)}", "mintframe", "`vegas`", "`cubature`")
        for name, case in SUITE.items():
            row(name, *(cell(method, case, rtol) for method in (ours, vegas, scipy)))
        print()
