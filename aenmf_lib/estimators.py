"""`fit` and `refit` as scikit-learn transformers. Here, as there, samples are rows."""

import numbers
import warnings
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from .base.errors import CatalogNote
from .catalogs.validation import densely
from .signatures.factorize import factorise, held_out_error, refit
from .solvers.compiled import Array
from .solvers.methods import Settings
from .solvers.noise import estimate_dispersion, log_likelihood


class _Factorisation(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    _method: ClassVar[str]

    def __init__(
        self,
        n_components: int | str | None = 2,
        *,
        loss: str = "frobenius",
        random_state: int | np.random.RandomState | None = 0,
        tol: float | None = None,
        max_iter: int = 200_000,
        starts: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.loss = loss
        self.random_state = random_state
        self.tol = tol
        self.max_iter = max_iter
        self.starts = starts

    def _as_columns(self, X: Any, *, reset: bool) -> Any:
        """The checked samples, turned as the rest of the library has them."""
        if not reset:
            check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=("csr", "csc"), dtype=float, reset=reset)
        check_non_negative(X, type(self).__name__)
        return X.T

    @property
    def _loss(self) -> str:
        return "poisson" if self.loss == "kullback-leibler" else self.loss

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn the components of X, which is samples x features. `y` is ignored."""
        V = self._as_columns(X, reset=True)
        rank: Any = V.shape[0] if self.n_components in (None, "auto") else self.n_components
        settings = Settings(
            rank=rank,
            method=self._method,
            loss=self._loss,
            seed=self._seed(),
            tol=self.tol,
            max_iter=self.max_iter,
            starts=self.starts,
        )
        with warnings.catch_warnings(action="ignore", category=CatalogNote):  # of empty samples
            result = factorise(V, settings, any_rank=True)
        self.components_ = result.signatures.to_numpy().T.copy()
        self.n_components_ = self._n_features_out = len(self.components_)
        self.n_iter_, self.error_ = result.n_iter, result.error
        entries = V.shape[0] * np.count_nonzero(V.sum(axis=0))
        self.reconstruction_err_ = float(np.sqrt(max(result.error, 0) * entries))
        if result.encoder is not None:
            self.weights_ = result.encoder.to_numpy().T.copy()
        return self

    def transform(self, X: Any) -> Array:
        """How much of each component each sample has: samples x components."""
        V = self._as_columns(X, reset=False)
        if not V.sum():
            return np.zeros((V.shape[1], self.n_components_))
        return np.array(refit(V, self.components_.T, loss=self._loss).T)

    def inverse_transform(self, X: Any) -> Array:
        """The samples x features that these amounts of the components make."""
        check_is_fitted(self)
        return np.asarray(check_array(X, accept_sparse=True) @ self.components_)

    def score(self, X: Any, y: object = None) -> float:
        """Minus the mean loss on X. More components nearly always score higher, even on new X.

        Under the negative binomial it is the mean log likelihood. Deviances would not compare,
        because each model estimates its own dispersions.
        """
        V, H = self._as_columns(X, reset=False), self.components_.T
        if not V.sum():
            return 0.0
        if self._loss != "negative-binomial":
            return -held_out_error(V, H, loss=self._loss)
        V = densely(V)
        V = V[:, V.any(axis=0)]
        means = H @ refit(V, H, loss=self._loss).to_numpy()
        return log_likelihood(V, means, estimate_dispersion(V, means)) / V.size

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.sparse = True
        return tags


class NMF(_Factorisation):
    """Non-negative matrix factorisation: ``X ~ transform(X) @ components_``.

    Args:
        n_components: The rank. None or "auto" is the number of features.
        loss: "frobenius", "poisson" (or "kullback-leibler") or "negative-binomial".
        random_state: A number gives what `fit` gives with that seed. None draws one from NumPy's
            global generator, as scikit-learn does.
        tol, max_iter, starts: As in `aenmf_lib.fit`.

    Attributes:
        components_: Components x features. Each row sums to one.
        error_: The mean squared error, or mean deviance, on the training samples.
        reconstruction_err_: The root of the summed loss, as in scikit-learn.
        n_iter_: The sweeps made, over all starts.

    Example:
        >>> NMF(1).fit([[1, 3], [2, 6], [3, 9]]).components_.round(2).tolist()
        [[0.25, 0.75]]
    """

    _method = "nmf-fast"


class ConvexNMF(_Factorisation):
    """NMF whose components are mixtures of the training samples. Its arguments are `NMF`'s.

    Attributes:
        weights_: Components x training samples, mostly zero: ``components_ == weights_ @ X``.
        components_, error_, reconstruction_err_, n_iter_: As in `NMF`.
    """

    _method = "cnmf-fast"
