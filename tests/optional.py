"""Libraries that the test extra cannot install everywhere."""

import importlib
import os

import pytest


def needed(module):
    """Imports a module. Without it a test skips, except in CI."""
    return (importlib.import_module if os.environ.get("CI") else pytest.importorskip)(module)
