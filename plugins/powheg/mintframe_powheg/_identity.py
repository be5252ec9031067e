"""What the inputs mean, so that events never pass under the name of other ones."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from mintframe_powheg import _keys
from mintframe_powheg._input import Input
from mintframe_powheg._weights import Weight

Keys = dict[str, dict[str, str]]

INPUT, WEIGHTS = "powheg.input", "rwl_file"


def input_keys(given: Input, program: Path) -> Keys:
    """What a training holds for. A file that a key names counts by its content."""
    keys = {}
    for key, value in _keys.of_training(given).items():
        named = given.path.parent / value if isinstance(value, str) else None
        keys[key] = f"a file of {_digest(named)}" if named and named.is_file() else repr(value)
    return {INPUT: keys, "the program": {"checksum": _digest(program)}}


def job_keys(given: Input, weights: Sequence[Weight]) -> Keys:
    """What may change after training, but not among the events of one file."""
    keys = {key: repr(given.values[key]) for key in _keys.OF_JOBS if key in given.values}
    return {INPUT: keys, WEIGHTS: {weight.id: weight.meaning for weight in weights}}


def _digest(path: Path) -> str:
    with open(path, "rb") as stream:
        return f"sha256 {hashlib.file_digest(stream, 'sha256').hexdigest()[:16]}"
