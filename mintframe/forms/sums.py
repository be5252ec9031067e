"""The form of a sum, from those of its parts. Any other integrand is its own single part."""

from collections.abc import Sequence

import attrs

from mintframe.engine.space.integrand import Inspected, Summed
from mintframe.forms.form import Form
from mintframe.forms.results import as_given
from mintframe.protocols.estimate import Estimate


def whole_form(integrand: Inspected, forms: Sequence[Form]) -> Form:
    """The parts' columns are alike, so the first tells how the engine's stand to the user's."""
    return attrs.evolve(forms[0], nested=(), parts=tuple(forms)) if integrand.parts else forms[0]


def viewed_whole(views: Sequence[Inspected], integrand: Inspected) -> Inspected:
    """From the view of each part."""
    if not integrand.parts:
        return views[0]
    parts = dict(zip(integrand.parts, views, strict=True))
    return Summed.over(integrand.function, parts, integrand.table_keys)


def as_given_with(flat: Estimate, form: Form, learned: Sequence[object]) -> Estimate:
    """`as_given` for the whole and its parts, with what each part has ``learned``."""
    if not flat.parts:
        return attrs.evolve(as_given(flat, form), learned=learned[0])
    parts = {
        name: attrs.evolve(as_given(part, form), learned=own)
        for (name, part), own in zip(flat.parts.items(), learned, strict=True)
    }
    return attrs.evolve(as_given(flat, form), parts=parts)
