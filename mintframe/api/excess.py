"""The keyword ``max_excess`` after training."""

from mintframe.api.options import checked_excess
from mintframe.engine.envelope.recalibration import automatic, recalibrated
from mintframe.engine.method import METHODS
from mintframe.engine.model import Model, Sum
from mintframe.errors import ArgumentError
from mintframe.protocols.display import Rows


def with_max_excess(model: Model | Sum, given: object) -> Model | Sum:
    """The model itself, if that changes nothing."""
    asked, usual = checked_excess(given), METHODS[model.method].max_excess
    wanted = usual if asked == "auto" else asked
    if not isinstance(wanted, float):
        return model
    if model.calibration is None:
        why = "by mintframe 1.2.0 or earlier" + ("" if usual else ", or without a max_excess")
        raise ArgumentError(
            f"max_excess cannot be changed for this sampler, since it was trained {why}. It "
            f"leaves an excess of {model.outlook.excess:.2g}. Train again to change that."
        )
    return automatic(model, wanted) if asked == "auto" else recalibrated(model, wanted)


def raised_rows(max_excess: float | None) -> Rows:
    """What a table says if "auto" has raised it to this."""
    text = f"raised to {max_excess}, which saves over half of the calls"
    return [("max_excess", text)] if max_excess else []
