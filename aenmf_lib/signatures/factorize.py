"""`fit` and `refit`: the one place where labelled tables meet the solvers' arrays."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..base.errors import ConvergenceWarning, DeadSignatureWarning, InputError, require_choice, some
from ..base.workers import one_thread
from ..catalogs.sparse_counts import as_sparse_counts, stays_sparse
from ..catalogs.validation import (
    Matrix,
    aligned,
    as_catalog,
    as_signatures,
    in_fixed_order,
    note_empty,
    require_rank_fits,
    signature_names,
)
from ..solvers import LEARNING_RATE, methods, sparse_tables
from ..solvers.compiled import Array
from ..solvers.compiled.deviance import deviances
from ..solvers.compiled.products import product
from ..solvers.compiled.squared_error import mean_power
from ..solvers.iteration import Solution
from ..solvers.methods import LOSSES, Settings
from ..solvers.noise import estimate_dispersion
from ..solvers.refitting import best_exposures
from ..solvers.stationarity import kkt_residual

Dispersion: TypeAlias = float | Array | pd.Series | None

# A signature is dead if it explains less than this share of the mutations.
_DEAD_SHARE = 1e-14
_SPARSE_LOSSES = ("frobenius", "poisson")


@dataclass(frozen=True, eq=False)
class Fit:
    """A factorisation: ``counts ~ signatures @ exposures``."""

    signatures: pd.DataFrame = field(repr=False)  # channels x K, columns sum to 1
    exposures: pd.DataFrame = field(repr=False)  # K x samples, in mutations
    encoder: pd.DataFrame | None = field(repr=False)  # samples x K; counts @ encoder == signatures
    history: Array = field(repr=False)  # the loss at the start, and after each step
    dispersion: pd.Series | None = field(repr=False)  # per sample, for the negative binomial
    method: str
    loss: str
    error: float  # the final loss: the mean squared error, or the mean deviance
    mse: float
    converged: bool  # the stopping rule was met; `kkt` says how near a minimum that was
    n_iter: int
    kkt: float
    dead: tuple[str, ...]

    @property
    def frobenius_distance(self) -> float:
        """The loss as the paper prints it: the norm of the residual, not squared, over M N."""
        return float(np.sqrt(self.mse / (len(self.signatures) * self.exposures.shape[1])))


class _Prepared(NamedTuple):
    """Counts as the solvers take them, and the labels that lead back to the caller's table."""

    V: Any  # dense or sparse, without the empty samples
    channels: pd.Index  # the rows of V
    given_channels: pd.Index
    samples: pd.Index
    used: Array  # which of them are not empty

    @property
    def sparse(self) -> bool:
        return not isinstance(self.V, np.ndarray)


def _positions(channels: pd.Index) -> pd.DataFrame:
    """Stands in for a sparse table while its rows are put in order."""
    return pd.DataFrame({"row": np.arange(len(channels))}, channels)


def _prepared(counts: Matrix, settings: Settings) -> _Prepared:
    if settings.method == "nmf-fast" and settings.loss in _SPARSE_LOSSES and stays_sparse(counts):
        V, given, samples = as_sparse_counts(counts)
        rows = in_fixed_order(_positions(given))["row"]
        used = note_empty(pd.DataFrame(V.sum(axis=0)[None], columns=samples))
        V = V if rows.is_monotonic_increasing else V[rows.to_numpy()].sorted_indices()
        return _Prepared(V if used.all() else V[:, used], rows.index, given, samples, used)
    table = as_catalog(counts)
    ordered = in_fixed_order(table)
    V, used = ordered.to_numpy(dtype=float), note_empty(ordered)
    V = np.require(V if used.all() else V[:, used], requirements=["C", "W"])
    return _Prepared(V, ordered.index, table.index, table.columns, used)


def _given_alpha(loss: str, dispersion: Dispersion, samples: pd.Index) -> Array | None:
    """The solvers' `alpha`. It is infinite, which means Poisson, while still to be estimated."""
    if dispersion is None:
        return None if loss == "frobenius" else np.full(len(samples), np.inf)
    if loss != "negative-binomial":
        raise InputError(f"dispersion applies to the negative binomial loss, not to {loss!r}.")
    if isinstance(dispersion, pd.Series):
        if missing := list(samples.difference(dispersion.index)):
            raise InputError(f"dispersion has no value for the samples {some(missing)}.")
        dispersion = dispersion.loc[samples].to_numpy()
    try:
        alpha = np.broadcast_to(np.asarray(dispersion, dtype=float), len(samples)).copy()
    except (TypeError, ValueError):
        raise InputError(
            f"dispersion must be one number, or one for each of the {len(samples)} samples."
        ) from None
    if not np.all(np.isfinite(alpha) & (alpha > 0)):
        raise InputError("dispersion must be positive and finite; the limit is loss='poisson'.")
    return alpha


