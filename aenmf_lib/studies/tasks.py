"""One fit of a study: which samples it sees, and what is kept of it."""

import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import FitWarning
from ..base.workers import one_thread
from ..signatures.factorize import Fit, fit, held_out_error
from ..solvers import methods
from ..solvers.compiled import Array
from ..solvers.methods import TABLE, Settings

Record = dict[str, Any]

_CURVE_POINTS = 60


@dataclass(frozen=True)
class Data:
    """What all the fits of a study share."""

    counts: Array  # channels in fixed order, and no empty sample
    dispersion: Array | None = None


@dataclass(frozen=True)
class Task:
    """One fit. Tasks with the same seed and split see the same samples, from the same start."""

    method: str
    rank: int
    resampling: str  # "split" (80/20), "bootstrap", or "none" to fit every sample
    split: int
    seed: int
    loss: str = "frobenius"
    tol: float | None = None
    max_iter: int = 200_000
    dtype: str = "float64"
    constraint: str = "fp-abs"
    learning_rate: float | None = None
    test: tuple[int, ...] | None = None  # the positions to hold out, in place of a random fifth
    test_share: float | None = None  # in place of a fifth

    def __str__(self) -> str:
        return f"{self.method} at rank {self.rank} on split {self.split}"

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `fit`."""
        names: tuple[str, ...] = ("method", "loss", "tol", "max_iter", "dtype", "constraint")
        start = int(np.random.SeedSequence([self.seed, self.split, 1]).generate_state(1)[0])
        names += ("learning_rate",) if self.learning_rate else ()
        return {"seed": start} | {name: getattr(self, name) for name in names}


def training_size(samples: int, test_share: float | None = None) -> int:
    """By default four fifths, rounded down. Each side gets at least one sample."""
    if test_share is None:
        return 4 * samples // 5
    return min(max(math.floor(round(samples * (1 - test_share), 6)), 1), samples - 1)


def resample(
    samples: int, resampling: str, split: int, seed: int, test_share: float | None = None
) -> tuple[Array, Array]:
    """The positions of the training and of the test samples."""
    rng, everyone = np.random.default_rng([seed, split]), np.arange(samples)
    if resampling == "none":
        return everyone, everyone
    while True:  # a bootstrap of very few samples may leave none out
        if resampling == "bootstrap":
            train = np.sort(rng.integers(samples, size=samples))
        else:
            train = np.sort(rng.permutation(samples)[: training_size(samples, test_share)])
        if len(test := np.setdiff1d(everyone, train)):
            return train, test


def _diagnose(V: Array, task: Task, result: Fit) -> Record:
    """For squared error: the floor that no rank-K fit passes, and where a network was heading."""
    with one_thread():
        singular = np.linalg.svd(V, compute_uv=False)
        found = {"svd_error": float(np.sum(singular[task.rank :] ** 2) / V.size)}
        if "learning_rate" in TABLE[task.method].options and result.encoder is not None:
            start = (result.encoder.to_numpy(), result.exposures.to_numpy())
            polished = methods.solve(V, Settings(task.rank, "cnmf-fast"), None, start)
            found["polished_error"] = float(polished.history[-1])
    return found


def warm_up(data: Data, tasks: Iterable[Task]) -> None:
    """Compile the loops that these tasks run, by one step of each on a few samples."""
    V = data.counts[:, :2]
    for method, loss, dtype in {(task.method, task.loss, task.dtype) for task in tasks}:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            fit(V, 1, method=method, loss=loss, dtype=dtype, max_iter=1)


def run_task(data: Data, task: Task) -> Record:
    """Fit, refit on the test samples, and return plain numbers that JSON can hold."""
    train, test = resample(
        data.counts.shape[1], task.resampling, task.split, task.seed, task.test_share
    )
    if task.test:
        train, test = np.delete(np.arange(data.counts.shape[1]), task.test), np.array(task.test)
    V = data.counts[:, train]
    alpha = (
        (None, None) if data.dispersion is None else (data.dispersion[train], data.dispersion[test])
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the record says the same
        warm_up(data, [task])  # so that compilation is not timed
        started = time.thread_time()
        result = fit(V, task.rank, dispersion=alpha[0], jobs=1, **task.options)
        seconds = time.thread_time() - started
    signatures = result.signatures.to_numpy()
    steps = np.unique(np.geomspace(1, result.n_iter, _CURVE_POINTS).round().astype(int))
    summary = {
        "n_train": len(train),
        "n_test": len(test),
        "train_error": result.error,
        "test_error": held_out_error(
            data.counts[:, test], signatures, loss=task.loss, dispersion=alpha[1]
        ),
        "n_iter": result.n_iter,
        "converged": result.converged,
        "kkt": result.kkt,
        "n_dead": len(result.dead),
        "seconds": seconds,
    }
    record: Record = {"summary": summary, "signatures": signatures.tolist()}
    if task.resampling == "bootstrap":
        return record
    if task.loss == "frobenius":
        summary |= _diagnose(V, task, result)
    record["exposures"] = result.exposures.to_numpy().tolist()
    record["curve"] = {"step": steps.tolist(), "loss": result.history[steps].tolist()}
    if TABLE[task.method].fast and result.encoder is not None:
        shares = result.encoder.to_numpy() * V.sum(axis=0)[:, None]
        record["members"] = [
            [int(k), int(train[n]), float(shares[n, k])] for k, n in np.argwhere(shares.T > 0)
        ]
    return record
