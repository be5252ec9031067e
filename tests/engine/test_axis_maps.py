"""Properties of the map of an axis, for every kind of range."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mintframe.engine.space.axis_maps import LAST_STRETCH, located, placed

INF = np.inf
ranges = st.sampled_from(
    [(0, 3), (-3, 0), (2, 3), (0, INF), (2, INF), (-9, INF), (-INF, 0), (-INF, 9), (-INF, INF)]
)
generators = st.integers(0, 2**32).map(np.random.default_rng)


@given(ranges, generators, st.booleans())
def test_a_map_has_its_own_slope_and_inverse(ends, rng, legacy):
    t = rng.uniform(0.001, 0.999, 50)
    if ends[1] in (0, INF):
        t = np.append(t, 1 - LAST_STRETCH * rng.uniform(0.02, 2, 20))
    if ends[0] in (0, -INF):
        t = np.append(t, LAST_STRETCH * rng.uniform(0.02, 2, 20))
    x, slope = placed(t, *ends, legacy=legacy)
    back, again = located(x, *ends, legacy=legacy)
    np.testing.assert_allclose(1 - back, 1 - t, rtol=1e-5)
    np.testing.assert_allclose(again, slope, rtol=1e-4)
    below, above = t - 1e-5 * t * (1 - t), t + 1e-5 * t * (1 - t)
    rise = placed(above, *ends, legacy=legacy)[0] - placed(below, *ends, legacy=legacy)[0]
    np.testing.assert_allclose(rise / (above - below), slope, rtol=0.1 if legacy else 1e-3)


def test_the_maps_of_the_first_formats_stay():
    t = np.array([1e-30, 0.25, 1 - 2.0**-40])
    inner = t.clip(2.0**-53)
    for ends, expected in (
        ((-9, INF), -9 + inner / (1 - inner)),
        ((-INF, 0), -(1 - inner) / inner),
        ((-INF, INF), (inner - 0.5) / (inner * (1 - inner))),
        ((-3, 0), -3 + 3 * t),
    ):
        np.testing.assert_array_equal(placed(t, *ends, legacy=True)[0], expected)
