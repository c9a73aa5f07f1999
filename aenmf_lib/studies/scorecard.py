"""The paper's claims, beside what its authors' published fits give and what ours give."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ..base.wording import number, span
from ..catalogs.cosmic import load_cosmic
from ..catalogs.simulate import paper_example
from ..signatures.compare import average_cosine, best_pairs, consensus, medoids
from ..signatures.factorize import fit
from ..solvers.methods import PAPER_METHODS, label
from . import verdicts as rule
from .cohort_studies import RecordedCohort
from .paper_values import published, source_of
from .rank_choice import chosen_ranks, resampled_ranks
from .store import Study
from .summaries import Estimate, jackknife, pairwise_acs, ratios
from .verdicts import AGREES as AGREES
from .verdicts import DIFFERS as DIFFERS
from .verdicts import PARTLY as PARTLY

# One value for each split, or each pair of splits, of a study: ours or the authors'.
Measure = Callable[[Study], pd.Series]
# Bounds on the logarithm of the ratio of two errors that are alike, and on a gap in cosine.
_LIKE = (-np.log1p(rule.ERROR_MARGIN), np.log1p(rule.ERROR_MARGIN))
_CLOSE = (-rule.COSINE_MARGIN, rule.COSINE_MARGIN)
# Of COSMIC the paper adds "perhaps with a slight advantage to NMF", having printed a lead of 0.07.
_CLOSE_OR_SLIGHTLY_AHEAD = (-rule.COSINE_MARGIN, 2 * rule.COSINE_MARGIN)
_COSINES = ("consistency", "ACS between methods", "COSMIC ACS")


@dataclass(frozen=True)
class Row:
    """One claim. `verdict` is that of our rerun, and `chapter` shows the evidence."""

    source: str
    claim: str
    paper: str
    ours: str
    spread: str
    verdict: str
    chapter: str
    authors: str = ""
    supports: str = ""  # the central claim that this is evidence for
    value: float = np.nan
    follows: bool | None = None  # from the authors' own fits, if they published any
    distance: str = ""  # how far from a printed number we are, or if we agree, could be
    interval: tuple[float, float] = (np.nan, np.nan)  # `spread`, as numbers
    authors_value: float = np.nan  # `authors`, as a number


@functools.cache
def _authors(cohort: str) -> Study:
    return RecordedCohort(cohort).study("authors")


def _mean(values: pd.Series) -> Estimate:
    return jackknife(values) if values.index.nlevels == 2 else Estimate.mean_of(values)


def _row(
    source: str, claim: str, paper: str, ours: Estimate, verdict: str, chapter: str, **more: Any
) -> Row:
    interval = " to ".join(map(number, ours.interval))
    return Row(
        source,
        claim,
        paper,
        number(ours.value),
        interval,
        verdict,
        chapter,
        value=ours.value,
        interval=ours.interval,
        **more,
    )


def _number_row(
    source: str,
    claim: str,
    printed: str,
    ours: Estimate,
    chapter: str,
    theirs: float | None = None,
    quantity: str = "error",
) -> Row:
    """A claim that is a number. The authors' fits must round to it; our rerun has a margin."""
    stated, ours = float(printed), rule.Positive(ours.value, ours.error, ours.n)
    is_cosine = quantity in _COSINES
    share = rule.DISTANCE_MARGIN if quantity == "exposure distance" else rule.ERROR_MARGIN
    margin = rule.COSINE_MARGIN if is_cosine else share * stated
    verdict = rule.near(printed, ours, margin)
    gap = max(abs(x - stated) for x in (ours.interval if verdict == AGREES else [ours.value]))
    more: dict[str, Any] = {"distance": f"{gap:.2f}" if is_cosine else f"{gap / stated:.0%}"}
    if theirs is not None:
        more |= {"authors": number(theirs), "authors_value": theirs}
        more["follows"] = rule.follows(printed, theirs)
    shown = number(stated) if "e" in printed else printed
    return _row(source, claim, shown, ours, verdict, chapter, **more)


def _word_row(
    source: str,
    claim: str,
    bounds: tuple[float, float],
    ours: Estimate,
    chapter: str,
    theirs: float | None = None,
    supports: str = "",
) -> Row:
    """A claim in words, which we read as bounds on a number."""
    more: dict[str, Any] = {"supports": supports}
    if theirs is not None:
        more |= {"authors": number(theirs), "authors_value": theirs}
        more["follows"] = bool(bounds[0] <= theirs <= bounds[1])
    return _row(source, claim, "yes", ours, rule.between(*bounds, ours), chapter, **more)


