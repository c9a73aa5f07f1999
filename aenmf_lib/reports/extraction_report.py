"""`aenmf extract`: signatures, activities and a report, without the book."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .. import plots
from ..base.delivery import require_room, workspace
from ..base.wording import counted, number
from ..catalogs.cosmic import flag_matches
from ..catalogs.export import sigprofiler_files, sigprofiler_names, table_text
from ..catalogs.folding import summed
from ..catalogs.hypermutation import scale_down
from ..catalogs.reference import reference_for
from ..plots.theme import png
from ..signatures.cautions import sample_cautions, signature_cautions
from ..signatures.compare import match_signatures
from ..signatures.extraction import SCATTER, Extraction, extract
from ..signatures.factorize import fit, refit
from ..signatures.quality import fit_quality
from ..signatures.readings import KEY, LARGE_KEY, describe
from ..signatures.replicates import STABLE_MEAN
from .html_report import Report
from .results import FILES, Files, add_exposures, credit, finish, new_report, summary_of, unit_of


def _by_evidence(ranks: pd.DataFrame, chosen: int) -> str:
    best = ranks["log_evidence"].idxmax()
    why = "has the highest evidence."
    if best != chosen:
        why = (
            f"is stable, and tied in evidence with rank {best}, which has the highest but a mean "
            f"stability of only {ranks['stability'][best]:.2f}."
        )
    elif ranks["stability"][best] < STABLE_MEAN:
        why += " It is unstable, but no stable rank comes close to it."
    return (
        f"{why} The evidence says how probable a rank makes the counts, once every signature has "
        f"paid for its own freedom. Differences of one unit a sample, up to about {SCATTER}, are "
        f"within the search's own scatter. The dispersion is {number(ranks['dispersion'][chosen])}"
        "; the lower it is, the more the counts vary beyond Poisson noise."
    )


def _add_rank(report: Report, found: Extraction | None) -> None:
    report.heading("Why this rank")
    if found is None:
        report.say("It was given. Leave out --rank to have it chosen from the data.")
        return
    if found.evidence is None:
        ranks, why = found.ranks, "is the stable one that best predicts held-out counts."
    else:
        ranks = found.evidence.join(found.ranks["stability"])
        why = _by_evidence(ranks, found.rank)
    report.say(f"Rank {found.rank} {why}")
    report.figure(
        plots.rank_evidence(ranks, found.rank), "Each rank tried. The line marks the choice."
    )


def _matched(named: pd.DataFrame, known: pd.DataFrame, told: pd.DataFrame) -> Files:
    """Each signature drawn beside its nearest; and the paper's one-to-one matching, if possible."""
    nearest = pd.DataFrame({"match": told["nearest"], "cosine": told["nearest_cosine"]})
    files: Files = {"Matches.png": png(plots.matched_signatures(named, known, nearest))}
    if named.shape[1] <= known.shape[1]:
        matches = flag_matches(match_signatures(named, known), known)
        files["Matches.txt"] = table_text(matches, "Signature")
    return files


def write_extraction(
    counts: pd.DataFrame,
    out: Path,
    *,
    rank: int | None,
    recipe: Mapping[str, Any],
    single_fit: Mapping[str, Any],
    scale_hypermutated: bool,
    reference_options: Mapping[str, Any],
) -> str:
    """Write the files and return the summary. With a `rank`, this is one call of `fit`."""
    reference = reference_for(counts.index, 1, **reference_options)
    require_room(out, FILES)
    with workspace(out) as work:
        found = None
        if rank is None:
            found = extract(counts, **recipe)
            signatures, exposures = found.signatures, found.exposures
            how = f"rank chosen by aenmf_lib.extract, seed {recipe['seed']}"
        else:
            result = fit(scale_down(counts) if scale_hypermutated else counts, rank, **single_fit)
            signatures, exposures = result.signatures, result.exposures
            if scale_hypermutated:
                exposures = refit(counts, signatures, loss=result.loss)
            how = f"{result.method}, {result.loss} loss, seed {single_fit['seed']}"
            if scale_hypermutated:
                how += ", outlying samples scaled down"
        files: Files = {**sigprofiler_files(signatures, exposures)}
        names = sigprofiler_names(signatures)
        named, exposures = signatures.rename(columns=names), exposures.rename(names)
        files["Signatures.png"] = drawn = png(plots.spectra(named))
        quality, told = fit_quality(counts, named, exposures), pd.DataFrame(index=named.columns)
        cautions = signature_cautions(exposures, found) + sample_cautions(quality)
        if (known := reference.signatures) is not None:
            named = summed(named) if len(known) < len(named) else named
            stability = found.stability.rename(names) if found else None
            told = describe(named, known, stability=stability, exposures=exposures)
            files |= _matched(named, known, told) | {"Mixtures.txt": table_text(told, "Signature")}
        if found:
            told["stability"] = found.stability.rename(names)
            files["Stability.txt"] = table_text(told[["stability"]], "Signature")
            files["Ranks.txt"] = table_text(found.ranks, "Rank")
            if found.evidence is not None:
                files["Evidence.txt"] = table_text(found.evidence, "Rank")
        fitted = counted(int(counts.any().sum()), "sample")
        lines = [f"{counted(len(told), 'signature')} from {fitted} ({how}).", *credit(reference)]

        report = new_report("Extracted signatures", counts, lines, cautions)
        _add_rank(report, found)
        report.heading("Signatures")
        if known is not None:
            report.say(KEY, LARGE_KEY)
            lines.append(told[["reading", "large_in", "mixture"]].to_string())
            percent = (100 * exposures.sum(axis=1) / exposures.sum().sum()).rename("% of all")
            report.table(told[["reading", "cause", "large_in"]].join(percent), "signature")
        report.figure(drawn, "The signatures. Each bar is a channel.")
        if known is not None:
            report.say(
                "Each signature as a small mixture of known ones, and the nearest single one. "
                "Other mixtures often fit as well, so these parts are only possible."
            )
        if len((rest := told.drop(columns=["reading", "cause", "large_in"], errors="ignore")).T):
            report.table(rest, "signature")
        quality = quality.rename(columns={"mutations": unit_of(counts)})
        add_exposures(report, exposures, quality, unit=unit_of(counts))
        summary = summary_of(lines, cautions)
        finish(files, report, quality, [summary, *counts.attrs.get("notes", ())], work, out)
    return summary
