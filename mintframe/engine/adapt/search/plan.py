"""What the search does next. docs/method.md has the same rules in words."""

import enum

import attrs


class Standing(enum.Enum):
    """How well the grids at hand serve the integrand."""

    ABSENT = "adaptation has not begun"
    INHERITED = "another run's, which are only to be checked"
    CLOSING_IN = "uneven, but young and with no sign that it will stay so"
    ADEQUATE = "a mixture has too little to gain"
    POOR = "a mixture has enough to gain"
    LOST = "it has seen nothing, or neglects a place that is known to hold mass"


class Shape(enum.Enum):
    """What the modes that have been measured look like."""

    UNCLEAR = "none yet, or a ridge, a plateau or the like, which one grid may suit far better"
    SEPARATE = "a few peaks, on which all the walkers ended"
    GAUSSIAN = "a true Gaussian is among them"
    RARE = "the mass lies near the faces, with no slope to climb"
    IN_SIGHT = "so wide that the first iteration will see them all"


class Step(enum.Enum):
    EXPLORE = "climb to maxima, and draw points towards the faces"
    WEIGH = "measure the maxima that the grids undersample, and remember their masses"
    MEASURE = "measure the first few modes, to tell their shape"
    COLLECT = "measure the mode at every maximum"
    LOOK = "look between the modes for points above their tails"
    RECOUNT = "send fresh walkers to their tops, and count how often each mode is found"
    SAMPLE = "draw the weighted points that a grid's iteration would have given"
    FIT = "fit a mixture, which becomes the grid's rival"
    FIT_ON_TRIAL = "the same, but give up unless it soon does well"
    ADOPT = "put the rival in the grid's place"


_FITS = frozenset({Step.FIT, Step.FIT_ON_TRIAL})


@attrs.frozen(kw_only=True)
class Situation:
    """All that the next step depends on.

    A search is ``due`` if it is its turn and calls are left for it. The budget is ``ample`` if it
    can explore just in case. A grid has ``converged`` once it has had its chance, correlations
    included. A search ``may_fit`` once before that, and once after.

    It is ``complete`` if its modes were found so often that little mass can have been missed.
    Looking between them ``may_show_more``, and is the cheaper way if they have ``gaussian_tails``.
    Either takes a batch, for which there must be ``calls_left``.
    """

    grid: Standing
    due: bool = True
    ample: bool = False
    converged: bool = False
    may_fit: bool = True
    shape: Shape = Shape.UNCLEAR
    complete: bool = True
    may_show_more: bool = False
    gaussian_tails: bool = True
    calls_left: bool = True
    rival_wins: bool = False
    done: frozenset[Step] = frozenset()

    def after(self, step: Step) -> "Situation":
        """Looking and recounting are never done. They end when the facts change."""
        repeats = step in (Step.LOOK, Step.RECOUNT)
        return self if repeats else attrs.evolve(self, done=self.done | {step})


def next_step(now: Situation) -> Step | None:
    """The first that is called for and not yet done. None ends the search, for this round."""
    seeking = Step.COLLECT in now.done and now.calls_left and not now.done & _FITS
    further = {
        Step.LOOK: seeking and now.may_show_more and (now.gaussian_tails or now.complete),
        Step.RECOUNT: seeking and not now.complete,
    }
    if not now.due or now.grid is Standing.CLOSING_IN:
        wanted = {}
    elif now.grid is Standing.ABSENT:
        hidden = now.may_fit and now.shape is not Shape.IN_SIGHT
        wanted = {Step.EXPLORE: True, Step.COLLECT: True, **further}
        wanted |= {Step.SAMPLE: hidden, Step.FIT: hidden}
    else:
        # Nothing is to be had by waiting for a grid that has converged, or cannot see the mass.
        urgent = now.converged or now.grid is Standing.LOST or now.shape is Shape.RARE
        promising = Step.MEASURE in now.done and (urgent or now.shape is not Shape.UNCLEAR)
        fit = Step.FIT if urgent or now.shape is Shape.GAUSSIAN else Step.FIT_ON_TRIAL
        wanted = {
            Step.EXPLORE: now.ample or now.grid is not Standing.ADEQUATE,
            Step.WEIGH: Step.EXPLORE in now.done and now.may_fit,
            Step.MEASURE: Step.WEIGH in now.done and now.grid in (Standing.POOR, Standing.LOST),
            Step.COLLECT: promising and now.shape is not Shape.RARE,
            **further,
            fit: promising and not now.done & _FITS,
        }
    wanted[Step.ADOPT] = now.rival_wins
    return next((step for step in wanted if wanted[step] and step not in now.done), None)
