"""NMF of a large sparse table, in time and memory that follow its non-zero entries.

The zeros enter a loss only through sums over the factors: Gram matrices under squared error, and
column sums under Poisson. So a sweep visits each non-zero twice, by sample and then by channel.

Here both factors have K contiguous numbers in a row, so ``V ~ H @ Wt.T``, and one routine improves
either factor given the other.
"""

import math
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from .compiled import TINY, Array, kernel, leaf
from .compiled.deviance import SMALLEST_MEAN, log_ratio
from .compiled.memory import aligned_zeros
from .compiled.products import GATHERED, STRIP, dot, fma, gather_strip, larger, mix_strip
from .hals import coefficients
from .iteration import Solution, has_settled, move_on
from .methods import Settings
from .problems import Factors
from .refitting import nnls
from .search import retire_surplus
from .stationarity import coordinate_gains

Sparse: TypeAlias = Any  # a compressed array of SciPy's, without repeated or stored zeros

# Of the relative change in the loss: where a fit stops by default, and where starts are compared.
TOLERANCE, _SCREENING = 1e-6, 1e-4
# Under squared error, a pass over the K unknowns costs less than the product that feeds it.
_PASSES = 2
# A refit stops at this relative change in a sample's exposures, or after so many rounds of passes.
_REFIT_TOL, _REFIT_ROUNDS, _REFIT_PASSES = 1e-8, 6, 10
# Under Poisson, no entry reaches zero, for a fitted mean of zero would cost infinity.
# Nor does extrapolation take one below this share of its value.
_FLOOR, _KEEP = 1e-30, 0.5
# A loss that comes from sums of the size of the data is rounding error below this share of them.
_CANCELLED = 1e-13


class _Rows(NamedTuple):
    """Row n has the `values` from ``starts[n]`` to ``starts[n + 1]``, in the columns `places`."""

    starts: Array
    places: Array
    values: Array

    @classmethod
    def of(cls, table: Sparse) -> Self:
        table = table.tocsr()
        return cls(table.indptr.astype(np.int64), table.indices, table.data)


@kernel
def _least_squares(
    rows: _Rows, fixed: Array, gram: Array, X: Array, passes: int, strips: Array, mix: Array
) -> float:
    """Coordinate descent on each row of X in ``table ~ X @ fixed.T``, a strip of rows at a time.

    Returns the dot product of the table with its fit.
    """
    K, agreement = len(gram), 0.0
    cross, base, strip, sums = strips[0, :K], strips[1, :K], strips[2, :K], mix[-1]
    for first in range(0, len(X), STRIP):
        count = min(STRIP, len(X) - first)
        for i in range(count):
            own = slice(rows.starts[first + i], rows.starts[first + i + 1])
            for k in range(0, K, GATHERED):
                gather_strip(sums, rows.values[own], rows.places[own], fixed, k)
            for k in range(K):
                cross[k, i], strip[k, i] = sums[k], X[first + i, k]
        coefficients(mix, base, gram, cross)
        for _ in range(passes):
            for k in range(K):
                mix_strip(strip[k], base[k], mix[k, :K], strip, 0, 0.0)
        for i in range(count):
            for k in range(K):
                X[first + i, k] = strip[k, i]
                agreement += strip[k, i] * cross[k, i]
    return agreement


@leaf
def _poisson_step(x: float, rise: float, fall: float, curvature: float) -> float:
    """A new value for one unknown, whose slope is ``rise - fall``. It never passes the minimum.

    Upward, that holds for Newton's step and for the multiplicative one. Downward, it holds for
    Newton's step in 1 / x.
    """
    if rise > fall:
        return larger(x * x * curvature / (x * curvature + rise - fall), _FLOOR)
    return larger(x + (fall - rise) / (curvature + TINY), x * fall / (rise + TINY))


@kernel
def _poisson(
    rows: _Rows, fixed: Array, totals: Array, X: Array, passes: int, gathered: Array, room: Array
) -> None:
    """The same descent under the Poisson loss. `totals` are the column sums of `fixed`."""
    for n in range(len(X)):
        first, count = rows.starts[n], rows.starts[n + 1] - rows.starts[n]
        v = rows.values[first : first + count]
        mean, ratio, weighted = room[0, :count], room[1, :count], room[2, :count]
        for i in range(count):
            partner = fixed[rows.places[first + i]]
            mean[i] = larger(dot(partner, X[n]), TINY)
            for k in range(len(totals)):
                gathered[k, i] = partner[k]
        for _ in range(passes):
            for k in range(len(totals)):
                column = gathered[k, :count]
                for i in range(count):
                    ratio[i] = column[i] / mean[i]
                    weighted[i] = v[i] * ratio[i]
                new = _poisson_step(X[n, k], totals[k], dot(v, ratio), dot(weighted, ratio))
                change, X[n, k] = new - X[n, k], new
                if change == 0:
                    continue
                for i in range(count):
                    mean[i] = larger(fma(change, column[i], mean[i]), new * column[i] + TINY)


