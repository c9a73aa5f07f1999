import subprocess
import sys

import numpy as np
import pytest
import scipy
from sklearn import decomposition
from sklearn.datasets import load_digits
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import aenmf_lib as ae


@pytest.fixture(scope="module")
def digits():
    X, y = load_digits(return_X_y=True, as_frame=True)
    return X[:300], y[:300]


@pytest.mark.filterwarnings("ignore::aenmf_lib.DeadSignatureWarning")
@pytest.mark.parametrize("estimator", [ae.NMF(), ae.ConvexNMF(), ae.NMF(loss="poisson")], ids=repr)
def test_scikit_learns_own_checks(estimator):
    check_estimator(estimator, on_skip=None)


def test_nmf_fits_digits_as_well_as_scikit_learn(digits):
    X, _ = digits
    errors = [
        np.mean((model.inverse_transform(model.fit_transform(X)) - X.to_numpy()) ** 2)
        for model in (ae.NMF(6), decomposition.NMF(6, max_iter=2000, random_state=0))
    ]
    assert 0.9 * errors[1] < errors[0] < 1.001 * errors[1]


def test_convex_components_are_made_of_samples_and_have_names(digits):
    X, _ = digits
    model = ae.ConvexNMF(4, random_state=3).set_output(transform="pandas").fit(X)
    np.testing.assert_allclose(model.weights_ @ X, model.components_, atol=1e-12)
    assert model.weights_.min() == 0 and list(model.feature_names_in_) == list(X)
    assert list(model.transform(X[5:7])) == [f"convexnmf{k}" for k in range(4)]
    assert model.error_ == ae.fit(X.T.to_numpy(), 4, method="cnmf-fast", seed=3).error
    assert model.score(X) == pytest.approx(-model.error_, rel=1e-5)
    assert not model.transform(0 * X[:1]).any(axis=None)


def test_in_a_pipeline_and_a_grid_search(digits):
    pipeline = make_pipeline(ae.ConvexNMF(), RidgeClassifier())
    search = GridSearchCV(pipeline, {"convexnmf__n_components": [2, 12]}, cv=2).fit(*digits)
    assert search.best_params_ == {"convexnmf__n_components": 12} and search.best_score_ > 0.7


def test_scikit_learn_is_imported_only_for_them():
    script = "import sys, aenmf_lib as ae; ae.fit; assert 'sklearn' not in sys.modules; ae.NMF"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("loss", ["poisson", "kullback-leibler"])
def test_transform_minimises_the_estimators_own_loss(digits, loss):
    X = digits[0].to_numpy()[:40]
    model = ae.NMF(3, loss=loss).fit(X)
    theirs, *_ = decomposition.non_negative_factorization(
        X,
        H=model.components_,
        n_components=3,
        update_H=False,
        solver="mu",
        beta_loss="kullback-leibler",
        tol=0,
        max_iter=5000,
    )
    np.testing.assert_allclose(model.transform(X), theirs, atol=0.2)


@pytest.mark.parametrize("loss", ["frobenius", "kullback-leibler"])
def test_reconstruction_error_is_scikit_learns(digits, loss):
    X = np.vstack([digits[0][:60], np.zeros(64)])  # an empty sample adds nothing to it
    theirs = decomposition.NMF(1, beta_loss=loss, solver="mu", tol=1e-9, max_iter=1000).fit(X)
    ours = ae.NMF(1, loss=loss).fit(X)
    assert ours.reconstruction_err_ == pytest.approx(theirs.reconstruction_err_, rel=1e-5)


def test_negative_binomial_score_is_a_likelihood_and_rises_with_the_rank(breast):
    X = breast.T.to_numpy()
    models = [ae.NMF(rank, loss="negative-binomial", starts=1).fit(X[:70]) for rank in (1, 3, 8)]
    scores = [model.score(X[70:]) for model in models]
    assert scores[0] < scores[1] < scores[2]
    means = models[1].inverse_transform(models[1].transform(X[70:]))
    alpha = np.geomspace(1, 1e6, 300)
    logs = [scipy.stats.nbinom.logpmf(X[70:], a, a / (a + means)).mean(axis=1) for a in alpha]
    assert scores[1] == pytest.approx(np.max(logs, axis=0).mean(), abs=1e-3)


@pytest.mark.filterwarnings("ignore::aenmf_lib.DeadSignatureWarning")
@pytest.mark.parametrize("estimator", [ae.NMF, ae.ConvexNMF])
@pytest.mark.parametrize("loss", ["frobenius", "poisson"])
@pytest.mark.parametrize("shape", [(7, 3), (3, 7)])
def test_more_components_than_features_or_samples(estimator, loss, shape):
    X = np.random.default_rng(0).poisson(20, shape)
    model = estimator(8, loss=loss).fit(X)
    assert model.components_.shape == (8, shape[1])
    np.testing.assert_allclose(model.inverse_transform(model.transform(X)), X, atol=0.01)


def test_no_number_of_components_means_one_for_each_feature():
    X = np.random.default_rng(0).poisson(20, (9, 3))
    assert ae.NMF(None).fit(X).n_components_ == ae.NMF("auto").fit(X).n_components_ == 3


def test_no_random_state_follows_numpys_seed(digits):
    def fitted(seed):
        np.random.seed(seed)  # noqa: NPY002
        return ae.NMF(12, random_state=None).fit(digits[0]).n_iter_

    state = np.random.get_state()  # noqa: NPY002
    assert fitted(1) == fitted(1) and len({fitted(seed) for seed in range(4)}) > 1
    np.random.set_state(state)  # noqa: NPY002