def _paired(ours: pd.Series, theirs: pd.Series) -> Estimate:
    """Our mean over all the authors' splits, from those that we share: only the differences vary.

    The splits that we lack are allowed for by a factor, since a shift could make it negative.
    """
    gaps = (ours - theirs).dropna()
    scale, gap = theirs.mean() / theirs.loc[gaps.index].mean(), _mean(gaps)
    return Estimate(scale * ours.loc[gaps.index].mean(), scale * gap.error, gap.n)


def _printed(
    cohort: str,
    study: Study,
    quantity: str,
    measure: Callable[[str, Study], pd.Series],
    chapter: str,
) -> Iterator[Row]:
    """A row for each mean that the paper prints."""
    for methods, printed in published(quantity, cohort).items():
        ours, theirs = measure(methods, study), measure(methods, _authors(cohort))
        if study.about["settings"].get("authors_splits") == study.about["settings"]["splits"]:
            found = _paired(ours, theirs)
        else:
            found = _mean(ours)
            found = Estimate(found.value, np.hypot(found.error, _mean(theirs).error), found.n)
        claim = f"{quantity}, {' and '.join(map(label, methods.split()))}"
        yield _number_row(
            source_of(quantity), claim, printed, found, chapter, theirs.mean(), quantity
        )


def _worded(
    cohort: str,
    study: Study,
    source: str,
    claim: str,
    bounds: tuple[float, float],
    measure: Measure,
    chapter: str,
    supports: str = "",
) -> Row:
    values, theirs = measure(study), measure(_authors(cohort)).mean()
    ours = rule.Share.mean_of(values) if values.dtype == bool else _mean(values)
    return _word_row(source, claim, bounds, ours, chapter, theirs, supports)


def simulation_rows(repeats: int, max_iter: int) -> Iterator[Row]:
    """The small example. The paper shows one draw, so the interval is that of one draw."""
    errors, shortfalls = [], []
    for seed in range(repeats):
        run = functools.partial(
            fit, paper_example(seed=seed).counts, 2, seed=seed, max_iter=max_iter
        )
        fits = {
            m: run(method=m, dtype="float32" if m == "aenmf" else "float64") for m in PAPER_METHODS
        }
        errors.append({method: result.mse for method, result in fits.items()})
        learnt = fits["aenmf"].signatures
        shortfalls.append({m: 1 - average_cosine(fits[m].signatures, learnt) for m in fits})
    table, theirs = pd.DataFrame(errors), published("simulated error")
    for method, printed in theirs.items():
        claim, values = "error, NMF", table["nmf"]
        if method != "nmf":
            claim, values = f"error over NMF's, {label(method)}", table[method] / table["nmf"]
            printed = f"{float(printed) / float(theirs['nmf']):.3f}"
        ours = Estimate(values.mean(), values.std(), repeats)
        yield _number_row("Section 3.1", claim, printed, ours, "simulation")
    apart = pd.DataFrame(shortfalls)
    ours = rule.Positive.mean_of(apart["cnmf"])
    claim = "C-NMF and AE-NMF find the same signatures (1 − ACS)"
    yield _word_row("Figure 2", claim, _CLOSE, ours, "simulation", supports="same")
    ours = rule.Positive.mean_of(apart["nmf"])
    claim = "as a control, NMF and AE-NMF pass the same test (1 − ACS)"
    yield replace(_word_row("Figure 2", claim, _CLOSE, ours, "simulation"), paper="not claimed")
    ours = Estimate.mean_of(table[["cnmf", "aenmf"]].min(axis=1) / table["nmf"])
    claim = "NMF has the lowest error (the better twin's over NMF's is above 1)"
    yield _word_row("Section 3.1", claim, (1, np.inf), ours, "simulation")


def error_rows(cohort: str, study: Study) -> Iterator[Row]:
    """Table 1, and Figures 4 and S3."""
    printed = functools.partial(_printed, cohort, study)
    worded = functools.partial(_worded, cohort, study)

    def of(part: str, column: str) -> Iterator[Row]:
        yield from printed(f"{part} error", lambda m, s: s.by_split(column)[m], "paper")
        yield from printed(f"{part} ratio", lambda m, s: ratios(s, column, "nmf")[m], "paper")
        claim = f"NMF has the lower {part} error (AE-NMF's ratio is above 1)"
        yield worded(
            "Table 1",
            claim,
            (1, np.inf),
            lambda s: ratios(s, column, "nmf")["aenmf"],
            "paper",
            part,
        )
        claim = f"NMF has the lower {part} error on most splits (their share is above 0.5)"
        yield worded(
            "Figure 4",
            claim,
            (0.5, np.inf),
            lambda s: ratios(s, column, "nmf")["aenmf"] > 1,
            "paper",
        )
        claim = f"C-NMF's {part} error is like AE-NMF's (log ratio)"
        yield worded(
            "Figure S3",
            claim,
            _LIKE,
            lambda s: np.log(ratios(s, column, "aenmf")["cnmf"]),
            "twins",
            "alike",
        )

    def narrowing(s: Study) -> pd.Series:
        return (ratios(s, "train_error", "nmf") - ratios(s, "test_error", "nmf"))["aenmf"]

    yield from (*of("training", "train_error"), *of("test", "test_error"))
    claim = "the gap is larger in training (training ratio − test ratio is above 0)"
    yield worded("Section 3.2", claim, (0, np.inf), narrowing, "paper")


