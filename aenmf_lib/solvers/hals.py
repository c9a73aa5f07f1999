"""Block coordinate descent on the squared error, with extrapolation, for both models.

With everything else fixed, the best value of one signature is its unconstrained optimum projected
on the feasible set: the non-negative orthant for NMF (HALS), the samples' cone for convex NMF.

A sweep visits blocks of samples, which are independent and fit in the cache, and then updates the
signatures from sums over the blocks. The blocks depend only on N, so threads change no result.
"""

from typing import NamedTuple, Self

import numpy as np

from .compiled import Array, kernel, leaf
from .compiled.cone import Cone, keep_supports, load_support, project
from .compiled.memory import aligned_zeros
from .compiled.products import STRIP, claim, dot, matmul, matmul_t, mix_strip
from .compiled.squared_error import EXACT_FIT, squared_residual, too_rough
from .iteration import has_settled, move_on

# A pass costs about K/M of a product with V, so several are made for each product.
_PASSES = 4
# Samples that may join a signature in one sweep: an exact projection on a moving target is wasted.
_ADDITIONS = 3
# They come from a shortlist, which is drawn up again after this many sweeps.
SHORTLIST, _REFRESH = 16, 3
# A trial gives up if it would need more sweeps than this, at its present pace, to pass the bar.
_PATIENCE = 100
# The places in a sweep's `state`: the step, the streak of sweeps with momentum, whether the last
# was good, how many plain ones in a row have stalled, and from there on each block's last visit.
STEP, STREAK, GOOD, STALLED, VISITS = range(5)


class Blocks(NamedTuple):
    """Arrays with one entry for each of B blocks of w samples."""

    data: Array  # B x r x w: the counts, or their coordinates in a basis of r rows
    WVt: Array  # B x K x r
    W: Array  # B x K x w: the best exposures,
    new_W: Array  # those on trial,
    HtV: Array  # and scratch space
    WWt: Array  # B x K x K


class Supports(NamedTuple):
    """What convex NMF keeps beside its cone."""

    samples: Array  # the best encoder, as a cone's `support`
    weights: Array  # and its `weights`
    shortlists: Array  # K x SHORTLIST samples
    gains: Array  # B x K x w: how far each sample points along each signature's residual


class SweepSpace(NamedTuple):
    """Room for the signatures' half of a sweep."""

    Ht: Array  # the best signatures
    new_Ht: Array  # those on trial
    base: Array  # with `mix`, see `coefficients`
    mix: Array
    WVt: Array
    thin: Array  # the signatures in the basis
    HtH: Array
    residual: Array  # of one block

    @classmethod
    def of(cls, M: int, K: int, r: int, w: int) -> Self:
        return cls(
            Ht=aligned_zeros(K, M),
            new_Ht=aligned_zeros(K, M),
            base=aligned_zeros(K, M),
            mix=aligned_zeros(K, K),
            WVt=aligned_zeros(K, M),
            thin=aligned_zeros(K, r),
            HtH=aligned_zeros(K, K),
            residual=aligned_zeros(r, w),
        )


@leaf
def coefficients(mix: Array, base: Array, gram: Array, cross: Array) -> None:
    """The best row k of X in ``<X, gram X> - 2 <X, cross>`` is then ``base[k] + mix[k] @ X``."""
    for k in range(len(gram)):
        scale = 1 / gram[k, k] if gram[k, k] > 0 else 0.0
        for j in range(len(gram)):
            mix[k, j] = -scale * gram[k, j]
        mix[k, k] = 0.0 if scale else 1.0
        for n in range(base.shape[1]):
            base[k, n] = scale * cross[k, n]


@leaf
def _clip_rows(X: Array, base: Array, mix: Array) -> None:
    for _ in range(_PASSES):
        for k in range(len(X)):
            for first in range(0, X.shape[1], STRIP):
                mix_strip(X[k], base[k], mix[k], X, first, 0.0)


@leaf
def _add_up(parts: Array) -> None:
    """Leave the sum in the first of the parts."""
    size = parts[0].size
    for b in range(1, len(parts)):
        for i in range(size):
            parts.flat[i] += parts[b].flat[i]


@leaf
def _project_rows(
    cone: Cone, X: Array, base: Array, mix: Array, gains: Array, shortlists: Array, refresh: bool
) -> None:
    """One pass like `_clip_rows`, but projecting on the cone.

    A shortlist has, from each of sixteen groups, the sample that points most along the residual.
    """
    for k in range(len(X)):
        width, best = gains.shape[2], cone.rows[1]
        for group in range(SHORTLIST):
            best[group] = 0.0
        if refresh:
            for b in range(len(gains)):
                for n in range(width):
                    if gains[b, k, n] > best[n % SHORTLIST]:
                        best[n % SHORTLIST] = gains[b, k, n]
                        shortlists[k, n % SHORTLIST] = b * width + n
        for first in range(0, X.shape[1], STRIP):
            mix_strip(base[k], base[k], mix[k], X, first, -np.inf)
        project(cone, k, base[k], X[k], shortlists[k], _ADDITIONS)


