import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy

import aenmf_lib as ae
from aenmf_lib.catalogs.simulate import noisy_cohort
from aenmf_lib.signatures.assignment import assignment
from aenmf_lib.signatures.quality import fit_quality
from aenmf_lib.solvers import stepwise
from aenmf_lib.solvers.attribution import first_prior, residual_scores
from aenmf_lib.solvers.noise import shared_dispersion

PLANTED = ["SBS5", "SBS1", "SBS13", "SBS4", "SBS17b"]
KINDS = ["SBS96", "DBS78", "ID83", "CN48", "SV32", "RNA"]


@pytest.fixture(scope="module")
def made(cosmic):
    return noisy_cohort(cosmic[PLANTED], samples=40, burden=5000, dispersion=20)


def small_problem(seed, K):
    rng = np.random.default_rng(seed)
    H = rng.dirichlet(np.full(24, 0.5), K).T
    return rng.poisson(H[:, :2] @ [[400], [150]] * rng.gamma(30, 1 / 30, (24, 1))), H


def cost_of(V, H):
    """The cost of using exactly these signatures, less what their odds contribute."""
    prior = stepwise.Prior(np.full((1, H.shape[1]), 50.0), np.full((1, H.shape[1]), 0.25))
    return stepwise.select(V, H, np.array([30.0]), prior, prior.mean).costs[0]


@pytest.mark.parametrize("seed", range(3))
def test_cost_is_minus_the_log_of_the_integral(seed):
    V, H = small_problem(seed, 2)
    grid = np.linspace(0.005, 1.5, 150)
    x = np.array(np.meshgrid(grid, grid)).reshape(2, -1)

    def log_likelihood(mean):
        return scipy.stats.nbinom.logpmf(V, 30, 30 / (30 + mean)).sum(axis=0)

    logs = log_likelihood(V.sum() * (H @ x + stepwise.BACKGROUND / 24)) - log_likelihood(V + 1e-12)
    logs += scipy.stats.expon.logpdf(x, scale=0.25).sum(axis=0)
    integral = scipy.special.logsumexp(logs) + 2 * np.log(grid[1] - grid[0])
    assert cost_of(V, H) == pytest.approx(-integral, abs=0.25)


@pytest.mark.parametrize("seed", range(5))
def test_search_ends_at_the_cheapest_of_all_sets(seed):
    V, H = small_problem(seed, 6)
    sets = [c for size in range(1, 7) for c in itertools.combinations(range(6), size)]
    prior = first_prior(np.ones((1, 6), bool))  # even odds
    found = stepwise.select(V, H, np.array([30.0]), prior, np.zeros((1, 6)))
    assert tuple(np.flatnonzero(found.shares)) == min(sets, key=lambda c: cost_of(V, H[:, c]))


def test_shared_dispersion_maximises_scipys_likelihood(made):
    V, R = made.counts.to_numpy(), (made.signatures @ made.exposures).to_numpy()
    alpha, value = shared_dispersion(V, R)
    assert value == pytest.approx(scipy.stats.nbinom.logpmf(V, alpha, alpha / (alpha + R)).sum())
    assert 18 < alpha < 22


def test_finds_the_planted_signatures_and_their_noise(made, cosmic):
    before = made.counts.copy()
    result = assignment(made.counts, cosmic)
    W, truth = result.exposures, made.exposures.reindex(cosmic.columns, fill_value=0)
    right = ((W > 0) & (truth > 0)).sum().sum()
    assert right > 0.95 * (W > 0).sum().sum() and right > 0.9 * (truth > 0).sum().sum()
    np.testing.assert_allclose(W.sum(), made.counts.sum())
    assert 15 < np.median(result.fitted.alpha) < 30 and made.counts.equals(before)
    assert W.equals(ae.assign(made.counts[::-1], cosmic))


