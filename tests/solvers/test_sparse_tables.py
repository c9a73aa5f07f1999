"""Large sparse tables, against the dense solvers, SciPy and scikit-learn."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy
from sklearn import decomposition
from sklearn.feature_extraction.text import TfidfTransformer

import aenmf_lib as ae
from aenmf_lib.catalogs import sparse_counts

LOSSES = ["frobenius", "poisson"]


@pytest.fixture(autouse=True)
def every_table_is_large(monkeypatch):
    monkeypatch.setattr(sparse_counts, "_FEW_CELLS", 0)


def words(seed=0, shape=(150, 71), rank=4):
    """Counts that are mostly zero, with a word that no text has."""
    rng = np.random.default_rng(seed)
    topics = rng.dirichlet(np.full(shape[0], 0.05), rank).T
    counts = rng.poisson(topics @ (rng.dirichlet(np.full(rank, 0.3), shape[1]).T * 40))
    counts[3] = 0
    table = scipy.sparse.csr_array(counts)
    assert sparse_counts.stays_sparse(table) and counts.any(axis=0).all()
    return table


def plain_loss(V, R, loss):
    return np.mean((V - R) ** 2 if loss == "frobenius" else 2 * scipy.special.kl_div(V, R))


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("seed", "rank"), [(0, 1), (1, 4), (2, 17)])
def test_the_loss_is_the_plain_one_and_the_end_is_stationary(seed, rank, loss):
    V = words(seed)
    before, result = V.copy(), ae.fit(V, rank, loss=loss, tol=1e-10, seed=seed)
    dense, R = V.toarray(), (result.signatures @ result.exposures).to_numpy()
    assert result.error == pytest.approx(plain_loss(dense, R, loss), rel=1e-9)
    assert result.history[-1] == pytest.approx(result.error, rel=1e-9)
    assert result.mse == pytest.approx(plain_loss(dense, R, "frobenius"), rel=1e-9)
    assert result.converged and result.kkt < 1e-4 and (before != V).nnz == 0
    further = ae.fit(dense, rank, loss=loss, start=(result.signatures, result.exposures))
    assert further.error > result.error * (1 - 1e-6)


@pytest.mark.parametrize("loss", LOSSES)
def test_starts_caps_and_a_given_start(loss):
    V = words()
    one, many = (ae.fit(V, 17, loss=loss, starts=starts) for starts in (1, 8))
    assert many.error < one.error and many.history[-1] == pytest.approx(many.error)
    with pytest.warns(ae.ConvergenceWarning, match="tol=1e-06"):
        short = ae.fit(V, 6, loss=loss, max_iter=3, starts=2)
    assert short.n_iter == 3 and short.kkt > 10 * one.kkt
    resumed = ae.fit(V, 6, loss=loss, start=(short.signatures, short.exposures))
    assert resumed.history[0] == pytest.approx(short.error) and resumed.error < short.error


def test_kkt_residual_is_the_dense_one():
    from aenmf_lib.solvers import iteration, sparse_tables, stationarity

    V, rng = words().astype(float), np.random.default_rng(0)
    H, W = rng.random((150, 3)), rng.random((3, 71))
    loss = plain_loss(V.toarray(), H @ W, "frobenius")
    solution = iteration.Solution(H, W, None, None, False)
    dense = stationarity.kkt_residual(V.toarray(), H @ W, solution, None)
    assert sparse_tables.sparse_kkt(V, H, W, False, loss) == pytest.approx(dense)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("alike", [0, 0.99])
def test_refit_is_as_good_as_the_dense_one(loss, alike):
    V, H = words(), ae.fit(words().toarray(), 5, loss=loss).signatures.to_numpy()
    H = np.column_stack([(1 - alike) * H + alike * H.mean(axis=1, keepdims=True), 0 * H[:, 0]]) * 3
    V = scipy.sparse.hstack([V, 0 * V[:, [0]]])
    ours, dense = (ae.held_out_error(table, H, loss=loss) for table in (V, V.toarray()))
    assert ours == pytest.approx(dense, rel=1e-4 if alike and loss == "poisson" else 1e-9)
    W = ae.refit(V, H, loss=loss).to_numpy()
    assert not W[-1].any() and not W[:, -1].any()
    assert plain_loss(V.toarray()[:, :-1], H @ W[:, :-1], loss) == pytest.approx(ours)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_word_that_the_signatures_lack_costs_what_it_does_densely(loss):
    V, H = words().tolil(), ae.fit(words(), 4, loss=loss).signatures
    V[3, 0] = 2
    ours, dense = (ae.held_out_error(table, H, loss=loss) for table in (V, V.toarray()))
    assert ours == pytest.approx(dense)


@pytest.mark.filterwarnings("ignore::aenmf_lib.DeadSignatureWarning")
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_an_exact_table_is_fitted_exactly_at_any_scale(loss, scale):
    V = scipy.sparse.block_diag([np.outer([1, 2, 3], [1, 5])] * 5) * scale
    result = ae.fit(V, 7, loss=loss, starts=4)
    R = (result.signatures @ result.exposures).to_numpy()
    assert result.converged and np.abs(R - V.toarray()).max() < 1e-3 * scale


def test_labels_are_kept_and_their_order_decides_nothing():
    table = pd.DataFrame(words().toarray()).add_prefix("word ", axis=0).add_prefix("text ")
    table = table.assign(empty=0).astype(pd.SparseDtype(int, 0))
    with pytest.warns(ae.CatalogNote, match="Empty samples.*'empty'"):
        forward, backward = ae.fit(table, 4), ae.fit(table[::-1], 4)
    assert forward.signatures.equals(backward.signatures[::-1])
    assert forward.signatures.index.equals(table.index) and not forward.exposures["empty"].any()
    refitted = ae.refit(table[::-1], forward.signatures)
    pd.testing.assert_frame_equal(refitted, ae.refit(table.sparse.to_dense(), forward.signatures))
    with pytest.raises(ae.InputError, match="different channels"):
        ae.refit(table, forward.signatures[1:])


def test_repeated_entries_add_up_and_stored_zeros_do_nothing():
    V = words().tocoo()
    twice = (np.tile(axis, 2) for axis in V.coords)
    halves = scipy.sparse.coo_matrix((np.r_[V.data - 1, np.ones(V.nnz)], tuple(twice)), V.shape)
    assert ae.fit(halves, 3, loss="poisson").error == ae.fit(V, 3, loss="poisson").error


@pytest.mark.parametrize("value", [-1, np.nan, np.inf])
def test_a_bad_entry_is_named(value):
    V = words().astype(float).tolil()
    V[5, 9] = value
    with pytest.raises(ae.InputError, match="channel '5', column '9'"):
        ae.fit(V, 2)


@pytest.mark.parametrize("options", [{"method": "cnmf-fast"}, {"loss": "negative-binomial"}])
def test_the_dense_methods_say_what_would_work(options):
    with pytest.raises(ae.InputError, match=r"zeros count.*20,000 by 20,000.*'nmf-fast'"):
        ae.fit(scipy.sparse.eye_array(20_000), 2, **options)


@pytest.mark.parametrize("loss", LOSSES)
def test_the_estimator_never_makes_a_table_dense(loss):
    ae.NMF(2, loss=loss).fit_transform(words())  # compiling allocates too
    X = scipy.sparse.random_array((8000, 8000), density=3e-4, rng=0)
    tracemalloc.start()
    model = ae.NMF(2, loss=loss, tol=1e-3)
    amounts, score = model.fit_transform(X), model.score(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert amounts.shape == (8000, 2) and score < 0 and peak < 8 * 8000**2 / 20


def test_real_text_is_fitted_as_well_as_by_scikit_learn(third_party):
    counts = scipy.sparse.load_npz(third_party / "sparse" / "docstrings.npz")
    X = TfidfTransformer().fit_transform(counts)
    ours, theirs = ae.NMF(10).fit(X), decomposition.NMF(10, random_state=0).fit(X)
    assert 0.99 < (ours.reconstruction_err_ / theirs.reconstruction_err_) ** 2 < 1.001
