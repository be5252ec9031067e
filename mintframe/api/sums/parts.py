"""The parts of a sum, and the keywords as each of them takes them."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from mintframe.api.channels import is_auto
from mintframe.api.options import Options, listed
from mintframe.api.origin import traced
from mintframe.api.problem import Problem, as_problem, function_and_domain, parts_of
from mintframe.engine.model import Sum
from mintframe.engine.space.fold_rule import Folds
from mintframe.engine.space.integrand import Inspected, Summed
from mintframe.errors import ArgumentError
from mintframe.prelude.learned import Learned
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.inputs import Keys
from mintframe.registry.catalog import catalog
from mintframe.registry.options import options_of
from mintframe.storage.sampler_file import read_sampler
from mintframe.support.checks import count
from mintframe.support.inputs import input_path
from mintframe.support.limits import MAX_PARTS

# The keywords of `train` that a part's table may have.
_OWN = ("folds", "keep", "channels")


@attrs.frozen
class Given:
    """A part, with its ``own`` keywords."""

    problem: Problem
    own: Options


@contextlib.contextmanager
def naming(part: str | None) -> Iterator[None]:
    """Say which part an error is about, if it is in a sum."""
    try:
        yield
    except ArgumentError as error:
        if part is None:
            raise
        raise ArgumentError(f"in the part {part!r}: {error}") from error.__cause__


def given_parts(function: Any) -> dict[str, Given]:
    tables = parts_of(function)
    if not isinstance(tables, Mapping) or not all(isinstance(n, str) and n for n in tables):
        raise ArgumentError(f"the parts of a sum must map names to integrands, not {tables!r}")
    count("the number of parts", len(tables), 1, MAX_PARTS)
    parts = {}
    for name, table in tables.items():
        with naming(name):
            parts[name] = _given(table)
    return parts


def _given(table: Any) -> Given:
    own = {}
    if isinstance(table, Mapping):
        name = table.get("name")
        # A component's option goes before a keyword of the same name.
        taken = options_of(catalog().find("integrand", name).factory)[0] if name else {}
        own = {key: table[key] for key in _OWN if key in table and key not in taken}
        table = {key: value for key, value in table.items() if key not in own}
    function, domain, keys = traced(lambda given: function_and_domain(given, _OWN), table)
    return Given(as_problem(function, domain, keys), Options(**own))


def summed(function: Any, parts: Mapping[str, Inspected], table_keys: Keys | None = None) -> Summed:
    """The whole, if the parts' events can stand in one file."""
    (first, leading), *others = parts.items()
    for name, part in others:
        for what, ours, theirs in (
            ("beams", leading.beams, part.beams),
            ("column_names", *(list(p.column_names or ())[1:] for p in (leading, part))),
            ("signed_pieces", *(p.signed_pieces is not None for p in (leading, part))),
        ):
            if ours != theirs:
                raise ArgumentError(
                    f"the parts of a sum must agree in {what}: {first!r} has {ours}, "
                    f"and {name!r} has {theirs}"
                )
    return Summed.over(function, parts, table_keys)


def options_of_parts(options: Options, parts: Mapping[str, Given]) -> dict[str, Options]:
    """The keywords of the whole go before a part's own, wherever they apply to it."""
    if options.log is True:
        raise ArgumentError(
            "log=True is not for sums. Return exp(log f - c) from every part, with one constant c "
            "near the highest peak, and add c to the logarithm of the result."
        )
    if options.derived or any(part.problem.domain.names for part in parts.values()):
        raise ArgumentError(
            "a sum takes neither derived nor names for axes; give its parts a record"
        )
    if not (is_auto(options.channels) or options.channels is False):
        raise ArgumentError("the parts of a sum have channels of their own; put them in its table")
    ndim = max(part.problem.domain.ndim for part in parts.values())
    if options.keep is not None:
        keep = [count("each axis in keep", k, 0, ndim - 1) for k in listed("keep", options.keep)]
        options = attrs.evolve(options, keep=keep)
    starts = _starts(options.start, list(parts))
    if (chosen := options.chosen_folds(ndim)) is not None:
        return {
            name: attrs.evolve(
                _of_part(attrs.evolve(options, folds=None), part, starts[name]),
                folds=_chosen_for(name, part, chosen),
            )
            for name, part in parts.items()
        }
    if options.folds is not None and not _for_any_axes(options):
        options = attrs.evolve(options, folds=(counts := listed("folds", options.folds)))
        if len(counts) != ndim:
            raise ArgumentError(f"folds must have one entry for each of {ndim} axes")
    found = {name: _of_part(options, part, starts[name]) for name, part in parts.items()}
    for axis, fold in enumerate(options.folds if isinstance(options.folds, list) else ()):
        owns = (listed("folds", own.folds) for own in found.values())
        if fold != 1 and not any(own[axis:][:1] == [fold] for own in owns):
            raise ArgumentError(f"every part keeps axis {axis}, so it cannot be folded")
    return found


def _chosen_for(name: str, part: Given, chosen: Folds) -> tuple[int, ...]:
    if name in chosen.parts:
        return chosen.parts[name]
    if chosen.parts or part.problem.domain.ndim != len(chosen):
        raise ArgumentError(f"folds has no rule for the part {name!r}; give it one in its table")
    return chosen


def _for_any_axes(options: Options) -> bool:
    return isinstance(options.folds, str) or options.folds_are_open


def _of_part(options: Options, part: Given, start: Estimate | None) -> Options:
    ndim, keep, folds = part.problem.domain.ndim, part.own.keep, part.own.folds
    if options.keep is not None:
        keep = [k for k in options.keep if int(k) < ndim]
    read = part.problem.integrand.record_axes
    kept = list(dict.fromkeys([*listed("keep", () if keep is None else keep), *(read or ())]))
    if _for_any_axes(options):
        unknown = keep is None and read is None
        folds, keep = options.folds if len(kept) < ndim else None, None if unknown else kept
    elif isinstance(options.folds, list):
        folds = [1 if k in kept else fold for k, fold in enumerate(options.folds[:ndim])]
    channels = part.own.channels if is_auto(options.channels) else options.channels
    return attrs.evolve(options, keep=keep, folds=folds, channels=channels, start=start)


def started_parts(start: Any) -> Mapping[str, Estimate]:
    """Each part's estimate with its grids, if ``start`` is of a sum."""
    if not isinstance(start, str | os.PathLike):
        estimate = getattr(start, "estimate", start)
        return estimate.parts if isinstance(estimate, Estimate) else {}
    saved = read_sampler(input_path(start))
    if not isinstance(saved.model, Sum):
        return {}
    return {
        name: attrs.evolve(saved.estimate.parts[name], learned=Learned.of_model(model, form))
        for name, model, form in zip(
            saved.model.names, saved.model.parts, saved.form.parts, strict=True
        )
    }


def _starts(start: Any, names: Sequence[str]) -> Mapping[str, Estimate | None]:
    if start is None:
        return dict.fromkeys(names)
    if set(starts := started_parts(start)) != set(names):
        raise ArgumentError(
            f"the start of a sum must be the result of a sum with the same parts, {list(names)}"
        )
    return starts
