"""POWHEG's B-bar function for Drell-Yan: the NLO cross section at fixed Born kinematics."""

import math

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints, Scale
from mintframe_physics._cross_section.flavors import pick
from mintframe_physics._cross_section.process import Process, flux
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.space import Points
from mintframe_physics._processes.electroweak import Annihilation
from mintframe_physics._processes.radiation import Born, Radiation
from mintframe_physics._processes.subtraction import Lookup, correction

_FLAVOR_AXIS = 4  # the last of the Born process

# The share of picks spread evenly: flavours have a correction even where their Born term is 0.
_EVEN_SHARE = 0.01


class BBar:
    """The Born process's axes, then three for the radiation."""

    def __init__(self, process: Process, squared: Annihilation) -> None:
        self.born, self._squared = process, squared
        self.ndim = process.ndim + 3
        self.scales = process.scales

    def __call__(self, x: Floats) -> Floats:
        """Picobarns at points (n, 8), shape (n, columns)."""
        return self.fold_sum(x[:, None], np.ones((len(x), 1)))

    def fold_sum(self, x: Floats, weights: Floats) -> Floats:
        """The sum of weight times value over groups x (n, members, 8) that share a Born point."""
        points = self.born.space(x[:, 0])
        choice, chance = self._pick(points, x[:, 0, _FLAVOR_AXIS])
        born = self._born_terms(points, choice)
        radiation = Radiation(born, *np.moveaxis(x[:, :, -3:], 2, 0))
        orders, columns = {}, []
        for variation in self.scales.variations:
            if (key := (variation.mu_f, variation.member)) not in orders:
                mu = variation.mu_f * self.scales.mu_f(points.momenta)[0]
                log = 2 * np.log(points.mass / mu)[:, None]
                terms = correction(radiation, self._lookup(choice, mu, variation.member), log)
                orders[key] = [(term * weights).sum(axis=1) for term in terms]
            coupling = self.scales.coupling(points.momenta, variation)
            columns.append(orders[key][0] + coupling / (2 * math.pi) * orders[key][1])
        return np.asarray((np.array(columns) * flux(points) / chance).T)

    def surrogate(self, x: Floats) -> Floats:
        """The Born term at points (n, 8), summed over flavours."""
        return np.asarray(self.born.central(self.born.space(x)).sum(axis=1))

    def record(self, x: Floats, rng: np.random.Generator) -> "mf.Record":
        points = self.born.space(x)
        choice, _ = self._pick(points, x[:, _FLAVOR_AXIS])
        return self.born.record_choices(points, choice, rng)

    def _pick(self, points: Points, u: Floats) -> tuple[Ints, Floats]:
        """Flavours for each point, nearly in proportion to their Born term, and their chance."""
        terms = np.abs(self.born.central(points))
        total = terms.sum(axis=1, keepdims=True)
        sizes = terms / np.where(total > 0, total, 1.0) + _EVEN_SHARE / terms.shape[1]
        choice = pick(sizes, u)
        return choice, sizes[np.arange(len(u)), choice] / sizes.sum(axis=1)

    def _born_terms(self, points: Points, choice: Ints) -> Born:
        picked = np.arange(len(choice)), self.born.flavors.subprocess[choice]
        even, odd = self._squared.coefficients(points.mass**2)
        cosine = kinematics.cos_theta(points.momenta[:, 2])
        parts = (*self.born.space.fractions(points), cosine, even[picked], odd[picked])
        return Born(*(part[:, None] for part in parts))

    def _lookup(self, choice: Ints, mu: Scale, member: int) -> Lookup:
        densities, flavors = self.born.densities[member], self.born.flavors

        def lookup(leg: int, x: Floats) -> tuple[Floats, Floats]:
            n, members = x.shape
            table = densities(x.ravel(), mu if isinstance(mu, float) else np.repeat(mu, members))
            table = table.reshape(n, members, len(flavors.partons))
            quark = table[np.arange(n), :, flavors.columns[choice, leg]]
            return quark, table[:, :, flavors.partons.index(21)]

        return lookup
