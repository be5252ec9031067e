"""Conformance checks for plugin authors, one for each kind of component.

Each takes a component as a user would give it, returns None if it keeps its contract, and raises
`ConformanceError` at the first breach. An exception of the component's own passes through. The
checks are seeded and need no test framework.
"""

from mintframe.testing.channels import check_channel
from mintframe.testing.emulators import check_emulator
from mintframe.testing.executors import check_executor
from mintframe.testing.integrands import check_integrand
from mintframe.testing.rebinners import check_rebinner
from mintframe.testing.sinks import check_sink
from mintframe.testing.sources import check_source
from mintframe.testing.verdict import ConformanceError

__all__ = [
    "ConformanceError",
    "check_channel",
    "check_emulator",
    "check_executor",
    "check_integrand",
    "check_rebinner",
    "check_sink",
    "check_source",
]
