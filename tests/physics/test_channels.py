"""The channels of the phase space: their densities, their volumes, and which a process gets."""

import math
from unittest import mock

import numpy as np
import pytest
from physics.volumes import Flat, massive, massless, volume

from mintframe_physics._phase_space.channels.reaction import Mediators
from mintframe_physics._phase_space.region import Region

W = {"mass": 30, "width": 12}
PP = {"pdf": Flat(), "sqrt_s": 200}
ANY_MASS = {"variable": "mass", "min": 1}
JETS = [
    {"variable": "pt", "min": 8},
    {"variable": "rapidity", "max": 2.5},
    {"variable": "delta_r", "min": 0.4},
]


def on(legs, cuts=JETS):
    return [cut | {"legs": legs} for cut in cuts]


# Each has a different kind of channel. Only the ids matter, since |M|² is flat.
CASES = {
    "ladder and annihilation": {"ids": [11, -11, 12, -12, 25], "masses": [0, 0, 0, 0, 20]},
    "radiation": {"ids": [11, -11, 13, -13, 22], "cuts": JETS, "sqrt_s": 200},
    "four leptons": {"ids": [11, -11, -13, 14, 13, -14], "cuts": on([2, 4]), "sqrt_s": 150},
    "long ladder": {"ids": [11, -11, 11, -11, 24, -24], "masses": [0, 0, 0, 0, 9, 9]},
    "boson and jets": {
        "ids": [2, 21, -11, 12, 1, 21],
        "mappings": [{"legs": [2, 3], **W}],
        "cuts": on([4, 5]),
        **PP,
    },
    "different jets": {"ids": [2, 1, 2, 1, 21], "cuts": JETS, **PP},
    "heavy quarks": {"ids": [21, 21, 6, -6, 25], "masses": [0, 0, 20, 20, 15], **PP},
    "one resonance": {
        "ids": [21, 21, -11, 12, 13, -14],
        "mappings": [
            {"legs": [2, 3, 4, 5], "mass": 70, "width": 20},
            *({"legs": legs, **W} for legs in ([2, 3], [4, 5])),
        ],
        "cuts": on([2, 4]),
        **PP,
    },
}
LEPTONS = {
    "ids": [2, -2, -11, 11, -13, 13],
    "mappings": [{"legs": legs, "mass": 70, "width": 12} for legs in ([2, 3], [4, 5])],
    "cuts": JETS,
    **PP,
}
# These have all their resonances as mappings, as those of a MadGraph folder do.
FROM_DIAGRAMS = {
    "heavy pair and jet": {"ids": [21, 21, 6, -6, 21], "masses": [0, 0, 20, 20, 0], **PP}
    | {"cuts": on([4], JETS[:2])},
    "two bosons and jet": {
        "ids": [2, -2, -11, 12, 13, -14, 21],
        "mappings": [{"legs": legs, **W} for legs in ([2, 3], [4, 5])],
        "cuts": on([6], JETS[:2]),
        **PP,
    },
    "two quark lines": {"ids": [2, 4, 24, 24, 1, 3], "masses": [0, 0, 20, 21, 0, 0], **PP}
    | {"cuts": on([4, 5], JETS[:2])},
    "shared photons": LEPTONS,
    "exchange": {"ids": [2, 4, -11, 12, 1, 4], "mappings": [{"legs": [2, 3], **W}], **PP}
    | {"cuts": on([4, 5], JETS[:2])},
    "exchange and annihilation": {"ids": [2, -1, 24, 24, 1, -2], "masses": [0, 0, 20, 20, 0, 0]}
    | {"cuts": on([4, 5], JETS[:2]), **PP},
    "scattering": {"ids": [2, 4, 2, 4], "cuts": JETS, **PP},
    "photons with other cuts": LEPTONS
    | {"cuts": [*JETS, {"variable": "pt", "legs": [4], "min": 9}]},
}
MEDIATORS = {
    "exchange": Mediators(frozenset({(2, 3, 4), (4,), (2, 3)})),
    "exchange and annihilation": Mediators(frozenset({(2, 4), (3, 4)}), frozenset({(2, 4, 5)})),
    "scattering": Mediators(frozenset({(2,)})),
}
SHARED = "shared photons", "exchange and annihilation"
Z_AND_HIGGS = {
    "ids": [11, -11, 13, -13, 25],
    "masses": [0, 0, 0, 0, 50],
    "mappings": [{"legs": [2, 3], **W}],
}
TWINS = {
    "gluons": {"ids": [21] * 6, "cuts": JETS, **PP},
    "boson and gluons": {"ids": [2, -2, 23, 21, 21, 21], "masses": [0, 0, 25, 0, 0, 0], **PP}
    | {"cuts": on([3, 4, 5])},
    "four electrons": {"ids": [13, -13, 11, -11, 11, -11], "cuts": JETS, "sqrt_s": 200},
}


