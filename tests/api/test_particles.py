"""Helicities are optional, and programs that know nothing of them keep working."""

import copy
import pickle

import attrs
import numpy as np
import pytest

import mintframe as mf


@pytest.mark.parametrize("helicities", [None, [1, -1]])
def test_every_field_is_an_array_and_copies_keep_the_helicities(helicities):
    legs = {"ids": 11, "status": 1, "masses": 0, "mothers": 0}
    particles = mf.Particles(np.ones((3, 2, 4)), helicities=helicities, **legs)
    fields = attrs.asdict(particles, recurse=False)
    assert len(mf.Particles(**{name: array[:2] for name, array in fields.items()})) == 2
    pickled = pickle.loads(pickle.dumps(particles))
    for other in (pickled, copy.deepcopy(particles), mf.Particles(**particles.arrays())):
        np.testing.assert_equal(other.arrays(), particles.arrays())
        np.testing.assert_equal(other.helicities, helicities and [helicities] * 3)


@pytest.mark.parametrize("name", ["helicities", "lifetimes", "lines"])
def test_evolve_keeps_what_is_optional_and_can_remove_it(name):
    legs = {"ids": 11, "status": 1, "masses": 0, "mothers": 0}
    particles = mf.Particles(np.ones((3, 2, 4)), **legs, **{name: "#a" if name == "lines" else 1})
    for other in (attrs.evolve(particles, scale=5), pickle.loads(pickle.dumps(particles))):
        np.testing.assert_equal(getattr(other, name), getattr(particles, name))
        assert isinstance(other, mf.Particles)
    plain = attrs.evolve(particles, **{name: None})
    assert (type(plain), getattr(plain, name)) == (mf.Particles, None)
    assert getattr(attrs.evolve(plain, **{name: getattr(particles, name)}), name) is not None
    assert all(array.dtype.kind in "if" for array in particles.arrays().values())
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        particles.scale = 1
