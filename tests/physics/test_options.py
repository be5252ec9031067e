"""What the adaptor does with the user's functions, and with bad options."""

import numpy as np
import pytest
from physics.common import ALARM, LO_GRID, points, record
from scipy import stats

import mintframe as mf
from mintframe_physics import DrellYan, EeMuMu, MatrixElement, TTbar

SINGLET = [[501, 0], [0, 501], [0, 0], [0, 0]]
QUARKS = {"ids": [2, -2, 13, -13], "colors": SINGLET}
WINDOW = [{"variable": "mass", "min": 50}]


def ones(p):
    return np.ones(len(p))


def adaptor(**options):
    return MatrixElement(**{"function": ones, "ids": [11, -11, 13, -13], "sqrt_s": 100, **options})


def test_the_function_gets_its_own_contiguous_momenta_inside_the_cuts():
    def spoiler(p):
        assert p.flags.c_contiguous
        assert np.all(abs(np.hypot(p[:, 2, 1], p[:, 2, 2]) - 22.5) <= 2.5)
        np.testing.assert_array_equal(p[:, 0, 3], -p[:, 1, 3])
        p[:] = np.nan
        return [1] * len(p)

    options = {**QUARKS, "pdf": LO_GRID, "cuts": [{"variable": "pt", "min": 20, "max": 25}]}
    spoilt, clean = adaptor(function=spoiler, **options), adaptor(**options)
    np.testing.assert_array_equal(record(spoilt, 100).momenta, record(clean, 100).momenta)
    assert spoilt(np.array([[0.9, 0.5, 0.5, 0.5, 0.5]])).tolist() == [0.0]


def test_signs_and_nans_reach_the_engine():
    options = {"ids": [[11, -11, 13, -13], [11, -11, 15, -15]]}
    x = np.array([[0.5, 0.5, 0.2], [0.5, 0.5, 0.3]])
    unit = adaptor()(x[:, :2])
    mixed = adaptor(function=lambda p: np.tile([-1, 3], (len(p), 1)), **options)
    np.testing.assert_allclose(mixed(x) / unit, [-4, 4])
    assert mixed.record(x, np.random.default_rng(0)).particles.ids[:, 2].tolist() == [13, 15]
    broken = adaptor(function=lambda p: np.tile([1, np.nan], (len(p), 1)), **options)
    assert np.isnan(broken(x)).all()


def test_a_mirror_image_that_is_listed_is_not_added_again():
    options = {"pdf": LO_GRID, "cuts": WINDOW}
    both = adaptor(
        ids=[[2, -2, 13, -13], [-2, 2, -13, 13]],
        colors=[[SINGLET], [[[0, 501], [501, 0], [0, 0], [0, 0]]]],
        **options,
    )
    one = adaptor(**QUARKS, **options)
    x = points(one, 50)
    opposite = x * [1, -1, 1, 1, 1] + [0, 1, 0, 0, 0]
    np.testing.assert_allclose(2 * both(x), one(x) + one(opposite))


@pytest.mark.parametrize(("weights", "share"), [(None, 0.5), ([1, 3], 0.25)])
def test_colour_flows_are_drawn_by_their_weights(weights, share):
    integrand = adaptor(
        ids=[21, 21, 21, 21],
        beam_ids=[21, 21],
        colors=[[[1, 2], [2, 3], [1, 4], [4, 3]], [[1, 2], [2, 3], [4, 3], [1, 4]]],
        flow_weights=weights and (lambda p: np.tile(weights, (len(p), 1))),
    )
    first = record(integrand, 4000).colors[:, 2, 0] == 1
    assert stats.binomtest(first.sum(), 4000, share).pvalue > ALARM


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: 1.0, "one number for 3 points"),
        (lambda p: p[0, 0], r"shape \(3,\), but it returned float64 of shape \(4,\)"),
        (lambda p: ones(p) * 1j, "complex"),
    ],
)
def test_wrong_results(function, message):
    with pytest.raises(mf.ArgumentError, match=message):
        adaptor(function=function)(np.full((3, 2), 0.3))


