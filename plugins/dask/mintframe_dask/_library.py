"""Importing Dask without letting it configure the user's logging."""

import logging
from typing import Any

import mintframe as mf

_Setup = tuple[int, list[logging.Handler], bool]
_UNTOUCHED: _Setup = (logging.NOTSET, [], True)


def load_distributed() -> Any:
    """Its import gives levels and handlers to its own loggers, and to tornado's and bokeh's.

    Only its own keep them, and only those that the user had not set up.
    """
    before = _setups()
    try:
        return mf.require("distributed", needed_by="the dask executor")
    finally:
        for name, now in _setups().items():
            earlier = before.get(name, _UNTOUCHED)
            its_own = name.partition(".")[0] == "distributed" and earlier == _UNTOUCHED
            if now != earlier and not its_own:
                logger = logging.getLogger(name)
                logger.setLevel(earlier[0])
                logger.handlers[:], logger.propagate = earlier[1:]


def _setups() -> dict[str, _Setup]:
    loggers = {"": logging.root, **logging.root.manager.loggerDict}
    return {
        name: (logger.level, list(logger.handlers), logger.propagate)
        for name, logger in loggers.items()
        if isinstance(logger, logging.Logger)
    }