def _start_arrays(
    start: tuple[Matrix, Matrix], data: _Prepared, settings: Settings
) -> tuple[Array, Array]:
    """Check a caller's start, and bring it into the solver's order of channels and samples."""
    M, N, K = len(data.channels), len(data.samples), settings.rank
    expected = [(N if settings.convex else M, K), (K, N)]
    if [np.shape(matrix) for matrix in start] != expected:
        raise InputError(f"start must be two matrices, of shapes {expected[0]} and {expected[1]}.")
    used = data.samples[data.used]

    def select(matrix: Matrix, given: pd.Index, wanted: pd.Index) -> Array:
        if isinstance(matrix, pd.DataFrame) and given.isin(matrix.index).all():
            given = matrix.index
        values = np.asarray(matrix, dtype=float)[given.get_indexer(wanted)]
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError("start must be finite and non-negative.")
        return np.asarray(values)

    rows = (data.samples, used) if settings.convex else (data.given_channels, data.channels)
    return select(start[0], *rows), select(start[1].T, data.samples, used).T


def _warn_about(result: Fit, settings: Settings) -> None:
    if not result.converged:
        warnings.warn(
            f"{result.method} did not converge: it reached max_iter={settings.max_iter:,} before "
            f"the relative change in the loss fell below tol={settings.tolerance:g}.",
            ConvergenceWarning,
            stacklevel=4,
        )
    if result.dead:
        warnings.warn(
            f"Dead signatures, which explain nothing: {some(result.dead)}. "
            "Try a lower rank or another seed.",
            DeadSignatureWarning,
            stacklevel=4,
        )


def _errors(data: _Prepared, solution: Solution, alpha: Array | None) -> tuple[float, float, float]:
    """The mean squared error, the loss that was minimised, and the KKT residual."""
    V, H, W = data.V, solution.signatures, solution.exposures
    if data.sparse:
        mse, error = sparse_tables.mean_losses(V, H, W, alpha is not None)
        return mse, error, sparse_tables.sparse_kkt(V, H, W, alpha is not None, error)
    R = product(H, W)
    mse = mean_power(V - R)
    error = mse if alpha is None else float(deviances(V, R, alpha).mean())
    return mse, error, kkt_residual(V, R, solution, alpha)


def _labelled(solution: Solution, data: _Prepared, alpha: Array | None, settings: Settings) -> Fit:
    """Signatures scaled to sum to one, and empty samples put back."""
    names, sums = pd.Index(signature_names(settings.rank)), solution.signatures.sum(axis=0)
    scale = np.divide(1, sums, out=np.zeros_like(sums), where=sums > 0)
    signatures = pd.DataFrame(solution.signatures * scale, data.channels, names)
    if not data.channels.equals(data.given_channels):
        signatures = signatures.loc[data.given_channels]
    exposures, encoder = np.zeros((2, len(names), len(data.samples)))
    exposures[:, data.used] = solution.exposures * sums[:, None]
    if solution.encoder is not None:
        encoder[:, data.used] = (solution.encoder * scale).T
    dispersion = None
    if alpha is not None and settings.loss == "negative-binomial":
        dispersion = pd.Series(alpha, data.samples[data.used], name="dispersion")
        dispersion = dispersion.reindex(data.samples, fill_value=float(np.median(alpha)))
    mse, error, kkt = _errors(data, solution, alpha)
    return Fit(
        signatures=signatures,
        exposures=pd.DataFrame(exposures, names, data.samples),
        encoder=pd.DataFrame(encoder.T, data.samples, names) if settings.convex else None,
        history=solution.history,
        dispersion=dispersion,
        method=settings.method,
        loss=settings.loss,
        error=error,
        mse=mse,
        converged=solution.converged,
        n_iter=len(solution.history) - 1,
        kkt=kkt,
        dead=tuple(names[exposures.sum(axis=1) <= _DEAD_SHARE * data.V.sum()]),
    )


def factorise(
    counts: Matrix,
    settings: Settings,
    *,
    start: tuple[Matrix, Matrix] | None = None,
    dispersion: Dispersion = None,
    any_rank: bool = False,
) -> Fit:
    """The work of `fit`. With `any_rank` there may be more signatures than channels or samples."""
    data = _prepared(counts, settings)
    if not any_rank:
        require_rank_fits(settings.rank, *data.V.shape)
    if data.sparse and settings.tol is None:
        settings = replace(settings, tol=sparse_tables.TOLERANCE)
    alpha = _given_alpha(settings.loss, dispersion, data.samples)
    alpha = None if alpha is None else alpha[data.used]
    arrays = None if start is None else _start_arrays(start, data, settings)
    with one_thread():
        if settings.loss == "negative-binomial" and dispersion is None:
            pilot = methods.solve(data.V, Settings(settings.rank, loss="poisson", tol=1e-6), alpha)
            alpha = estimate_dispersion(data.V, product(pilot.signatures, pilot.exposures))
        if data.sparse:
            solution = sparse_tables.solve(data.V, settings, arrays)
        else:
            solution = methods.solve(data.V, settings, alpha, arrays)
        result = _labelled(solution, data, alpha, settings)
    _warn_about(result, settings)
    return result


