"""`extract`: the recommended recipe, from counts to signatures without further choices."""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..base.errors import BuildError, require_choice, require_integer
from ..base.progress import tracked
from ..base.workers import Failure, default_jobs, one_thread, run_all
from ..catalogs.hypermutation import scale_down
from ..catalogs.validation import (
    Matrix,
    as_catalog,
    in_fixed_order,
    note_empty,
    require_counts,
    require_rank_fits,
    signature_names,
)
from ..solvers import sparse_nmf
from ..solvers.compiled import Array
from ..solvers.refitting import best_exposures
from ..solvers.sparse_nmf import SparseFit
from .assignment import assign
from .compare import cosines
from .replicates import (
    STABLE_MEAN,
    Replicate,
    centres_of,
    fit_replicate,
    held_out_rank,
    matched_to,
    silhouettes,
)

# The search ends after this many ranks in a row that were no better.
_PATIENCE = {"sparse": 5, "poisson": 4}
# On its way back down it goes this far below the best rank.
_BELOW = 2
_ALIKE = 0.99
# Between seeds, the log evidence of a rank varies by about one unit a sample, and up to this many.
SCATTER = 100

Run = Callable[[Sequence[Callable[..., Any]]], list[Any]]


@dataclass(frozen=True, eq=False)
class Extraction:
    """Signatures, most active first, and the evidence for their number."""

    signatures: pd.DataFrame = field(repr=False)  # channels x K, columns sum to 1
    exposures: pd.DataFrame = field(repr=False)  # K x samples, on the scale of the counts given
    stability: pd.Series = field(repr=False)  # each signature's silhouette across replicates
    ranks: pd.DataFrame = field(repr=False)  # held-out deviance and stability at each rank tried
    rank: int
    # By rank: the log evidence, counted from the best, and the dispersion. None under Poisson.
    evidence: pd.DataFrame | None = field(default=None, repr=False)


def _call(V: Array, task: Callable[[Array], Any]) -> Any:
    return task(V)


def _runner(V: Array, jobs: int, scheduler: str | None, recipe: str) -> Run:
    """Calls functions of the counts on the workers, and returns their results in order."""

    @functools.cache
    def warm_up() -> object:
        if recipe == "sparse":
            return sparse_nmf.single(V[:, :1])
        return fit_replicate(V[:, :1], np.ones(1), Replicate(0, 0, 1, np.inf, None))

    def run(tasks: Sequence[Callable[[Array], Any]]) -> list[Any]:
        results = dict(run_all(_call, V, tasks, jobs, scheduler, warm_up))
        for result in results.values():
            if isinstance(result, Failure):
                raise BuildError(f"A fit failed. {result.message}")
        return [results[position] for position in range(len(tasks))]

    return run


def _cost_if_distinct(fit: SparseFit) -> float:
    """A fit with two signatures alike is ruled out: one only follows some sample's own noise."""
    return np.inf if np.triu(cosines(fit.H, fit.H), 1).max() > _ALIKE else fit.cost


def _cheapest(fits: Iterable[SparseFit]) -> SparseFit:
    return min(fits, key=lambda fit: (_cost_if_distinct(fit), fit.cost))


def _sparse_fits(run: Run, rank: int | None, top: int, seed: int) -> dict[int, SparseFit]:
    """The best fit found at each rank: signatures are added one by one, then removed again.

    The way back matters, because a late signature often lets an early one be mended.
    """
    fits, reach = {1: run([sparse_nmf.single])[0]}, 0 if rank else _BELOW

    def best() -> int:
        return rank or min(fits, key=lambda k: _cost_if_distinct(fits[k]))

    for k in tracked(range(2, top + 1), "Adding signatures", top, 1):
        births = enumerate((sparse_nmf.add_common, sparse_nmf.add_rare))
        rngs = [(birth, np.random.default_rng([seed, k, i])) for i, birth in births]
        fits[k] = _cheapest(run([functools.partial(f, fit=fits[k - 1], rng=r) for f, r in rngs]))
        if k - best() >= _PATIENCE["sparse"]:
            break
    for k in tracked(range(len(fits) - 1, 0, -1), "Removing signatures", len(fits) - 1):
        if k < best() - reach:
            break
        deaths = [functools.partial(sparse_nmf.remove, fit=fits[k + 1], choice=i) for i in (0, 1)]
        fits[k] = _cheapest([fits[k], *run(deaths)])
    near = [k for k in fits if abs(k - best()) <= reach]
    for _ in range(2):
        purer = run([functools.partial(sparse_nmf.purify, fit=fits[k]) for k in near])
        fits |= {k: _cheapest([fits[k], fit]) for k, fit in zip(near, purer, strict=True)}
    return fits


