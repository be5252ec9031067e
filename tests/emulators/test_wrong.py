"""An emulator that is wrong costs calls, and causes no bias."""

import numpy as np
import pytest
from emulators.cases import FAULTS, QUICK, SMALL, Flavours, Wrong, assert_mean, signed
from statistics_tools import ALARM, assert_agrees, marginal_p_value

import mintframe as mf
from mintframe import testing
from mintframe.engine.emulate import judging
from mintframe_network import Network

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")


@pytest.fixture(params=["judged", "forced"])
def uses(request, monkeypatch):
    """Judging would drop most of these, so they are also forced into every use."""
    if request.param == "forced":
        monkeypatch.setattr(judging, "has_learned", lambda *_: True)
        monkeypatch.setattr(judging, "pays_to_fold", lambda *_: True)
        monkeypatch.setattr(judging, "EMULATED_MEMBERS", (4,))
        monkeypatch.setattr(judging.Gains, "control_points", lambda *_, beside_bound: 2.0)
        monkeypatch.setattr("mintframe.engine.integrate.control._PAYING", 1e9)
        monkeypatch.setattr("mintframe.engine.integrate.control._HARMLESS", 1e9)
        monkeypatch.setattr("mintframe.engine.envelope.screening._PAYING", np.inf)
    return request.param


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("pieces", [False, True])
def test_the_integral_and_the_events_stay_right(fault, pieces, uses):
    integrand, exact = (Flavours(), 0.5) if pieces else (signed, 1.0)
    sampler = mf.train(integrand, 2, keep=[0], emulator=Wrong(FAULTS[fault]), **SMALL)
    assert uses == "judged" or {"members", "points", "call_gain"} < sampler.estimate.emulator.keys()
    assert_agrees(sampler.estimate, exact)
    events = sampler.generate(10_000, seed=1)
    weights, a = events.weights * (events.columns["piece"] == 0 if pieces else 1), events.x[:, 0]
    assert marginal_p_value(a, weights, np.square, bins=10) > ALARM
    assert_mean(weights * (a > 0.99) / weights.mean(), 1 - 0.99**2)
    assert abs(events.stats.value - exact) < 4.5 * events.stats.error


def test_the_network_conforms():
    testing.check_emulator(QUICK)


class Faulty:
    def __init__(self, fit=None, evaluate=None):
        self.network = Network(width=8, depth=1, steps=100)
        self.after_fit, self.after_evaluate = fit or dict, evaluate or np.array

    def fit(self, lesson, rng):
        return self.after_fit(self.network.fit(lesson, rng))

    def evaluate(self, parameters, inputs):
        return self.after_evaluate(self.network.evaluate(parameters, inputs))


@pytest.mark.parametrize(
    ("breach", "emulator"),
    [
        ("mapping from names to arrays", Faulty(fit=list)),
        ("'model' must be real numbers", Faulty(fit=lambda own: own | {"model": object()})),
        ("two fits", Faulty(fit=lambda own: own | {"noise": np.random.default_rng().random(1)})),
        ("of shape", Faulty(evaluate=np.ravel)),
        ("rows beside it", Faulty(evaluate=lambda own: own * (1 + 1e-15 * len(own)))),
        ("does not learn", Faulty(evaluate=np.zeros_like)),
    ],
)
def test_faulty_emulators(breach, emulator):
    with pytest.raises(testing.ConformanceError, match=breach):
        testing.check_emulator(emulator)
