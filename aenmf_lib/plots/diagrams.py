"""The two figures of the opening chapters."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..solvers.methods import label
from .theme import COLOURS, INK, WIDTH, legend_above, themed

_SIDES = {"M": 1.1, "N": 1.6, "K": 0.5}


def _draw_product(ax: Axes, y: float, terms: list[str | tuple[str, str, str, str]]) -> list[float]:
    """Draw matrices (symbol, shape, role, colour) and signs in a row; return each left edge."""
    x, edges = 0.0, []
    for term in terms:
        edges.append(x)
        if isinstance(term, str):
            ax.text(x + 0.2, y, term, ha="center", va="center", size=18)
            x += 0.65
            continue
        symbol, shape, role, tint = term
        height, width = _SIDES[shape[0]], _SIDES[shape[1]]
        ax.add_patch(Rectangle((x, y - height / 2), width, height, fc=tint, alpha=0.35, ec=INK))
        ax.text(x + width / 2, y, f"${symbol}$", ha="center", va="center", size=18)
        note = f"{role}\n${shape[0]} \\times {shape[1]}$"
        ax.text(x + width / 2, y + height / 2 + 0.08, note, ha="center", va="bottom", size=12)
        x += width + 0.35
    return edges


@themed
def schematic() -> Figure:
    """The matrices of NMF above those of the convex model."""
    figure = Figure((WIDTH, 4.2), layout="constrained")
    ax = figure.subplots()
    counts, free, convex = ("V", "MN", "counts", "#999999"), COLOURS["nmf"], COLOURS["aenmf"]
    signatures, exposures = ("H", "MK", "signatures", free), ("W", "KN", "exposures", free)
    _draw_product(ax, 2.4, [counts, "≈", signatures, exposures])
    encoder, decoder = ("E", "NK", "encoder", convex), ("W", "KN", "decoder", convex)
    edges = _draw_product(ax, 0, [counts, "≈", counts, encoder, decoder])
    left, right = edges[2], edges[3] + _SIDES["K"]
    ax.plot([left, left, right, right], [-0.85, -0.95, -0.95, -0.85], color=INK, linewidth=1)
    hidden = "hidden layer = signatures, $H = VE$"
    ax.text((left + right) / 2, -1.05, hidden, ha="center", va="top", size=12)
    for y, name in ((2.4, "NMF"), (0, "Convex\nNMF")):
        ax.text(-0.2, y, name, ha="right", va="center", weight="bold", size=13)
    ax.set(xlim=(-1.3, 7.1), ylim=(-1.35, 3.5), aspect="equal")
    ax.axis("off")
    return figure


@themed
def factor_comparison(factors: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]) -> Figure:
    """Signatures (left) and exposures (right) by name; the entry "truth" is drawn in grey."""
    names = factors["truth"][0].columns
    figure = Figure((WIDTH, 2.0 * len(names) + 0.4), layout="constrained")
    axes = figure.subplots(len(names), 2, squeeze=False, width_ratios=[1, 1.6])
    for (left, right), name in zip(axes, names, strict=True):
        for method, (signatures, exposures) in factors.items():
            style = {"color": COLOURS.get(method, "#CCCCCC"), "label": label(method)}
            width, dashes = 5 if method == "truth" else 1.6, "--" if method == "aenmf" else "-"
            left.plot(signatures[name], dashes, linewidth=width, **style)
            right.plot(exposures.loc[name], dashes, linewidth=width, **style)
        left.set(title=f"Signature {name}", xlabel="channel", ylabel="share")
        left.xaxis.set_major_locator(MaxNLocator(integer=True))
        right.set(title=f"Exposure to {name}", xlabel="sample", ylabel="mutations")
    legend_above(figure)
    return figure