def evidence_rank(log_evidence: pd.Series, stability: pd.Series, samples: int) -> int:
    """The rank with the highest evidence; or, if it is unstable, a stable one that ties with it."""
    tied = log_evidence >= log_evidence.max() - min(samples, SCATTER)
    stable = log_evidence[tied & (stability >= STABLE_MEAN)]
    return int((stable if len(stable) else log_evidence).idxmax())


def _replicated(
    run: Run, kept: Array, ranks: range, fits: dict[int, SparseFit], seed: int, replicates: int
) -> tuple[pd.DataFrame, dict[int, tuple[Array, Array]]]:
    """The table of ranks, and each one's signatures and stabilities. No `fits` means Poisson."""
    table = pd.DataFrame(columns=["held_out_deviance", "stability", "worst_stability"], dtype=float)
    found, below = {}, [None] * replicates
    for rank in tracked(ranks, "Testing the stability of each rank", len(ranks)):
        alpha = fits[rank].alpha if fits else np.inf
        tasks = [Replicate(seed, number, rank, alpha, start) for number, start in enumerate(below)]
        results = run([functools.partial(fit_replicate, kept=kept, task=task) for task in tasks])
        below, sets = [fit for fit, _ in results], [fit.Ht.T for fit, _ in results]
        H, members = (fits[rank].H, matched_to(fits[rank].H, sets)) if fits else centres_of(sets)
        found[rank] = H, (stability := silhouettes(members))
        table.loc[rank] = [np.mean([s for _, s in results]), stability.mean(), stability.min()]
        if not fits and rank - table["held_out_deviance"].idxmin() >= _PATIENCE["poisson"]:
            break
    return table.rename_axis("rank"), found


def extract(
    counts: Matrix,
    *,
    rank: int | None = None,
    max_rank: int = 25,
    replicates: int = 10,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    recipe: str = "sparse",
) -> Extraction:
    """Extract signatures, choosing their number unless `rank` is given.

    Each sample uses only some of the signatures, the counts are negative binomial, and the rank is
    the one with the highest evidence. The exposures are those of `assign`. Independent `replicates`
    on random parts of the mutations show how stable each signature is. If the best rank is
    unstable, a stable one with nearly as much evidence is preferred.

    With ``recipe="poisson"`` the signatures are the replicates' consensus, and the rank is the
    stable one that best predicts their held-out mutations. That suits only Poisson counts.

    The same seed gives the same result for any number of `jobs`, and on the Dask cluster at
    `scheduler`, which is by default `$AENMF_SCHEDULER`.
    """
    for name, value, least in (
        ("max_rank", max_rank, 1),
        ("replicates", replicates, 2),
        ("seed", seed, 0),
    ):
        require_integer(name, value, least)
    require_choice("recipe", recipe, _PATIENCE)
    table = as_catalog(counts)
    ordered = in_fixed_order(table)
    used = ordered.loc[:, note_empty(ordered)]
    if rank is not None:
        require_integer("The rank", rank, 1)
        require_rank_fits(rank, *used.shape)
    if jobs is not None:
        require_integer("jobs", jobs, 1)
    require_counts(used, "extract")
    V, top = np.ascontiguousarray(used), min(rank + _BELOW if rank else max_rank, *used.shape)
    kept = np.minimum((scale_down(used).sum() / used.sum()).to_numpy(), 1)
    run = _runner(V, jobs or default_jobs(), scheduler or os.environ.get("AENMF_SCHEDULER"), recipe)
    with one_thread():
        fits = {} if recipe == "poisson" else _sparse_fits(run, rank, top, seed)
        tried = range(rank or 1, (rank or len(fits) or top) + 1)
        ranks, found = _replicated(run, kept, tried, fits, seed, replicates)
        if fits:
            rows = {k: (0 if rank else -_cost_if_distinct(fits[k]), fits[k].alpha) for k in tried}
            evidence = pd.DataFrame(rows, ["log_evidence", "dispersion"]).T.rename_axis("rank")
            evidence["log_evidence"] -= evidence["log_evidence"].max()
            chosen = evidence_rank(evidence["log_evidence"], ranks["stability"], V.shape[1])
            H, stability = found[chosen]
            W = assign(used, pd.DataFrame(H, used.index)).to_numpy()
        else:
            evidence, (H, stability) = None, found[held_out_rank(ranks, *V.shape)]
            W = best_exposures(V, H, np.full(V.shape[1], np.inf))
    order, names = np.argsort(-W.sum(axis=1), kind="stable"), signature_names(len(W))
    return Extraction(
        pd.DataFrame(H[:, order], ordered.index, names).loc[table.index],
        pd.DataFrame(W[order], names, used.columns).reindex(columns=table.columns, fill_value=0.0),
        pd.Series(stability[order], names, name="stability"),
        ranks,
        len(W),
        evidence,
    )