def test_an_error_that_all_samples_share_is_not_taken_for_a_signature(cosmic):
    wrong = cosmic[PLANTED].mul(np.random.default_rng(0).lognormal(0, 0.25, 96), axis=0)
    counts = noisy_cohort(wrong, samples=40, burden=20_000, dispersion=np.inf).counts
    result = assignment(counts, cosmic)
    assert result.fitted.mismatch > 0.15
    assert (result.exposures.drop(PLANTED) > 0).sum().mean() < 0.5


def test_a_weak_signature_that_all_samples_share_is_still_found(cosmic):
    mean = cosmic[["SBS5", "SBS8"]] @ [45_000, 5_000]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(mean, (12, 96)).T, cosmic.index)
    np.testing.assert_allclose(ae.assign(counts, cosmic).loc["SBS8"], 5_000, rtol=0.15)


@pytest.mark.parametrize("kind", KINDS)
def test_one_sample_of_any_kind(kind):
    known = ae.load_cosmic(kind=kind)
    W = ae.assign((known.iloc[:, :2] @ [3000, 1000]).round(), known)[0]
    np.testing.assert_allclose(W[W > 0], [3000, 1000], rtol=0.03)


def test_one_mutation_stays_one_and_an_empty_sample_stays_empty(cosmic):
    counts = pd.DataFrame(np.eye(96), cosmic.index).assign(empty=0)
    W = ae.assign(counts, cosmic)
    np.testing.assert_allclose(W.sum(), [1] * 96 + [0])
    assert (W > 0).sum().max() == 1


def test_a_mutation_that_no_signature_makes_is_still_counted():
    assert ae.assign([[50], [0], [7]], [[1, 0], [0, 0], [0, 0]])[0].tolist() == pytest.approx(
        [57, 0]
    )


def test_allowed_in_every_form(made, cosmic):
    counts, known = made.counts.iloc[:, :6], cosmic[[*PLANTED, "SBS40a"]]
    mask = pd.DataFrame(True, known.columns, counts.columns)
    mask.loc["SBS5"] = False
    expected = ae.assign(counts, known, mask)
    assert not expected.loc["SBS5"].any() and expected.loc["SBS40a"].all()
    names = list(known.columns[1:])
    for form in (mask.iloc[::-1, ::-1], mask.to_numpy(int), mask[1], mask[1].to_numpy(), names):
        assert ae.assign(counts, known, form).equals(expected)
    for form in (mask[1].to_dict(), {"SBS5": False}, dict.fromkeys(names, True)):
        assert ae.assign(counts, known, form).equals(expected)
    assert ae.assign(counts, known, True).equals(ae.assign(counts, known))
    mask.loc["SBS5", 2] = True
    assert list(ae.assign(counts, known, mask).loc["SBS5"] > 0) == list(mask.loc["SBS5"])


@pytest.mark.parametrize(
    ("allowed", "cause"),
    [
        (["SBS01"], "no signature named 'SBS01'.*SBS1"),
        (False, "No signature is allowed in the samples"),
        (3, "names of signatures, or booleans"),
        ({"SBS1": "yes"}, "only True and False"),
        ({"SBS1": [True, False]}, "only True and False"),
        ({"SBS17": True}, "SBS17 in parts: SBS17b"),
        (np.zeros((5, 40), bool), "No signature is allowed in the samples"),
        (np.ones((40, 5), bool), r"signatures x samples, \(5, 40\)"),
        (np.full((5, 40), 0.5), "only True and False"),
        (np.full((5, 40), np.nan), "only True and False"),
        (pd.Series(True, PLANTED[1:]), "nothing about the signatures 'SBS5'"),
    ],
)
def test_bad_allowed_is_refused(made, allowed, cause):
    with pytest.raises(ae.InputError, match=cause):
        ae.assign(made.counts, made.signatures, allowed)


def test_proportions_and_other_channels_are_refused(made, cosmic):
    with pytest.raises(ae.InputError, match="proportions"):
        ae.assign(made.counts / made.counts.sum(), cosmic)
    with pytest.raises(ae.InputError, match="different channels"):
        ae.assign(made.counts, ae.load_cosmic(kind="ID83"))


