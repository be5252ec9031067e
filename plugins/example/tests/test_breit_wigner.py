import math

import mintframe as mf
from mintframe.testing import check_integrand


def test_it_keeps_the_contract():
    check_integrand("breit_wigner")


def test_the_integral():
    estimate = mf.integrate({"name": "breit_wigner", "mass": 5, "width": 2}, points=1e5, seed=1)
    # A correct integrand is this far off for about one seed in 100,000.
    assert abs(estimate.value - 2 / math.pi * math.atan(5)) < 6 * estimate.error
