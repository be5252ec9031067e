"""Independent points from NumPy's bit generators."""

from collections.abc import Callable

import numpy as np

import mintframe as mf

__all__: list[str] = []


def _named(name: str, summary: str) -> Callable[[], mf.Source]:
    def factory() -> mf.Source:
        return mf.BitGeneratorSource(getattr(np.random, name))

    factory.__doc__ = summary
    return factory


def _any(bit_generator: str | type[np.random.BitGenerator]) -> mf.Source:
    """Any NumPy bit generator: a class, its name in numpy.random, or "module:Class"."""
    found: object = bit_generator
    if isinstance(found, str):
        found = mf.Reference(found if ":" in found else f"numpy.random:{found}").load()
    if not (isinstance(found, type) and issubclass(found, np.random.BitGenerator)):
        raise mf.ArgumentError(f"bit_generator {bit_generator!r} is no NumPy bit generator class")
    return mf.BitGeneratorSource(found)


@mf.hookimpl
def mintframe_sources() -> dict[str, Callable[..., mf.Source]]:
    return {
        "pcg64": _named("PCG64", "PCG64, NumPy's usual pseudo-random generator."),
        "philox": _named("Philox", "Philox, a counter-based pseudo-random generator."),
        "sfc64": _named("SFC64", "SFC64, a small and fast pseudo-random generator."),
        "mt19937": _named("MT19937", "The Mersenne Twister."),
        "numpy": _any,
    }
