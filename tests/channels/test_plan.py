"""When the search runs and when it wins, as docs/method.md has it."""

import itertools
import math

import attrs
import pytest

from mintframe.engine.adapt.search.judging import GridReport
from mintframe.engine.adapt.search.plan import Shape, Situation, Standing, Step, next_step

EXPLORED = frozenset({Step.EXPLORE})
DOUBT = {"complete": False, "may_show_more": True}
FIRST_LOOK = "EXPLORE WEIGH MEASURE"


def steps(now):
    while step := next_step(now):
        yield step
        # Looking or recounting once is taken to settle what called for it.
        settled = {Step.LOOK: {"may_show_more": False}, Step.RECOUNT: {"complete": True}}
        now = attrs.evolve(now.after(step), **settled.get(step, {}))


@pytest.mark.parametrize(
    ("grid", "facts", "expected"),
    [
        # Ahead of adaptation
        ("ABSENT", {}, "EXPLORE COLLECT SAMPLE FIT"),
        ("ABSENT", {"shape": Shape.IN_SIGHT}, "EXPLORE COLLECT"),
        ("ABSENT", {"may_fit": False}, "EXPLORE COLLECT"),
        ("INHERITED", {}, "EXPLORE WEIGH"),
        # While more modes are likely
        ("ABSENT", {"may_show_more": True}, "EXPLORE COLLECT LOOK SAMPLE FIT"),
        ("ABSENT", {"complete": False}, "EXPLORE COLLECT RECOUNT SAMPLE FIT"),
        ("ABSENT", DOUBT, "EXPLORE COLLECT LOOK RECOUNT SAMPLE FIT"),
        ("ABSENT", DOUBT | {"gaussian_tails": False}, "EXPLORE COLLECT RECOUNT LOOK SAMPLE FIT"),
        ("ABSENT", DOUBT | {"calls_left": False}, "EXPLORE COLLECT SAMPLE FIT"),
        ("LOST", DOUBT, f"{FIRST_LOOK} COLLECT LOOK RECOUNT FIT"),
        ("POOR", DOUBT, FIRST_LOOK),
        # Beside a grid that needs no mixture, or not yet
        ("CLOSING_IN", {"ample": True}, ""),
        ("ADEQUATE", {}, ""),
        ("ADEQUATE", {"ample": True}, "EXPLORE WEIGH"),
        ("ADEQUATE", {"done": EXPLORED}, "WEIGH"),
        # Beside a poor one
        ("POOR", {"due": False}, ""),
        ("POOR", {}, FIRST_LOOK),
        ("POOR", {"shape": Shape.SEPARATE}, f"{FIRST_LOOK} COLLECT FIT_ON_TRIAL"),
        ("POOR", {"shape": Shape.GAUSSIAN}, f"{FIRST_LOOK} COLLECT FIT"),
        ("POOR", {"shape": Shape.RARE}, f"{FIRST_LOOK} FIT"),
        ("POOR", {"converged": True}, f"{FIRST_LOOK} COLLECT FIT"),
        ("POOR", {"converged": True, "done": EXPLORED}, "WEIGH MEASURE COLLECT FIT"),
        ("POOR", {"may_fit": False, "done": EXPLORED}, ""),
        # Beside one that has lost mass
        ("LOST", {}, f"{FIRST_LOOK} COLLECT FIT"),
        ("LOST", {"shape": Shape.SEPARATE}, f"{FIRST_LOOK} COLLECT FIT"),
        ("LOST", {"shape": Shape.RARE}, f"{FIRST_LOOK} FIT"),
        # A rival may win in any round, but a search that is due comes first.
        ("CLOSING_IN", {"rival_wins": True}, "ADOPT"),
        ("POOR", {"rival_wins": True, "due": False}, "ADOPT"),
        ("LOST", {"rival_wins": True}, f"{FIRST_LOOK} COLLECT FIT ADOPT"),
    ],
)
def test_the_steps_in_a_situation(grid, facts, expected):
    now = Situation(grid=Standing[grid], **facts)
    assert [step.name for step in steps(now)] == expected.split()


def test_every_search_takes_its_steps_in_order_and_fits_at_most_once():
    flags = "due", "ample", "converged", "may_fit", "rival_wins", "complete", "may_show_more"
    for grid, shape, *values in itertools.product(Standing, Shape, *[(False, True)] * len(flags)):
        taken = list(
            steps(Situation(grid=grid, shape=shape, **dict(zip(flags, values, strict=True))))
        )
        assert taken == [step for step in Step if step in taken]
        assert not {Step.FIT, Step.FIT_ON_TRIAL} <= set(taken)
        assert taken[:1] in ([], [Step.EXPLORE], [Step.ADOPT])


def test_a_search_goes_on_for_as_long_as_it_is_incomplete_and_has_calls():
    now = Situation(grid=Standing.ABSENT, complete=False, done=EXPLORED | {Step.COLLECT})
    assert next_step(now.after(Step.RECOUNT)) is Step.RECOUNT
    assert next_step(attrs.evolve(now, calls_left=False)) is Step.SAMPLE


def test_a_trial_is_not_fitted_again_when_it_shows_that_the_grid_has_lost_mass():
    done = {Step.EXPLORE, Step.WEIGH, Step.MEASURE, Step.COLLECT, Step.FIT_ON_TRIAL}
    assert next_step(Situation(grid=Standing.LOST, done=frozenset(done))) is None


def report(variance, facts, iterations=5):
    flags = {name: name in facts for name in ("poor", "product", "converged")}
    return GridReport(variance=variance, iterations=iterations, **flags)


@pytest.mark.parametrize(
    ("variance", "score", "facts", "expected"),
    [
        (math.inf, math.inf, "poor product", "LOST"),
        (0.1, 0.1, "", "ADEQUATE"),
        (0.1, 0.8, "", "ADEQUATE"),
        (0.1, 1.0, "", "LOST"),
        (0.1, 1.0, "product", "LOST"),
        (5, 5, "poor", "POOR"),
        (5, 100, "poor", "POOR"),
        (5, 100, "poor converged", "LOST"),
        (0.8, 100, "", "CLOSING_IN"),
        (5, 100, "poor product", "CLOSING_IN"),
        (5, 100, "poor product converged", "ADEQUATE"),
    ],
)
def test_how_a_grid_stands(variance, score, facts, expected):
    assert report(variance, facts).standing(score) is Standing[expected]


@pytest.mark.parametrize(
    ("variance", "score", "facts", "iterations", "rival", "expected"),
    [
        (3, 3, "converged", 7, 1.9, True),
        (3, 3, "converged", 7, 2.1, False),
        # A young grid is credited with an eighth of its variance, but not for what it neglects.
        (24, 24, "", 3, 1.9, True),
        (24, 24, "", 3, 2.1, False),
        (24, 30, "", 3, 2.1, True),
        # In the first iterations, only a mixture that is not poor itself
        (1000, 1000, "", 2, 0.6, True),
        (1000, 1000, "", 2, 0.8, False),
        (math.inf, math.inf, "", 3, 50, True),
    ],
)
def test_when_a_mixture_wins(variance, score, facts, iterations, rival, expected):
    assert report(variance, facts, iterations).is_beaten(score, rival) is expected
