"""All sinks at once, found by name and fed by a real run."""

import tomllib
from xml.etree import ElementTree

import numpy as np
from sinks.readers import FORMATS
from sinks.sample_run import AWKWARD

import mintframe as mf


def test_every_sink_gets_the_same_events_and_the_title_as_text(tmp_path):
    names = ["lhe", "npz", "csv", "parquet", "root", "hepmc3"]
    paths = {name: str(tmp_path / f"run.{name}") for name in [*names, "histogram", "report"]}
    mf.Pipeline(
        title=AWKWARD,
        integrand={"name": "ee_mumu", "sqrt_s": 91.1876},
        train={"adapt_points": 10_000, "points": 50_000},
        sinks=[{"name": name, "path": path} for name, path in paths.items()],
    ).run(events=300, seed=5)
    first, *others = (FORMATS[name][1](paths[name])["weight"] for name in names)
    assert len(first) == 300
    for weights in others:
        np.testing.assert_array_equal(weights, first)
    card = tomllib.loads(ElementTree.parse(paths["lhe"]).findtext("header/mintframe/card"))
    assert (card["title"], card["seed"]) == (AWKWARD, 5)
    page = (tmp_path / "run.report").read_text(encoding="utf-8")
    assert "<h1>a &lt;&amp; b ]]&gt; c -- d \\u001b[31m" in page
    assert " pb</p>" in page
