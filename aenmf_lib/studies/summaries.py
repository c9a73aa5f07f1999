"""What the chapters conclude from a study: ratios, consistency and agreement with a reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd
import scipy

from ..base.wording import Markup
from ..catalogs.cosmic import flag_matches
from ..catalogs.folding import summed
from ..catalogs.hypermutation import by_burden
from ..signatures.compare import best_pairs, consensus, cosines, match_signatures, pair_scores
from ..solvers.compiled import Array
from .store import Study

Key = TypeVar("Key")

CRITERIA = ("training error", "test error", "consistency", "COSMIC agreement")


@dataclass(frozen=True)
class Estimate:
    """A statistic of n splits, and its standard error."""

    value: float
    error: float
    n: int

    @classmethod
    def mean_of(cls, values: pd.Series) -> "Estimate":
        return cls(float(values.mean()), float(values.sem()), int(values.count()))

    @property
    def half_width(self) -> float:
        """Of the 95 % interval."""
        return float(self.error * scipy.stats.t.isf(0.025, self.n - 1))

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - self.half_width, self.value + self.half_width

    def overlapping(self, test_share: float) -> "Estimate":
        """Nadeau and Bengio's wider error, for splits that share most of their samples."""
        return replace(self, error=self.error * np.sqrt(1 + self.n * test_share / (1 - test_share)))

    @property
    def p_value(self) -> float:
        """Two-sided, against zero."""
        if self.error == 0:
            return float(self.value == 0)
        return float(2 * scipy.stats.t.sf(abs(self.value) / self.error, self.n - 1))


def baseline(methods: Sequence[str]) -> str:
    """The method that the others are divided by: NMF, if it is there."""
    return next((method for method in ("nmf", "nmf-fast") if method in methods), methods[0])


def ratios(study: Study, column: str, base: str | None = None) -> pd.DataFrame:
    """Each method's error over the baseline's on the same split, as splits x methods."""
    errors = study.by_split(column).clip(lower=1e-30)  # an exact fit may round to zero, or below
    return errors.div(errors[base or baseline(study.methods)], axis=0)


def error_table(study: Study) -> pd.DataFrame:
    """The paper's Table 1. Its ratios are means of the splits' ratios, not ratios of means."""
    return pd.DataFrame(
        {
            "training error": study.by_split("train_error").mean(),
            "training ratio": ratios(study, "train_error").mean(),
            "test error": study.by_split("test_error").mean(),
            "test ratio": ratios(study, "test_error").mean(),
        }
    )


def effort_table(study: Study) -> pd.DataFrame:
    """How long each method ran, and how its fits ended."""
    fits = study.fits.groupby("method", sort=False)
    return pd.DataFrame(
        {
            "median steps": fits["n_iter"].median().round().astype(int),
            "median seconds": fits["seconds"].median(),
            "at the cap (%)": (100 * (1 - fits["converged"].mean())).round().astype(int),
            "median KKT residual": fits["kkt"].median(),
            "dead signatures": fits["n_dead"].sum(),
        }
    )


def pairwise_acs(study: Study, methods: Sequence[str] = ()) -> pd.DataFrame:
    """The consistency of every pair of splits (rows) under each method (columns)."""
    sets = {method: study.signature_arrays(method) for method in methods or study.methods}
    return pd.DataFrame({method: pair_scores(arrays) for method, arrays in sets.items()})


def jackknife(by_pair: pd.Series) -> Estimate:
    """The mean over pairs of splits, with its error from leaving out one split at a time."""
    by_pair = by_pair.dropna()
    pairs, values = np.array(by_pair.index.tolist()), by_pair.to_numpy()
    splits = np.unique(pairs)
    if len(splits) < 3:
        return Estimate(float(by_pair.mean()), np.nan, len(splits))
    means = [values[(pairs != split).all(axis=1)].mean() for split in splits]
    return Estimate(
        float(values.mean()), float(np.sqrt((len(splits) - 1) * np.var(means))), len(splits)
    )