def test_intervals_cover_the_truth_and_follow_the_seed(made):
    result = assignment(made.counts, made.signatures)
    table = result.intervals(60)
    truth = made.exposures * made.counts.sum() / made.exposures.sum()
    true = [truth.loc[row.signature, row.sample] for row in table.itertuples()]
    inside = pd.Series(true).between(table["low"] - 1e-6, table["high"] + 1e-6)
    assert (
        inside.mean() > 0.8 and ((table["high"] - table["low"]) / table["mutations"]).median() < 0.5
    )
    assert result.intervals(3).equals(result.intervals(3))
    assert not result.intervals(3).equals(result.intervals(3, seed=1))


def test_fit_quality_flags_a_missing_signature_and_not_counting_noise(cosmic):
    means = cosmic[["SBS5", "SBS5", "SBS2", "SBS5"]].to_numpy() * [5000, 100, 5000, 0]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(means), cosmic.index)
    known = cosmic[["SBS5"]]
    quality = fit_quality(counts, known, ae.assign(counts, known))
    assert list(quality["flag"]) == ["", "few mutations", "poor fit", "empty"]
    np.testing.assert_allclose(quality["cosine"][:2], quality["expected_cosine"][:2], atol=0.06)


@pytest.mark.parametrize(("kind", "least"), [("sbs", 2.78), ("indel", 2.83)])
def test_published_attribution_benchmark(third_party, kind, least):
    def path(part):
        return third_party / "attribution" / f"{kind}_{part}.csv"

    counts, known = ae.read_catalog(path("counts")), ae.read_catalog(path("signatures"))
    allowed, truth = (
        pd.read_csv(path(part), index_col=0).reindex(known.columns, fill_value=0)
        for part in ("candidates", "true_exposures")
    )
    W = ae.assign(counts, known, allowed)
    right = ((W >= 0.5) & (truth > 0)).sum()
    error = (W - truth).abs().sum() / truth.sum()
    assert (1 - error + right / (W >= 0.5).sum() + right / (truth > 0).sum()).mean() > least


def test_decompose_names_the_parts_of_a_mixture(cosmic):
    rng, common = np.random.default_rng(1), [*PLANTED, "SBS2", "SBS3", "SBS18", "SBS40a", "SBS7a"]
    shares = pd.DataFrame(0.0, cosmic.columns, range(45))
    for j in shares:
        parts = rng.choice(common, 1 + j % 3, replace=False)
        shares.loc[parts, j] = rng.dirichlet(np.full(len(parts), 5))
    seen = pd.DataFrame(rng.poisson(20_000 * cosmic @ shares), cosmic.index)
    found = ae.decompose(seen, cosmic)
    assert (found.gt(0) == shares.gt(0)).all().mean() >= 0.9
    np.testing.assert_allclose(found.sum(), 1)
    np.testing.assert_allclose(ae.decompose(seen[[7]] / 1e4, cosmic), found[[7]], atol=1e-6)
    assert (found - shares).abs().sum().median() < 0.03


def test_residual_scores_are_standard_normal_under_the_models_own_noise(made, cosmic):
    result = assignment(made.counts, cosmic)
    V, H = result.counts.to_numpy(), result.signatures.to_numpy()
    z = residual_scores(V, H, result.fitted.shares, np.full(40, 20.0))
    assert np.array_equal(np.isnan(z), result.fitted.shares > 0)
    assert abs(np.nanmean(z)) < 0.15 and 0.8 < np.nanmean(z**2) < 1.2


def test_a_gene_panel_keeps_its_clock(cosmic):
    rng, known = np.random.default_rng(0), cosmic[["SBS1", "SBS5"]]
    counts = pd.DataFrame(rng.poisson(known @ [1.8, 10.2], (200, 96)).T, cosmic.index)
    result = assignment(counts, known)
    assert result.exposures.loc["SBS1"].sum() / counts.sum().sum() == pytest.approx(0.15, abs=0.05)
    assert result.fitted.mismatch == 0
    assert "poor" not in fit_quality(counts, known, result.exposures)["flag"].sum()


