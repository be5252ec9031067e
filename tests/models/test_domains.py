"""Names, priors, periodic axes and derived values, in Python, on cards and in files."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from forms.integrands import Counted
from models.fits import TURN, normal
from scipy import special, stats
from statistics_tools import assert_agrees, assert_follows

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("error::mintframe.MintWarning")
SMALL = {"points": 15_000, "max_excess": 0.01, "seed": 1}
DOMAIN = {"phase": TURN, "offset": stats.norm(1000, 5)}
EXACT = math.log(2 * math.pi * special.i0e(200)) + normal(1002, 1000, math.sqrt(26))
OFFSET = stats.norm(1000 + 50 / 26, math.sqrt(25 / 26))


def like(x):
    """Its phase lies across the seam."""
    return 200 * (np.cos(x[:, 0] - 0.03) - 1) + normal(x[:, 1], 1002, 1)


@pytest.fixture(scope="module")
def sampler():
    return mf.train(like, DOMAIN, log=True, periodic=["phase"], derived=True, **SMALL)


def test_a_mode_across_the_seam_is_one_mode_with_its_prior_and_its_names(sampler):
    assert_agrees(sampler.estimate, math.exp(EXACT))
    assert len(sampler.training.channels) == 2
    table = sampler.generate(30_000, seed=2).table()
    assert list(table) == ["phase", "offset", "weight", "log_f"]
    assert 0 < table["phase"].min() < table["phase"].max() < 2 * math.pi
    turned = (table["phase"] + math.pi) % (2 * math.pi) - math.pi
    assert_follows(turned, table["weight"], stats.norm(0.03, 200**-0.5).cdf)
    assert_follows(table["offset"], table["weight"], OFFSET.cdf)
    np.testing.assert_allclose(table["log_f"], like(np.c_[table["phase"], table["offset"]]))


def test_a_saved_sampler_keeps_them_and_refuses_other_priors(sampler, tmp_path):
    sampler.save(path := tmp_path / "model.mint")
    expected = sampler.generate(50, seed=2).table()
    for domain in (None, DOMAIN):
        np.testing.assert_equal(mf.load(path, like, domain).generate(50, seed=2).table(), expected)
    with pytest.raises(mf.ArgumentError, match="another integrand or priors"):
        mf.load(path, like, DOMAIN | {"offset": stats.norm(1000, 6)})
    with pytest.raises(mf.ArgumentError, match=r"with priors on the axes \[1\]"):
        mf.load(path, like, [TURN, (-math.inf, math.inf)])


def test_a_prior_that_no_text_can_build_must_be_given_again(tmp_path):
    domain = [stats.truncate(stats.Normal(), lb=0), (0, lambda x: x[:, 0])]
    sampler = mf.train(lambda x: np.ones(len(x)), domain, **SMALL)
    assert_agrees(sampler.estimate, math.sqrt(2 / math.pi))
    sampler.save(path := tmp_path / "model.mint")
    with pytest.raises(mf.ArgumentError, match="Pass the same domain"):
        mf.load(path, lambda x: np.ones(len(x)))
    assert len(mf.load(path, lambda x: np.ones(len(x)), domain).generate(5, seed=1)) == 5


@pytest.mark.parametrize(
    ("prior", "mean"),
    [
        (stats.norm(2.45e6, 1e-3), 2.45e6),
        (stats.Normal(mu=3, sigma=2), 3),
        (stats.Uniform(a=1, b=5), 3),
        (stats.loguniform(1e-9, 1), 1 / math.log(1e9)),
        (stats.gamma(3, scale=1e-20), 3e-20),
        (stats.weibull_max(1, 5), 4),
        (stats.vonmises(2, 1), 1),
        ("beta(2, b=6)", 0.25),
    ],
    ids=range(8),
)
def test_a_prior_is_normalised_and_has_its_mean(prior, mean):
    estimate = mf.integrate(lambda x: x ** [0, 1], [prior], points=4000, seed=1)
    misses = np.abs(estimate.value / [1, mean] - 1)
    assert (misses < np.minimum(5.5 * estimate.error / [1, mean] + 1e-6, 0.02)).all()


def test_a_likelihood_may_overflow_where_its_prior_is_zero_for_a_float():
    def f(x):
        with np.errstate(all="ignore"):
            return normal(0.5, 0, np.exp(x[:, 0]))

    estimate = mf.integrate(f, [stats.norm()], log=True, points=20_000, seed=1)
    assert_agrees(
        estimate, stats.norm.expect(lambda t: stats.norm.pdf(0.5, 0, np.exp(t)), lb=-30, ub=30)
    )


def test_keep_and_bias_take_names():
    options = {"keep": ["b"], "folds": (2, 1), "bias": {"column": "b"}}
    sampler = mf.train(lambda x: x[:, 0], {"a": (0, 1), "b": (1, 2)}, **options, **SMALL)
    assert list(sampler.generate(10, seed=1).table()) == ["b", "weight"]


def one_point(x):
    return normal(x[0], 0.5, 0.05), 1e4 * x[0]


def test_derived_values_are_kept_and_never_taken_for_logarithms():
    scalar = {"name": "scalar", "function": (counted := Counted(one_point))}
    sampler = mf.train(scalar, {"m": (0, 1)}, log=True, derived=["mass"], **SMALL)
    assert_agrees(sampler.estimate, 1)
    events = sampler.generate(100, seed=1)
    assert sampler.estimate.calls + events.stats.calls == counted.calls
    np.testing.assert_allclose(events.table()["mass"], 1e4 * events.table()["m"])
    with pytest.raises(mf.MintWarning, match=r"tuple_of_logarithms.*derived="):
        mf.integrate(scalar, 1, log=True, points=100)


@pytest.mark.parametrize(
    ("domain", "options", "message"),
    [
        ({"a": stats.poisson(3)}, {}, "axis 'a'.*discrete"),
        (
            [stats.Binomial(n=3, p=0.5)] if hasattr(stats, "Binomial") else ["binom(3, .5)"],
            {},
            "discrete",
        ),
        ([stats.norm([0, 1])], {}, "several axes"),
        ([stats.norm(0, -1)], {}, "not valid"),
        ([stats.gamma], {}, "continuous distribution"),
        (["nrom(0, 1)"], {}, "Did you mean 'norm'"),
        (["norm(open('f'))"], {}, "continuous distribution"),
        (stats.norm(), {}, r"write \[prior\]"),
        ({"a": 3}, {}, "axis 'a' needs"),
        ({"weight": (0, 1)}, {}, "other than 'weight'"),
        ({"phase": TURN}, {"periodic": ["phaze"]}, "Did you mean 'phase'"),
        ({"phase": TURN}, {"periodic": "phase"}, "must be a list"),
        ([stats.norm()], {"periodic": [0]}, "two finite numbers"),
        (2, {"periodic": [2]}, "each axis in periodic"),
        ({"a": (0, 1)}, {"derived": ["a"]}, "name of an axis"),
        (1, {"derived": "mass"}, "true or a list"),
        (1, {"derived": ["mass"]}, "a tuple of 2 arrays"),
        (2, {"derived": True, "folds": (1, 2)}, "cannot be folded"),
    ],
)
def test_a_bad_domain_is_named(domain, options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.train(lambda x: x[:, 0], domain, **options)


CARD = """\
seed = 1
events = 300

