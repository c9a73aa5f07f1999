"""The rules by which the scorecard judges a claim. Each can fail."""

from collections.abc import Set

import numpy as np
import scipy

from .paper_values import rounding
from .summaries import Estimate

AGREES, PARTLY, DIFFERS = "agrees", "partly", "differs"
SLIGHTLY = "differs slightly"
UNCERTAIN, OWN_DATA = "not shown either way", "the paper's own data say otherwise"
# How close is close: as a share of an error or of an exposure distance, and in cosine.
ERROR_MARGIN, DISTANCE_MARGIN, COSINE_MARGIN = 0.1, 0.25, 0.05


class Positive(Estimate):
    """An error, a ratio or a distance, whose interval is made on the scale of its logarithm."""

    @property
    def interval(self) -> tuple[float, float]:
        factor = float(np.exp(self.half_width / self.value)) if self.value > 0 else 1.0
        return self.value / factor, self.value * factor


class Share(Estimate):
    """The share of n splits on which something holds, with Wilson's interval."""

    @property
    def interval(self) -> tuple[float, float]:
        test = scipy.stats.binomtest(round(self.value * self.n), self.n)
        return tuple(test.proportion_ci(method="wilson"))


def follows(printed: str, authors: float, margin: float = 0) -> bool:
    """Whether a value rounds to a printed number, or misses that by at most the margin."""
    return bool(abs(authors - float(printed)) <= margin + rounding(printed))


def near(printed: str, ours: Estimate, margin: float, authors: float | None = None) -> str:
    """Whether our interval holds a printed number; if not, whether we miss it by the margin."""
    if authors is not None and not follows(printed, authors, margin):
        return OWN_DATA
    least, most = ours.interval
    if np.isnan(least):
        return UNCERTAIN
    if least - rounding(printed) <= float(printed) <= most + rounding(printed):
        return AGREES
    return SLIGHTLY if follows(printed, ours.value, margin) else DIFFERS


def between(low: float, high: float, ours: Estimate, authors: float | None = None) -> str:
    """For a claim in words: whether our whole interval lies within the bounds, or outside them."""
    if authors is not None and not low <= authors <= high:
        return OWN_DATA
    return in_range(low, high, *ours.interval)


def in_range(low: float, high: float, least: float, most: float) -> str:
    """The same, for a result that is only known to lie from `least` to `most`."""
    if low <= least and most <= high:
        return AGREES
    return DIFFERS if most < low or high < least else UNCERTAIN


def same_rank(printed: int, ours: int, least: int, most: int) -> str:
    """Whether the range of our choices holds the printed one."""
    return AGREES if min(least, ours) <= printed <= max(most, ours) else DIFFERS


def same_names(printed: Set[str], ours: Set[str]) -> str:
    """All of them, or at least half."""
    shared = len(printed & ours)
    return AGREES if printed == ours else PARTLY if 2 * shared >= len(printed) else DIFFERS


def together(verdicts: list[str]) -> str:
    """Of a claim that is made for several cohorts."""
    if len(set(verdicts)) == 1:
        return verdicts[0]
    if {DIFFERS, OWN_DATA}.isdisjoint(verdicts):
        return UNCERTAIN if UNCERTAIN in verdicts else PARTLY
    return DIFFERS if {DIFFERS, OWN_DATA}.issuperset(verdicts) else PARTLY
