"""Discovery and `mintframe plugins`, through the entry points of real, broken distributions."""

import json
import subprocess
import sys

import attrs
import pytest

import mintframe as mf
from mintframe.cli import main

pytestmark = pytest.mark.usefixtures("fresh_catalog")

HEADER = '''
import attrs
import mintframe as mf

@attrs.frozen
class Flat:
    """A constant.

    More about it.
    """
    height: float
    ndim: int = 1
    limit: float = float("inf")
    notes: list = attrs.field(factory=list)

    def __call__(self, x):
        return 0 * x[:, 0] + self.height
'''


def hook(name, returned, decorator="@mf.hookimpl", arguments=""):
    return f"\n{decorator}\ndef {name}({arguments}):\n    return {returned}\n"


GOOD = hook("mintframe_integrands", '{"lost": Flat}')
BROKEN = {
    "a_import": ("import no_such_library" + GOOD, "No module named 'no_such_library'"),
    "a_syntax": ("def (", "SyntaxError"),
    "a_exit": ("raise SystemExit(3)", "SystemExit: 3"),
    "a_misspelt": (GOOD + hook("mintframe_sink", "{}"), "Did you mean 'mintframe_sinks'"),
    "a_unmarked": (hook("mintframe_sinks", "{}", decorator=""), "lacks the decorator"),
    "a_arguments": (hook("mintframe_sinks", "{}", arguments="config"), "config"),
    "a_list": (GOOD + hook("mintframe_sinks", "[Flat]"), "mintframe_sinks must return a mapping"),
    "a_value": (hook("mintframe_sinks", '{"x": 3}'), "from name to factory"),
    "a_raises": (GOOD + hook("mintframe_sinks", "1 / 0"), "ZeroDivisionError"),
}
SOUND = {
    "b_first": hook("mintframe_integrands", '{"twin": Flat, "flat": Flat}'),
    "b_second": hook("mintframe_integrands", '{"Twin": Flat}'),
}
SMALL = {"points": 1000, "source": "pcg64", "rebinner": "fixed", "seed": 1}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, code in ({name: case[0] for name, case in BROKEN.items()} | SOUND).items():
        (folder / f"{name}.py").write_text(HEADER + code)
        info = folder / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[mintframe]\nplugin = {name}\n")
    return folder


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


def listing(capsys, *words):
    assert main(["plugins", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_sound_plugins_work_beside_broken_ones(installed):
    assert mf.integrate({"name": "flat", "height": 3}, **SMALL).value == pytest.approx(3, rel=0.1)


def test_each_failure_is_shown_with_its_reason(installed, capsys):
    found = listing(capsys)
    reasons = {failure["distribution"]: failure["reason"] for failure in found["failures"]}
    assert reasons.keys() == BROKEN.keys()
    assert "lost" not in [component["name"] for component in found["components"]]
    assert main(["plugins"]) == 0
    text = capsys.readouterr().out
    for name, (_, reason) in BROKEN.items():
        assert reason in reasons[name]
        assert f"of {name} failed to load: {reasons[name]}" in text


def test_an_unknown_name_mentions_the_failures(installed):
    with pytest.raises(mf.ArgumentError, match=r"(?s)no integrand named 'lost'.*no_such_library"):
        mf.integrate("lost")


def test_a_name_claimed_twice_names_both_distributions(installed, capsys):
    with pytest.raises(mf.ArgumentError, match="claimed by b_first and b_second"):
        mf.integrate("twin")
    conflicts = [component["conflicts"] for component in listing(capsys, "twin")["components"]]
    assert conflicts == [["b_second"], ["b_first"]]


def test_a_component_is_shown_with_its_options(installed, capsys):
    (flat,) = listing(capsys, "flat")["components"]
    assert (flat["kind"], flat["distribution"]) == ("integrand", "b_first")
    assert flat["summary"] == "A constant."
    assert flat["options"] == [
        {"name": "height", "required": True},
        {"name": "ndim", "required": False, "default": 1},
        {"name": "limit", "required": False, "default": "inf"},
        {"name": "notes", "required": False, "default": []},
    ]
    assert main(["plugins", "flat"]) == 0
    text = capsys.readouterr().out
    assert all(part in text for part in ("More about it.", "height (required)", "ndim = 1"))
    assert "sobol" not in text


def test_a_distribution_can_be_named_too(installed, capsys):
    assert [c["name"] for c in listing(capsys, "b_first")["components"]] == ["flat", "twin"]
    assert len(listing(capsys, "a_import")["failures"]) == 1


def test_an_unknown_name_on_the_command_line(capsys):
    assert main(["plugins", "sobel"]) == 2
    assert "Did you mean 'sobol'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"source": "sobel"}, "Did you mean 'sobol'"),
        ({"source": "vegas"}, "'vegas' is among the rebinners"),
        ({"source": "numpy"}, "needs the option 'bit_generator'"),
        ({"source": {"bit_generator": "SFC64"}}, "needs a 'name'"),
        ({"source": object()}, "lacks independent, fill"),
        ({"rebinner": {"name": "vegas", "dampng": 1}}, "Did you mean 'damping'"),
        ({"rebinner": {"name": "vegas", "damping": "much"}}, "refused its options"),
    ],
)
def test_bad_components(given, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.integrate("peak4", **given)


def test_discovery_imports_no_slow_library():
    code = "import sys, mintframe.cli; mintframe.cli.main(['plugins']); print(*sys.modules)"
    last = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1]
    slow = {"scipy", "numba", "matplotlib", "pyarrow", "hist", "pyhepmc", "distributed", "parton"}
    assert "mintframe_adaptors" in last.split()
    assert not slow & set(last.split())


@attrs.frozen
class Ramp:
    slope: float = 1
    ndim = 1

    def __call__(self, x):
        return self.slope * x[:, 0]


def test_registering_by_hand_again_replaces(capsys):
    mf.register("integrand", "ramp", Ramp)
    single = mf.integrate("ramp", **SMALL).value
    assert mf.integrate({"name": "ramp", "slope": 2}, **SMALL).value == pytest.approx(2 * single)
    mf.register("integrand", "ramp", lambda: Ramp(4))
    assert mf.integrate("ramp", **SMALL).value == pytest.approx(4 * single)
    assert [c["distribution"] for c in listing(capsys, "ramp")["components"]] == [
        "mintframe.register"
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("integrands", "ramp", Ramp), "Did you mean 'integrand'"),
        (("integrand", "peak4", Ramp), "belongs to mintframe"),
        (("integrand", "ramp", Ramp()), "its class"),
        (("integrand", Ramp, "ramp"), "a kind, a name"),
    ],
)
def test_bad_registrations(arguments, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.register(*arguments)


def test_a_function_registered_in_place_of_its_factory():
    mf.register("rebinner", "still", lambda edges, statistics: edges)
    with pytest.raises(mf.ArgumentError, match="a function that returns the rebinner"):
        mf.integrate("peak4", rebinner="still")
