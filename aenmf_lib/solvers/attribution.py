"""Sparse exposures to known signatures, for each sample on its own evidence.

A reference is wrong in the same way for a whole cohort, so a signature that patches it in one
tumour patches it in all, and their agreement is no evidence. No sample may speak for a signature
in another.
"""

from typing import NamedTuple

import numpy as np
import scipy

from .compiled import Array
from .compiled.deviance import deviances
from .noise import estimate_dispersion, excess_noise
from .stepwise import BACKGROUND, Prior, Selection, select

# A signature that is present is expected to cause this share of the mutations.
_USUAL_SHARE = 0.25
# Where a cohort is learnt from, that belief weighs as much as this many samples.
_WEIGHT = 2
# The first pass takes the counts for very noisy, and so finds only the plainest signatures.
FIRST_ALPHA = 10.0
_PASSES = 3
# With few unused signatures to probe the residual, it is taken for noise, as if by so many more.
_NOISE_PROBES = 4
# Log odds below these make a signature unlikely.
_UNLIKELY = -1.0
# The log odds of a signature whose usual companion is present, and of one that must stay.
_COMPANION, _CERTAIN = 1.0, 50.0
# A fault of copying usually dominates its sample. About one true case in 23 is below this share,
# where the exponential prior puts more than half of them: twelve times too many.
_MINOR_SHARE, _MINOR_FAULT_COST = 0.2, np.log(12)
# A part of a mixture needs this much more log odds, since a signature's errors are not noise.
_PARSIMONY = 5.0
_MOST_PARTS, _MIXTURE_PASSES = 4, 5
# The mutations that a signature is taken to stand for: at first, and at most.
_DEPTHS = (1e3, 1e5)


class Attribution(NamedTuple):
    shares: Array  # samples x signatures
    alpha: Array  # each sample's dispersion
    prior: Prior
    mismatch: float = 0.0  # the relative error in a channel, beyond counting noise
    overstatement: Array = np.ones(0)  # the factor that divided each sample's log likelihood
    faults: tuple[Array, ...] = ()  # groups of signatures that are seldom a minor share


def _usual_prevalence(allowed: Array) -> Array:
    return np.asarray(np.minimum(0.5, 1 / _USUAL_SHARE / allowed.sum(axis=1, keepdims=True)))


def first_prior(allowed: Array) -> Prior:
    """Samples x signatures: the allowed ones are all as likely, and fill a sample between them."""
    log_odds = np.where(allowed, scipy.special.logit(_usual_prevalence(allowed)), -np.inf)
    return Prior(log_odds, np.full(allowed.shape, _USUAL_SHARE))


def learn_prior(allowed: Array, shares: Array, presence: Array) -> Prior:
    """For each sample, how often and how strongly each signature acts in the *other* samples."""

    def others(values: Array) -> Array:
        return np.asarray(values.sum(axis=0) - values)

    carriers = others(presence) + _WEIGHT * _usual_prevalence(allowed)
    prevalence = carriers / (others(1.0 * allowed) + _WEIGHT)
    total = others(presence * shares) + _WEIGHT * _USUAL_SHARE
    mean = total / (others(presence * (shares > 0)) + _WEIGHT)
    return Prior(np.where(allowed, scipy.special.logit(prevalence), -np.inf), mean)


def fitted_means(V: Array, H: Array, shares: Array) -> Array:
    """M x N expected counts, given N x K shares."""
    return np.asarray((H @ shares.T + BACKGROUND / len(V)) * V.sum(axis=0))


def share_out(V: Array, H: Array, shares: Array) -> Array:
    """K x N exposures: each mutation is divided among the signatures, by Bayes' rule."""
    H = H + BACKGROUND / len(V)
    return np.asarray(shares.T * (H.T @ (V / (H @ shares.T))))


def residual_scores(V: Array, H: Array, shares: Array, alpha: Array) -> Array:
    """N x K z-scores: how far each residual points along each signature that its fit does not use.

    Under independent noise they are standard normal. Those of the other signatures are NaN.
    """
    R, scores = fitted_means(V, H, shares), np.full(shares.shape, np.nan)
    for n, spread in enumerate(np.sqrt(R + R * R / alpha).T):
        directions = H / spread[:, None]
        fitted = np.linalg.qr(directions[:, shares[n] > 0])[0]
        probes = directions - fitted @ (fitted.T @ directions)
        lengths = np.linalg.norm(probes, axis=0)
        new = lengths > 1e-6 * np.linalg.norm(directions, axis=0)
        scores[n, new] = ((V[:, n] - R[:, n]) / spread) @ probes[:, new] / lengths[new]
    return scores


