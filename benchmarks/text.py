"""A real sparse table, word counts, against scikit-learn."""

import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from sklearn import decomposition
from sklearn.feature_extraction.text import TfidfTransformer

import aenmf_lib as ae

from .common import test_data, timed

RANKS = (10, 30)
_POISSON = {"beta_loss": "kullback-leibler", "solver": "mu"}
# A process of its own, since a peak of memory never comes down. Only Linux has this file.
_PEAK = """
import re, scipy
from {module} import NMF
from sklearn.feature_extraction.text import TfidfTransformer
X = TfidfTransformer().fit_transform(scipy.sparse.load_npz({path!r}))
NMF({rank}, random_state=0).fit_transform(scipy.sparse.vstack([X] * {copies}))
print(re.search("VmHWM:[^0-9]*([0-9]+)", open("/proc/self/status").read())[1])
"""


def _counts() -> Any:
    """Texts x words."""
    return scipy.sparse.load_npz(test_data("sparse") / "docstrings.npz").astype(float)


def _peak_mib(module: str, rank: int, copies: int = 1) -> float:
    path = str(test_data("sparse") / "docstrings.npz")
    script = _PEAK.format(module=module, path=path, rank=rank, copies=copies)
    return int(subprocess.check_output([sys.executable, "-c", script])) / 1024


def squared_error() -> pd.DataFrame:
    """Whole default `fit_transform`s of the tf-idf: theirs, and ours from ten seeds."""
    X, rows = TfidfTransformer().fit_transform(_counts()), {}
    for rank in RANKS:
        theirs = decomposition.NMF(rank, random_state=0)
        their_time, _ = timed(partial(theirs.fit_transform, X), 2)
        models = [ae.NMF(rank, random_state=seed) for seed in range(10)]
        times = np.array([timed(partial(model.fit_transform, X), 2)[0] for model in models])
        errors = np.array([model.reconstruction_err_ for model in models])
        excess = 100 * ((errors / theirs.reconstruction_err_) ** 2 - 1)
        peak = _peak_mib("aenmf_lib", rank)
        rows[rank] = {
            "our seconds, mean": times.mean(),
            "their time over ours, default seed": their_time / times[0],
            "their time over ours, mean": their_time / times.mean(),
            "their time over ours, slowest seed": their_time / times.max(),
            "our loss above theirs, %, default seed": excess[0],
            "our loss above theirs, %, worst seed": excess.max(),
            "our peak, MiB": peak,
            "our peak over theirs": peak / _peak_mib("sklearn.decomposition", rank),
        }
    return pd.DataFrame(rows)


def poisson() -> pd.DataFrame:
    """The counts, against scikit-learn's KL solver with its default stopping rule."""
    X, rows = _counts(), {}
    ae.fit(X.T, 2, loss="poisson", max_iter=1)  # compiles
    for rank in RANKS:
        theirs = decomposition.NMF(rank, random_state=0, **_POISSON)
        their_time, _ = timed(partial(theirs.fit, X))
        their_loss = theirs.reconstruction_err_**2 / np.prod(X.shape)
        whole, result = timed(partial(ae.fit, X.T, rank, loss="poisson"))
        until = np.nan
        if len(sweeps := np.flatnonzero(result.history <= their_loss)):
            until, _ = timed(partial(ae.fit, X.T, rank, loss="poisson", max_iter=int(sweeps[0])))
        rows[rank] = {
            "their time over ours, until we reach their loss": their_time / until,
            "their time over our whole default fit": their_time / whole,
            "our final loss above theirs, %": 100 * (result.error / their_loss - 1),
        }
    return pd.DataFrame(rows)


def scaling() -> pd.DataFrame:
    """Ten copies of the texts against one: the time of a sweep, and the process's peak."""
    X, rows = _counts(), {}

    def sweep_time(table: Any, rank: int, loss: str) -> float:
        fit = partial(ae.fit, table.T, rank, loss=loss, tol=0)
        short, long = (timed(partial(fit, max_iter=sweeps), 2)[0] for sweeps in (2, 12))
        return (long - short) / 10

    many = scipy.sparse.vstack([X] * 10)
    for rank in RANKS:
        rows[rank] = {
            f"time of a sweep, {loss}": sweep_time(many, rank, loss) / sweep_time(X, rank, loss)
            for loss in ("frobenius", "poisson")
        }
        rows[rank]["peak"] = _peak_mib("aenmf_lib", rank, 10) / _peak_mib("aenmf_lib", rank)
    return pd.DataFrame(rows)