def consistency_rows(cohort: str, study: Study) -> Iterator[Row]:
    """Figures 5 and S4, and Table S2."""
    authors = _authors(cohort)
    theirs = authors.tables["consistency"].pivot(
        index=["one", "other"], columns="method", values="acs"
    )
    acs = {study: pairwise_acs(study, PAPER_METHODS), authors: theirs}
    for table in acs.values():
        table.index.names = [None, None]

    def gap(method: str) -> Measure:
        return lambda s: acs[s][method] - acs[s]["aenmf"]

    def between_methods(column: str) -> Callable[[str, Study], pd.Series]:
        def measure(methods: str, s: Study) -> pd.Series:
            pairs = s.tables["pairs"].set_index("split")
            return pairs.loc[pairs[["first", "second"]].isin(methods.split()).all(axis=1), column]

        return measure

    yield from _printed(cohort, study, "consistency", lambda m, s: acs[s][m], "paper")
    for method, source, chapter, supports in (
        ("nmf", "Figure 5", "paper", "steady"),
        ("cnmf", "Figure S4", "twins", ""),
    ):
        claim = f"{label(method)}'s consistency is like AE-NMF's (difference)"
        yield _worded(cohort, study, source, claim, _CLOSE, gap(method), chapter, supports)
    printed = published("consistency", cohort)
    ahead = float(printed["nmf"]) > float(printed["aenmf"])
    claim = f"{'NMF' if ahead else 'AE-NMF'} is the more consistent (by NMF − AE-NMF)"
    yield _worded(
        cohort, study, "Figure 5", claim, (0, 1) if ahead else (-1, 0), gap("nmf"), "paper"
    )
    yield from _printed(cohort, study, "ACS between methods", between_methods("acs"), "twins")
    yield from _printed(
        cohort, study, "exposure distance", between_methods("exposure_distance"), "twins"
    )


def _matches(study: Study) -> dict[str, pd.Series]:
    """The consensus signatures' cosines by match, with AE-NMF's in the order of NMF's."""
    cosmic = load_cosmic().loc[study.channels]
    free, convex = (consensus(study.signature_sets(m)).to_numpy() for m in ("nmf", "aenmf"))
    found = {"nmf": free, "aenmf": convex[:, best_pairs(free, convex)[0]]}
    pairs = {method: best_pairs(H, cosmic.to_numpy()) for method, H in found.items()}
    return {
        m: pd.Series(cosines, cosmic.columns[partners]) for m, (partners, cosines) in pairs.items()
    }


def _their_matches(cohort: str) -> dict[str, pd.Series]:
    groups = _authors(cohort).tables["matches"].set_index("match").groupby("method")
    return {str(method): rows["cosine"] for method, rows in groups}


def cosmic_rows(cohort: str, study: Study, draws: int = 40) -> Iterator[Row]:
    """Table 2. The error of a consensus comes from resampling the splits."""
    cosmic, rng = (
        load_cosmic().loc[study.channels].to_numpy(),
        np.random.default_rng(study.about["seed"]),
    )
    ours, theirs, means, again = _matches(study), _their_matches(cohort), {}, {}
    names = {
        m: {x.split("=")[0] for x in text.split()}
        for m, text in published("COSMIC matches", cohort).items()
    }
    known = set(published("known in the organ", cohort)[""].split())
    for method, printed in published("COSMIC ACS", cohort).items():
        sets, name, own = (
            np.array(list(study.signature_arrays(method).values())),
            label(method),
            theirs[method],
        )
        resampled = (medoids(list(rng.choice(sets, len(sets)))) for _ in range(draws))
        again[method] = np.std([best_pairs(H, cosmic)[1].mean() for H in resampled], ddof=1)
        means[method] = found = Estimate(ours[method].mean(), again[method], len(sets))
        yield _number_row(
            "Table 2", f"COSMIC ACS, {name}", printed, found, "matches", own.mean(), "COSMIC ACS"
        )
        groups = (names[method], set(ours[method].index), set(own.index))
        paper, shown, authors = (", ".join(sorted(group)) for group in groups)
        yield Row(
            "Table 2",
            f"COSMIC matches, {name}",
            paper,
            shown,
            "",
            rule.same_names(*groups[:2]),
            "matches",
            authors,
            follows=groups[0] == groups[2],
        )
        # Table 2 speaks only of the signatures that it lists.
        stated, least, listed = (len(group & known) for group in groups)
        most = least + len(groups[1] - names["nmf"] - names["aenmf"])
        verdict, claim = (
            rule.in_range(stated, stated, least, most),
            f"matches known in the organ, {name}",
        )
        yield Row(
            "Table 2",
            claim,
            str(stated),
            span([least, most], "d"),
            "",
            verdict,
            "matches",
            str(listed),
            follows=listed == stated,
        )
    gap = Estimate(means["nmf"].value - means["aenmf"].value, np.hypot(*again.values()), len(sets))
    own_gap = theirs["nmf"].mean() - theirs["aenmf"].mean()
    claim = "the two match COSMIC alike, or NMF slightly better (NMF's ACS − AE-NMF's)"
    yield _word_row("Table 2", claim, _CLOSE_OR_SLIGHTLY_AHEAD, gap, "matches", own_gap, "known")


