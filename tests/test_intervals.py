"""Every interval that is said to be of 95 % is so, by a standard from outside the library."""

import numpy as np
import pandas as pd
import pytest
import scipy

from aenmf_lib.signatures.assignment import assignment
from aenmf_lib.studies.store import Study
from aenmf_lib.studies.summaries import Estimate, head_to_head, with_holm
from aenmf_lib.studies.verdicts import Positive, Share

VALUES = pd.Series([1.2, 0.9, 1.5, 1.1, 1.4, 1.0])


def test_an_exposure_has_the_binomial_range_where_signatures_share_no_channel():
    signatures = np.kron(np.eye(2), np.full((20, 1), 1 / 20))
    counts = signatures @ [[120], [280]]
    table = assignment(counts, signatures).intervals(2000)
    expected = [scipy.stats.binom.interval(0.95, 400, share) for share in (0.3, 0.7)]
    # A range of 90 % would end three mutations further in, and one of 80 % six.
    np.testing.assert_allclose(table[["low", "high"]], expected, atol=1.5)


def test_a_mean_has_students_interval():
    expected = scipy.stats.ttest_1samp(VALUES, 0).confidence_interval(0.95)
    assert Estimate.mean_of(VALUES).interval == pytest.approx(tuple(expected))


def test_a_positive_mean_has_students_interval_on_the_scale_of_its_logarithm():
    mean = VALUES.mean()
    expected = scipy.stats.t.interval(0.95, 5, np.log(mean), VALUES.sem() / mean)
    assert np.log(Positive.mean_of(VALUES).interval) == pytest.approx(expected)


def test_a_share_has_wilsons_interval():
    """Its ends are the true shares from which the observed one is 1.96 standard errors away."""
    ends = np.array(Share.mean_of(pd.Series([True] * 21 + [False] * 9)).interval)
    scores = (0.7 - ends) / np.sqrt(ends * (1 - ends) / 30)
    assert scores == pytest.approx([1.96, -1.96], abs=1e-3)


def study_with(ratios):
    """Splits of 80 and 20 samples, on which the convex model has these multiples of NMF's error."""
    fits = pd.DataFrame(
        {"method": method, "split": split, "train_error": error, "test_error": error}
        for split, ratio in enumerate(ratios)
        for method, error in (("nmf", 1.0), ("cnmf", ratio))
    )
    signatures = fits[["method", "split"]].assign(signature="S1", a=0.4, b=0.6)
    return Study({}, {"fits": fits.assign(n_train=80, n_test=20), "signatures": signatures})


@pytest.mark.parametrize(("lowest", "better"), [(0.98, "unclear"), (1.02, "NMF")])
def test_a_lead_is_clear_just_when_its_interval_excludes_a_tie(lowest, better):
    logs = np.log(VALUES)
    error = logs.std() * np.sqrt(1 / 6 + 20 / 80)  # Nadeau and Bengio's
    low, high = np.exp(scipy.stats.t.interval(0.95, 5, logs.mean(), error))
    outcome = head_to_head(study_with(VALUES * lowest / low), "cnmf", "nmf", None)
    assert outcome.loc["test error", "interval"] == f"{lowest:.2f} to {high * lowest / low:.2f}"
    assert outcome.loc["test error", "better"] == better


@pytest.mark.parametrize(("p", "better"), [(0.024, "NMF"), (0.026, "unclear")])
def test_the_best_of_two_leads_must_pass_at_half_of_five_per_cent(p, better):
    outcomes = {
        name: pd.DataFrame({"p": [value], "better": ["NMF"]})
        for name, value in (("best", p), ("other", 0.04))
    }
    assert [table["better"].item() for table in with_holm(outcomes).values()] == [better, better]
