"""The `Run` that sinks are opened with."""

import contextlib
import importlib.metadata
import math
import platform
from collections.abc import Mapping

import mintframe
from mintframe.api.sampler import Sampler
from mintframe.pipeline.card.keys import Card, flattened
from mintframe.pipeline.card.text import card_text
from mintframe.protocols.run import Run
from mintframe.registry.catalog import catalog

# Of an axis whose limits are functions.
_UNKNOWN = (-math.inf, math.inf)


def describe(
    sampler: Sampler,
    plain: Card,
    *,
    seed: int,
    job: int | None = None,
    overweights: str = "weight",
    weighted: bool = False,
) -> Run:
    """``plain`` is the card as `plain_card` gives it, or empty if there is none."""
    estimate, comment = sampler._columns, ""
    if job is not None or seed != estimate.seed:
        flag = "" if job is None else f" --job {job}"
        comment = f"mintframe train --seed {estimate.seed}, then mintframe generate{flag}"
    return Run(
        title=plain.get("title", ""),
        card=card_text({**plain, "seed": seed}, comment) if plain else "",
        seed=seed,
        job=job,
        events=plain.get("events", 0),
        estimate=estimate,
        training=sampler.training,
        sampler_id=sampler._id,
        unit=sampler._request(1, seed, job, overweights, weighted).work.unit,
        overweights=overweights,
        axes=sampler.axes,
        bounds=_bounds(sampler),
        axis_names=sampler._labels,
        weight_names=sampler._weight_names,
        beams=sampler._integrand.beams,
        versions=_versions(plain),
        weighted=weighted,
        file_header=dict(sampler._integrand.file_header or {}),
        process_ids=_process_ids(sampler),
        inputs=sampler._inputs,
        expected=sampler._expected,
    )


def _process_ids(sampler: Sampler) -> tuple[int, ...]:
    """Empty if no part has one."""
    given = [view.members.process_id for view in sampler._views]
    ids = (place if own is None else int(own) for place, own in enumerate(given, 1))
    return tuple(ids) if any(own is not None for own in given) else ()


def _bounds(sampler: Sampler) -> tuple[tuple[float, float], ...]:
    """For a sum, those that hold every part that has the axis."""
    widest: dict[int, tuple[float, float]] = {}
    for model, form in zip(sampler._model.parts, sampler._form.each, strict=True):
        for k, pair in enumerate(model.domain.bounds):
            low, high = _UNKNOWN if k in form.nested else pair
            widest[k] = min(low, widest.get(k, pair)[0]), max(high, widest.get(k, pair)[1])
    return tuple(widest.values())


def _versions(plain: Card) -> Mapping[str, str]:
    """Python, the libraries that make the points, and the distributions of named components."""
    names = {str(value).lower() for value in flattened(plain).values()}
    owners = {entry.distribution for entry in catalog().entries if entry.name.lower() in names}
    versions = {"mintframe": mintframe.__version__, "python": platform.python_version()}
    for distribution in ("numpy", "scipy", *sorted(owners - {"mintframe"})):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[distribution] = importlib.metadata.version(distribution)
    return versions