THREE = {"ids": [11, -11, 13, -13, 22]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"function": "squared"}, "function must be a function or 'file.py:name'"),
        ({"sqrt_s": -1}, "sqrt_s must be a positive number"),
        ({"sqrt_s": float("nan")}, "sqrt_s must be a positive number"),
        ({"ids": [11, -11]}, "3 or more legs"),
        ({"ids": [[11, -11, 13, -13], [11, -11, 22]]}, "ids must be"),
        ({"ids": [[11, -11, 13, -13]] * 2}, "subprocess twice"),
        ({"masses": [1, 1]}, "all 4 legs"),
        ({"masses": [60, 60, 0, 0]}, "too little for incoming legs"),
        ({"masses": [0, 0, 60, 60]}, "sqrt_s is 100 GeV, but .* 120"),
        ({"ids": [11, -11, 2, -2], "colors": [[0, 0]] * 4}, "leg 2 needs a colour only"),
        ({"ids": [11, -11, 2, -2], "colors": [[0, 0], [0, 0], [1, 0], [0, 2]]}, "tag 1 does not"),
        ({"colors": [[0, 0]]}, "colors must be"),
        (QUARKS, "option 'pdf' is needed"),
        ({**QUARKS, "pdf": LO_GRID}, "needs a pt or a mass cut"),
        ({**QUARKS, "pdf": 3.5, "cuts": WINDOW}, "object with xfxQ2"),
        ({**QUARKS, "pdf": LO_GRID, "beam_ids": [11, 2212]}, "two of ±2212"),
        ({"pdf": LO_GRID, "cuts": WINDOW}, r"not the ids \[-11, 11\]"),
        ({"beam_ids": [13, -13]}, "must start with the beams"),
        ({"cuts": {"pt": 3}}, "list of tables"),
        ({"cuts": [{"variable": "eta", "max": 3}]}, "choices are: pt"),
        ({"cuts": [{"variable": "pt", "minimum": 3}]}, "keys are: variable, legs, min, max"),
        ({"cuts": [{"variable": "pt"}]}, "needs a min"),
        ({"cuts": [{"variable": "pt", "legs": [0], "min": 1}]}, "numbered 2 to 3"),
        ({"cuts": [{"variable": "rapidity", "min": -2}]}, r"applies to \|y\|"),
        ({"cuts": [*WINDOW, {"variable": "mass", "max": 40}]}, "leave no phase space"),
        ({"mappings": [{"legs": [2, 3], "mass": 91}]}, "needs mass and width, or power"),
        ({**THREE, "mappings": [{"legs": [2, 3], "power": 1}]}, "mass reaches zero"),
        ({"mu_f": "pt"}, "mu_f must be a number, 'mass'"),
        ({"mu_r": 50}, "mu_r needs alpha_s_scale"),
        ({"scale_variations": True}, "need alpha_s_power"),
        ({"scale_variations": [0.5, 2]}, "scale_variations must be"),
    ],
)
def test_bad_adaptor_options(options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        adaptor(**options)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (DrellYan, {"order": "nnlo"}, "order must be"),
        (DrellYan, {"m_min": 130}, "m_max must be above m_min"),
        (DrellYan, {"m_min": 0}, "m_min must be a positive"),
        (DrellYan, {"lepton": 12}, "lepton must be"),
        (DrellYan, {"order": "nlo", "cuts": WINDOW}, "takes no cuts"),
        (DrellYan, {"sin2_theta": 1}, "sin2_theta must be below 1"),
        (TTbar, {"sqrt_s": 300}, "between 346"),
        (TTbar, {"mt": "heavy"}, "mt must be"),
    ],
)
def test_bad_process_options(make, options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        make(pdf=LO_GRID, **options)


def test_points_of_the_wrong_shape():
    with pytest.raises(mf.ArgumentError, match=r"shape \(n, 2\)"):
        EeMuMu()(np.full((4, 3), 0.5))
