"""The names under which events carry an integrand's columns."""

from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form


def weight_names(integrand: Inspected, form: Form, columns: int) -> tuple[str, ...]:
    """The names of the columns after the first."""
    if form.pieces:
        if columns != 1 or form.layout:
            raise ArgumentError("an integrand with signed_pieces must return their sum, shape (n,)")
        columns = len(integrand.column_names or "1")  # the others are for events alone
    if integrand.column_names is None and form.layout is None:
        return tuple(f"weight_{i}" for i in range(1, columns))
    own = form.layout.names if form.layout else ()
    names = own if integrand.column_names is None else tuple(integrand.column_names)
    if len(set(names)) != len(names) or len(names) != columns:
        raise ArgumentError(f"column_names must be {columns} different names, not {names!r}")
    return tuple(map(str, names[1:]))