def process(name):
    def region(*arguments, **options):
        known = {"from_diagrams": name in FROM_DIAGRAMS, "mediators": MEDIATORS.get(name)}
        return Region(*arguments, **options | known)

    with mock.patch("mintframe_physics._cross_section.process.Region", region):
        return volume(0, **(CASES | TWINS | FROM_DIAGRAMS)[name])


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("heavy pair and jet", "4 + (2 3)"),
        ("two bosons and jet", "6 + ((2 3)@30 (4 5)@30)"),
        ("two quark lines", "(2 4) + (3 5)"),
        ("shared photons", "4~5 + (2 3)@70"),
        ("shared photons", "(4~5 + (2 3))@70"),
    ],
)
def test_known_diagrams_give_further_kinds_of_channel(name, channel):
    names = [own.name for own in process(name).channels]
    assert channel in names
    assert "2~3 + (4 5)@70" not in names  # the muons' channel serves the electrons too


@pytest.mark.parametrize(
    ("name", "now", "earlier"),
    [
        ("exchange", ["4 (2 3)@30 ~~ 5", "4 ~~ 5 (2 3)@30"], []),
        (
            "exchange and annihilation",
            ["4 2 ~~ 5 3", "3 + (2 (4 5))"],
            ["(2 4) + (3 5)", "(2 5) + (3 4)"],
        ),
        ("scattering", ["2 + 3"], []),
    ],
)
def test_known_gluons_give_channels_that_earlier_samplers_lack(name, now, earlier):
    integrand = process(name)
    new, old = ([c.name for c in own] for own in (integrand.channels, integrand.earlier_channels))
    assert [own for own in new if own not in old] == now
    assert [own for own in old if own not in new] == earlier


def test_two_like_decay_chains_change_places_only_as_wholes():
    windows = [
        {"variable": "mass", "legs": legs, "min": 20, "max": 40} for legs in ([2, 3], [4, 5])
    ]
    options = {
        "ids": [2, 4, -11, 12, -11, 12, 1, 3],
        "mappings": [{"legs": legs, **W} for legs in ([2, 3], [4, 5])],
        "cuts": windows + on([6, 7], JETS[:1]),
    }
    with (
        mock.patch.dict(FROM_DIAGRAMS, chains=options | PP),
        mock.patch.dict(MEDIATORS, chains=Mediators(frozenset({(2, 3, 6), (4, 5, 6)}))),
    ):
        integrand = process("chains")
    (channel,) = (own for own in integrand.channels if "~~" in own.name)
    assert channel.terms == 2
    x = channel.map(uniform(integrand, 300))
    assert np.all(channel.density(x[np.isfinite(x[:, 0])]) > 0)


def uniform(integrand, n, seed=0):
    return np.random.default_rng(seed).random((n, integrand.ndim))


