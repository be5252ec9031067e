"""How results and progress read."""

import xml.dom.minidom

import pytest

import mintframe as mf
from mintframe.protocols.display import with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1998.2712, 0.0134, "1998.271 ± 0.013"),
        (-0.000987654, 1.2e-8, "-0.000987654 ± 0.000000012"),
        (1.23456e200, 7e196, "1.23456e+200 ± 7.0e+196"),
        (0.0, 0.0, "0 ± 0"),
        (12345.0, 678.0, "1.234e+04 ± 6.8e+02"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text


@pytest.mark.filterwarnings("ignore:high_excess")
def test_results_show_their_figures_and_warnings_as_text_and_html():
    with pytest.warns(mf.MintWarning):
        sampler = mf.train("nlo5", points=50, seed=123)
    events = sampler.generate(1000, seed=4)
    for result, words in (
        (sampler.estimate, ["±", "123", "few_points: A few points"]),
        (sampler, ["efficiency", "few_points"]),
        (events, ["1,000", "negative fraction"]),
    ):
        page = xml.dom.minidom.parseString(result._repr_html_()).toxml()
        assert all(word in repr(result) and word in page for word in words)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(mf.MintWarning) as caught:
        mf.integrate("peak4", points=20, seed=1)
    assert caught[0].filename == __file__


def test_progress_runs_through_every_stage_to_its_end(capsys):
    last = {}
    options = {"progress": lambda stage, done, total: last.update({stage: (done, total)})}
    mf.train("peak4", points=4096, seed=1, **options).generate(100, seed=2, **options)
    assert last == {"adapt": (4096, 4096), "integrate": (4096, 4096), "generate": (100, 100)}
    mf.integrate("peak4", points=4096, seed=1, progress=True)
    assert capsys.readouterr().err == ""  # it is no terminal
