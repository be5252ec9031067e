"""Adaptive Monte Carlo integration and unweighted event generation.

The public names are those in ``__all__`` here and in `capabilities`, `mintframe.classic` and
`mintframe.testing`. Every other module is private. Names are imported on first use, which keeps
start-up short.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mintframe.api.functions import integrate as integrate
    from mintframe.api.functions import train as train
    from mintframe.api.loading import load as load
    from mintframe.api.sampler import Sampler as Sampler
    from mintframe.engine.work.streams import BitGeneratorSource as BitGeneratorSource
    from mintframe.errors import ArgumentError as ArgumentError
    from mintframe.errors import MintError as MintError
    from mintframe.errors import MintWarning as MintWarning
    from mintframe.pipeline import Pipeline as Pipeline
    from mintframe.pipeline import Result as Result
    from mintframe.pipeline import ScanResult as ScanResult
    from mintframe.protocols import capabilities as capabilities
    from mintframe.protocols.contracts import BinStatistics as BinStatistics
    from mintframe.protocols.contracts import Channel as Channel
    from mintframe.protocols.contracts import Executor as Executor
    from mintframe.protocols.contracts import Integrand as Integrand
    from mintframe.protocols.contracts import Rebinner as Rebinner
    from mintframe.protocols.contracts import Sink as Sink
    from mintframe.protocols.contracts import Source as Source
    from mintframe.protocols.emulator import Emulator as Emulator
    from mintframe.protocols.emulator import Lesson as Lesson
    from mintframe.protocols.estimate import Estimate as Estimate
    from mintframe.protocols.estimate import Iteration as Iteration
    from mintframe.protocols.events import Events as Events
    from mintframe.protocols.events import EventStats as EventStats
    from mintframe.protocols.record import Beams as Beams
    from mintframe.protocols.record import Draw as Draw
    from mintframe.protocols.record import Particles as Particles
    from mintframe.protocols.record import Record as Record
    from mintframe.protocols.run import Run as Run
    from mintframe.protocols.training import FoldTrial as FoldTrial
    from mintframe.protocols.training import Training as Training
    from mintframe.registry.catalog import register as register
    from mintframe.registry.hooks import hookimpl as hookimpl
    from mintframe.support.atomic import AtomicFile as AtomicFile
    from mintframe.support.columns import MergedColumns as MergedColumns
    from mintframe.support.inputs import Reference as Reference
    from mintframe.support.inputs import input_path as input_path
    from mintframe.support.inputs import read_input as read_input
    from mintframe.support.optional import require as require

__version__ = "1.3.0"

_MODULES = {
    "api.functions": ("integrate", "train"),
    "api.loading": ("load",),
    "api.sampler": ("Sampler",),
    "engine.work.streams": ("BitGeneratorSource",),
    "errors": ("ArgumentError", "MintError", "MintWarning"),
    "pipeline": ("Pipeline", "Result", "ScanResult"),
    "protocols.contracts": (
        "BinStatistics",
        "Channel",
        "Executor",
        "Integrand",
        "Rebinner",
        "Sink",
        "Source",
    ),
    "protocols.emulator": ("Emulator", "Lesson"),
    "protocols.estimate": ("Estimate", "Iteration"),
    "protocols.events": ("Events", "EventStats"),
    "protocols.record": ("Beams", "Draw", "Particles", "Record"),
    "protocols.run": ("Run",),
    "protocols.training": ("FoldTrial", "Training"),
    "registry.catalog": ("register",),
    "registry.hooks": ("hookimpl",),
    "support.atomic": ("AtomicFile",),
    "support.columns": ("MergedColumns",),
    "support.inputs": ("Reference", "input_path", "read_input"),
    "support.optional": ("require",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted([*_HOMES, "capabilities"])

    def __getattr__(name: str) -> object:
        if name == "capabilities":
            return importlib.import_module("mintframe.protocols.capabilities")
        if name not in _HOMES:
            raise AttributeError(f"module 'mintframe' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"mintframe.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
