"""Moving the shares of declared channels."""

import attrs
import numpy as np

from mintframe.engine.adapt.state import DEMOTION, Adaptation
from mintframe.engine.space.domain import Domain
from mintframe.engine.work.runner import Runner


def first_shares(runner: Runner, state: Adaptation) -> Adaptation:
    """Channels that say they are complete leave the whole domain only what none of them reaches."""
    if state.split is None or not _complete(runner):
        return state
    return attrs.evolve(state, split=state.split.with_masses(np.append(0, state.split.shares[1:])))


def reshared(domain: Domain, runner: Runner, state: Adaptation) -> Adaptation:
    """Each channel gets the share that its term has of the mass.

    That is one step of expectation maximisation, towards the mixture of the channels' densities
    that is nearest to |f|.
    """
    old, masses = state.split, np.array([term.masses[-1] for term in state.terms])
    assert old is not None
    wanted = np.maximum(masses, DEMOTION * old.shares * masses.sum())
    wanted[0] *= 0.0 if _complete(runner) else _handicap(state)
    new = old.with_masses(wanted)
    for index, term in enumerate(state.terms):
        if term.heavy and len(term.heavy.sizes):
            y = term.heavy.x
            before, now = (s.place(index, y, domain, runner.integrand)[1] for s in (old, new))
            change = np.divide(now, before, out=np.zeros(len(now)), where=before > 0)
            heavy = attrs.evolve(term.heavy, sizes=term.heavy.sizes * change)
            state = state.with_term(index, attrs.evolve(term, heavy=heavy))
    return attrs.evolve(state, split=new)


def _complete(runner: Runner) -> bool:
    return all(getattr(channel, "complete", False) for channel in runner.integrand.channels)


def _handicap(state: Adaptation) -> float:
    """The whole domain's share counts for less where its grid does worse than the channels' do.

    Densities are compared before the grids. A channel that has the right variables and a broad
    density would otherwise lose mass that it could serve well.
    """
    masses, costs = np.array([(t.masses[-1], 1 + t.variances[-1]) for t in state.terms]).T
    if not masses[1:].any():
        return 1.0
    return min(float(np.average(costs[1:], weights=masses[1:]) / costs[0]), 1.0)
