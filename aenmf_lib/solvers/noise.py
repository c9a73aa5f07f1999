"""The negative binomial dispersion, by maximum likelihood."""

import numpy as np
import scipy

from .compiled import Array
from .compiled.deviance import SMALLEST_MEAN

# The upper end is what a sample gets that is no more variable than Poisson counts.
DISPERSION_RANGE = (0.1, 1e6)
_BEYOND_CHANCE = 10  # units of log likelihood


def _rest_of_log_likelihood(V: Array, R: Array) -> float:
    """The terms that do not depend on the dispersion."""
    return float((V * np.log(R) - scipy.special.gammaln(V + 1)).sum())


def _log_likelihood(V: Array, R: Array, alpha: Array | float) -> Array:
    terms = scipy.special.gammaln(V + alpha) - scipy.special.gammaln(alpha) - V * np.log(alpha)
    return np.asarray((terms - (V + alpha) * np.log1p(R / alpha)).sum(axis=0))


def log_likelihood(V: Array, R: Array, alpha: Array) -> float:
    """Of the counts V, given the means R and a dispersion for each column."""
    R = np.maximum(R, SMALLEST_MEAN)
    return float(_log_likelihood(V, R, alpha).sum() + _rest_of_log_likelihood(V, R))


def estimate_dispersion(V: Array, R: Array) -> Array:
    """One alpha per column of V, given the means R, by bisection on the slope in log alpha."""
    R = np.maximum(R, SMALLEST_MEAN)
    low, high = (np.full(V.shape[1], np.log(end)) for end in DISPERSION_RANGE)
    for _ in range(14):
        middle = (low + high) / 2
        above, below = (_log_likelihood(V, R, np.exp(middle + h)) for h in (0.01, -0.01))
        low, high = np.where(above >= below, middle, low), np.where(above >= below, high, middle)
    return np.asarray(np.exp((low + high) / 2))


def shared_dispersion(V: Array, R: Array) -> tuple[float, float]:
    """One alpha for all the samples, and the log likelihood of the counts, given the means R."""
    R = np.maximum(R, SMALLEST_MEAN)
    best = scipy.optimize.minimize_scalar(
        lambda log_alpha: -_log_likelihood(V, R, np.exp(log_alpha)).sum(),
        bounds=np.log(DISPERSION_RANGE),
        method="bounded",
        options={"xatol": 0.05},
    )
    return float(np.exp(best.x)), _rest_of_log_likelihood(V, R) - float(best.fun)


def excess_noise(V: Array, R: Array) -> float:
    """The counts' relative scatter about R beyond Poisson noise; zero if chance could give it."""
    R = np.maximum(R, SMALLEST_MEAN)
    alpha, overdispersed = shared_dispersion(V, R)
    poisson = _rest_of_log_likelihood(V, R) - R.sum()
    return float(alpha**-0.5) if overdispersed - poisson > _BEYOND_CHANCE else 0.0


def pooled_dispersion(V: Array, R: Array) -> Array:
    """One alpha per sample, drawn towards the others' as far as its own counts leave it open."""
    grid = np.geomspace(1, DISPERSION_RANGE[1], 25)
    blocks = [slice(first, first + 256) for first in range(0, V.shape[1], 256)]  # fit in the cache
    logs = np.hstack([[_log_likelihood(V[:, b], R[:, b], a) for a in grid] for b in blocks])
    likelihood, frequency = np.exp(logs - logs.max(axis=0)), np.ones(len(grid))
    for _ in range(30):  # EM for the distribution of alpha over the grid
        posterior = likelihood * frequency[:, None]
        posterior /= posterior.sum(axis=0)
        frequency = posterior.sum(axis=1) + 1 / len(grid)
    return np.asarray(np.exp(np.log(grid) @ posterior))
