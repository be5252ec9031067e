"""Figures of small panels, in one style. Nothing here touches pyplot or needs a screen."""

import base64
import io
import math

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from mintframe_report._tally import MOST_PANELS

BLUE, ORANGE, GREY = "#1f6fb2", "#d1580d", "#6b7280"
_WIDTH = 10.0  # inches


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows plain figures only after pyplot has been imported."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def panels(count: int, x_label: str = "", y_label: str = "") -> tuple[Figure, list[Axes]]:
    """A figure with room for ``count`` plots, or for the first `MOST_PANELS` of them."""
    shown = max(min(count, MOST_PANELS), 1)
    columns = 2 if shown in (1, 2, 4) else 3 if shown < 10 else 4
    rows = math.ceil(shown / columns)
    height = {2: 2.7, 3: 2.1, 4: 1.6}[columns]
    figure = _Figure(figsize=(_WIDTH, rows * height + 0.5), layout="constrained")
    places = figure.add_gridspec(rows, min(columns, shown), wspace=0.06, hspace=0.06)
    axes = [figure.add_subplot(places[i]) for i in range(shown)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8.5, color=GREY)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(10 // columns + 2, steps=[1, 2, 5, 10]))
            axis.get_offset_text().set_fontsize(8.5)
    if x_label:
        figure.supxlabel(x_label, fontsize=10)
    if y_label:
        figure.supylabel(y_label, fontsize=10)
    if count > shown:
        figure.suptitle(f"The first {shown} of {count}", fontsize=10)
    return figure, axes


def title(panel: Axes, text: str) -> None:
    """Any text, shown as it is."""
    plain = "".join(c if c.isprintable() else "?" for c in text)
    short = plain if len(plain) <= 24 else plain[:23] + "…"
    panel.set_title(short, fontsize=10, parse_math=False)


def logarithmic(panel: Axes) -> None:
    """Make the vertical scale logarithmic, and at least so high that it shows two ticks."""
    panel.set_yscale("log")
    low, high = panel.get_ylim()
    if high < 30 * low:
        panel.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    panel.yaxis.set_minor_locator(NullLocator())


def note(panel: Axes, text: str) -> None:
    """Words in place of a plot."""
    panel.set_axis_off()
    panel.text(0.5, 0.5, text, ha="center", color=GREY, transform=panel.transAxes)


def data_address(figure: Figure) -> str:
    """The figure as SVG in a data: address. Equal figures give equal text."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "mintframe", "svg.fonttype": "none"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
