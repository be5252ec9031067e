"""The keyword ``channels``: which channels a run is given, and whether they can be trusted."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.engine.settings import Settings
from mintframe.engine.space.channel_check import ChannelCheck
from mintframe.engine.space.channels import Declared
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.protocols.contracts import BinStatistics, Channel, Rebinner
from mintframe.support.checks import count
from mintframe.support.inputs import Reference
from mintframe.support.limits import MAX_CHANNELS

_FORMS = "'auto', false, or a list of objects with map(y) and density(x), or of 'file.py:name'"


class _Imported(Sequence[Channel]):
    """Channels, some of them named by references. A worker imports those for itself."""

    def __init__(self, given: Sequence[Any]) -> None:
        self._given = given
        self._channels: list[Channel] = []
        for item in given:
            loaded = item.load() if isinstance(item, Reference) else item
            self._channels += loaded if isinstance(loaded, list | tuple) else [loaded]

    def __getitem__(self, index: Any) -> Any:
        return self._channels[index]

    def __len__(self) -> int:
        return len(self._channels)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Imported, (self._given,)


def is_auto(given: object) -> bool:
    return given is None or given is True or (isinstance(given, str) and given.lower() == "auto")


def with_channels(integrand: Inspected, given: object) -> Inspected:
    """The integrand with the channels of the keyword. For "auto" it keeps its own."""
    if is_auto(given):
        return integrand
    listed = [given] if isinstance(given, str) and ":" in given else [] if given is False else given
    if not isinstance(listed, list | tuple):
        raise ArgumentError(f"channels must be {_FORMS}, not {given!r}")
    items = [Reference(item) if isinstance(item, str) else item for item in listed]
    return attrs.evolve(integrand, given_channels=_Imported(items))


def declared_channels(integrand: Inspected) -> tuple[Declared, ...]:
    count("the number of channels", len(integrand.channels), 0, MAX_CHANNELS)
    for i, channel in enumerate(integrand.channels):
        if isinstance(channel, type) or not isinstance(channel, Channel):
            raise ArgumentError(
                f"channel {i} must be an object with map(y) and density(x), not {channel!r}"
            )
    names = (getattr(channel, "name", None) for channel in integrand.channels)
    return tuple(Declared(i, str(name or f"channel {i}")) for i, name in enumerate(names))


def channelled(settings: Settings, integrand: Inspected) -> Settings:
    """The settings with the channels that are to be used, each of them checked."""
    asked = integrand.given_channels is not None
    if asked and integrand.channels and not settings.method.learns:
        raise ArgumentError("method='mint' has one grid only, so it takes no channels")
    if not asked and settings.correlated is False:
        return settings
    declared = declared_channels(integrand)
    if not asked and not declared:
        return attrs.evolve(settings, seek_channels=settings.correlated is None)
    if not asked and _holds_still(settings.rebinner):
        return settings
    checks = [ChannelCheck(channel, settings.domain, integrand) for channel in declared]
    if fault := next(filter(None, (_against_folds(settings, check) for check in checks)), None):
        if asked:
            raise ArgumentError(fault)
        return settings  # the integrand offers its channels, and these folds decline them
    for check in checks:
        check.density_matches_map()
    return attrs.evolve(settings, declared=declared)


def _against_folds(settings: Settings, check: ChannelCheck) -> str | None:
    """A fold group must share its other coordinates, which events have and members may reuse."""
    folds, keep = settings.folds, settings.keep or ()
    folded = [k for k in range(settings.ndim) if (folds[k] > 1 if folds else k not in keep)]
    if not folded or (axis := check.moved_by(folded)) is None:
        return None
    return (
        f"the map of {check.channel.name} moves axis {axis} with the axes {folded}, so those "
        "cannot be folded. Fold other axes, or let the map take axis "
        f"{axis} from unfolded ones alone."
    )


def _holds_still(rebinner: Rebinner) -> bool:
    """Does it leave the grid uniform, though the weights are far from it?"""
    edges, weights = np.linspace(0, 1, 9), np.arange(1.0, 9)
    statistics = BinStatistics(np.full(8, 1e4), 1e4 * weights, 1e4 * weights**2)
    return np.array_equal(rebinner(edges.copy(), statistics), edges)
