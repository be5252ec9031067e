"""What is fitted, and by which loss."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mintframe.engine.emulate.emulation import LARGEST_OUTPUT, base_and_scale, spread_scale
from mintframe.engine.emulate.examples import Examples
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.emulator import Lesson

# An error of up to this share of a value counts by its square, and a larger one by its size.
_QUADRATIC = 0.2
# Beyond so many times the fit, a size pulls no harder, lest one point throw the fit off.
_FAR_ABOVE = 6.0
# New points are missed by so many times as much as those that were fitted.
_UNSEEN = 1.5
_TINY = np.float32(1e-12)


def value_lesson(examples: Examples, softness: float) -> Lesson:
    """The loss is the error of the weights themselves, so that heavy points count most."""
    base, scale = base_and_scale(examples.guess, examples.lift, softness)
    left: NDArray[Any] = np.ascontiguousarray((examples.rows - base).T)
    scale = np.ascontiguousarray(scale.T)

    def slopes(which: Ints, outputs: NDArray[Any]) -> NDArray[Any]:
        own, rising = scale[which], np.exp(outputs.clip(-LARGEST_OUTPUT, LARGEST_OUTPUT))
        falling = 1 / rising
        error, steepness = own * (rising - falling) / 2 - left[which], own * (rising + falling) / 2
        slopes: NDArray[Any] = steepness * error / (np.abs(error) + _QUADRATIC * steepness + _TINY)
        return slopes

    targets = np.arcsinh(np.divide(left, scale, out=np.zeros_like(left), where=scale > _TINY))
    weights = (np.abs(left) + scale).sum(axis=1)
    return Lesson(inputs=examples.inputs.T.copy(), targets=targets, weights=weights, slopes=slopes)


def spread_lesson(examples: Examples, fitted: Floats) -> Lesson:
    """A fit misses little of a heavy point that it was given, but will miss the next one.

    So each point is also charged the usual share of its distance from the surrogate, or from zero.
    """
    base, _ = base_and_scale(examples.guess, examples.lift, 0.0)
    wrong, far = (np.abs(examples.rows - g).sum(axis=0) for g in (fitted, base))
    usual = min(_UNSEEN * wrong.sum() / (far.sum() + _TINY), 1.0)
    return size_lesson(examples.inputs, wrong + usual * far, spread_scale(examples.guess))


def size_lesson(inputs: NDArray[Any], sizes: NDArray[Any], scale: NDArray[Any]) -> Lesson:
    """The scale times the exponential of the output is to be the root mean square of the sizes.

    That minimises the mean of fit + size² / fit, which punishes a low fit far more than a high one.
    """
    sizes, scale = (array.astype(np.float32)[:, None] for array in (sizes, scale))

    def slopes(which: Ints, outputs: NDArray[Any]) -> NDArray[Any]:
        fit = scale[which] * np.exp(outputs.clip(-LARGEST_OUTPUT, LARGEST_OUTPUT))
        own = sizes[which]
        slopes: NDArray[Any] = fit - own * np.minimum(own / fit, _FAR_ABOVE)
        return slopes

    floor = np.float32(0.01) * sizes.mean() + _TINY
    return Lesson(
        inputs=np.ascontiguousarray(inputs.T, np.float32),
        targets=np.log((sizes + floor) / scale),
        weights=(sizes + floor)[:, 0],
        slopes=slopes,
    )
