"""Methods side by side. Each function draws one panel per entry of a mapping from titles."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import ticker
from matplotlib.figure import Figure

from ..solvers.compiled import Array
from ..solvers.methods import FAST_METHODS, label
from .theme import CATEGORIES, COLOURS, INK, colour, legend_above, log_axis, panels, plain, themed

Tables = Mapping[str, pd.DataFrame]

_MEAN = {"marker": "D", "mfc": "white", "mec": "black", "ms": 4.5, "zorder": 4}


def _by_method(table: pd.DataFrame, other: str = "") -> dict[str, object]:
    """Seaborn's arguments to colour by the column "method", under the book's names."""
    names = table["method"].unique()
    palette = {
        label(n): COLOURS.get(n, other) if other else colour(n, i) for i, n in enumerate(names)
    }
    return {
        "data": table.assign(method=table["method"].map(label)).reset_index(drop=True),
        "hue": "method",
        "palette": palette,
    }


def _two_lines(names: Iterable[object]) -> list[str]:
    return [label(name).replace(" ", "\n") for name in names]


@themed
def boxes(tables: Tables, ylabel: str, *, log: bool = False, paired: bool = False) -> Figure:
    """A box for each column, with a diamond at the mean; `paired` joins the values of each row."""
    figure, axes = panels(list(tables), 3.0)
    for ax, table in zip(axes, tables.values(), strict=True):
        style = _by_method(table.melt(var_name="method")) | {
            "x": "method",
            "y": "value",
            "legend": False,
        }
        sns.boxplot(
            **style, ax=ax, width=0.55, saturation=1, fliersize=2, showmeans=True, meanprops=_MEAN
        )
        if paired:
            for box in ax.patches:  # or it hides the lines
                box.set_alpha(0.3)
            ax.plot(table.to_numpy().T, ".-", color=INK, alpha=0.35, lw=0.6, ms=4, zorder=3)
        crowded = len(axes) in (3, 5, 6) and table.shape[1] > 3
        ax.set_xticks(range(table.shape[1]), _two_lines(table), fontsize=6.5 if crowded else 8.5)
        ax.set(xlabel="", ylabel=ylabel)
        if log and table.min(axis=None) > 0:
            log_axis(ax, "y")
    return figure


@themed
def lines(
    tables: Tables,
    x: str,
    y: str,
    *,
    xlabel: str | None,
    ylabel: str,
    log: str = "",
    band: str = "",
) -> Figure:
    """The column y against x, a line for each value of the column "method".

    Repeats of an x are drawn as their median with the "quartiles", or their mean with its "sd".
    `log` names the logarithmic axes. Without an `xlabel`, each title labels its own x axis.
    """
    figure, axes = panels(list(tables) if xlabel else [""] * len(tables))
    bars = {
        "quartiles": ("pi", 50),
        "sd": lambda v: (max(v.mean() - v.std(), v.min()), v.mean() + v.std()),
    }
    summary = {"estimator": "mean" if band == "sd" else "median", "errorbar": bars.get(band)}
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        dashes = {
            label(name): (4, 2)
            if name in FAST_METHODS
            else (1, 1)
            if name not in COLOURS and i % 2 == 0
            else ""
            for i, name in enumerate(table["method"].unique())
        }
        style = {
            "style": "method",
            "dashes": dashes,
            "marker": "o" if band else "",
            "ms": 3,
            "mew": 0,
        }
        sns.lineplot(
            **_by_method(table, INK),
            x=x,
            y=y,
            ax=ax,
            err_kws={"lw": 0, "alpha": 0.12},
            **summary,
            **style,
        )
        ax.set(xlabel=xlabel or title, ylabel=ylabel if xlabel or ax is axes[0] else "")
        if "x" in log and table[x].max() > 5 * table[x].min() > 0:
            log_axis(ax, "x")
        elif pd.api.types.is_integer_dtype(table[x]):
            ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        if "y" in log and table[y].max() > 0:
            log_axis(ax, "y")
    return legend_above(figure)


@themed
def scatter(tables: Tables, x: str, y: str, *, xlabel: str, ylabel: str) -> Figure:
    """Points on a logarithmic x axis, coloured by the column "method"."""
    figure, axes = panels(list(tables))
    for ax, table in zip(axes, tables.values(), strict=True):
        sns.scatterplot(**_by_method(table), x=x, y=y, style="method", ax=ax, alpha=0.7)
        ax.set(xlabel=xlabel, ylabel=ylabel)
        log_axis(ax, "x")
    return legend_above(figure)


@themed
def bars(series: Mapping[str, pd.Series], xlabel: str, tints: list[str] | None = None) -> Figure:
    """Horizontal bars with their values; `tints` names the method whose colour each bar takes."""
    figure, axes = panels(list(series), 0.9 + 0.24 * max(map(len, series.values())), sharey=True)
    for ax, values in zip(axes, series.values(), strict=True):
        names = [plain(name) for name in values.index]
        palette = [COLOURS.get(name, "#999999") for name in tints or ["cnmf-fast"] * len(names)]
        sns.barplot(x=values.to_numpy(), y=names, hue=names, palette=palette, saturation=1, ax=ax)
        for drawn in ax.containers:
            ax.bar_label(drawn, fmt="%.2f", padding=2, fontsize=8.5)  # type: ignore[arg-type]
        ax.set(xlabel=xlabel, xlim=(0, 1.25 * values.max()))
    return figure


@themed
def ranges(tables: Tables, paper: Mapping[str, Mapping[str, float]], xlabel: str) -> Figure:
    """For each row and method, the mean over splits and their 10 to 90 % range.

    Each table has the columns "row", "method" and "value"; `paper` marks the published values.
    """
    figure, axes = panels(list(tables), 2.7)
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        style = {
            "errorbar": ("pi", 80),
            "dodge": 0.25 * (table["method"].nunique() > 1),
            "linestyle": "",
            "ms": 4,
        }
        sns.pointplot(**_by_method(table), x="value", y="row", ax=ax, err_kws={"lw": 2}, **style)
        rows, marks = list(table["row"].unique()), paper.get(title, {})
        places = [rows.index(row) - 0.32 for row in marks]
        ax.plot(list(marks.values()), places, "kD", ms=5, label="AE-NMF, the paper")
        ax.axvline(1, color=colour("nmf"), linewidth=1, label="NMF")
        ax.set(xlabel=xlabel, ylabel="")
    return legend_above(figure)


@themed
def against_normal(scores: Mapping[str, Array], xlabel: str) -> Figure:
    """A histogram of each set of scores, under the standard normal density."""
    figure, axes = panels(list(scores), 2.4, sharey=True)
    edges = np.linspace(-6, 6, 49)
    for ax, values in zip(axes, scores.values(), strict=True):
        ax.hist(values, list(edges), density=True, color=CATEGORIES[1])
        ax.plot(edges, np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), color=INK)
        ax.set(xlabel=xlabel, ylabel="density" if ax is axes[0] else "")
    return figure
