"""Each rule of the scorecard fails on a planted wrong value."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from aenmf_lib.signatures.compare import consensus
from aenmf_lib.studies import paper_values as printed
from aenmf_lib.studies import scorecard, stalls, summaries, verdicts
from aenmf_lib.studies.cohort_studies import RecordedCohort
from aenmf_lib.studies.summaries import Estimate
from aenmf_lib.studies.verdicts import AGREES, DIFFERS, OWN_DATA, PARTLY, SLIGHTLY, UNCERTAIN


@pytest.mark.parametrize(
    ("paper", "error", "authors", "verdict"),
    [
        ("2.09", 0.05, 2.09, AGREES),
        ("2.15", 0.05, 2.15, SLIGHTLY),
        ("2.25", 0.05, 2.25, DIFFERS),
        ("1.75", 0.05, None, DIFFERS),
        ("2.30", 0.15, 2.30, AGREES),
        ("3.00", 0.15, 3.00, DIFFERS),
        ("2.00", np.nan, None, UNCERTAIN),
        ("2.00", 0.01, 2.30, OWN_DATA),
    ],
)
def test_a_printed_number(paper, error, authors, verdict):
    assert verdicts.near(paper, Estimate(2.0, error, 30), 0.2, authors) == verdict


def test_words_ranks_and_names():
    ours = Estimate(1.1, 0.03, 30)
    found = [verdicts.between(low, 2, ours) for low in (1, 1.08, 1.2)]
    assert found == [AGREES, UNCERTAIN, DIFFERS] and verdicts.between(1, 2, ours, 0.9) == OWN_DATA
    found = [
        verdicts.same_rank(*case)
        for case in [(4, 4, 3, 5), (4, 4, 2, 7), (5, 4, 3, 5), (6, 4, 3, 5)]
    ]
    assert found == [AGREES, AGREES, AGREES, DIFFERS]
    found = [verdicts.same_names(set("abcd"), set(ours)) for ours in ("dcba", "abxy", "axyz")]
    assert found == [AGREES, PARTLY, DIFFERS]
    found = [verdicts.together([AGREES, other]) for other in (AGREES, UNCERTAIN, DIFFERS)]
    assert found == [AGREES, UNCERTAIN, PARTLY]
    assert verdicts.together([UNCERTAIN, DIFFERS]) == PARTLY  # not shown is not "not so"


def test_intervals_stay_within_what_is_possible():
    least, most = verdicts.Share(1.0, 0.0, 30).interval
    assert (least, most) == pytest.approx((30 / (30 + 1.96**2), 1), abs=1e-4)
    assert Estimate(1, 0.6, 30).interval[0] < 0 < verdicts.Positive(1, 0.6, 30).interval[0]


def scored(rows):
    return {row.claim: row.verdict for row in rows}


def test_planted_errors_fail_their_rows():
    study = RecordedCohort("prostate").splits()
    before = scored(scorecard.error_rows("prostate", study))
    study.fits.loc[study.fits["method"] == "nmf", ["train_error", "test_error"]] *= 5
    after = scored(scorecard.error_rows("prostate", study))
    for claim in before:
        if "NMF has the lower" in claim or claim.endswith("error, NMF"):
            assert (before[claim], after[claim]) == (AGREES, DIFFERS), claim


def test_a_misprint_in_the_last_digit_does_not_follow(monkeypatch):
    table = printed._table().replace({"1.06e2": "1.07e2"})
    monkeypatch.setattr(printed, "_table", lambda: table)
    rows = scorecard.error_rows("prostate", RecordedCohort("prostate").splits())
    follows = {row.claim: row.follows for row in rows}
    assert not follows["training error, NMF"] and follows["test error, NMF"]


def test_only_one_printed_consistency_is_what_the_authors_fits_round_to():
    follows = [
        (cohort, row.claim)
        for cohort in ("ovary", "prostate", "uterus")
        for row in scorecard.consistency_rows(cohort, RecordedCohort(cohort).splits())
        if row.claim.startswith("consistency") and row.follows
    ]
    assert follows == [("prostate", "consistency, NMF")]


def test_a_paired_estimate_from_a_few_splits_stays_positive():
    theirs = pd.Series([9.0, 7, 1, 1, 1, 1, 1, 1])  # less the mean gap of 6, this is negative
    assert scorecard._paired(theirs[:2] / 4, theirs).value == pytest.approx(theirs.mean() / 4)
    ours = theirs[::-1].set_axis(theirs.index) / 2
    found = scorecard._paired(ours, theirs)
    assert (found.value, found.error) == pytest.approx((ours.mean(), (ours - theirs).sem()))


@pytest.mark.parametrize(
    ("lead", "converged", "verdict"),
    [(0.5, True, DIFFERS), (0.5, False, UNCERTAIN), (2, True, AGREES)],
)
def test_a_run_time_is_judged_at_the_ranks_where_every_fit_converged(lead, converged, verdict):
    study = RecordedCohort("prostate").ranks()
    fits = study.fits
    nmf, lowest = fits["method"] == "nmf", fits["rank"] == 2
    fits["seconds"] = np.where(nmf, np.where(lowest, lead, 3.0), 1.0)
    fits["converged"] = ~nmf | (lowest & converged)
    rows = scorecard.rank_rows("prostate", study)
    assert next(row.verdict for row in rows if "faster than NMF" in row.claim) == verdict


@pytest.mark.parametrize(
    ("better", "state"),
    [("NMF", "holds"), ("convex", "is reversed"), ("unclear", "is not shown")],
)
def test_the_conclusion_follows_the_results(better, state):
    assert f"conclusion {state}:" in summaries.conclusion(pd.DataFrame(better, ["test error"], [0]))


def test_a_zero_that_should_rise_stalls_the_updates_until_it_is_released():
    V = np.outer([1.0, 2, 3], [1, 2])
    found = stalls.continued(V, np.array([[0.0], [2], [3]]), np.array([[1.0, 2]]), steps=50)
    assert (found["zeros"], found["wanting_to_rise"]) == (1, 1)
    assert found["kept"] == pytest.approx(5 / 6) and found["released"] < 1e-20


def test_a_signature_is_traced_to_the_sample_that_it_copies():
    study = RecordedCohort("ovary").splits()
    H = consensus(study.signature_sets("nmf"))
    nearest = summaries.nearest_samples(study, (H * [10, 40, 20, 30]).iloc[::-1])
    assert nearest["burden_rank"].tolist() == [4, 1, 3, 2]
    assert np.allclose(nearest["cosine"], 1) and (nearest["second"] < 0.9).all()


def test_overlapping_splits_get_nadeau_and_bengios_test():
    gaps = pd.Series(np.random.default_rng(0).normal(0.5, 1, 30))
    t = gaps.mean() / np.sqrt((1 / 30 + 20 / 80) * gaps.var())
    assert Estimate.mean_of(gaps).overlapping(0.2).p_value == pytest.approx(2 * stats.t.sf(t, 29))


def test_holm_steps_down_and_stops_at_the_first_failure():
    p_values = [0.03, 0.001, 0.016, 0.026, np.nan]  # against 0.05 over 4, 3, 2 and 1
    tables = {i: pd.DataFrame({"p": [p], "better": "NMF"}, ["x"]) for i, p in enumerate(p_values)}
    found = [table.loc["x", "better"] for table in summaries.with_holm(tables).values()]
    assert found == ["unclear", "NMF", "NMF", "unclear", "unclear"]