def overstatement(V: Array, H: Array, shares: Array, alpha: Array) -> Array:
    """For each sample, the mean square of its `residual_scores`, or 1 if that is more.

    An error in the reference comes in patterns like those of signatures, and not channel by
    channel. The likelihood then overstates the evidence for any signature by this factor.
    """
    scores = residual_scores(V, H, shares, alpha)
    squares, probes = np.nansum(scores**2, axis=1), np.isfinite(scores).sum(axis=1)
    return np.asarray(np.maximum((squares + _NOISE_PROBES) / (probes + _NOISE_PROBES), 1))


def _select(V: Array, H: Array, fit: Attribution) -> Selection:
    """Search on from a fit. Dividing the counts and the dispersion divides the log likelihood."""
    discount = fit.overstatement
    found = select(V / discount, H, fit.alpha / discount, fit.prior, fit.shares)
    for fault in fit.faults:
        found.costs[_is_minor(found.shares, fault)] += _MINOR_FAULT_COST
    return found


def _is_minor(shares: Array, group: Array) -> Array:
    """For each sample: whether it has the group of signatures, but only as a minor share."""
    share = shares[:, group].sum(axis=1) / shares.sum(axis=1)
    return np.asarray((share > 0) & (share < _MINOR_SHARE))


def attribute(
    V: Array,
    H: Array,
    allowed: Array,
    log_odds: Array | None = None,
    companions: Array | None = None,
    faults: tuple[Array, ...] = (),
) -> Attribution:
    """Select each sample's signatures, measure the noise that is left, and select again.

    Args:
        V: M x N counts; no sample is empty.
        H: M x K signatures, whose columns sum to one.
        allowed: N x K booleans.
        log_odds: N x K, of each signature's presence; NaN, the default, where nothing is known.
            Such signatures are all as likely, until the other samples show that one is rare.
        companions: K x K booleans: the signatures that usually act together.
        faults: Each is K booleans: signatures that usually dominate a sample between them.
    """
    neutral, N = first_prior(allowed), V.shape[1]
    given = np.full(allowed.shape, np.nan) if log_odds is None else log_odds

    def prior(otherwise: Array) -> Prior:
        return neutral._replace(log_odds=np.where(np.isnan(given) | ~allowed, otherwise, given))

    start = np.zeros(allowed.shape)
    fit = Attribution(
        start, np.full(N, FIRST_ALPHA), prior(neutral.log_odds), overstatement=np.ones(N)
    )
    for _ in range(_PASSES - 1):
        shares = _select(V, H, fit).shares
        alpha = estimate_dispersion(V, fitted_means(V, H, shares))
        seen = learn_prior(allowed, shares, 1.0 * (shares > 0)).log_odds
        lowered = prior(np.minimum(seen, neutral.log_odds))
        fit = Attribution(shares, alpha, lowered, overstatement=overstatement(V, H, shares, alpha))
    fit = fit._replace(faults=faults)
    shares = _challenged(V, H, fit)
    if companions is not None:
        shares = _accompanied(V, H, fit._replace(shares=shares), companions)
    shares = _without_traces(V, H, shares)
    return fit._replace(shares=shares, mismatch=excess_noise(V, fitted_means(V, H, shares)))


def _rival(V: Array, H: Array, fit: Attribution, group: Array) -> Selection:
    """The best fit that is found without a group of signatures, given as K booleans."""
    barred = fit.prior._replace(log_odds=np.where(group, -np.inf, fit.prior.log_odds))
    rival = _select(V, H, fit._replace(prior=barred, shares=fit.shares * ~group))
    # A barred signature is absent for certain, so the rival has not yet paid for that absence.
    return rival._replace(costs=rival.costs + np.logaddexp(0, fit.prior.log_odds[:, group]).sum(1))