def pooled_rows(studies: Mapping[str, Study]) -> Iterator[Row]:
    """What the paper says of the three cohorts' signatures together."""
    ours, theirs = (
        pd.Series(np.concatenate([m["nmf"].to_numpy() > m["aenmf"].to_numpy() for m in matches]))
        for matches in (map(_matches, studies.values()), map(_their_matches, studies))
    )
    claim, shown = "most NMF signatures match COSMIC better than AE-NMF's", "{0} of {1}".format
    verdict = rule.between(0.501, 1, rule.Share.mean_of(ours))
    yield Row(
        "Section 3.2",
        claim,
        "yes",
        shown(ours.sum(), len(ours)),
        "",
        verdict,
        "matches",
        shown(theirs.sum(), len(theirs)),
        follows=bool(theirs.mean() > 0.5),
    )


def rank_rows(cohort: str, study: Study) -> Iterator[Row]:
    """Figure S1, and the run times. A fit that stopped at the cap would have taken longer."""
    ours, again = chosen_ranks(study), resampled_ranks(study)
    for method, printed in published("rank", cohort).items():
        ends = again[method].quantile([0.1, 0.9], interpolation="nearest").tolist()
        verdict = rule.same_rank(int(printed), ours[method], *ends)
        yield Row(
            "Figure S1",
            f"rank, {label(method)}",
            printed,
            str(ours[method]),
            span(ends, "d"),
            verdict,
            "rank",
        )
    seconds = study.fits.pivot_table("seconds", "rank", "method")
    finished = study.fits.pivot_table("converged", "rank", "method", aggfunc="min").astype(bool)
    for method in ("nmf", "cnmf"):
        lead, name = seconds[method] / seconds["aenmf"], label(method)
        least = lead.where(finished["aenmf"], 0).min()
        verdict = rule.in_range(1, np.inf, least, lead.where(finished[method], np.inf).min())
        claim = f"AE-NMF is faster than {name} at every rank (its least lead is above 1)"
        yield Row("Figure S8", claim, "yes", number(lead.min()), "", verdict, "rank")
        line = scipy.stats.linregress(lead.index, np.log(lead))
        slope = Estimate(line.slope, line.stderr, len(lead) - 1)
        verdict = rule.between(0, np.inf, slope)
        claim = f"its lead over {name} grows with the rank (the slope of its logarithm is above 0)"
        yield _row(
            "Figure S8",
            claim,
            "yes",
            slope,
            verdict if finished[method].all() or verdict == AGREES else rule.UNCERTAIN,
            "rank",
        )


def constraint_rows(study: Study, faster: Study | None = None) -> Iterator[Row]:
    """Figure S2, with PG as the paper describes it."""
    acs = study.tables["pairs"].pivot(index="split", columns="second", values="acs")
    train, test = (np.log(ratios(study, c, "fp-abs")["pg"]) for c in ("train_error", "test_error"))
    for claim, values, bounds in (
        ("test error is like FP Abs's (log ratio)", test, _LIKE),
        ("ACS with C-NMF is like FP Abs's (difference)", acs["pg"] - acs["fp-abs"], _CLOSE),
        ("training error is below FP Abs's (log ratio below 0)", train, (-np.inf, 0)),
    ):
        ours = Estimate.mean_of(values)
        yield _word_row("Figure S2", f"PG's {claim}", bounds, ours, "constraints")
    dead = [(s.by_split("n_dead")["pg"] > 0) for s in (study, faster) if s]
    shown = "; at ten times the rate, ".join(
        f"on {lost.sum()} of {len(lost)} splits" for lost in dead
    )
    verdict = AGREES if dead[0].any() else PARTLY if dead[-1].any() else DIFFERS
    yield Row(
        "Figure S2", "PG can lose a whole signature", "yes", shown, "", verdict, "constraints"
    )
