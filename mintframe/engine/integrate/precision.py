"""How precisely an integrand computes. Its rounding does not average out over points."""

import numpy as np

from mintframe.protocols.arrays import Floats

# No sum of floats is known better than this.
DOUBLE = 2.0**-50
# So many values are looked at. Among a few, a double would soon show that it is one.
_VALUES = 64
# The bits of a single, and more than the whole numbers and halves of an exact result will have.
_SINGLE_BITS, _EXACT_BITS = 24, 16


def precision_of(values: Floats) -> Floats:
    """For each row of values (k, n), their relative precision.

    It is read off the digits, since singles are often turned into doubles before they are returned.
    """
    some = np.take_along_axis(values, (values == 0).argsort(axis=1, kind="stable")[:, :_VALUES], 1)
    mantissas = np.frexp(np.where(np.isfinite(some), some, 0))[0]
    single, exact = (
        (mantissas * 2.0**bits % 1 == 0).all(axis=1) for bits in (_SINGLE_BITS, _EXACT_BITS)
    )
    return np.where(single & ~exact, 2.0 ** (1 - _SINGLE_BITS), DOUBLE)