def test_related_samples_get_what_each_gets_alone(breast, cosmic):
    tumour = breast.iloc[:, [3]].to_numpy(int)
    regions = pd.DataFrame(np.random.default_rng(0).binomial(tumour, 0.8, (96, 12)), breast.index)
    alone = pd.concat([ae.assign(regions[[name]], cosmic) for name in regions], axis=1)
    np.testing.assert_allclose(ae.assign(regions, cosmic), alone, atol=1e-6)


@pytest.mark.parametrize("name", ["SBS31", "SBS22a", "SBS88", "SBS24"])
def test_a_rare_signature_is_found_in_real_tumours_that_all_have_it(breast, cosmic, name):
    hosts = breast.iloc[:, :40]
    more = np.random.default_rng(0).poisson(np.outer(cosmic[name][hosts.index], hosts.sum() / 4))
    assert (ae.assign(hosts + more, cosmic).loc[name] > 0).mean() >= 0.9


def test_two_signatures_that_imitate_a_third_give_way_to_it(paper_cohorts, cosmic):
    hosts = ae.load_cohort("prostate").iloc[:, :40].loc[cosmic.index]
    more = np.random.default_rng(0).poisson(np.outer(cosmic["SBS22a"], hosts.sum() / 4))
    W = ae.assign(hosts + more, cosmic)
    assert W.loc["SBS22a"].all() and not W.loc["SBS25"].any()


def test_real_breast_tumours_get_no_sunlight_tobacco_or_faulty_polymerase(breast, cosmic):
    result = assignment(breast, cosmic)
    calls = result.calls()
    false = calls[
        calls["process"].isin(["sunlight", "tobacco", "POLE/POLD1", "lymphoid", "toxins"])
    ]
    assert false["sample"].nunique() <= 2 and "clear" not in set(false["process_call"])
    assert np.median(result.fitted.overstatement) > 2


def test_the_prior_follows_the_profile_and_not_the_name(breast, cosmic):
    counts, misnamed = breast.iloc[:, :20], cosmic.set_axis(cosmic.columns[::-1], axis=1)
    np.testing.assert_allclose(ae.assign(counts, misnamed), ae.assign(counts, cosmic))


def test_a_short_list_of_candidates_lowers_the_price_of_a_rare_one(cosmic):
    names = ["SBS1", "SBS5", "SBS32"]
    means = cosmic[names] @ [30, 200, 70]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(means, (30, 96)).T, cosmic.index)
    among_all, listed = (
        ae.assign(counts, cosmic, allowed).loc["SBS32"] for allowed in (None, names)
    )
    assert (listed > 0).mean() > 0.9 and (among_all > 0).mean() < 0.6


def test_calls_are_clear_only_where_nothing_else_would_do(cosmic):
    twins = cosmic[["SBS5", "SBS2", "SBS7a"]].assign(twin=cosmic["SBS7a"])
    means = twins @ [[3000, 3000], [1000, 0], [1000, 0], [0, 0]]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(means), cosmic.index)
    counts[1] += np.random.default_rng(1).poisson(3000 * cosmic["SBS17b"])  # not in the reference
    calls = assignment(counts, twins).calls()
    first = calls[calls["sample"] == 0].set_index("process")
    assert first.loc["APOBEC", "call"] == first.loc["sunlight", "process_call"] == "clear"
    assert first.loc["sunlight", "call"] == "possible"
    assert first.loc["sunlight", "log_odds"] == pytest.approx(0, abs=0.2)
    assert set(calls.query("sample == 1")["process_call"]) == {"possible"}


def test_probabilities_divide_the_counts_into_the_exposures(made, cosmic):
    result = assignment(made.counts.iloc[::-1, :5].assign(empty=0), cosmic)
    chances = result.probabilities()
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    for sample, table in chances.groupby("sample"):
        divided = made.counts[sample] @ table.droplevel("sample")
        np.testing.assert_allclose(divided, result.exposures[sample], atol=1e-6)


