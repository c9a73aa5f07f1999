"""How far a pair of factors is from the Karush-Kuhn-Tucker conditions."""

import numpy as np

from .compiled import Array
from .compiled.deviance import SMALLEST_MEAN, deviance_slopes, deviances
from .iteration import Solution


def coordinate_gains(X: Array, gradient: Array, curvature: Array) -> float:
    step = np.minimum(X, np.divide(gradient, curvature, out=0 * X, where=curvature > 0))
    return float(np.sum(curvature * step**2))


def kkt_residual(V: Array, R: Array, solution: Solution, alpha: Array | None) -> float:
    """The length of the projected Newton steps of all single weights, over the root of the loss.

    It is zero exactly at a stationary point, and depends on the scale neither of the data nor of
    a signature. Its square is about the share of the loss that those steps would remove.
    """
    H, W, E = solution.signatures, solution.exposures, solution.encoder
    if alpha is None:
        slope = R - V
        loss = np.vdot(slope, slope) + 1e-14 * np.vdot(V, V)
        W_curvature = np.broadcast_to(np.sum(H**2, axis=0)[:, None], W.shape)
        H_curvature = np.broadcast_to(np.sum(W**2, axis=1), H.shape)
    else:
        slope = np.subtract(*deviance_slopes(V, R, alpha))
        loss = deviances(V, R, alpha).sum() + 1e-8 * V.sum()
        information = 1 / np.maximum(R + R**2 / alpha, SMALLEST_MEAN)
        W_curvature, H_curvature = H.T**2 @ information, information @ W.T**2
    gains = coordinate_gains(W, H.T @ slope, W_curvature)
    if E is None:
        gains += coordinate_gains(H, slope @ W.T, H_curvature)
    else:
        gains += coordinate_gains(E, V.T @ (slope @ W.T), V.T**2 @ H_curvature)
    return float(np.sqrt(gains / loss))
