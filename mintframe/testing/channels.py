"""The channel contract."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mintframe.api.channels import declared_channels, with_channels
from mintframe.api.problem import DomainLike, as_problem
from mintframe.engine.space.channel_check import ChannelCheck
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.protocols.arrays import Floats
from mintframe.testing.verdict import agree, engine_objections, expect, sent_to_worker

_POINTS = 256


def check_channel(channel: Any, domain: DomainLike, *, seed: int = 0) -> None:
    """Check that a channel's density is that of its map, and that it can be sent to a worker.

    ``domain`` is the integrand's, as for `mintframe.integrate`.
    """
    problem = as_problem(np.ones_like, domain)
    with engine_objections():
        for given in (channel, sent_to_worker(channel)):
            check_channels(with_channels(problem.integrand, [given]), problem.domain, seed)


def check_channels(integrand: Inspected, domain: Domain, seed: int) -> None:
    """Check each of an integrand's channels."""
    y = np.random.default_rng(seed).random((domain.ndim, _POINTS))
    for channel in declared_channels(integrand):
        ChannelCheck(channel, domain, integrand).density_matches_map()
        x = channel.points(y, integrand)
        inside = domain.contains(x)
        expect(inside.any(), f"none of {_POINTS} points of {channel.name} is inside the domain")
        _check_pointwise(
            f"the map of {channel.name}", lambda y, c=channel: c.points(y, integrand), y[:, inside]
        )
        _check_pointwise(
            f"the density of {channel.name}",
            lambda x, c=channel: c.density(x.T.copy(), integrand)[None],
            np.hstack([x[:, inside], domain.place(y)[0]]),
        )


def _check_pointwise(name: str, function: Callable[..., Floats], points: Floats) -> None:
    whole = function(points)
    for rows in (slice(None, None, -1), slice(1), slice(1, None, 2)):
        expect(
            not points[:, rows].size or agree(function(points[:, rows]), whole[:, rows]),
            f"{name} is random, or depends on the other points in the batch",
        )
