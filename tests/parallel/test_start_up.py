"""A worker makes Sobol points without the slow import of scipy.stats."""

import subprocess
import sys

import pytest

from mintframe_sobol._directions import direction, from_scipy


@pytest.mark.parametrize(("ndim", "bit"), [(500, 0), (500, 5), (500, 13), (500, 16), (20, 21)])
def test_the_direction_numbers_are_scipys(ndim, bit):
    assert direction(ndim, bit).tolist() == from_scipy(ndim, bit).tolist()


def test_sobol_points_do_not_import_scipy_stats():
    script = (
        "import sys, numpy, mintframe_sobol\n"
        "points = numpy.empty((64, 3), order='F')\n"
        "mintframe_sobol.Sobol().fill(points, numpy.random.SeedSequence(1), 0)\n"
        "print('scipy.stats' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
