"""Scrambled Halton points, from SciPy."""

import copy
import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf

__all__: list[str] = []


@attrs.frozen
class Halton:
    """Scrambled Halton points: slower than Sobol's, and a check on them in a few dimensions."""

    independent = False

    def fill(self, out: NDArray[np.float64], seed: np.random.SeedSequence, start: int, /) -> None:
        engine = copy.copy(_engine(tuple(seed.generate_state(8).tolist()), out.shape[1]))
        engine.num_generated = start  # fast_forward would compute every point on the way
        engine.random(len(out)).clip(2.0**-54, 1 - 2.0**-53, out=out)


@functools.lru_cache(maxsize=2)
def _engine(state: tuple[int, ...], ndim: int) -> Any:
    from scipy.stats import qmc

    return qmc.Halton(ndim, rng=np.random.Generator(np.random.PCG64(state)))


@mf.hookimpl
def mintframe_sources() -> dict[str, Callable[..., mf.Source]]:
    return {"halton": Halton}
