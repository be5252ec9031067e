"""What a term's emulation means for the integral's points, and for the model."""

import math
from collections.abc import Sequence

import attrs

from mintframe.engine.emulate.emulated import Emulated
from mintframe.engine.emulate.emulation import Emulation
from mintframe.engine.integrate.measuring import Request
from mintframe.engine.space.folding import Folded
from mintframe.engine.work.blocks import default_block_calls

# The fit takes this share of a term's points. With fewer than the least it learns too little, and
# more than the most would not fit into memory.
_FIT_SHARE, _LEAST, _MOST = 0.5, 1500, 100_000
# An emulator's own integral starts with no more points than this. A tolerance may add more.
_MOST_CONTROL_POINTS = 2**23


def fit_points(points: int) -> int:
    """Of a term that has so many; 0 if they are too few."""
    count = min(int(_FIT_SHARE * points), _MOST)
    return count if count >= _LEAST else 0


def left_points(folded: Folded, points: int) -> int:
    """An emulator that is dropped leaves the integral as it would have been."""
    return points - fit_points(points) // folded.members if isinstance(folded, Emulated) else points


def with_controls(requests: Sequence[Request]) -> list[Request]:
    """Followed by one for each emulator's own integral."""
    controls = [
        attrs.evolve(
            request,
            folded=attrs.evolve(request.folded, alone=True),
            points=math.ceil(
                min(request.folded.emulation.controls * request.points, _MOST_CONTROL_POINTS)
            ),
            block_calls=default_block_calls(request.folded.grid.ndim),
            keeping=None,
            controls=index,
        )
        for index, request in enumerate(requests)
        if isinstance(request.folded, Emulated) and request.folded.emulation.controls
    ]
    return [*requests, *controls]


def for_events(folded: Folded, *, screened: bool) -> Emulation | None:
    """What generation needs of it."""
    if not isinstance(folded, Emulated) or not folded.emulation.bounds:
        return None
    return (
        attrs.evolve(folded.emulation, controls=0.0) if screened or folded.emulation.rule else None
    )
