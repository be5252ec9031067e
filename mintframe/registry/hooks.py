"""The six hooks. Each takes no arguments and returns a mapping from name to factory."""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

from mintframe.protocols.capabilities import Sum
from mintframe.protocols.contracts import Executor, Integrand, Rebinner, Sink, Source
from mintframe.protocols.emulator import Emulator

GROUP = "mintframe"
Factory = Callable[..., Any]

KINDS: Mapping[str, type] = {
    "integrand": Integrand,
    "source": Source,
    "rebinner": Rebinner,
    "sink": Sink,
    "executor": Executor,
    "emulator": Emulator,
}

hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


def hook_name(kind: str) -> str:
    return f"mintframe_{kind}s"


class Hooks:
    @_hookspec
    def mintframe_integrands(self) -> Mapping[str, Callable[..., Integrand | Sum]] | None:
        """Functions to integrate, and sums of them."""

    @_hookspec
    def mintframe_sources(self) -> Mapping[str, Callable[..., Source]] | None:
        """Sources of random or quasi-random points."""

    @_hookspec
    def mintframe_rebinners(self) -> Mapping[str, Callable[..., Rebinner]] | None:
        """Rules that move a grid's edges."""

    @_hookspec
    def mintframe_sinks(self) -> Mapping[str, Callable[..., Sink]] | None:
        """Destinations for events."""

    @_hookspec
    def mintframe_executors(self) -> Mapping[str, Callable[..., Executor]] | None:
        """Places to run blocks of work."""

    @_hookspec
    def mintframe_emulators(self) -> Mapping[str, Callable[..., Emulator]] | None:
        """Cheap fits of costly integrands."""
