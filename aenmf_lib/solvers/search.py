"""The fast methods: several short descents and exchange moves, then one descent to the end."""

import numpy as np

from .compiled import Array
from .compiled.products import product
from .iteration import Solution
from .problems import CountProblem, Factors, Problem, SquaredErrorProblem
from .refitting import nnls
from .starts import draw, spread_samples

# Candidates are compared at a loose tolerance, by which their order seldom changes any more.
# The convex model gets there sooner: it has no long, flat valleys.
_SCREENING_TOL = {"nmf": 1e-4, "convex": 1e-3}
_SCREENING_SWEEPS = 200


def start_from(problem: Problem, samples: list[int]) -> Factors:
    """Factors with one signature at each of the samples."""
    (M, N), K = problem.shape, len(samples)
    factors = Factors(np.zeros((K, M)), np.zeros((K, N)), np.zeros((K, N)))
    for k, sample in enumerate(samples):
        problem.place(factors, k, sample)
    return factors


def with_one_more(
    problem: Problem, factors: Factors, misfit: Array, rng: np.random.Generator
) -> Factors:
    """The factors and a new signature, at a sample that is all the likelier for its `misfit`."""
    grown = Factors(*(np.vstack([part, 0 * part[:1]]) for part in factors))
    problem.place(grown, len(factors.Ht), draw(misfit**4, rng))
    return grown


def _cosines(Ht: Array) -> tuple[Array, Array]:
    """Between all the signatures; and their lengths."""
    gram = product(Ht, Ht, turn=True)
    lengths = np.sqrt(gram.diagonal() + 1e-300)
    return gram / lengths / lengths[:, None], lengths


def _most_redundant_first(factors: Factors) -> Array:
    """Signatures in order of what it would cost to let the others stand in for them."""
    cosines, lengths = _cosines(factors.Ht)
    distance = 1 / np.diag(np.linalg.inv(cosines + 1e-9 * np.eye(len(cosines))))
    return np.argsort(distance * lengths**2 * np.square(factors.W).sum(axis=1), kind="stable")


def retire_surplus(V: Array, factors: Factors) -> None:
    """A signature that repeats an earlier one, or explains nothing, is left with no exposure."""
    (Ht, Et, W), (cosines, lengths) = factors, _cosines(factors.Ht)
    negligible = 1e-12 * V.sum()
    for k, twin in enumerate((cosines > 1 - 1e-12).argmax(axis=1).tolist()):
        if twin < k:
            W[twin] += W[k] * (lengths[k] / lengths[twin])
        if twin < k or Ht[k].sum() * W[k].sum() <= negligible:
            W[k] = 0
            if not Ht[k].any():  # it becomes the cohort's sum, so that it can be scaled to one
                Ht[k], Et[k] = V.sum(axis=1), 1


def _search(
    problem: Problem, rank: int, seed: int, starts: int, exchanges: int, tol: float, max_iter: int
) -> tuple[Factors, Array]:
    """The best candidate, and the losses of all of them, sweep by sweep.

    An exchange restarts one signature of the best candidate from a badly fitted sample.
    """
    rng, pieces = np.random.default_rng(seed), list[Array]()
    screening = max(tol, _SCREENING_TOL["convex" if problem.convex else "nmf"])
    lowest, left, misfit, failures = np.inf, max_iter, None, 0
    best = candidate = start_from(problem, spread_samples(problem.scaled, rank))
    for trial in range(starts + exchanges):
        if 0 < trial < starts:
            candidate = start_from(problem, spread_samples(problem.scaled, rank, rng))
        elif trial:
            if misfit is None:
                misfit, order = problem.misfit(best) ** 2, _most_redundant_first(best)
            candidate = best.copy()
            problem.place(candidate, order[failures % rank], draw(misfit, rng))
            failures += 1
        history, _ = problem.descend(candidate, screening, min(_SCREENING_SWEEPS, left), lowest)
        pieces.append(history[bool(trial) :])
        left -= len(history) - 1
        if history[-1] < lowest:
            if history[-1] < lowest * (1 - 10 * screening):  # a new minimum, not the old one again
                misfit, failures = None, 0
            best, lowest = candidate, history[-1]
        if left <= max_iter // 2:  # the other half is kept for the final descent
            break
    if problem.estimates and left > 1:
        pieces.append(problem.descend(best, tol, left // 2, np.inf)[0][1:])
    return best, np.concatenate(pieces)


def solve(
    V: Array,
    left: Array | None,
    W: Array | None,
    alpha: Array | None,
    *,
    tol: float,
    max_iter: int,
    rank: int,
    convex: bool,
    seed: int,
    starts: int | None,
    jobs: int | None,
) -> Solution:
    """Search for the best minimum; or, given a start, descend to the one next to it.

    The history counts the sweeps of every candidate, and holds the lowest loss reached so far.
    """
    problem: Problem
    (M, N), rank = V.shape, int(rank)
    if alpha is None:
        problem = SquaredErrorProblem(V, rank, convex, jobs)
        usual, exchanges = 4, 4 * rank * convex
    else:
        problem, usual, exchanges = CountProblem(V, rank, convex, alpha), 3, rank if convex else 2
    if left is None or W is None:
        exchanges = exchanges * ((starts or usual) - 1) // (usual - 1)
        best, earlier = _search(problem, rank, seed, starts or usual, exchanges, tol, max_iter)
    else:
        best, earlier = start_from(problem, [0] * rank), np.empty(0)
        best.Ht[:, :M], best.W[:, :N] = (product(V, left) if convex else left).T, W
        if convex:  # the same signatures from at most M samples each, as an active set needs
            best.Et[:, :N] = [nnls(V, signature[:M]) for signature in best.Ht]
    last, converged = problem.descend(best, tol, max_iter - len(earlier[1:]))
    # A trial's estimate may lie a little below the true minimum.
    history = np.minimum.accumulate(np.concatenate([earlier, last[len(earlier) > 0 :]]))
    history = np.append(history[:-1].clip(last[-1]), last[-1])
    best = Factors(best.Ht[:, :M], best.Et[:, :N], best.W[:, :N])
    retire_surplus(V, best)
    return Solution(best.Ht.T, best.W, best.Et.T if convex else None, history, converged)
