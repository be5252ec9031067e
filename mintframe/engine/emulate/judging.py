"""Which uses of a fit pay, by the points that were held out from it."""

import attrs
import numpy as np

from mintframe.engine.emulate.emulated import SPREADS, Emulated
from mintframe.engine.emulate.emulation import Emulation, spread_scale
from mintframe.engine.emulate.examples import Examples
from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.folds.lattices import lattices
from mintframe.engine.space.fold_rule import FoldRule
from mintframe.engine.space.integrand import Inspected
from mintframe.protocols.arrays import Floats
from mintframe.protocols.emulator import Emulator

# A fit that leaves more than this share of the error gets no further points.
_LEARNED = 0.9
# A bound must leave under this share of the calls. The points resolve them at about this excess.
_PAYING_BOUND, _RESOLVED_EXCESS = 0.9, 0.01
# The integral gives up points for the fit, so a control must leave under this much of the variance.
# Those of a bound are given up anyway.
_PAYING_CONTROL, _PAYING_BESIDE_BOUND = 0.5, 0.9
# The emulator's own integral is to have so many times less variance than what it leaves.
# Held-out points may overrate that, so each real point gets at least the second number of its own.
_CONTROL_MARGIN, _FEWEST_CONTROLS = 2.0, 16.0
# Emulated members must raise the effective events by this share, and so must twice as many.
_PAYING_FOLD = 0.02
EMULATED_MEMBERS = (16, 32, 64, 128)
# Where the integrand is zero and g is not, folding g makes events that cancel. Only so few may be.
_FEW_ZEROS = 1e-3


@attrs.frozen
class Gains:
    """The shares that a fit leaves of the weights' ``variance``, and of an event's ``calls``."""

    variance: float
    calls: float

    @classmethod
    def of(
        cls, emulator: Emulator, emulation: Emulation, held: Examples, folded: Floats
    ) -> "Gains":
        """``folded`` are the rows under the emulation's rule."""
        values = fitted_values(emulator, emulation, held)
        spreads = emulation.spreads(emulator, held.inputs, held.guess) * held.live
        before, after = (
            _variance(rows.sum(axis=0), held.odds) for rows in (folded, held.rows - values)
        )
        rivals = np.ones(len(held)), spread_scale(held.guess)
        bound = np.abs(values).sum(axis=0) + SPREADS * spreads
        least = min(_calls(held, rival) for rival in rivals)
        return cls(after / before if before else 1.0, _calls(held, bound) / least if least else 1.0)

    @property
    def bounds(self) -> bool:
        return self.calls < _PAYING_BOUND

    def control_points(self, most: float, *, beside_bound: bool) -> float:
        """For each real one, and at ``most`` so many. None unless they pay."""
        points = min(max(_CONTROL_MARGIN / max(self.variance, 1e-9), _FEWEST_CONTROLS), most)
        paying = _PAYING_BESIDE_BOUND if beside_bound else _PAYING_CONTROL
        return points if self.variance + 1 / points < paying else 0.0


def has_learned(emulator: Emulator, emulation: Emulation, held: Examples) -> bool:
    """Is it nearer than a constant, and than the surrogate? Few points can tell that."""
    fitted, rivals = (
        fitted_values(emulator, emulation, held),
        [np.median(held.rows, axis=1)[:, None]],
    )
    rivals += [held.guess * held.lift] if len(held.guess) else []
    own, *others = (
        np.abs(held.rows - g * held.live).sum(axis=0) @ held.odds for g in (fitted, *rivals)
    )
    return bool(own < _LEARNED * min(others))


def fitted_values(emulator: Emulator, emulation: Emulation, examples: Examples) -> Floats:
    values = emulation.values(emulator, examples.inputs, examples.guess, examples.lift)
    return values * examples.live


def negative_fraction(rows: Floats, odds: Floats) -> float:
    return float((-rows.clip(max=0) * odds).sum() / ((np.abs(rows) * odds).sum() or 1.0))


def can_fold(examples: Examples) -> bool:
    emulated = examples.guess.any(axis=0) if len(examples.guess) else examples.live
    return bool(np.mean(emulated & ~examples.rows.any(axis=0)) < _FEW_ZEROS)


def emulated_rule(members: int, free: tuple[int, ...], ndim: int) -> FoldRule:
    """A lattice, under the map that makes any integrand periodic."""
    counts = tuple(members if k == free[0] else 1 for k in range(ndim))
    return attrs.evolve([*lattices(members, free, ndim), FoldRule(counts)][0], tent=free)


@attrs.frozen
class Folding:
    """Gives the rows of the ``held`` points as they are under a rule, with no real call."""

    term: Emulated
    held: Examples

    def __call__(self, integrand: Inspected, rule: FoldRule) -> Floats:
        emulation = attrs.evolve(self.term.emulation, rule=rule)
        means = attrs.evolve(self.term, emulation=emulation).means(integrand, self.held.z)
        rows: Floats = self.held.rows + (means.emulated - means.real) / emulation.frame.unit
        return rows


def pays_to_fold(before: float, after: float, target: float) -> bool:
    """From one negative fraction to another. Where a ``target`` is missed, any real step counts."""
    gain = ((1 - 2 * after) / max(1 - 2 * before, 1e-9)) ** 2 - 1
    return gain > _PAYING_FOLD or (before > target and after < 0.8 * before)


def _variance(values: Floats, odds: Floats) -> float:
    return float(np.average((values - np.average(values, weights=odds)) ** 2, weights=odds))


def _calls(held: Examples, shape: Floats) -> float:
    sizes, shape = np.abs(held.rows).sum(axis=0) * held.odds, (shape + 1e-9) * held.odds
    return calibrated_height(sizes, shape, _RESOLVED_EXCESS, 0.0) * float(shape.sum())