@kernel
def _fill_means(rows: _Rows, fixed: Array, X: Array, means: Array) -> None:
    for n in range(len(X)):
        for i in range(rows.starts[n], rows.starts[n + 1]):
            means[i] = dot(fixed[rows.places[i]], X[n])


@kernel
def _log_ratios(values: Array, means: Array) -> float:
    """``sum(values * log(values / means))``. The means are overwritten."""
    for i in range(len(values)):
        mean = larger(means[i], SMALLEST_MEAN)
        means[i] = log_ratio(values[i], mean, values[i] - mean)
    return dot(values, means)


@kernel
def _move_on(ahead: Array, best: Array, good: bool, momentum: float, keep: float) -> None:
    move_on(ahead, best, good, momentum, keep)


def _padded(X: Array) -> Array:
    """A copy whose rows are filled up with zeros, to whole vectors."""
    copy = aligned_zeros(len(X), GATHERED * math.ceil(X.shape[1] / GATHERED))
    copy[:, : X.shape[1]] = X
    return copy


def _gram(X: Array, K: int) -> Array:
    return np.ascontiguousarray((X.T @ X)[:K, :K])


def _means(rows: _Rows, fixed: Array, X: Array) -> Array:
    """The fit at the non-zeros."""
    _fill_means(rows, fixed, X, means := np.empty(len(rows.values)))
    return means


def _improve_squares(rows: _Rows, fixed: Array, gram: Array, X: Array, passes: int) -> float:
    width = X.shape[1]
    room = aligned_zeros(3, width, STRIP), aligned_zeros(width + 1, width)
    return _least_squares(rows, fixed, gram, X, passes, *room)


def _improve_poisson(rows: _Rows, fixed: Array, K: int, X: Array, passes: int) -> None:
    longest = int(np.diff(rows.starts).max())
    room = np.zeros((K, longest)), np.zeros((3, longest))
    _poisson(rows, fixed, fixed.sum(axis=0)[:K], X, passes, *room)


def _squares(by_sample: _Rows, H: Array, Wt: Array) -> float:
    values, means = by_sample.values, _means(by_sample, H, Wt)
    return max(float(values @ (values - 2 * means) + np.vdot(H.T @ H, Wt.T @ Wt)), 0.0)


def _deviance(by_sample: _Rows, H: Array, Wt: Array) -> float:
    logs = _log_ratios(by_sample.values, _means(by_sample, H, Wt))
    return max(2 * float(logs - by_sample.values.sum() + H.sum(axis=0) @ Wt.sum(axis=0)), 0.0)


class _Problem:
    """One loss on one table. Losses are sums here, not means."""

    def __init__(self, V: Sparse, rank: int, poisson: bool) -> None:
        self.rank, self.poisson = rank, poisson
        self.by_channel, self.by_sample = _Rows.of(V), _Rows.of(V.T)
        self.power = float(V.data.sum() if poisson else V.data @ V.data)

    def loss(self, H: Array, Wt: Array) -> float:
        return (_deviance if self.poisson else _squares)(self.by_sample, H, Wt)

    def sweep(self, H: Array, Wt: Array) -> float:
        """Improve the exposures, then the signatures, and return the loss."""
        K = self.rank
        if self.poisson:
            _improve_poisson(self.by_sample, H, K, Wt, 1)
            _improve_poisson(self.by_channel, Wt, K, H, 1)
            return _deviance(self.by_sample, H, Wt)
        _improve_squares(self.by_sample, H, _gram(H, K), Wt, _PASSES)
        agreement = _improve_squares(self.by_channel, Wt, gram := _gram(Wt, K), H, _PASSES)
        return max(self.power - 2 * agreement + float(np.vdot(_gram(H, K), gram)), 0.0)

    def descend(
        self, H: Array, Wt: Array, loss: float, tol: float, max_iter: int
    ) -> tuple[list[float], bool]:
        """Sweep with extrapolation, in place. Returns the losses, and whether they settled.

        A sweep that raises the loss is undone. Only a plain sweep can end the descent.
        """
        losses: list[float] = []
        trial, streak = (_padded(H), _padded(Wt)), 0
        while len(losses) < max_iter:
            new = self.sweep(*trial)
            good = new <= loss
            stalled = not good or has_settled(loss, new, tol, _CANCELLED * self.power)
            done = stalled and streak == 0
            streak = 0 if stalled else streak + 1
            momentum = streak / (streak + (2 if self.poisson else 1))
            for ahead, best in zip(trial, (H, Wt), strict=True):
                _move_on(ahead, best, good, momentum, _KEEP if self.poisson else 0.0)
            losses.append(loss := min(loss, new))
            if done:
                return losses, True
        return losses, False


