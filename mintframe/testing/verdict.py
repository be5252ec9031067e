"""How a check fails, and the comparisons that several checks make."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats
from mintframe.support.optional import require

# Vector instructions and the order of a sum may change the last digits.
_ROUNDING = 1e-8


class ConformanceError(MintError, AssertionError):
    """A component breaks the contract of its kind."""


def expect(holds: object, breach: str) -> None:
    if not holds:
        raise ConformanceError(breach)


@contextlib.contextmanager
def engine_objections() -> Iterator[None]:
    """Whatever the engine would refuse in a run is a breach too."""
    try:
        yield
    except ConformanceError:
        raise
    except MintError as error:
        raise ConformanceError(str(error)) from error


def agree(found: Floats, expected: Floats, size: Floats | None = None) -> bool:
    """Equal but for rounding, which is judged against ``size`` and its median on the last axis."""
    size = np.abs(expected) if size is None else size
    slack = _ROUNDING * (size + np.median(size, axis=-1, keepdims=True))
    return found.shape == expected.shape and bool((np.abs(found - expected) <= slack).all())


def sent_to_worker(component: object) -> Any:
    """A copy made the way that a worker process gets one."""
    pickler = require("cloudpickle", needed_by="mintframe.testing")
    try:
        return pickler.loads(pickler.dumps(component))
    except Exception as error:
        raise ConformanceError(
            f"it does not pickle, so it cannot be sent to workers: {error}. Open files, locks "
            "and libraries belong in a cache outside the object."
        ) from error