def fit(
    counts: Matrix,
    rank: int,
    *,
    method: str = "nmf-fast",
    loss: str = "frobenius",
    seed: int = 0,
    tol: float | None = None,
    max_iter: int = 200_000,
    start: tuple[Matrix, Matrix] | None = None,
    starts: int | None = None,
    dispersion: Dispersion = None,
    backend: str = "compiled",
    dtype: str = "float64",
    constraint: str = "fp-abs",
    learning_rate: float = LEARNING_RATE,
    jobs: int | None = None,
) -> Fit:
    """Factorise counts (channels x samples) into `rank` signatures and their exposures.

    Empty samples are left out of the fit and of its errors, and get exposures of zero.

    Args:
        counts: A DataFrame or an array. It is not changed. A large sparse one stays sparse under
            "nmf-fast" with the squared error or Poisson, and gets one start and a `tol` of 1e-6.
        rank: The number of signatures, K.
        method: "nmf-fast" or "cnmf-fast"; or the paper's "nmf", "cnmf" or "aenmf".
        loss: "frobenius", "poisson" or "negative-binomial".
        seed: The paper's three methods share their start when given the same seed.
        tol: Stop when a step changes the loss by less than this share of it. By default 1e-10,
            and 1e-8 for the fast methods.
        max_iter: The most steps, over all starts. Reaching it warns and sets `converged` False.
        start: (signatures, exposures) for NMF, or (encoder, exposures) for the convex model.
        starts: Fast methods: how many starts to try. Exchange moves scale with it; 1 means none.
        dispersion: Negative binomial: one alpha, or one per sample. By default it is estimated
            from a Poisson NMF of the same rank.
        backend: AE-NMF: "compiled", or "torch" to train the PyTorch module.
        dtype: AE-NMF: "float64", or "float32" as in the paper.
        constraint: AE-NMF: "fp-abs", "abs", "fp-pg" or "pg".
        learning_rate: AE-NMF: Adam's step size.
        jobs: Threads for a fast method under squared error, on thousands of samples. By default
            one per core. The result is the same for any number.

    Example:
        >>> result = fit(np.outer([1, 3], [10, 20, 30]), 1)
        >>> result.signatures["S1"].round(2).tolist()
        [0.25, 0.75]
    """
    settings = Settings(
        rank=rank,
        method=method,
        loss=loss,
        seed=seed,
        tol=tol,
        max_iter=max_iter,
        starts=starts,
        backend=backend,
        dtype=dtype,
        constraint=constraint,
        learning_rate=learning_rate,
        jobs=jobs,
    )
    return factorise(counts, settings, start=start, dispersion=dispersion)


def _sparse_refit(counts: Matrix, signatures: Matrix, poisson: bool) -> tuple[pd.DataFrame, float]:
    V, channels, samples = as_sparse_counts(counts)
    rows, reference = aligned(_positions(channels), as_signatures(signatures))
    V, H = V[rows["row"].to_numpy()].sorted_indices(), reference.to_numpy(dtype=float)
    with one_thread():
        W, used = sparse_tables.sparse_exposures(V, H, poisson), V.sum(axis=0) > 0
        _, error = sparse_tables.mean_losses(V[:, used], H, W[:, used], poisson)
    return pd.DataFrame(W, reference.columns, samples), error


def _refit(
    counts: Matrix, signatures: Matrix, loss: str, dispersion: Dispersion
) -> tuple[pd.DataFrame, float]:
    require_choice("loss", loss, LOSSES)
    if loss in _SPARSE_LOSSES and dispersion is None and stays_sparse(counts):
        return _sparse_refit(counts, signatures, loss == "poisson")
    table, reference = aligned(as_catalog(counts), as_signatures(signatures))
    V, H = table.to_numpy(dtype=float), reference.to_numpy(dtype=float)
    alpha = _given_alpha(loss, dispersion, table.columns)
    with one_thread():
        W = best_exposures(V, H, alpha)
        if loss == "negative-binomial" and dispersion is None:
            alpha = estimate_dispersion(V, H @ W)
            W = best_exposures(V, H, alpha)
        errors = (V - H @ W) ** 2 if alpha is None else deviances(V, H @ W, alpha)
    error = float(errors[:, V.any(axis=0)].mean())
    return pd.DataFrame(W, reference.columns, table.columns), error


def refit(
    counts: Matrix, signatures: Matrix, *, loss: str = "frobenius", dispersion: Dispersion = None
) -> pd.DataFrame:
    """The best non-negative exposures (K x samples) of any samples to fixed signatures.

    Under squared error they need not sum to a sample's count, and under any loss they give many
    signatures a little. To say which signatures are in a sample, use `assign`.
    """
    return _refit(counts, signatures, loss, dispersion)[0]


def held_out_error(
    counts: Matrix, signatures: Matrix, *, loss: str = "frobenius", dispersion: Dispersion = None
) -> float:
    """The test error: the mean squared error or mean deviance that is left after `refit`.

    To compare sets of signatures under the negative binomial, give them the same `dispersion`.
    """
    return _refit(counts, signatures, loss, dispersion)[1]
