"""Telling whether an integrand is the one that a sampler was trained on."""

import contextlib
import numbers
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from mintframe.engine.generate.proposal import Proposal
from mintframe.engine.model import Model
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.members import Members
from mintframe.engine.work.blocks import Block, Points
from mintframe.engine.work.streams import BitGeneratorSource, Stage
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats

# Few probes, since each is a call of a costly function; more rounds only while they give zero.
_PROBES, _MOST_ROUNDS = 8, 64
# Loose enough for another machine's rounding.
_TOLERANCE = 1e-8
# Whatever its noise, a random value lies outside so many others at one point in sixteen.
_DRAWS = 30


@attrs.frozen(eq=False)
class Fingerprint:
    """Probe points z (ndim, n) with their values, and the numeric options of an attrs integrand."""

    z: Floats
    values: Floats
    kind: str
    options: dict[str, float]
    own_bounds: list[list[float]] | None

    @classmethod
    def of(cls, integrand: Inspected, model: Model) -> "Fingerprint":
        """Probes are drawn as events are, until some of them are not zero."""
        sequence, points, values = Points(BitGeneratorSource(), 0, model.domain.ndim), [], []
        proposal = Proposal(model.leading.envelope, model.folded[model.terms.index(model.leading)])
        for i in range(_MOST_ROUNDS):
            points.append(sequence.draw(Block((Stage.PROBE, i), 0, _PROBES)))
            proposal.draw(points[-1])
            values.append(_probe(integrand, model, points[-1]))
            seen = sum(np.count_nonzero(part[0]) for part in values)
            if model.split or seen >= _PROBES / 2:  # channels have a round each
                break
        z, found = np.hstack(points), np.hstack(values)
        function = integrand.given.function
        return cls(z, found, type(function).__name__, _options(function), _bounds(integrand))

    def difference(self, integrand: Inspected, model: Model, *, options: bool = True) -> str | None:
        """The first way in which ``integrand`` differs, in words; its ``options`` count or not."""
        if integrand.ndim not in (None, len(self.z)):
            return f"that had {len(self.z)} axes and this has {integrand.ndim}"
        if model.uses_surrogate and integrand.surrogate is None:
            return "that had a surrogate and this has none"
        if type(integrand.given.function).__name__ == self.kind:
            if (bounds := _bounds(integrand)) != self.own_bounds:
                return f"the bounds were {self.own_bounds} and are now {bounds}"
            for name, now in _options(integrand.given.function).items() if options else ():
                if not np.isclose(self.options.get(name, now), now, 1e-12, 0, equal_nan=True):
                    return f"{name} was {self.options[name]:.12g} and is now {now:.12g}"
        try:
            values = _probe(integrand, model, self.z)
        except (IndexError, ArgumentError) as error:
            return f"this one fails on points of {len(self.z)} axes ({error})"
        if values.shape != self.values.shape:
            return "the number of columns differs"
        return None if _same(self.values, values) else self._beyond_noise(integrand, model, values)

    def _beyond_noise(self, integrand: Inspected, model: Model, values: Floats) -> str | None:
        """Other ``values`` are a difference, unless the integrand is random and explains them."""
        again = _probe(integrand, model, self.z)
        if _same(values, again):
            what = "values or channels" if model.declared else "values"
            return f"its {what} at the stored probe points differ"
        draws = np.array([again, *(_probe(integrand, model, self.z) for _ in range(_DRAWS))])
        low, high = draws.min(axis=0), draws.max(axis=0)
        slack = (high - low) / 2 + _TOLERANCE * np.abs(self.values)
        outside = (self.values < low - slack) | (self.values > high + slack)
        if outside.sum() > np.count_nonzero(self.values.astype(bool) | (high > low)) / 2:
            return "it is random, and its values at the stored probe points differ beyond its noise"
        return None


def _same(first: Floats, second: Floats) -> bool:
    typical = np.median(np.abs(first), axis=1, keepdims=True)
    return not np.any(np.abs(second - first) > _TOLERANCE * (np.abs(first) + typical))


def _probe(integrand: Inspected, model: Model, z: Floats) -> Floats:
    """Each term's unfolded weights, of shape (k, n), and below them a screen's surrogate."""
    rows = []
    for term, own in zip(model.terms, model.folded, strict=True):
        folded = attrs.evolve(own, folds=(1,) * len(z), zero_nonfinite=True)
        groups = folded.groups(z.copy())
        rows.append(folded.weigh(integrand, groups).values)
        if term.screen:
            rows.append(folded.surrogate(integrand, groups))
    return np.vstack(rows)


def _bounds(integrand: Inspected) -> list[list[float]] | None:
    bounds = None if integrand.limits else integrand.bounds  # the probes see those
    pairs = bounds.values() if isinstance(bounds, Mapping) else bounds
    return None if pairs is None else [[float(low), float(high)] for low, high in pairs]


def _options(function: object) -> dict[str, float]:
    """Only a frozen class is read: a changeable field may be a counter rather than an option."""
    if not _is_frozen(function):
        return {}
    free, found = Members(function).changeable_options, _numbers("", function, depth=4)
    return {name: value for name, value in found if name.partition(".")[0] not in free}


def _is_frozen(function: object) -> bool:
    """A frozen instance refuses to lose an attribute before it looks whether it has it."""
    if attrs.has(type(function)):
        with contextlib.suppress(AttributeError):
            try:
                delattr(function, "no such attribute")
            except attrs.exceptions.FrozenInstanceError:
                return True
    return False


def _numbers(name: str, value: object, depth: int) -> Iterator[tuple[str, float]]:
    """Text is left out, since paths differ between machines; the probes see what it changes."""
    if isinstance(value, numbers.Real):
        yield name.lstrip("."), float(value)
        return
    if attrs.has(type(value)):
        fields = attrs.fields(type(value))  # type: ignore[arg-type]
        value = {field.alias: getattr(value, field.name) for field in fields if field.init}
    elif isinstance(value, tuple) and len(value) <= 100:
        value = dict(enumerate(value))
    if isinstance(value, Mapping) and depth and len(value) <= 100:
        for key, item in value.items():
            yield from _numbers(f"{name}.{key}", item, depth - 1)
