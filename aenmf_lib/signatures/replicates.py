"""Fits to random parts of the mutations: how well each rank predicts the rest, and how stably."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..solvers import search
from ..solvers.compiled import Array
from ..solvers.compiled.deviance import deviances
from ..solvers.problems import CountProblem, Factors
from ..solvers.starts import spread_samples
from .compare import best_pairs, cosines, medoids

# The share of the mutations that each replicate fits; the others are held out.
_TRAINING_SHARE = 0.85
# Of the volume penalty, per sample: enough to choose among equally good fits, and no more.
_VOLUME_WEIGHT = 0.03
# A rank is stable if its signatures, and the worst of them, have at least these stabilities.
STABLE_MEAN, _STABLE_WORST = 0.8, 0.2
# Held-out fit undercounts weak signatures. One that returns this firmly gets the benefit of a tie.
_FIRM_WORST = 0.6


@dataclass(frozen=True)
class Replicate:
    seed: int
    number: int
    rank: int
    alpha: float
    below: Factors | None  # this replicate's fit with one signature fewer


def fit_replicate(V: Array, kept: Array, task: Replicate) -> tuple[Factors, float]:
    """Thin the counts, fit one part, and score the other by its Poisson deviance.

    `kept` is the share of each sample's mutations that is used at all.
    """
    rng, N = np.random.default_rng([task.seed, task.number]), V.shape[1]
    capped = rng.binomial(V.round().astype(np.int64), kept)
    train = rng.binomial(capped, _TRAINING_SHARE).astype(float)
    rng = np.random.default_rng([task.seed, task.number, task.rank])
    problem = CountProblem(
        train, task.rank, False, np.full(N, task.alpha), volume_weight=_VOLUME_WEIGHT * N
    )
    candidates = [search.start_from(problem, spread_samples(problem.scaled, task.rank, rng))]
    if task.below is None:
        candidates += [search.start_from(problem, spread_samples(problem.scaled, task.rank))]
    else:
        candidates += [search.with_one_more(problem, task.below, problem.misfit(task.below), rng)]
    losses = [problem.descend(candidate, 1e-4, 100)[0][-1] for candidate in candidates]
    best = candidates[int(np.argmin(losses))]
    problem.descend(best, 1e-6, 300)
    expected = best.Ht.T @ best.W * (1 / _TRAINING_SHARE - 1)
    # The small constant keeps one mutation in a channel fitted as empty from deciding the score.
    return best, float(deviances(capped - train, expected + 1e-3, np.full(N, np.inf)).mean())


def centres_of(sets: list[Array]) -> tuple[Array, Array]:
    """Consensus signatures, with one member from each set in each cluster; and the members."""
    centres = medoids(sets)
    for _ in range(3):
        members = matched_to(centres, sets)
        centres = members.mean(axis=0)
    return centres, members


def matched_to(centres: Array, sets: list[Array]) -> Array:
    """The sets, each with its signatures in the order of the centres."""
    return np.array([H[:, best_pairs(centres, H)[0]] for H in sets])


def silhouettes(members: Array) -> Array:
    """Of each cluster: 1 if its members coincide, and 0 if another cluster is as close."""
    (count, _, rank), pooled = members.shape, np.hstack(list(members))
    distance = (1 - cosines(pooled, pooled)).reshape(count, rank, count, rank).sum(axis=2)
    own = np.einsum("rkk->rk", distance) / (count - 1)
    if rank == 1:
        return np.asarray(1 - own.mean(axis=0))
    nearest = np.where(np.eye(rank, dtype=bool), np.inf, distance).min(axis=2) / count
    return np.asarray(((nearest - own) / np.maximum(np.maximum(nearest, own), 1e-12)).mean(axis=0))


def held_out_rank(table: pd.DataFrame, channels: int, samples: int) -> int:
    """Of the stable ranks that predict about best, the highest firm one, or else the lowest."""
    stable = (table["stability"] >= STABLE_MEAN) & (table["worst_stability"] >= _STABLE_WORST)
    table = table[stable] if stable.any() else table
    # What the parameters of one needless signature add to the held-out deviance, on average.
    margin = (1 / _TRAINING_SHARE - 1) * (channels + samples) / (channels * samples)
    tied = table[table["held_out_deviance"] <= table["held_out_deviance"].min() + margin]
    firm = tied[tied["worst_stability"] >= _FIRM_WORST]
    return int(firm.index.max() if len(firm) else tied.index.min())
