"""How the engine's columns stand to the integrand's result."""

import attrs

from mintframe.forms.layout import Layout
from mintframe.protocols.arrays import Floats


@attrs.frozen(eq=False, kw_only=True)
class Form:
    """Numbers only, so that it can be stored. The default leaves an integrand as it is.

    The engine follows its column 0. To make it follow something else, a hidden *guide* is put
    before the integrand's columns. With ``scales`` (k,) that is the length of the columns in those
    units, and otherwise column 0. If ``biased`` it is times the bias, which is not shown the
    ``blind`` axes.

    With ``log`` the columns are exp(result - ``shift``). The ``nested`` axes have limits that are
    functions, and the engine sees them as (0, 1). With ``pieces`` the guide is the sum of the
    sizes of the integrand's signed pieces. A sum has the form of each of its ``parts``.
    ``priors`` has each axis that has one, with the text that builds it if there is such. The
    results are kept with events under the names ``derived``, and only the first is integrated.
    ``wall`` is a very low logarithm that many points share, as if to mark them forbidden.
    ``legacy`` is as in a `Domain`.

    The rest is known after training. An event's weight is ``factor`` times the engine's. With a
    guide, ``typical`` is the usual size of the first column over it. ``variance`` is the relative
    one of the weights that ``effort`` calls of adaptation reached, which a later start must match.
    If its search was ``unfinished``, a later start must search again.
    """

    layout: Layout | None = None
    scales: Floats | None = None
    biased: bool = False
    blind: tuple[int, ...] = ()
    log: bool = False
    shift: float | None = None
    nested: tuple[int, ...] = ()
    priors: tuple[tuple[int, str], ...] = ()
    derived: tuple[str, ...] = ()
    factor: float = 1.0
    typical: float = 1.0
    variance: float | None = None
    effort: int = 0
    unfinished: bool = False
    wall: float | None = None
    legacy: bool = False
    pieces: bool = False
    parts: "tuple[Form, ...]" = ()

    @property
    def each(self) -> "tuple[Form, ...]":
        """That of each part, where any other integrand is its own single part."""
        return self.parts or (self,)

    @property
    def guided(self) -> bool:
        return self.biased or self.pieces or self.scales is not None