def _random_start(V: Sparse, rank: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Signatures that sum to one, and exposures that sum to about each sample's total."""
    H, Wt = (1 - rng.random((size, rank)) for size in V.shape)
    return H / H.sum(axis=0), Wt * (2 / rank * V.sum(axis=0))[:, None]


def _best_start(
    problem: _Problem, V: Sparse, settings: Settings
) -> tuple[Array, Array, list[float]]:
    """The best of some random starts after a short descent, and the losses of all of them."""
    rng, starts = np.random.default_rng(settings.seed), settings.starts or 1
    tol = max(settings.tolerance, _SCREENING)
    sweeps = settings.max_iter // (2 * starts) if starts > 1 else 0  # the last descent keeps half
    history: list[float] = []
    lowest = np.inf
    for _ in range(starts):
        H, Wt = map(_padded, _random_start(V, settings.rank, rng))
        first = problem.loss(H, Wt)
        losses, _ = problem.descend(H, Wt, first, tol, sweeps)
        history = (history or [first]) + losses
        if (reached := min([first, *losses])) < lowest:
            best, lowest = (H, Wt), reached
    return *best, history


def solve(V: Sparse, settings: Settings, start: tuple[Array, Array] | None = None) -> Solution:
    """Descend from `start`, which is (signatures, exposures), or from the best random start."""
    problem = _Problem(V, int(settings.rank), settings.loss == "poisson")
    if start is None:
        H, Wt, history = _best_start(problem, V, settings)
    else:
        H, Wt = (_padded(np.maximum(X, _FLOOR * problem.poisson)) for X in (start[0], start[1].T))
        history = [problem.loss(H, Wt)]
    left = settings.max_iter + 1 - len(history)
    losses, converged = problem.descend(H, Wt, problem.loss(H, Wt), settings.tolerance, left)
    Ht, W = (np.ascontiguousarray(X[:, : problem.rank].T) for X in (H, Wt))
    if problem.poisson:
        Ht[Ht <= _FLOOR], W[W <= _FLOOR] = 0, 0
    retire_surplus(V, Factors(Ht, np.zeros_like(W), W))
    lowest = np.minimum.accumulate(history + losses) / math.prod(V.shape)
    return Solution(Ht.T, W, None, lowest, converged)


def sparse_exposures(V: Sparse, H: Array, poisson: bool) -> Array:
    """The best K x N exposures to fixed signatures.

    Coordinate descent is slow where signatures are alike. A sample that it leaves unsettled gets
    ever more passes under Poisson, and is solved exactly under squared error.
    """
    K, sums = H.shape[1], H.sum(axis=0)
    unit = H / np.where(sums > 0, sums, 1)
    samples, fixed, totals = V.T.tocsr(), _padded(unit), V.sum(axis=0)
    Wt, unsettled = _padded(np.outer(totals / K, sums > 0)), np.flatnonzero(totals)
    for round_ in range(_REFIT_ROUNDS):
        if not len(unsettled):
            break
        rows, X = _Rows.of(samples[unsettled]), _padded(Wt[unsettled])
        for passes in (_REFIT_PASSES * 2**round_, 1):
            before = X.copy()
            if poisson:
                _improve_poisson(rows, fixed, K, X, passes)
            else:
                _improve_squares(rows, fixed, _gram(fixed, K), X, passes)
        Wt[unsettled] = X
        unsettled = unsettled[np.abs(X - before).sum(axis=1) > _REFIT_TOL * X.sum(axis=1)]
    if len(unsettled) and not poisson:
        Q, R = np.linalg.qr(unit)
        Wt[unsettled, :K] = [nnls(R, sample) for sample in samples[unsettled] @ Q]
    W = Wt[:, :K].T
    return np.asarray(W * (1e-12 * totals < W) / np.where(sums > 0, sums, np.inf)[:, None])


def mean_losses(V: Sparse, H: Array, W: Array, poisson: bool) -> tuple[float, float]:
    """The mean squared error; and that again, or the mean Poisson deviance."""
    by_sample, H, Wt = _Rows.of(V.T), _padded(H), _padded(W.T)
    squares = _squares(by_sample, H, Wt)
    loss = _deviance(by_sample, H, Wt) if poisson else squares
    return squares / math.prod(V.shape), loss / math.prod(V.shape)


def sparse_kkt(V: Sparse, H: Array, W: Array, poisson: bool, mean_loss: float) -> float:
    """As `kkt_residual`. Under Poisson it uses the observed curvature, which the zeros lack."""
    samples, gains = V.T.tocsr(), 0.0
    if poisson:
        means = np.maximum(_means(_Rows.of(samples), _padded(H), _padded(W.T)), SMALLEST_MEAN)
        ratios, squared = samples.copy(), samples.copy()
        ratios.data, squared.data = samples.data / means, samples.data / means**2
        for X, fixed, first, second in ((W.T, H, ratios, squared), (H, W.T, ratios.T, squared.T)):
            gains += coordinate_gains(X, fixed.sum(axis=0) - first @ fixed, second @ fixed**2)
    else:
        for X, fixed, table in ((W.T, H, samples), (H, W.T, samples.T)):
            gram = fixed.T @ fixed
            gains += coordinate_gains(X, X @ gram - table @ fixed, gram.diagonal())
    rounding = 1e-8 * V.data.sum() if poisson else 1e-14 * (V.data @ V.data)
    return math.sqrt(gains / (mean_loss * math.prod(V.shape) + rounding))
