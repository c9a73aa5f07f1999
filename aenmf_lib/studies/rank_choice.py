"""From test errors to a rank: the paper's Algorithm S2 and its weighted average."""

import functools
import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import scipy

from ..base.errors import require_choice
from ..solvers.compiled import Array
from ..solvers.methods import CONVEX_METHODS, PAPER_METHODS
from .store import Study

RULES = ("prose", "pseudo-code")


@functools.cache
def _signed_rank_p(signs: tuple[bool, ...]) -> float:
    """The exact test depends only on the signs in order of size, so resamples share answers."""
    ranks = np.arange(1, len(signs) + 1)
    return float(scipy.stats.wilcoxon(np.where(signs, ranks, -ranks)).pvalue)


def _p_value(differences: Array) -> float:
    """Wilcoxon's signed-rank test. Differences that are all zero are no evidence."""
    values = differences[np.abs(differences) > 0]
    return _signed_rank_p(tuple(values[np.argsort(np.abs(values))] > 0)) if len(values) else 1.0


def choose_rank(errors: pd.DataFrame, rule: str = "prose", level: float = 0.05) -> int:
    """Compare each rank (a column of bootstraps x ranks) with the next, from the lowest up.

    The paper's prose stops at the first difference that is not significant, and its pseudo-code at
    the first that is. If no test stops the search, the answer is the highest rank tried.
    """
    require_choice("rule", rule, RULES)
    ranks = errors.columns.tolist()
    for rank, differences in zip(ranks, np.diff(errors.to_numpy()).T, strict=False):
        significant = _p_value(differences) < level
        if significant == (rule == "pseudo-code"):
            return int(rank)
    return int(ranks[-1])


def voters(methods: Collection[str]) -> list[str]:
    """The methods that decide the common rank: the paper's three if all are there, or else all."""
    return list(PAPER_METHODS if set(PAPER_METHODS) <= set(methods) else methods)


def common_rank(choices: Mapping[str, int]) -> int:
    """The mean over the two models of their `voters`' mean choice, with halves rounded up."""
    names = voters(choices)
    models = [[choices[m] for m in names if (m in CONVEX_METHODS) == c] for c in (False, True)]
    return math.floor(np.mean([np.mean(model) for model in models if model]) + 0.5)


def errors_by_rank(study: Study) -> dict[str, pd.DataFrame]:
    """Each method's test errors as bootstraps x ranks."""
    return {
        str(method): fits.pivot(index="split", columns="rank", values="test_error")
        for method, fits in study.fits.groupby("method", sort=False)
    }


def chosen_ranks(study: Study, rule: str = "prose") -> dict[str, int]:
    """Each method's choice, and under "common" their weighted average."""
    choices = {m: choose_rank(errors, rule) for m, errors in errors_by_rank(study).items()}
    return choices | {"common": common_rank(choices)}


def resampled_ranks(study: Study, rule: str = "prose", draws: int = 100) -> pd.DataFrame:
    """`chosen_ranks` again and again, on the bootstraps drawn with replacement."""
    rng, tables = np.random.default_rng(study.about["seed"]), errors_by_rank(study)
    splits, rows = study.fits["split"].unique(), []
    for _ in range(draws):
        drawn = rng.choice(splits, len(splits))
        choices = {m: choose_rank(errors.reindex(drawn), rule) for m, errors in tables.items()}
        rows.append(choices | {"common": common_rank(choices)})
    return pd.DataFrame(rows)


def fresh_ranks(study: Study, rule: str = "prose") -> pd.Series:
    """Of a study of rank stability: fast NMF's choice on each of its sets of bootstraps."""
    errors = errors_by_rank(study)["nmf-fast"]
    sets = errors.groupby(errors.index // study.about["settings"]["splits"])
    return pd.Series([choose_rank(table, rule) for _, table in sets])
