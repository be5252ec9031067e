"""The cross-check raises no false alarm where its own error is too small."""

import numpy as np
import pytest

import mintframe as mf

pytestmark = pytest.mark.filterwarnings(
    "ignore::mintframe.MintWarning", "error:cross_check_disagrees"
)

CASES = {
    "no variance": (lambda x: ((x.sum(axis=1) * 12345.678) % 1 + 1e-300) ** -0.6, None),
    "cancelling": (lambda x: np.sin(2 * np.pi * x[:, 0]) + 0.01, None),
    "strong bias": (lambda x: np.exp(-12 * x[:, 0]), lambda x: np.exp(14 * x[:, 0])),
}


@pytest.mark.parametrize("name", CASES)
def test_few_events_and_heavy_tails_raise_no_alarm(name):
    function, bias = CASES[name]
    sampler, pulls = mf.train(function, 2, points=5000, bias=bias, seed=1), []
    for seed in range(25):
        for n, weighted in ((1, False), (1, True), (3, False), (30, False)):
            stats = sampler.generate(n, seed=seed, weighted=weighted).stats
            pulls.append(abs(stats.value - sampler.estimate.value) / stats.error)
    assert bias is None or max(pulls) > 6  # which the plain pull would take for a disagreement


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("bias", [None, lambda x: 1 + x[:, 0]])
def test_a_real_change_is_still_found(bias, weighted):
    scale = np.ones(1)
    sampler = mf.train(lambda x: scale * x[:, 0], 1, points=5000, bias=bias, seed=1)
    scale *= 0.95
    with pytest.warns(mf.MintWarning, match="cross_check_disagrees"):
        sampler.generate(20_000, seed=2, weighted=weighted)
