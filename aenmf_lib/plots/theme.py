"""One look for every figure."""

import functools
import io
import math
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ..solvers.methods import TABLE

P = ParamSpec("P")
T = TypeVar("T")

WIDTH = 7.6
INK = "#333333"
COLOURS = {name: method.colour for name, method in TABLE.items()} | {
    "aenmf-float64": "#E69F00",
    "fp-abs": "#D55E00",
    "abs": "#E69F00",
    "fp-pg": "#777777",
    "pg": "#332288",
    "extract": "#332288",
}
# For things that are not methods: Tol's muted palette.
CATEGORIES = (
    "#332288",
    "#88CCEE",
    "#44AA99",
    "#117733",
    "#999933",
    "#DDCC77",
    "#CC6677",
    "#882255",
    "#AA4499",
    "#777777",
)
# The field's own colours for C>A, C>G, C>T, T>A, T>C and T>G.
SUBSTITUTION_COLOURS = ("#03BCEE", "#010101", "#E32926", "#CAC9C9", "#A1CE63", "#EBC6C4")

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.facecolor": "white",
    "figure.facecolor": "white",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # text that can be edited; journals refuse the default kind
    "text.usetex": False,
}


def themed(draw: Callable[P, T]) -> Callable[P, T]:
    """Apply the theme for the length of one call, whatever the user's own style is.

    A figure that the call returns shows as an image at the end of a notebook's cell.
    """

    @functools.wraps(draw)
    def in_theme(*arguments: P.args, **options: P.kwargs) -> T:
        with style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="seaborn")  # of its own use of matplotlib
            warnings.filterwarnings("ignore", "Glyph")  # tables beside the figure have the name
            drawn = draw(*arguments, **options)
        if isinstance(drawn, Figure):
            _show_in_notebooks(drawn)
        return drawn

    return in_theme


def _show_in_notebooks(figure: Figure) -> None:
    """IPython can draw a figure only once pyplot has made one. This is its hook for any object."""
    figure._repr_png_ = functools.partial(png, figure)  # type: ignore[attr-defined]


def plain(name: object, most: int = 44) -> str:
    """A name as text: matplotlib would read what lies between dollar signs as mathematics."""
    text = str(name)
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def colour(name: object, position: int = 0) -> str:
    """A method's colour, or the next category's."""
    other = COLOURS.get(str(name), CATEGORIES[position % len(CATEGORIES)])
    return TABLE[str(name)].colour if name in TABLE else other


def panels(titles: list[str], height: float = 2.8, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A titled panel for each title, in rows of two or three."""
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    rows = math.ceil(len(titles) / columns)
    figure = Figure((WIDTH, height * rows + 0.3), layout="constrained")
    _show_in_notebooks(figure)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for ax, title in zip(axes, titles, strict=False):
        ax.set_title(plain(title))
    for ax in axes[len(titles) :]:
        ax.remove()
    return figure, axes[: len(titles)]


def legend_above(figure: Figure) -> Figure:
    """One legend for all the panels."""
    entries = {
        name: handle
        for ax in figure.axes
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    columns = len(entries) if sum(map(len, entries)) < 60 else math.ceil(len(entries) / 2)
    figure.legend(
        entries.values(), entries, loc="outside upper center", ncols=columns, columnspacing=1.2
    )
    for own in filter(None, map(Axes.get_legend, figure.axes)):
        own.remove()
    return figure


def log_axis(ax: Axes, which: str) -> None:
    """Make the axis "x" or "y" logarithmic."""
    ax.set(**{f"{which}scale": "log"})
    ax.autoscale(axis=which)  # type: ignore[arg-type]
    readable_log_ticks(getattr(ax, f"{which}axis"))


def readable_log_ticks(axis: Axis) -> None:
    """Plain numbers where the axis spans so little that powers of ten would leave it bare."""
    low, high = axis.get_view_interval()
    if high / low < 30 and low > 1e-4 and high < 1e5:
        steps = ticker.LogLocator(subs=(1, 2, 5)) if high / low > 4 else ticker.MaxNLocator(5)
        axis.set_major_locator(steps)
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
        axis.set_minor_locator(ticker.NullLocator())


@themed
def png(figure: Figure) -> bytes:
    """The figure as an image."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return image.getvalue()


@themed
def pdf(figure: Figure) -> bytes:
    """The figure as a vector file."""
    document = io.BytesIO()
    figure.savefig(document, format="pdf", dpi=300, metadata={"CreationDate": None})
    return document.getvalue()
