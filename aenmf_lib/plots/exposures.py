"""Exposures as the field draws them: by sample, and by signature."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .palette import OTHERS, tints
from .theme import CATEGORIES, INK, WIDTH, log_axis, panels, plain, themed

_MOST_COLOURS, _MOST_NAMED = 12, 40


def _strongest_first(exposures: pd.DataFrame) -> pd.DataFrame:
    """Without empty rows and columns, and by mean share: no one sample decides the order."""
    table = exposures.loc[exposures.any(axis=1), exposures.any()]
    return table.iloc[np.argsort(-(table / table.sum()).sum(axis=1).to_numpy(), kind="stable")]


def _shortened(name: object) -> str:
    """Names of samples often differ only at their ends, so it is the middle that goes."""
    text = str(name)
    return plain(text if len(text) <= 22 else f"{text[:12]}…{text[-9:]}")


@themed
def stacked_exposures(
    exposures: pd.DataFrame, *, named: bool = True, unit: str = "mutations"
) -> Figure:
    """A bar for each sample, from the most mutations to the fewest: its burden, and its shares."""
    table = _strongest_first(exposures)
    table = table.iloc[:, np.argsort(-table.sum().to_numpy(), kind="stable")]
    if len(table) > _MOST_COLOURS + 1:
        rest = table.iloc[_MOST_COLOURS:].sum().to_frame(OTHERS).T
        table = pd.concat([table.iloc[:_MOST_COLOURS], rest])
    # The font has Latin, Greek and Cyrillic letters. Other names would be rows of empty boxes.
    drawable = max("".join(map(str, table)), default="") < "\u0530"
    named = named and drawable and table.shape[1] <= _MOST_NAMED
    figure = Figure((WIDTH, 4.8 if named else 3.3), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 2.6))
    edges, totals = np.arange(table.shape[1] + 1), table.sum().to_numpy()
    above.stairs(totals, edges, baseline=totals.min() / 20, fill=True, color="#777777")
    above.set_yscale("log")
    low, high = np.floor(np.log10(totals.min() / 2)), np.ceil(np.log10(totals.max()))
    above.set_yticks(10 ** np.arange(low, high + 1, np.ceil((high - low) / 3)))
    above.set_ylim(10**low, 10**high)
    above.minorticks_off()  # the panel is too low for their labels
    tops, shapes = 100 * table.cumsum().to_numpy() / totals, []
    for top, bottom, tint in zip(tops, [0 * totals, *tops], tints(table.index), strict=False):
        shapes.append(below.stairs(top, edges, baseline=bottom, fill=True, color=tint, lw=0))
    if named:
        below.vlines(edges, 0, 100, color="white", linewidth=1.5)
        names = [_shortened(name) for name in table]
        below.set_xticks(edges[:-1] + 0.5, names, rotation=90, fontsize=7)
    above.set(ylabel=unit)
    below.set(xlim=(0, edges[-1]), ylim=(0, 100), ylabel="% of the sample")
    below.set_xlabel(f"samples, from the most {unit} to the fewest")
    labels = [plain(name, 20) for name in table.index]
    figure.legend(shapes[::-1], labels[::-1], loc="outside right center", fontsize=10.5)
    return figure


@themed
def burden_by_signature(
    exposures: pd.DataFrame, most: int = 25, *, unit: str = "mutations"
) -> Figure:
    """For each signature, its mutations in the samples that have it, sorted; and their median."""
    table = _strongest_first(exposures).iloc[:most]
    figure, (ax,) = panels([""], 3.1)
    labels = []
    for k, (name, row) in enumerate(table.iterrows()):
        values = np.sort(row[row >= min(0.5, row.max())].to_numpy())
        ax.axvspan(k, k + 1, color="#F1F1F1" if k % 2 else "white", lw=0)
        ax.plot(k + np.linspace(0.1, 0.9, len(values) + 2)[1:-1], values, ".", color=INK, ms=2.5)
        ax.hlines(np.median(values), k + 0.15, k + 0.85, color="#D55E00", zorder=3)
        labels.append(f"{plain(name, 20)} ({len(values):,})")
    ax.set_xticks(np.arange(len(table)) + 0.5, labels, rotation=45, ha="right", fontsize=8)
    ax.set(xlim=(0, len(table)), ylabel=f"{unit} in a sample")
    ax.set_xlabel("signature (number of samples with it)")
    log_axis(ax, "y")
    return figure


@themed
def rank_evidence(ranks: pd.DataFrame, chosen: int) -> Figure:
    """The columns of an extraction's tables against the rank."""
    titles = {
        "log_evidence": "log evidence, from the best",
        "held_out_deviance": "held-out deviance",
        "stability": "mean stability",
    }
    shown = [column for column in titles if column in ranks]
    figure, axes = panels([""] * len(shown), 2.2)
    for ax, column in zip(axes, shown, strict=True):
        ax.plot(ranks[column][np.isfinite(ranks[column])], "o-", color=CATEGORIES[0], ms=3)
        ax.axvline(chosen, color="#D55E00", linewidth=1, zorder=0)
        ax.set(xlabel="rank", ylabel=titles[column])
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if column == "log_evidence":
            ax.set_yscale("symlog", linthresh=100)
            ax.yaxis.set_major_formatter("{x:,.0f}")
            ax.autoscale(axis="y")  # the margins were those of the linear scale
            ax.set_ylim(top=20)
        elif column == "held_out_deviance" and ranks[column].min() > 0:
            log_axis(ax, "y")
    return figure
