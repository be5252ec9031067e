"""Moving the shares of declared channels."""

import attrs
import numpy as np

from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.settings import Settings
from mintframe.engine.work.runner import Runner

# A term whose grid has not found its mass yet must not lose its share at once.
_STEEPEST_FALL = 0.1


def reshared(settings: Settings, runner: Runner, state: Adaptation) -> Adaptation:
    """Each channel gets the share that its term has of the mass.

    That is one step of expectation maximisation, towards the mixture of the channels' densities
    that is nearest to |f|.
    """
    old, masses = state.split, np.array([term.masses[-1] for term in state.terms])
    assert old is not None
    new = old.with_masses(np.maximum(masses, _STEEPEST_FALL * old.shares * masses.sum()))
    for index, term in enumerate(state.terms):
        if term.witnesses and len(term.witnesses.sizes):
            y = term.witnesses.x
            before, now = (
                s.place(index, y, settings.domain, runner.integrand)[1] for s in (old, new)
            )
            change = np.divide(now, before, out=np.zeros(len(now)), where=before > 0)
            witnesses = attrs.evolve(term.witnesses, sizes=term.witnesses.sizes * change)
            state = state.with_term(index, attrs.evolve(term, witnesses=witnesses))
    return attrs.evolve(state, split=new)