@leaf
def _update_exposures(
    blocks: Blocks, s: SweepSpace, cone: Cone | None, gains: Array, state: Array, first: int
) -> None:
    """Visit the blocks from `first` on that no other thread has, and leave their sums."""
    data, streak = blocks.data, state[STREAK]
    for i in range(len(data)):
        b = (first + i) % len(data)
        if not claim(state[VISITS + b :], state[STEP]):
            continue
        W, HtV = blocks.new_W[b], blocks.HtV[first]
        if len(data) > 4:  # one read from end to end fetches a block sooner than tiles would
            HtV[0, 0] = dot(data[b], data[b])
        move_on(W, blocks.W[b], state[GOOD] > 0, 1.0 * (streak > 0), 0.0)
        matmul(HtV, s.thin, data[b])
        _clip_rows(W, HtV, s.mix)
        matmul_t(blocks.WVt[b], W, data[b])
        matmul_t(blocks.WWt[b], W, W)
        if cone is not None and streak % _REFRESH == 0:
            matmul_t(gains[b], cone.residuals, cone.samples[b * W.shape[1] :])


@leaf
def _update_signatures(
    blocks: Blocks, basis: Array, s: SweepSpace, cone: Cone | None, supports: Supports, streak: int
) -> float:
    """Improve the signatures on trial. Returns their loss, less the data's sum of squares."""
    _add_up(blocks.WVt)
    _add_up(blocks.WWt)
    cross, WWt = blocks.WVt[0], blocks.WWt[0]
    if len(basis):
        matmul(s.WVt, cross, basis)
        cross = s.WVt
    coefficients(s.mix, s.base, WWt, cross)
    if cone is None:
        _clip_rows(s.new_Ht, s.base, s.mix)
    else:
        refresh = streak % _REFRESH == 0
        _project_rows(cone, s.new_Ht, s.base, s.mix, supports.gains, supports.shortlists, refresh)
    matmul_t(s.HtH, s.new_Ht, s.new_Ht)
    return dot(s.HtH, WWt) - 2 * dot(cross, s.new_Ht)


@leaf
def _prepare_next(
    basis: Array, s: SweepSpace, cone: Cone | None, supports: Supports, good: bool, streak: int
) -> None:
    """Keep the signatures on trial or go back, and set up the exposures' problem for them."""
    move_on(s.new_Ht, s.Ht, good, 1.0 * (streak > 0), 0.0)
    if cone is not None:
        if good:
            keep_supports(cone, supports.samples, supports.weights)
        else:
            for k in range(len(s.Ht)):
                load_support(cone, k, supports.samples, supports.weights, cone.support[k, -1])
    matmul_t(s.HtH, s.new_Ht, s.new_Ht)
    if len(basis):
        matmul_t(s.thin, s.new_Ht, basis)
    coefficients(s.mix, s.thin, s.HtH, s.thin if len(basis) else s.new_Ht)


@kernel
def sweep(
    blocks: Blocks,
    basis: Array,
    s: SweepSpace,
    cone: Cone | None,
    supports: Supports,
    limits: tuple[float, ...],
    state: Array,
    losses: Array,
    first: int,
    alone: bool,
) -> bool:
    """Sweep until the loss settles, which is returned, or `losses` is full.

    Unless `alone`, it visits the blocks from `first` on that no other thread has, and returns;
    `first` = -1 then completes that sweep. `basis` is that of the data, or empty for the counts.
    """
    power, size, tol, bar = limits
    while True:
        step, streak = state[STEP], state[STREAK]
        if first >= 0:
            if step > 0:
                _update_exposures(blocks, s, cone, supports.gains, state, first)
            if not alone:
                return False

        done, good = False, False
        if step > 0:
            previous = losses[step - 1]
            loss = power + _update_signatures(blocks, basis, s, cone, supports, streak) / size
            if not len(basis) and too_rough(loss, previous, power, tol):
                loss = 0.0
                for b in range(len(blocks.data)):
                    W = blocks.new_W[b]
                    loss += squared_residual(blocks.data[b], s.new_Ht, W, s.residual) / size
            good = loss <= previous
            losses[step] = loss if good else previous
            stalled = not good or has_settled(previous, loss, tol, EXACT_FIT * power)
            state[STALLED] = state[STALLED] + (streak == 0) if stalled else 0
            to_gain = 0.0 if stalled else _PATIENCE * (previous - loss)
            hopeless = streak > 1 and good and loss - bar > to_gain
            done = hopeless or state[STALLED] > (0 if cone is None else 1)
            streak = 0 if stalled else streak + 1

        _prepare_next(basis, s, cone, supports, good, streak)
        state[STEP], state[STREAK], state[GOOD] = step + 1, streak, good
        if done or step + 1 == len(losses) or not alone:
            return done