def consistency_table(acs: pd.DataFrame) -> pd.DataFrame:
    """Mean consistency, and two tests of each method against the baseline."""
    base, rows = acs[baseline(list(acs.columns))], {}
    for method in acs:
        row = {"mean ACS": acs[method].mean(), "standard error": jackknife(acs[method]).error}
        if method != base.name:
            summaries = [v for x in (acs[method], base) for v in (x.mean(), x.std(), x.count())]
            with np.errstate(all="ignore"):  # no spread at all gives no p-value
                row["p, pairs as independent"] = scipy.stats.ttest_ind_from_stats(*summaries).pvalue
            row["p, whole splits"] = jackknife(acs[method] - base).p_value
        rows[method] = row
    return pd.DataFrame(rows).T


def consensus_matches(study: Study, method: str, reference: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2 for one method, with runners-up and flags."""
    matches = match_signatures(consensus(study.signature_sets(method)), reference)
    return flag_matches(matches, reference)


def split_matches(study: Study, method: str, reference: pd.DataFrame) -> pd.DataFrame:
    """Every split's own matches, one row per signature."""
    known, names, rows = reference.rename(index=str), list(reference), []
    for split, values in study.signature_arrays(method).items():
        ours = pd.DataFrame(values, study.channels)
        ours = ours if len(ours) == len(known) else summed(ours)
        partners, found = best_pairs(ours.to_numpy(), known.loc[ours.index].to_numpy())
        rows += [(split, names[j], cosine) for j, cosine in zip(partners, found, strict=True)]
    return pd.DataFrame(rows, columns=["split", "match", "cosine"])


def principal_components(sets: Sequence[pd.DataFrame]) -> tuple[pd.DataFrame, Array]:
    """All the signatures on their first two principal axes, and the variance share of each axis."""
    centres = consensus(sets)
    pooled = np.hstack([frame.reindex(centres.index).to_numpy() for frame in sets])
    similarity = cosines(pooled, centres.to_numpy())
    _, spread, axes = np.linalg.svd(
        pooled - pooled.mean(axis=1, keepdims=True), full_matrices=False
    )
    points = pd.DataFrame((spread[:, None] * axes).T).reindex(columns=[0, 1], fill_value=0.0)
    points = points.set_axis(["x", "y"], axis=1)
    points["cluster"] = centres.columns[similarity.argmax(axis=1)]
    points["medoid"] = np.isin(np.arange(len(points)), similarity.argmax(axis=0))
    return points, np.append(spread**2 / max(np.sum(spread**2), 1e-300), 0)[:2]


def head_to_head(
    study: Study, convex: str, free: str, reference: pd.DataFrame | None
) -> pd.DataFrame:
    """A convex method against an NMF method on the paper's four criteria, split by split.

    Errors are compared by the geometric mean of their ratios, the others by their difference.
    """
    acs, first = pairwise_acs(study, [convex, free]), study.fits.iloc[0]
    logs = (np.log(ratios(study, column, free)[convex]) for column in ("train_error", "test_error"))
    found = [*map(Estimate.mean_of, logs), jackknife(acs[convex] - acs[free])]
    if reference is not None:
        ours, theirs = (
            split_matches(study, method, reference).groupby("split")["cosine"].mean()
            for method in (convex, free)
        )
        found.append(Estimate.mean_of(ours - theirs))
    rows = {}
    for name, estimate in zip(CRITERIA, found, strict=False):
        wide = estimate.overlapping(first["n_test"] / (first["n_train"] + first["n_test"]))
        is_error, values = name.endswith("error"), np.array([wide.value, *wide.interval])
        shown = [f"{v:.2f}" for v in np.exp(values)] if is_error else [f"{v:+.2f}" for v in values]
        leader = "convex" if (wide.value < 0) == is_error else "NMF"
        interval = " to ".join(shown[1:]).replace("-", "−")
        rows[name] = {
            "difference": (f"×{shown[0]}" if is_error else shown[0]).replace("-", "−"),
            "interval": "too few splits" if np.isnan(values[1]) else interval,
            "p": wide.p_value,
            "ahead": leader if wide.value else "neither",
            "better": leader if wide.p_value < 0.05 else "unclear",
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def with_holm(outcomes: Mapping[Key, pd.DataFrame]) -> dict[Key, pd.DataFrame]:
    """Several `head_to_head`, in which a lead counts only if it passes Holm's test across them."""
    p = pd.DataFrame([table["p"] for table in outcomes.values()], range(len(outcomes)))
    passed = (
        p.apply(lambda c: (c.dropna().sort_values() * np.arange(c.count(), 0, -1)).cummax()) < 0.05
    )
    passed = passed.reindex(p.index, fill_value=False)
    return {
        key: table.assign(better=table["better"].where(passed.loc[i, table.index], "unclear"))
        for i, (key, table) in enumerate(outcomes.items())
    }


def contest_table(
    outcomes: Mapping[tuple[str, str], pd.DataFrame], names: list[str]
) -> pd.DataFrame:
    """One row for each `head_to_head`: sizes with intervals, in bold where a lead is clear."""

    def cell(row: pd.Series) -> Markup:
        mark = "" if row["better"] == "unclear" else "**"
        return Markup(f"{mark}{row['difference']}{mark} ({row['interval']})")

    cells = {
        key: {name: cell(row) for name, row in table.iterrows()} for key, table in outcomes.items()
    }
    return pd.DataFrame(cells, dtype=object).reindex(CRITERIA).T.rename_axis(names)


def gap_ladder(study: Study) -> pd.Series:
    """From AE-NMF in float32 down to the SVD: mean training error over the best NMF's."""
    errors, polished = study.by_split("train_error"), study.by_split("polished_error")
    nearest = polished["aenmf-float64"]
    convex = pd.concat([errors[["cnmf", "cnmf-fast"]], polished], axis=1).min(axis=1)
    free = errors[["nmf", "nmf-fast"]].min(axis=1)
    rungs = {
        "AE-NMF, float32": errors["aenmf"],
        "AE-NMF, float64": errors["aenmf-float64"],
        "its local minimum": nearest,
        "best convex fit": convex,
        "best NMF": free,
        "truncated SVD": study.by_split("svd_error")["nmf"],
    }
    return pd.DataFrame(rungs).div(free, axis=0).mean()


def conclusion(winners: pd.DataFrame) -> str:
    """Whether the paper's conclusion holds, by test error; then the tally on the other criteria."""
    wins = {side: (winners == side).sum(axis=1) for side in ("NMF", "convex")}
    free, convex, total = wins["NMF"]["test error"], wins["convex"]["test error"], winners.shape[1]
    state = "holds" if 2 * free > total else "holds in part" if free else "is not shown"
    state = "is reversed" if convex > free else state
    sentences = [
        f"On reconstruction, the paper's conclusion {state}: NMF's test error is clearly the lower "
        f"in {free or 'none'} of {total} comparisons, and the convex model's in {convex or 'none'}."
    ]
    for criterion in (name for name in CRITERIA[2:] if name in winners.index):
        free, convex = wins["NMF"][criterion], wins["convex"][criterion]
        sentences.append(
            f"On {criterion}, NMF has a clear lead in {free or 'none'} "
            f"and the convex model in {convex or 'none'}."
        )
    return " ".join(sentences)


def nearest_samples(study: Study, counts: pd.DataFrame) -> pd.DataFrame:
    """For each of NMF's consensus signatures, its cosines with the two samples most like it."""
    H = consensus(study.signature_sets("nmf"))
    V = counts[by_burden(counts)].rename(index=str)
    found = cosines(H.to_numpy(), V.loc[H.index].to_numpy(float))
    best, second = np.sort(found, axis=1)[:, :-3:-1].T
    columns = {"cosine": best, "burden_rank": found.argmax(axis=1) + 1, "second": second}
    return pd.DataFrame({"signature": H.columns, **columns})