def _challenged(V: Array, H: Array, fit: Attribution) -> Array:
    """The shares, once each unlikely signature has had to beat a search that is made without it.

    Single steps cannot leave a set in which two wrong signatures imitate the right one together.
    Nor do they know the cost of a minor fault, so such a fault is challenged too, as a whole.
    """
    shares, _, costs = _select(V, H, fit)

    def challenge(group: Array, doubted: Array) -> None:
        has_others = np.isfinite(fit.prior.log_odds[:, ~group]).any(axis=1)
        if len(samples := np.flatnonzero(doubted & has_others)):
            own = _of_samples(fit._replace(shares=shares), samples)
            rival = _rival(V[:, samples], H, own, group)
            won = rival.costs < costs[samples]
            shares[samples[won]], costs[samples[won]] = rival.shares[won], rival.costs[won]

    for k, alone in enumerate(np.eye(H.shape[1], dtype=bool)):
        challenge(alone, (shares[:, k] > 0) & (fit.prior.log_odds[:, k] < _UNLIKELY))
    for fault in fit.faults:
        challenge(fault, _is_minor(shares, fault))
    return shares


def _accompanied(V: Array, H: Array, fit: Attribution, companions: Array) -> Array:
    """The shares, once the missing companions of a sample's signatures have become likely.

    This comes last, so that two companions cannot be each other's only evidence.
    """
    present, shares = fit.shares > 0, fit.shares.copy()
    expected = (present @ companions) & ~present & np.isfinite(fit.prior.log_odds)
    if len(samples := np.flatnonzero(expected.any(axis=1))):
        odds = np.where(present, _CERTAIN, np.where(expected, _COMPANION, -np.inf))
        hopeful = _of_samples(fit._replace(prior=fit.prior._replace(log_odds=odds)), samples)
        shares[samples] = _select(V[:, samples], H, hopeful).shares
    return shares


def _without_traces(V: Array, H: Array, shares: Array) -> Array:
    """A signature that is left with under half a mutation is there by its prior alone."""
    W = share_out(V, H, shares).T
    return np.asarray(shares * (np.minimum(0.5, W.max(axis=1, keepdims=True)) <= W))


def _of_samples(fit: Attribution, samples: Array) -> Attribution:
    prior = Prior(*(part[samples] for part in fit.prior))
    return fit._replace(
        shares=fit.shares[samples],
        alpha=fit.alpha[samples],
        prior=prior,
        overstatement=fit.overstatement[samples],
    )


def support(V: Array, H: Array, fit: Attribution, group: Array) -> Array:
    """For each sample, the log odds of its fit against the best one that has none of a group.

    `group` is K booleans. The answer is NaN for a sample that has none of them anyway.
    """
    odds = np.full(V.shape[1], np.nan)
    carriers = fit.shares[:, group].any(axis=1)
    has_others = np.isfinite(fit.prior.log_odds[:, ~group]).any(axis=1)
    odds[carriers & ~has_others] = np.inf
    if len(samples := np.flatnonzero(carriers & has_others)):
        counts, own = V[:, samples], _of_samples(fit, samples)
        odds[samples] = _rival(counts, H, own, group).costs - _select(counts, H, own).costs
    return odds


def resampled(
    V: Array, H: Array, fit: Attribution, n: int, draws: int, rng: np.random.Generator
) -> Array:
    """K x draws: the exposures of copies of sample n, drawn from its fit with its own total."""
    total, alpha = V[:, n].sum(), fit.alpha[n]
    means = fitted_means(V[:, [n]], H, fit.shares[[n]]).T * rng.gamma(alpha, size=(draws, len(V)))
    copies = rng.multinomial(max(round(total), 1), means / means.sum(axis=1, keepdims=True)).T
    shares = _select(copies, H, _of_samples(fit, np.full(draws, n))).shares
    return np.asarray(share_out(copies, H, shares) * total / copies.sum(axis=0))


def mixtures(S: Array, H: Array, log_odds: Array | None = None) -> Array:
    """K x signatures: the columns of S, which sum to one, as small mixtures of those of H.

    A signature is treated as so many Poisson counts that its misfit is just their noise.
    `log_odds` (signatures x K) is as in `attribute`.
    """
    prior = first_prior(np.tile(H.any(axis=0), (S.shape[1], 1)))
    known = prior.log_odds if log_odds is None else log_odds
    prior = prior._replace(log_odds=np.where(np.isnan(known), prior.log_odds, known) - _PARSIMONY)
    poisson, depth = np.full(S.shape[1], np.inf), np.full(S.shape[1], _DEPTHS[0])
    shares = np.zeros(prior.mean.shape)
    for _ in range(_MIXTURE_PASSES):
        shares = select(S * depth, H, poisson, prior, shares, _MOST_PARTS).shares
        W = share_out(S, H, shares)
        misfit = deviances(S, fitted_means(S, H, W.T), poisson).mean(axis=0)
        depth = 1 / np.maximum(misfit, 1 / _DEPTHS[1])
    return W
