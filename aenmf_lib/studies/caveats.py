"""What a study of splits cannot bear, and what it can: the findings on a reader's own cohort.

Each function returns plain sentences. A finding that the fits do not support is withheld, and the
sentence says why.
"""

import pandas as pd

from ..base.wording import counted, listing
from ..signatures.cautions import too_few_samples
from ..solvers.methods import label
from .cohort_studies import Cohort
from .store import Study
from .summaries import pairwise_acs, ratios

# Errors within this share of each other are alike.
_ALIKE = 0.01
# An error this small beside the test error is rounding: the training samples are fitted exactly.
_EXACT = 1e-6
_STEADY = 0.95


def cut_off(study: Study) -> pd.Series:
    """For each method, the share of its fits that reached the cap on steps."""
    return 1 - study.fits.groupby("method", sort=False)["converged"].mean()


def finished(study: Study) -> list[str]:
    """The methods of which at least half the fits met their stopping rule."""
    return [method for method, share in cut_off(study).items() if share <= 0.5]


def has_few_samples(study: Study) -> bool:
    first = study.fits.iloc[0]
    return too_few_samples(first["n_train"], first["rank"])


def _cap_caveat(study: Study) -> str:
    fits = study.fits.groupby("method", sort=False)["converged"]
    parts = [
        f"{(~own).sum()} of {len(own)} fits of {label(method)}"
        for method, own in fits
        if not own.all()
    ]
    advice = "Raise max_iter, or choose a profile above smoke."
    if study.about["profile"] != "smoke":
        advice = "A higher max_iter lets them go on."
    return f"The cap on steps cut off {listing(parts)}. {advice}" if parts else ""


def _rank_caveat(cohort: Cohort) -> str:
    if not cohort.rank_is_automatic:
        return ""
    chosen = f"The rank, {cohort.rank}, was chosen automatically by the paper's rule"
    if cohort.rank_is_lower_bound:
        return (
            f"{chosen}, whose search ran out of ranks to try. So the rank is at least "
            f"{cohort.rank}: check the findings at a higher one."
        )
    return f"{chosen}, which is noisy: check the findings at the neighbouring ranks."


def _outlier_caveat(cohort: Cohort, study: Study) -> str:
    facts = cohort.overview().about
    squared = study.about["settings"]["loss"] == "frobenius"
    if cohort.scaled_down or not squared or facts["share_above_ceiling"] <= 0.5:
        return ""
    return (
        f"The outlying samples, {facts['above_ceiling']} of {facts['samples']:,}, hold "
        f"{facts['share_above_ceiling']:.1%} of the sum of squares, so the fits mostly describe "
        "them. To give the others a voice, set scale_hypermutated to true, or loss to poisson."
    )


def caveats(cohort: Cohort, study: Study) -> list[str]:
    """Everything that limits what the study shows."""
    first, found = study.fits.iloc[0], []
    if has_few_samples(study):
        found.append(
            f"Each fit finds {counted(first['rank'], 'signature')} in only "
            f"{counted(first['n_train'], 'sample')}. With so few, a signature is often one "
            "sample's own blend."
        )
    if dead := list(study.fits.loc[study.fits["n_dead"] > 0, "method"].unique()):
        found.append(
            f"Some fits of {listing(map(label, dead))} have a dead signature, which explains "
            "nothing. The rank may be too high."
        )
    if failures := study.about["failures"]:
        found.append(f"{counted(len(failures), 'fit')} failed, and the figures leave them out.")
    found += [_cap_caveat(study), _rank_caveat(cohort), _outlier_caveat(cohort, study)]
    return [sentence for sentence in found if sentence]


def _fitted_exactly(study: Study, method: str) -> bool:
    train, test = (study.by_split(column)[method] for column in ("train_error", "test_error"))
    return bool((train <= _EXACT * test).any() or (train < 1e-12).any())


def _times(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:,.0f}"


