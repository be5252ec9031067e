"""What events say where the options leave it open: colour tags, and mothers that compete."""

import numpy as np
import pytest
from physics.common import ALARM, mass, record
from physics.volumes import Flat, volume
from scipy import stats

import mintframe as mf

PP = {"pdf": Flat(), "cuts": [{"variable": "pt", "min": 10}]}


@pytest.mark.parametrize(
    ("ids", "tags"),
    [
        ([11, -11, 2, -2], [[0, 0], [0, 0], [501, 0], [0, 501]]),
        ([21, 21, 22, 22], [[502, 501], [501, 502], [0, 0], [0, 0]]),
        ([2, -2, 21, 22], [[502, 0], [0, 501], [502, 501], [0, 0]]),
        ([21, 1, 1, 22], [[502, 501], [501, 0], [502, 0], [0, 0]]),
    ],
)
def test_the_only_colour_flow_need_not_be_given(ids, tags):
    options = {"ids": ids, "beam_ids": ids[:2]}
    assert record(volume(2, **options), 5).colors[0].tolist() == tags
    assert volume(2, **options).missing_colors is None


@pytest.mark.parametrize("ids", [[21, 21, 6, -6], [21, 21, 21, 25], [2, -2, 1000006, -1000006]])
def test_open_colours_stop_only_a_sink_that_needs_them(ids, tmp_path):
    def refuse(p):
        raise AssertionError("the training began")

    assert not record(volume(2, ids=ids, **PP), 20).colors.any()
    sinks = [{"name": "lhe", "path": tmp_path / "events.lhe"}]
    with pytest.raises(mf.ArgumentError, match=r"lhe sink needs colour tags.*option colors"):
        mf.Pipeline(volume(2, function=refuse, ids=ids, **PP), sinks=sinks).run(10)


LEPTONS = [11, -11, -13, 14, 13, -14]
W, Z = {"mass": 30, "width": 8}, {"mass": 40, "width": 5}
RIVALS = [
    {"legs": [2, 3], "id": 24, **W},
    {"legs": [4, 5], "id": -24, **W},
    {"legs": [2, 4], "id": 23, **Z},
    {"legs": [3, 5], "id": 23, **Z},
]


def test_competing_mothers_are_drawn_by_their_line_shapes():
    particles = record(volume(4, ids=LEPTONS, mappings=RIVALS), 4000)
    p = particles.momenta[:, 2:]

    def line(legs, mass_, width):
        s = mass(p[:, legs].sum(axis=1)) ** 2
        return mass_ * width / ((s - mass_**2) ** 2 + (mass_ * width) ** 2)

    ws, zs = line([2, 3], 30, 8) * line([4, 5], 30, 8), line([2, 4], 40, 5) * line([3, 5], 40, 5)
    chance, is_w = ws / (ws + zs), particles.ids[:, 2] == 24
    for rows in (chance < 0.5, chance >= 0.5):
        pull = (is_w - chance)[rows].sum() / np.sqrt((chance * (1 - chance))[rows].sum())
        assert 2 * stats.norm.sf(abs(pull)) > ALARM
    assert np.all(particles.mothers[is_w, 4:, 0] == [3, 3, 4, 4])
    assert np.all(particles.mothers[~is_w, 4:, 0] == [3, 4, 3, 4])
    assert np.all(particles.ids[~is_w, 2:4] == 23)
    second = np.where(is_w[:, None], p[:, 3], p[:, 4])
    np.testing.assert_allclose(p[:, 0], p[:, 2] + second)
    np.testing.assert_allclose(particles.masses[:, 2], mass(p[:, 0]), atol=1e-6)


def test_competing_mothers_must_be_equally_many():
    with pytest.raises(mf.ArgumentError, match=r"overlap.*equally long"):
        volume(4, ids=LEPTONS, mappings=RIVALS[:3])