def mapped(integrand, channel, step=1e-6):
    """Some points of a channel, and its Jacobian there by finite differences."""
    y = 0.01 + 0.98 * uniform(integrand, 400)
    y = y[np.isfinite(channel.map(y)[:, 0])][:40]
    assert len(y) >= 10, channel
    shifts = step * np.eye(integrand.ndim)
    slopes = np.stack([channel.map(y + h) - channel.map(y - h) for h in shifts], 1) / (2 * step)
    return channel.map(y), np.abs(np.linalg.det(np.nan_to_num(slopes)))


@pytest.mark.parametrize(
    "name",
    [*CASES, *(k for k in FROM_DIAGRAMS if k not in SHARED), "gluons", "boson and gluons"],
)
def test_a_density_is_the_inverse_of_its_maps_jacobian(name):
    """Point by point. A few have two pairs, or step across an edge."""
    integrand = process(name)
    for channel in integrand.channels:
        x, jacobians = mapped(integrand, channel)
        assert np.mean(np.abs(jacobians * channel.density(x) - 1) < 1e-3) > 0.75, channel


@pytest.mark.parametrize("name", SHARED)
def test_a_shared_channels_density_is_the_sum_over_the_ways_to_a_point(name):
    """It reaches most points twice, such as with either pair of leptons as the photon. So the
    Jacobian is the inverse of one term of the density, and not of all of it.
    """
    integrand = process(name)
    assert any(channel.terms > 1 for channel in integrand.channels)
    for channel in integrand.channels:
        (x, jacobians), terms = mapped(integrand, channel), []
        for order in channel._arrangements:
            with mock.patch.object(channel, "_arrangements", [order]):
                terms.append(channel.density(x))
        np.testing.assert_allclose(sum(terms), channel.density(x))
        assert np.mean(np.abs(jacobians * terms - 1).min(axis=0) < 1e-3) > 0.75, channel


@pytest.mark.parametrize("name", CASES | TWINS | FROM_DIAGRAMS)
def test_the_channels_reach_what_passes_the_cuts_and_nothing_else(name):
    integrand = process(name)
    x = uniform(integrand, 4000)
    passes = integrand(x) > 0
    assert passes.sum() > 200
    np.testing.assert_array_equal(sum(c.density(x) for c in integrand.channels) > 0, passes)
    for channel in integrand.channels:
        x = channel.map(uniform(integrand, 300))
        assert np.all(integrand(x[np.isfinite(x[:, 0])]) > 0), channel


def mean_and_error(values):
    return values.mean(), values.std() / math.sqrt(len(values))