def against_the_paper(study: Study) -> str:
    """Whether NMF fits better than the autoencoder, as in the paper. Empty if either is missing."""
    pair = ("nmf", "aenmf")
    if not set(pair) <= set(study.methods):
        return ""
    withheld = "These fits cannot test the paper's result, because"
    if unfinished := [label(method) for method in pair if method not in finished(study)]:
        return (
            f"{withheld} most of those of {listing(unfinished)} were cut off at the cap on steps. "
            "Their errors say only how far training had got."
        )
    if _fitted_exactly(study, "nmf"):
        return f"{withheld} NMF fits the training samples exactly at this rank."
    train, test = (ratios(study, name, "nmf")["aenmf"] for name in ("train_error", "test_error"))
    sizes = (
        f"the autoencoder's training error is {_times(train.mean())} times NMF's, and its test "
        f"error {_times(test.mean())} times."
    )
    behind = [ratio.mean() > 1 + _ALIKE and ratio.gt(1).mean() > 0.5 for ratio in (train, test)]
    if all(behind):
        return f"The paper's result holds here: {sizes}"
    if behind[0]:
        return f"The paper's result holds on the training samples only: {sizes}"
    return f"NMF has no lead here, unlike in the paper: {sizes}"


def cost_of_convexity(study: Study) -> str:
    """What the convex model loses when both are solved directly. Empty without both solvers."""
    if not {"nmf-fast", "cnmf-fast"} <= set(finished(study)):
        return ""
    if _fitted_exactly(study, "nmf-fast"):
        return "At this rank NMF fits the training samples exactly, so errors cannot be compared."
    ratio = ratios(study, "train_error", "nmf-fast")["cnmf-fast"].mean()
    if ratio < 1 + _ALIKE:
        return "Solved directly, the convex model fits the training samples as well as NMF."
    return f"Solved directly, the convex model has {_times(ratio)} times NMF's training error."


def steadiness(study: Study, method: str) -> str:
    """How far one method's signatures depend on the samples that are left out."""
    withheld = f"The splits cannot show whether the signatures of {label(method)} are firm, because"
    if has_few_samples(study):
        return f"{withheld} any two of them share most of the same few samples."
    if method not in finished(study):
        return f"{withheld} most of its fits were cut off."
    if (acs := pairwise_acs(study, [method])[method].dropna()).empty:
        return f"{withheld} only one of its fits succeeded."
    verdict = "depend"
    if acs.mean() > _STEADY:
        verdict = "hardly depend" if acs.min() > _STEADY else "mostly do not depend"
    return (
        f"The signatures of {label(method)} {verdict} on which samples are left out: between two "
        f"splits their ACS is {acs.mean():.2f} on average, and {acs.min():.2f} at worst."
    )


def trusted_matches(matches: dict[str, pd.DataFrame], study: Study) -> list[str]:
    """Which matches can be believed. `matches` has each method's `consensus_matches`."""
    usable = [matches[method] for method in finished(study)]
    if not usable:
        return ["No match can be trusted, because most fits were cut off at the cap on steps."]
    who = listing(map(label, finished(study)))
    every = pd.concat(usable)
    found_by_all = every[every.groupby("match")["match"].transform("size") == len(usable)]
    flags = found_by_all.groupby("match")["flag"].agg(
        lambda own: ", ".join(dict.fromkeys(filter(None, ", ".join(own).split(", "))))
    )
    sound, doubtful = flags.index[flags == ""], flags[flags != ""]
    if not len(sound):
        first = f"No match is both shared by {who} and free of flags: treat each with care."
        if len(usable) == 1:
            first = f"Every match of {who} carries a flag: treat each with care."
    elif len(usable) == 1:
        first = (
            f"The matches of {who} that carry no flag are {listing(sound)}. One method alone "
            "cannot show that they would survive a change of model."
        )
    else:
        first = f"Each of {who} finds {listing(sound)}, with no flag."
        first += "" if has_few_samples(study) else " Trust such a match first."
    doubts = listing(f"{name} ({flag})" for name, flag in doubtful.items())
    return [first, f"Found throughout, but in doubt: {doubts}."] if doubts else [first]
