"""How results read in a terminal and in a notebook."""

import html
import math

Rows = list[tuple[str, str]]


class Displayed:
    """Shows an object as a table of labelled rows."""

    __slots__ = ()

    def _rows(self) -> Rows:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(label) for label, _ in rows)
        return "\n".join([type(self).__name__, *(f"  {k:<{width}}  {v}" for k, v in rows)])

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        body = "".join(
            f"<tr>{cell('th', html.escape(label))}{cell('td', html.escape(text))}</tr>"
            for label, text in self._rows()
        )
        return f"<table><caption>{type(self).__name__}</caption>{body}</table>"


def with_error(value: float, error: float) -> str:
    """``value ± error``, with two digits of the error and the value rounded to match."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.15g} ± {error:g}"
    size = math.floor(math.log10(max(abs(value), error)))
    last = max(math.floor(math.log10(error)) - 1, size - 15)
    if -4 <= size < 6 and last <= 0:
        return f"{value:.{-last}f} ± {error:.{-last}f}"
    return f"{value:.{size - last}e} ± {error:.1e}"