[integrand]
name = "scalar"
function = "model.py:like"
unpack = true
bounds = { offset = "norm(0, 5)", phase = [0, 6.283185307179586] }

[train]
log = true
periodic = ["phase"]
derived = ["twice"]
points = 6000
max_excess = 0.01
"""
MODEL = (
    "import math\ndef like(offset, phase):\n    return math.cos(phase) - offset**2, 2 * offset\n"
)
COLUMNS = ["offset", "phase", "weight", "log_f", "twice"]


def test_a_card_gives_its_names_to_every_sink(tmp_path, monkeypatch):
    import pyarrow.parquet
    import uproot

    monkeypatch.chdir(tmp_path)
    sinks = {name: f"events.{name}" for name in ("csv", "npz", "parquet", "root")}
    tables = [f'[[sinks]]\nname = "{name}"\npath = "{path}"\n' for name, path in sinks.items()]
    tables.append(
        '[[sinks]]\nname = "histogram"\npath = "h.json"\ncolumns.offset.range = [-3, 3]\n'
    )
    Path("model.py").write_text(MODEL)
    Path("card.toml").write_text(CARD + "".join(tables))
    result = mf.Pipeline.from_card("card.toml").run()
    assert_agrees(result.estimate, 2 * math.pi * special.i0(1) / math.sqrt(51))
    assert Path("events.csv").read_text().splitlines()[0].split(",") == COLUMNS
    assert pyarrow.parquet.read_table("events.parquet").column_names == COLUMNS
    with np.load("events.npz") as arrays, uproot.open("events.root") as file:
        np.testing.assert_allclose(arrays["twice"], 2 * arrays["offset"])
        assert file["events"].keys() == COLUMNS
    histograms = json.loads(Path("h.json").read_text())
    assert (list(histograms["histograms"]), histograms["summary"]["names"]) == (
        ["offset"],
        COLUMNS[:2],
    )
    assert result.card.index("offset") < result.card.index("phase")


def test_an_interrupted_run_resumes_with_its_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(path, **options):
        integrand = {"function": like, "bounds": DOMAIN}
        train = {
            "log": True,
            "periodic": [0],
            "points": 8000,
            "max_excess": 0.01,
            "block_calls": 500,
        }
        sinks, checkpoint = [{"name": "csv", "path": path}], {"interval": 0}
        pipeline = mf.Pipeline(integrand=integrand, train=train, sinks=sinks, checkpoint=checkpoint)
        pipeline.run(events=3000, seed=1, **options)
        return Path(path).read_text()

    def stop(stage, done, total):
        if stage == "generate" and done > 1500:
            raise TimeoutError

    whole = run("events.csv")
    with pytest.raises(TimeoutError):
        run("events.csv", progress=stop)
    assert run("events.csv", resume=True) == whole
    assert whole.startswith("phase,offset,weight\n")
