"""Imports of optional libraries."""

import importlib
from typing import Any

from mintframe.errors import ArgumentError


def require(module: str, *, needed_by: str, package: str | None = None) -> Any:
    """Import ``module``, or say how to install ``package``, which provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        raise ArgumentError(
            f"{needed_by} needs {package}, which could not be imported ({error}). "
            f"Install it with: python -m pip install {package}"
        ) from error
