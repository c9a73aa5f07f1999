"""The book's result in one figure, for its first page and its last."""

import pandas as pd
from matplotlib.figure import Figure

from .theme import COLOURS, INK, WIDTH, plain, themed

_BARS = {
    "nmf-fast": "NMF",
    "aenmf": "The autoencoder,\ntrained as in the paper",
    "cnmf-fast": "The same model,\nsolved directly",
}


@themed
def headline(ratios: pd.DataFrame) -> Figure:
    """A panel for each column, a cohort. The rows are methods' errors, as multiples of NMF's."""
    figure = Figure((WIDTH, 2.5), layout="constrained")
    axes = figure.subplots(1, ratios.shape[1], sharex=True, sharey=True, squeeze=False)[0]
    for ax, cohort in zip(axes, ratios, strict=True):
        own = ratios.loc[list(_BARS), cohort]
        bars = ax.barh(list(_BARS.values()), own, 0.7, color=[COLOURS[name] for name in _BARS])
        ax.bar_label(bars, fmt="%.1f", padding=4, size=12)
        ax.axvline(1, color=INK, linewidth=0.8, linestyle=":")
        ax.set_title(plain(str(cohort).capitalize()), size=12)
        ax.tick_params(axis="y", length=0, labelsize=11)
    axes[0].set(xlim=(0, 1.25 * ratios.loc[list(_BARS)].to_numpy().max()), ylim=(2.5, -0.5))
    figure.supxlabel("error, as a multiple of NMF's", x=0.62, size=11)
    return figure