def test_labelled_tumours(third_party):
    from benchmarks import tumours

    scores = tumours.scores(tumours.ours)
    assert scores["balanced accuracy"] > 0.92 and scores["share with an implausible cause"] < 0.01
    assert scores["tobacco in 129 stem-cell lines"] == 0
    assert scores["tobacco in 63 never-smokers"] <= 10
    assert scores["SBS3 in 31 HR-proficient ovaries"] <= 9
    assert scores["SBS3 in 34 HR-deficient ovaries"] >= 32


def test_second_set_of_labelled_tumours(third_party):
    from benchmarks import true_causes, tumours

    tools = {"any": tumours.ours, "clear": tumours.only_clear}
    calls = true_causes.counted_calls(tools, "second").groupby("truth").sum()
    assert calls.loc["absent", "clear"] <= 8 and calls.loc["present", "any"] >= 569


def test_a_faulty_polymerase_seldom_patches_ordinary_tumours(third_party, cosmic):
    counts = ae.read_catalog(third_party / "labelled" / "second" / "oesophagus.tsv")
    assert (ae.assign(counts, cosmic).loc["SBS10c"] > 0).sum() <= 2


@pytest.mark.parametrize(("share", "odds_against"), [(0.1, 12), (0.4, 1)])
def test_a_fault_needs_more_evidence_as_a_minor_share(cosmic, share, odds_against):
    counts = (cosmic[["SBS5", "SBS21"]] @ [3000 * (1 - share), 3000 * share]).round().to_frame()
    result = assignment(counts, cosmic[["SBS1", "SBS5", "SBS21"]])
    unaware = replace(result, fitted=result.fitted._replace(faults=()))
    ours, theirs = (r.calls().set_index("signature")["log_odds"] for r in (result, unaware))
    assert theirs["SBS21"] - ours["SBS21"] == pytest.approx(np.log(odds_against))


@pytest.mark.parametrize(
    ("mixture", "verdict"),
    [
        ({"SBS5": 0.75, "SBS21": 0.25}, "clear"),
        ({"SBS10a": 0.75, "SBS21": 0.25}, "possible"),
        ({"SBS10a": 0.6, "SBS21": 0.4}, "clear"),
        ({"SBS10a": 0.75, "SBS14": 0.25}, "clear"),
    ],
    ids=str,
)
def test_mismatch_repair_beside_a_faulty_polymerase(cosmic, mixture, verdict):
    counts = (20_000 * cosmic[list(mixture)] @ pd.Series(mixture)).round().to_frame()
    repair = assignment(counts, cosmic).calls().query("process == 'MMR deficiency'")
    assert {*repair["call"], *repair["process_call"]} == {verdict}


def test_sbs38_alone_is_no_sunlight(cosmic):
    counts = (cosmic[["SBS5", "SBS38"]] @ [3000, 2000]).round().to_frame()
    calls = assignment(counts, cosmic).calls()
    assert "SBS38" in set(calls["signature"]) and "sunlight" not in set(calls["process"])


def test_a_cohort_can_only_speak_against_a_signature_of_unknown_rarity():
    rng = np.random.default_rng(0)
    H = rng.dirichlet(np.full(24, 3), 2).T
    lacking, having = (rng.poisson(H @ w, (200, 24)).T for w in ([40, 0], [20, 20]))

    def calls(counts):
        return (ae.assign(counts, H).iloc[1] > 0).to_numpy()

    def alone(counts):
        return np.concatenate([calls(counts[:, [n]]) for n in range(60)])

    assert calls(lacking)[:60].sum() < 0.7 * alone(lacking).sum()
    assert np.array_equal(calls(having)[:60], alone(having))


def test_the_two_apobec_signatures_are_found_together(breast, cosmic):
    found = ae.assign(breast, cosmic).loc[["SBS2", "SBS13"]] > 0
    assert found.all().sum() > 0.7 * found.any().sum()
