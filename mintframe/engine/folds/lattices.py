"""Rank-1 lattices whose members are evenly spread, whatever the integrand."""

import functools

import numpy as np

from mintframe.engine.space.fold_rule import FoldRule


def lattices(members: int, free: tuple[int, ...], ndim: int) -> list[FoldRule]:
    """One good lattice, turned so that each free axis leads once.

    A small lattice cannot keep every pair of axes apart, so it matters which pair it confuses.
    """
    best, rules = _generator(members, len(free)), []
    for turn, lead in enumerate(free if len(free) > 1 else ()):
        moves = dict(zip(free[turn:] + free[:turn], best, strict=True))
        counts = tuple(members if k == lead else 1 for k in range(ndim))
        rules.append(FoldRule(counts, tuple(moves.get(k, 0) for k in range(ndim))))
    return rules[:1] if set(best) == {1} else rules


@functools.cache
def _generator(members: int, axes: int) -> tuple[int, ...]:
    """Built component by component, for the least worst-case error on smooth periodic functions."""
    y = np.outer(np.arange(1, members // 2 + 1), np.arange(members)) % members / members
    # The Bernoulli polynomial is the sum over all frequencies h of cos(2πhy) / (2π²h²). With no
    # larger factor before it, single axes count for more than pairs, and pairs more than triples.
    kernels = 1 + 6 * (y * y - y + 1 / 6)
    generator, product = [1], kernels[0]
    while len(generator) < axes:
        best = int((kernels @ product / product.sum()).round(9).argmin())
        generator.append(best + 1)
        product = product * kernels[best] / product.mean()
    return tuple(generator)