@pytest.mark.parametrize("name", CASES | TWINS | FROM_DIAGRAMS)
def test_each_channel_and_the_plain_axes_find_the_same_volume(name):
    """The integral of g/(c + g), from both sides. It is bounded, so 5σ has its usual rate."""
    integrand, more = (
        process(name),
        {"shared photons": 4, "photons with other cuts": 8}.get(name, 1),
    )
    plain = uniform(integrand, 20_000 * more)
    for channel in integrand.channels:
        x = channel.map(uniform(integrand, 4000 * more, seed=1))
        landed = np.isfinite(x[:, 0])
        own, g = channel.density(x[landed]), channel.density(plain)
        c = 5.0  # as many times more points as the plain axes have
        by_map = np.zeros(len(x))
        by_map[landed] = 1 / (c + own)
        (a, da), (b, db) = mean_and_error(by_map), mean_and_error(g / (c + g))
        assert math.hypot(da, db) < 0.1 * a, channel
        assert abs(a - b) < 5 * math.hypot(da, db), channel


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"ids": [11, -11, 12, -12, 25], "masses": [0, 0, 0, 0, 20]}, massive(100, [0, 0, 20])),
        ({"ids": [11, -11, 13, -13, 22], "cuts": [lambda p: p[:, 0, 0] > 0]}, massless(3)),
        # With flat densities τ has the density -ln τ, and the volume grows as τ.
        ({"ids": [22] * 5, "pdf": Flat(), "cuts": [ANY_MASS]}, massless(3) / 4),
    ],
)
def test_the_channels_alone_find_the_volume_in_closed_form(options, expected):
    integrand = volume(0, **options)
    parts = []
    for seed, channel in enumerate(integrand.channels):
        x = channel.map(uniform(integrand, 30_000 // len(integrand.channels), seed))
        landed, weights = np.isfinite(x[:, 0]), np.zeros(len(x))
        x = x[landed]
        weights[landed] = integrand(x) / sum(other.density(x) for other in integrand.channels)
        parts.append(mean_and_error(weights))
    values, errors = np.transpose(parts)
    assert np.linalg.norm(errors) < 0.03 * expected
    assert abs(values.sum() - expected) < 5 * np.linalg.norm(errors)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"ids": [11, -11, 13, -13]}, []),
        ({"ids": [11, -11, 22, 22, 22]}, []),  # with no cut it can have no pole
        (Z_AND_HIGGS, []),
        (CASES["ladder and annihilation"], ["((2 3)@91.2 | 4)", "(2 | (3 | 4))"]),
        (
            CASES["four leptons"] | {"sqrt_s": 500},
            [
                "((2 3)@80.4 | (4 5)@80.4)",
                "((2 4)@91.2 | (3 5)@91.2)",
                "((2 4) | (3 5)@91.2)",
                "((2 3) | (4 5)@80.4)",
                "((2 3)@80.4 | (4 5))",
                "((2 4)@91.2 | (3 5))",
            ],
        ),
        (CASES["boson and jets"], ["5 + 4 + (2 3)@30", "4||5 + (2 3)@30"]),
        (TWINS["gluons"], ["2 + 3 + 4 + 5", "4 + 5 + 2||3", "4 + 2||3 + 5"]),
    ],
)
def test_which_channels_a_process_gets(options, names):
    assert sorted(channel.name for channel in volume(0, **options).channels) == sorted(names)


def test_many_different_jets_share_their_channels():
    integrand = volume(0, ids=[2, 1, 2, 1, 3, -3, 21, 21], cuts=JETS, **PP)
    assert len(integrand.channels) == 3
    x = uniform(integrand, 1500)
    np.testing.assert_array_equal(
        sum(c.density(x) for c in integrand.channels) > 0, integrand(x) > 0
    )


def test_a_changed_array_is_not_taken_for_the_last_one():
    integrand = process("boson and jets")
    x, (channel, _) = uniform(integrand, 200), integrand.channels
    before = channel.density(x)
    x[:] = x[::-1].copy()
    np.testing.assert_allclose(channel.density(x), before[::-1])


HIGGS = {"legs": [2, 3, 4], "mass": 60, "width": 0.004}
TAU = [{"legs": [2, 3, 4], "mass": 1.8, "width": 1e-6}, {"legs": [3, 4], "mass": 80, "width": 2}]


@pytest.mark.parametrize(
    ("options", "mark"),
    [
        ({"ids": [11, -11, 16, 11, -12, -15], "mappings": TAU}, "@1.8"),
        (
            {"ids": [21, 21, 13, -13, 22], "mappings": [HIGGS], "cuts": JETS, **PP, "sqrt_s": 70},
            "@60",
        ),
    ],
)
def test_a_narrow_mapping_keeps_a_channel_whatever_lies_in_it(options, mark):
    assert any(channel.name.count(mark) for channel in volume(0, **options).channels)


def test_nothing_is_left_to_channels_that_were_dropped():
    mappings = [{"legs": [2, 3], "mass": 4 * k, "width": 0.01} for k in range(1, 21)]
    integrand = volume(0, ids=[11, -11, 22, 23, 25], mappings=mappings)
    assert len(integrand.channels) == 16
    assert np.all(sum(c.density(uniform(integrand, 300)) for c in integrand.channels) > 0)
