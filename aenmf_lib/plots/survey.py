"""A cohort at a glance."""

import itertools

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from .theme import CATEGORIES, legend_above, log_axis, panels, themed


@themed
def cohort_overview(
    burdens: pd.DataFrame, concentration: pd.DataFrame, *, unit: str = "mutations"
) -> Figure:
    """Mutations per sample, and the share of the sum of squares in the largest samples.

    With a column "cohort" in both tables, each cohort gets a line.
    """
    size = "Mutation burden" if unit == "mutations" else "Size of the samples"
    figure, (left, right) = panels([size, "Weight in squared error"], 2.4)
    burdens, concentration = (
        t.assign(cohort=t.get("cohort", "")).reset_index(drop=True)
        for t in (burdens, concentration)
    )
    tints = [CATEGORIES[i] for i in (0, 4, 6, 2, 7, 1, 3, 5, 8, 9)]
    style = {
        "hue": "cohort",
        "palette": dict(zip(burdens["cohort"].unique(), itertools.cycle(tints))),
    }
    middles = (burdens["low"] * burdens["high"]) ** 0.5
    sns.lineplot(
        burdens, x=middles, y="samples", drawstyle="steps-mid", legend=False, ax=left, **style
    )
    sns.lineplot(
        concentration,
        x="samples",
        y=100 * concentration["share"],
        marker=".",
        mew=0,
        ax=right,
        **style,
    )
    left.set(xlabel=f"{unit} in a sample", ylabel="samples")
    right.set(xlabel="number of largest samples", ylabel="% of the sum of squares", ylim=(0, 104))
    for ax in (left, right):
        log_axis(ax, "x")
    return legend_above(figure) if burdens["cohort"].any() else figure
