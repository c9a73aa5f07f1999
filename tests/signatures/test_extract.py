import numpy as np
import pandas as pd
import pytest

import aenmf_lib as ae
from aenmf_lib.catalogs.simulate import mixed_cohort, noisy_cohort
from aenmf_lib.signatures import extraction
from aenmf_lib.solvers import sparse_nmf


@pytest.fixture(scope="module")
def planted(cosmic):
    truth = cosmic[["SBS1", "SBS2", "SBS4", "SBS17b"]]
    counts = mixed_cohort(truth, samples=60, burden=2000, purity=1).counts
    counts["hypermutated"] = np.random.default_rng(0).poisson(1e6 * truth["SBS2"])
    return counts, truth


@pytest.mark.parametrize("recipe", ["sparse", "poisson"])
def test_finds_rank_and_signatures_and_keeps_the_scale(planted, recipe):
    counts, truth = planted
    found = ae.extract(counts, recipe=recipe)
    assert found.rank == 4 and ae.match_signatures(found.signatures, truth)["cosine"].min() > 0.99
    assert found.stability.min() > 0.9 > found.ranks.loc[6, "worst_stability"]
    np.testing.assert_allclose(found.exposures.sum(), counts.sum(), rtol=1e-4)


def test_same_seed_same_answer_for_any_workers_and_row_order(planted):
    options = {"max_rank": 5, "replicates": 3}
    counts = planted[0]
    one, two = ae.extract(counts, jobs=1, **options), ae.extract(counts[::-1], jobs=2, **options)
    assert one.signatures.equals(two.signatures[::-1]) and one.exposures.equals(two.exposures)
    assert not one.signatures.equals(ae.extract(counts, seed=1, **options).signatures)


def test_one_process_gives_rank_one(cosmic):
    counts = np.random.default_rng(0).poisson(np.outer(cosmic["SBS5"], np.full(40, 3000)))
    assert ae.extract(counts).rank == 1


def test_proportions_are_refused(cosmic):
    with pytest.raises(ae.InputError, match="proportions"):
        ae.extract(cosmic)


def test_published_synthetic_scenario(third_party):
    counts, truth = (
        ae.read_catalog(third_party / "synthetic" / f"scenario4_{name}.csv")
        for name in ("counts", "true_signatures")
    )
    found = ae.extract(counts, max_rank=5, replicates=4)
    assert found.rank == 3 and ae.match_signatures(found.signatures, truth)["cosine"].min() > 0.97


def test_overdispersion_is_measured_and_not_taken_for_signatures(cosmic):
    truth = cosmic[["SBS5", "SBS1", "SBS13"]]
    counts = noisy_cohort(truth, samples=50, burden=20_000, dispersion=15).counts.assign(empty=0)
    with pytest.warns(ae.CatalogNote, match="Empty"):
        found = ae.extract(counts, replicates=2, max_rank=6)
    assert found.rank == 3 and ae.match_signatures(found.signatures, truth)["cosine"].min() > 0.95
    assert 13 < found.evidence.loc[3, "dispersion"] < 20
    assert found.ranks["held_out_deviance"].idxmin() > 3  # which is why it does not decide
    np.testing.assert_allclose(found.exposures, ae.assign(counts, found.signatures), atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_small_cohort_gets_no_invented_signature(cosmic, seed):
    counts = np.random.default_rng(seed).poisson(np.outer(cosmic["SBS2"], np.full(14, 80)))
    assert ae.extract(counts, replicates=2).rank == 1


def test_a_given_rank_is_kept_even_where_the_data_have_fewer(cosmic):
    counts = np.outer((1000 * cosmic["SBS1"]).round(), [1, 2, 3, 4])
    found = ae.extract(counts, rank=4, replicates=2)
    assert list(found.ranks.index) == [found.rank] == [4]
    np.testing.assert_allclose(found.signatures.sum(), 1)
    np.testing.assert_allclose(found.signatures @ found.exposures, counts, atol=0.02 * counts.max())


# Without the move that names it, the search misses a signature in each of these cohorts.
@pytest.mark.parametrize(
    ("numbers", "samples", "burden", "dispersion"),
    [
        pytest.param("5 12 3 4", 50, 1000, 10, id="purify"),
        pytest.param("5 13 44 16", 50, 5000, 10, id="add_rare and learn_prior"),
        pytest.param("5 17b 4 13 35 12 16", 50, 1000, 30, id="remove"),
        pytest.param("5 4 16 2 22a", 50, 300, 30, id="the strict round"),
    ],
)
def test_cohorts_that_need_a_move_of_the_search(cosmic, numbers, samples, burden, dispersion):
    truth = cosmic[[f"SBS{number}" for number in numbers.split()]]
    counts = noisy_cohort(truth, samples=samples, burden=burden, dispersion=dispersion).counts
    found = ae.extract(counts, replicates=2, max_rank=truth.shape[1] + 1)
    assert found.rank == truth.shape[1]
    assert ae.match_signatures(found.signatures, truth)["cosine"].min() > 0.93


def test_add_common_finds_a_signature_that_every_sample_has(cosmic):
    truth, rng = cosmic[["SBS5", "SBS1"]].to_numpy(), np.random.default_rng(0)
    V = rng.poisson(truth @ rng.uniform(200, 3000, (2, 40))).astype(float)
    one = sparse_nmf.single(V)
    two = sparse_nmf.add_common(V, one, rng)
    assert two.cost < one.cost - 500 and ae.average_cosine(two.H, truth) > 0.95


def test_two_signatures_alike_rule_a_fit_out(cosmic):
    fit = sparse_nmf.SparseFit(cosmic[["SBS5", "SBS1"]].to_numpy(), None, None, 20, 100)
    twins = fit._replace(H=fit.H @ [[1, 0.99], [0, 0.01]], cost=0)
    assert extraction._cheapest([twins, fit]) is fit


@pytest.mark.parametrize(
    ("log_evidence", "stability", "samples", "rank"),
    [
        ([-900, -1, 0], [1, 0.91, 0.58], 100, 2),
        ([-20, -1, 0], [1, 0.91, 0.58], 100, 2),  # not the stablest
        ([-900, -1, 0], [1, 0.99, 0.85], 100, 3),  # the best is stable enough
        ([-900, -150, 0], [1, 0.91, 0.58], 500, 3),  # no tie
        ([-60, 0, -5], [1, 0.7, 0.3], 12, 2),  # in a small cohort, 60 is no tie
    ],
)
def test_an_unstable_rank_gives_way_only_to_a_tie(log_evidence, stability, samples, rank):
    columns = (pd.Series(values, [1, 2, 3]) for values in (log_evidence, stability))
    assert extraction.evidence_rank(*columns, samples) == rank
