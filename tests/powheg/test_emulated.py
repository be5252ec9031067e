"""A process whose B-bar function is emulated."""

import numpy as np
import pylhe
import pytest
from emulators.cases import QUICK, assert_mean
from powheg.toy import TRAIN, WEIGHTS, card

from mintframe.cli import main
from mintframe_powheg import _reweight

MORE = WEIGHTS.replace("</initrwgt>", "<weight id='pdf'> lhapdf=500 </weight>\n</initrwgt>")


def test_flavours_and_weights_are_right_with_few_negative_events(process):
    train = TRAIN | {"points": 5000, "emulator": QUICK}
    path = card(process(WEIGHTS, withdamp=1, numevts=2000), train=train)
    assert main(["train", path]) == main(["generate", path, "--job", "0"]) == 0
    process(MORE, withdamp=1, numevts=2000)
    assert _reweight.main([path, "out.0.lhe", "-o", "more.lhe"]) == 0
    assert main(["generate", path, "--job", "0"]) == 0
    added, direct = (list(pylhe.LHEFile.fromfile(f).events) for f in ("more.lhe", "out.0.lhe"))
    for one, other in zip(added, direct, strict=True):
        assert one.weights == pytest.approx(other.weights, rel=1e-12)

    own, doubled, denser = np.array([list(event.weights.values()) for event in direct]).T
    down = np.array([event.particles[0].id == 1 for event in direct])
    assert np.mean(own[~down] < 0) < 0.03  # an eighth without the emulator
    assert_mean(own, 2)
    assert_mean(own * down, -0.5)
    # A variation that is a factor stays that factor, event by event.
    assert set(np.round(doubled / own, 9)[down]) == {4}
    assert set(np.round(doubled / own, 9)) == {2, 4}
    np.testing.assert_allclose(denser, own * 1.5, rtol=1e-9)
