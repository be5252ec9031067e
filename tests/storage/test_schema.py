"""The schemas leave nothing out."""

import attrs
import pytest

from mintframe.storage import checkpoint_file, sampler_file

KINDS = {kind.name: kind for file in (checkpoint_file, sampler_file) for kind in file.SCHEMA.kinds}


@pytest.mark.parametrize("name", KINDS)
def test_every_field_of_a_class_is_stored(name):
    kind = KINDS[name]
    assert set(kind.keywords.values()) == {field.alias for field in attrs.fields(kind.holder)}
