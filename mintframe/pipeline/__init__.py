"""Whole runs: the card, the components it names, outputs and checkpoints."""

from mintframe.pipeline.pipeline import Pipeline
from mintframe.pipeline.result import Result

__all__ = ["Pipeline", "Result"]
