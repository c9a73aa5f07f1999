"""Samples with very many mutations: finding them, and keeping them from deciding the whole fit."""

import numpy as np
import pandas as pd

# The field's limit of 10 mutations per megabase, over the 2,800 that a whole genome lets us read.
HYPERMUTATED = 28_000


def burden_ceiling(counts: pd.DataFrame) -> float:
    """Tukey's upper fence on the logarithm of the mutations per sample, empty samples aside."""
    totals = counts.sum()
    lower, upper = np.log(totals[totals > 0]).quantile([0.25, 0.75])
    return float(np.exp(upper + 1.5 * (upper - lower)))


def by_burden(counts: pd.DataFrame) -> pd.Index:
    """The samples, from the most mutations to the fewest."""
    return counts.sum().sort_values(ascending=False, kind="stable").index


def scale_down(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts, with every sample above the ceiling shrunk to it."""
    return counts / np.maximum(counts.sum() / burden_ceiling(counts), 1)


def squared_norm_shares(counts: pd.DataFrame) -> pd.Series:
    """Each sample's share of the sum of squares, largest first: its weight in squared error."""
    squares = (counts.astype(float) ** 2).sum()
    return (squares / squares.sum()).sort_values(ascending=False)
