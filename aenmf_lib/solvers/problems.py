"""What the search needs to know of a loss: where to start, how to descend, what fits worst."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..base.workers import default_threads
from . import hals, newton
from .compiled import Array
from .compiled.cone import as_supports, make_cone, write_encoder
from .compiled.deviance import EXACT_COUNT_FIT, deviances
from .compiled.memory import aligned_zeros, rows
from .compiled.products import STRIP, product
from .iteration import iterate
from .starts import leading_directions

# The most samples in a block; its part of V then stays in the cache for a whole visit.
_BLOCK = 15 * STRIP
# With fewer blocks each, threads would spend their time waiting for one another.
_BLOCKS_PER_THREAD = 4


class Factors(NamedTuple):
    """One row per signature. The encoder `Et` has no meaning in NMF."""

    Ht: Array
    Et: Array
    W: Array

    def copy(self) -> "Factors":
        return Factors(self.Ht.copy(), self.Et.copy(), self.W.copy())


class Problem(Protocol):
    """One loss and one model on one matrix."""

    shape: tuple[int, ...]  # of V, with any padding
    convex: bool
    estimates: bool  # whether a trial's losses are only estimates
    scaled: Array  # V in the geometry of the loss, for choosing starts

    def place(self, factors: Factors, k: int, sample: int) -> None:
        """Restart signature k from a sample."""

    def misfit(self, factors: Factors) -> Array:
        """The loss of each sample."""

    def descend(
        self, factors: Factors, tol: float, max_iter: int, bar: float | None = None
    ) -> tuple[Array, bool]:
        """Improve the factors in place; return the history and whether the loss settled.

        A `bar` marks a trial: its losses may be estimates, and it may give up on getting
        below the bar, which leaves the factors as they were.
        """


class _View(NamedTuple):
    """The data as a sweep sees them: whole, or in a basis of their leading directions."""

    blocks: hals.Blocks
    basis: Array
    space: hals.SweepSpace


class SquaredErrorProblem:
    """The Frobenius loss. V is padded with zeros, to whole strips and blocks.

    Where that is cheaper, trials see only the data's leading directions.
    """

    shape: tuple[int, ...]

    def __init__(self, V: Array, rank: int, convex: bool, jobs: int | None = 1) -> None:
        (M, N), self.convex, self._size = V.shape, convex, float(V.size)
        self._count = math.ceil(N / _BLOCK)
        height, width = (STRIP * math.ceil(size / STRIP) for size in (M, N / self._count))
        self.shape, most = (height, self._count * width), self._count // _BLOCKS_PER_THREAD
        self._threads = min(most, jobs or default_threads()) if most > 1 else 1
        padded = self.scaled = aligned_zeros(*self.shape)
        padded[:M, :N] = V
        self._power = float(np.square(padded).sum(axis=0).sum()) / V.size
        self._cone = make_cone(padded, rank) if convex else None
        self._shortlists = np.zeros((rank, hals.SHORTLIST), int)
        self._gains, W, new_W, HtV = (aligned_zeros(self._count, rank, width) for _ in range(4))
        WWt = aligned_zeros(self._count, rank, rank)

        def view(data: Array, basis: Array) -> _View:
            WVt = aligned_zeros(self._count, rank, len(data))
            blocks = hals.Blocks(np.ascontiguousarray(self._blocks(data)), WVt, W, new_W, HtV, WWt)
            return _View(blocks, basis, hals.SweepSpace.of(height, rank, len(data), width))

        self._exact = self._rough = view(padded, np.empty((0, 0)))
        if (directions := 8 * ((2 * rank + 13) // 8)) <= 0.6 * min(M, N):
            basis, coordinates = leading_directions(padded, directions)
            if np.square(coordinates).sum() < (1 - 1e-7) * self._power * V.size:  # or it cancels
                self._rough, self.scaled = view(coordinates, basis), coordinates
        self.estimates = self._rough is not self._exact

    def _blocks(self, X: Array) -> Array:
        return X.reshape(len(X), self._count, -1).swapaxes(0, 1)

    def place(self, factors: Factors, k: int, sample: int) -> None:
        block, column = divmod(sample, self.shape[1] // self._count)
        factors.Ht[k], factors.Et[k], factors.W[k] = self._exact.blocks.data[block, :, column], 0, 0
        factors.Et[k, sample] = 1

    def misfit(self, factors: Factors) -> Array:
        pairs = zip(self._exact.blocks.data, self._blocks(factors.W), strict=True)
        return np.concatenate([np.square(product(factors.Ht.T, W) - V).sum(0) for V, W in pairs])

    def descend(
        self, factors: Factors, tol: float, max_iter: int, bar: float | None = None
    ) -> tuple[Array, bool]:
        (blocks, basis, space), (Ht, Et, W) = self._exact if bar is None else self._rough, factors
        space.Ht[:], blocks.W[:], cone = Ht, self._blocks(W), self._cone
        no_encoder = np.zeros((0, 0), int), np.zeros((0, 0))
        samples, weights = as_supports(cone, Et) if cone else no_encoder
        supports = hals.Supports(samples, weights, self._shortlists, self._gains)
        limits = (self._power, self._size, tol, np.inf if bar is None else bar)

        def advance(losses: Array) -> tuple[int, bool]:
            state = np.zeros(hals.VISITS + self._count, int)
            visit = partial(hals.sweep, blocks, basis, space, cone, supports, limits, state, losses)
            if self._threads < 2:
                settled = visit(0, True)
            else:
                firsts = [i * self._count // self._threads for i in range(1, self._threads)]
                with ThreadPoolExecutor(self._threads - 1) as pool:
                    while not (settled := visit(-1, False)) and state[hals.STEP] < len(losses):
                        others = [pool.submit(visit, first, False) for first in firsts]
                        visit(0, False)
                        wait(others)
            if state[hals.GOOD]:  # no visit has stored the last sweep's exposures yet
                blocks.W[:] = blocks.new_W
            return state[hals.STEP] - 1, settled

        first = self.misfit(factors).sum() if bar is None else np.inf
        history, converged = iterate(advance, max_iter, first / self._size)
        if bar is None or history[-1] < bar:
            Ht[:], self._blocks(W)[:] = space.Ht, blocks.W
            if cone:
                write_encoder(cone, Et, supports.samples, supports.weights)
        history[0] = history[0] if bar is None else self._power
        return history, converged


class CountProblem:
    """The Poisson or negative binomial deviance, optionally with a volume penalty for NMF."""

    estimates = False

    def __init__(
        self,
        V: Array,
        rank: int,
        convex: bool,
        alpha: Array,
        *,
        volume_weight: float = 0.0,
        hold_signatures: bool = False,
        present: Array | None = None,
    ) -> None:
        """`present` (K x N) says which exposures may leave zero; by default all.

        The volume is that of the signatures present in most samples. A penalty for the whole
        cohort would overwhelm the few samples that show a rare one.
        """
        self._reward = aligned_zeros(rank, V.shape[1])
        self._common = np.ones(rank)
        if present is not None:
            self._reward[~present], self._common = -np.inf, 1.0 * (present.mean(axis=1) > 0.5)
        self.V, self.convex, self._alpha = rows(V), convex, alpha
        self.shape, self._cone = V.shape, make_cone(V if convex else V[:, :1], rank * convex)
        self._hold, self._weight = hold_signatures, float(volume_weight)
        self._totals = self.V.sum(axis=0)
        self._shares = np.divide(1, self._totals, out=0 * self._totals, where=self._totals > 0)
        self._shares /= max(np.count_nonzero(self._totals), 1)
        self._metric = 1 / (product(self._shares[None], V, turn=True)[0] + 0.01 / len(V))
        variance = self._totals * (1 + self._totals / len(V) / alpha)
        self.scaled = self.V * np.sqrt(self._metric[:, None] / np.maximum(variance, 1e-300))
        self._space = newton.NewtonSpace.of(V, rank)

    def place(self, factors: Factors, k: int, sample: int) -> None:
        # A little of every sample, so that no observed mutation starts out impossible.
        factors.Et[k] = 0.1 * self._shares
        factors.Et[k, sample] += 0.9 / max(self._totals[sample], 1e-300)
        factors.Ht[k] = product(factors.Et[k : k + 1], self.V, turn=True)
        factors.W[k] = np.maximum(factors.W[k], 0.2 * self._totals / len(factors.W))
        fitted = product(factors.Ht.sum(axis=1)[None], factors.W)
        factors.W[:] *= self._totals / np.maximum(fitted, 1e-300)

    def misfit(self, factors: Factors) -> Array:
        by_sample = deviances(self.V, product(factors.Ht.T, factors.W), self._alpha).sum(axis=0)
        return np.maximum(by_sample, 0)

    def descend(
        self, factors: Factors, tol: float, max_iter: int, bar: float | None = None
    ) -> tuple[Array, bool]:
        cone, (Ht, Et, W) = self._cone, factors
        supports = (0 * cone.support, 0 * cone.weights, np.arange(len(cone.samples)))
        scales = (self._metric, self._common)
        given = newton.Given(self.V, self._alpha, 1 / self._alpha, self._reward, scales)
        limits = (self._weight, tol, EXACT_COUNT_FIT * float(self._totals.sum()) / self.V.size)
        advance = partial(
            newton.descend, given, Ht, W, self._space, cone, supports, limits, self._hold
        )
        history, converged = iterate(advance, max_iter)
        if supports[0].any():  # or else no sweep was kept, and the start's encoder still holds
            write_encoder(cone, Et, *supports[:2])
        return history, converged
