"""Whole runs: the card, the components it names, outputs and checkpoints."""

from mintframe.pipeline.pipeline import Pipeline
from mintframe.pipeline.result import Result
from mintframe.pipeline.scan.table import ScanResult

__all__ = ["Pipeline", "Result", "ScanResult"]
