"""`aenmf assign`: exposures to known signatures, and a report."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .. import plots
from ..base.delivery import require_room, workspace
from ..base.errors import InputError, some
from ..base.wording import counted, listing
from ..catalogs.causes import ARTEFACT, UNKNOWN, UNLISTED, processes_of
from ..catalogs.export import probabilities_text, table_text
from ..catalogs.reference import reference_for
from ..signatures.assignment import CLEAR_ODDS, Assignment, assignment, require_known
from ..signatures.cautions import departure_cautions, sample_cautions
from ..signatures.quality import fit_quality
from ..signatures.readings import clear_causes, mixed
from .html_report import Report
from .results import (
    FILES,
    PROBABILITIES,
    Files,
    add_exposures,
    credit,
    finish,
    new_report,
    summary_of,
    unit_of,
)

_ARTEFACTS = re.compile("art[ei]facts?", re.IGNORECASE)


def _tally(calls: pd.DataFrame, of: str, verdict: str) -> pd.DataFrame:
    """In how many samples each signature or process is clear or possible, and its mean share."""
    percent = 100 * calls["mutations"] / calls.groupby("sample")["mutations"].transform("sum")
    clear = (calls[verdict] == "clear").groupby([calls[of], calls["sample"]], sort=False).any()
    table = pd.DataFrame(
        {
            "clear_in": clear.groupby(level=0, sort=False).sum(),
            "possible_in": (~clear).groupby(level=0, sort=False).sum(),
            "mean_percent": percent.groupby(calls[of], sort=False).sum()
            / calls["sample"].nunique(),
        }
    )
    return table.sort_values("mean_percent", ascending=False, kind="stable").rename_axis(None)


def _add_causes(report: Report, calls: pd.DataFrame) -> list[str]:
    """Add the processes that are clear in some sample, and return the same for the summary."""
    named = calls[~calls["process"].isin([UNKNOWN, UNLISTED])]
    if named.empty:
        return []
    tally = _tally(calls, "process", "process_call").drop([UNKNOWN, UNLISTED], errors="ignore")
    clear = tally[tally["clear_in"] > 0].drop(columns="mean_percent")
    report.heading("Causes")
    if clear.empty:
        report.say(nothing := "No cause is clear in any sample.")
        return [nothing]
    report.say("These causes are COSMIC's proposals, and each is clear in at least one sample.")
    report.table(clear, "cause")
    report.figure(
        plots.stacked_exposures(clear_causes(calls)),
        "Each sample's mutations, by cause. A cause has its colour only where it is clear.",
    )
    return ["Causes that are clear in some sample:", clear.to_string()]


def _add_signatures(report: Report, calls: pd.DataFrame, known: pd.DataFrame) -> list[str]:
    """The same for signatures. `known` is of `processes_of`."""
    tally = _tally(calls, "signature", "call")
    told = tally.join(known[["process", "cause"]].replace(UNLISTED, ""))
    told = told.loc[:, told.ne("").any()]
    if ((known["cosmic"] != known.index) & (known["cosmic"] != "")).any():
        told.insert(3, "in COSMIC", known["cosmic"])
    clear, lines = tally["clear_in"] > 0, []
    if clear.any():
        report.heading("Clear signatures")
        report.table(told[clear], "signature")
        brief = told[clear].drop(columns="cause", errors="ignore").head(15).round(1)
        lines += ["Signatures that are clear in some sample:", brief.to_string()]
    if not clear.all():
        report.heading("Signatures that are only possible")
        report.say(
            "In every sample that has one of these, some fit without it is nearly as good, or it "
            "may only patch a poor fit. Read no cause into them."
        )
        report.table(tally[~clear].drop(columns="clear_in"), "signature")
        lines.append(f"Only possible: {listing(tally.index[~clear])}.")
    return lines


def _made_of(calls: pd.DataFrame, exposures: pd.DataFrame) -> pd.DataFrame:
    """For each sample: its clear causes, its clear signatures, and its possible ones."""
    shares = exposures / exposures.sum()
    clear = calls.assign(clear=calls["call"] == "clear").pivot(
        index="signature", columns="sample", values="clear"
    )
    clear = clear.reindex_like(shares).eq(True)
    table = {"clear": (shares * clear).apply(mixed), "possible": (shares * ~clear).apply(mixed)}
    named = calls[(calls["process_call"] == "clear") & ~calls["process"].isin([UNKNOWN, UNLISTED])]
    if len(named):
        causes = named.groupby("sample")["process"].agg(lambda own: ", ".join(own.unique()))
        table = {"clear causes": causes.reindex(shares.columns, fill_value=""), **table}
    return pd.DataFrame(table)


def _add_intervals(report: Report, result: Assignment, draws: int, seed: int, unit: str) -> Files:
    intervals = result.intervals(draws, seed).rename(columns={"mutations": unit})
    report.heading("Intervals")
    report.say(
        f"Each sample was simulated {draws:,} times from its own fit (seed {seed}), and assigned "
        "again. Low and high enclose 95% of the results, and found is the share that have the "
        "signature at all. They take the reference to be right."
    )
    report.table(intervals.set_index("sample"), "sample")
    return {"Intervals.txt": table_text(intervals)}


def _candidates(known: pd.DataFrame, only: Sequence[str], exclude: Sequence[str]) -> pd.DataFrame:
    """The signatures that are left by `--signatures` and `--exclude`."""
    names = [name for name in exclude if name in known or not _ARTEFACTS.fullmatch(name)]
    if len(names) < len(exclude):
        names += list(known.columns[processes_of(known)["process"] == ARTEFACT])
    require_known([*only, *names], known.columns)
    known = known[[name for name in known if name in (only or known) and name not in names]]
    if known.empty:
        raise InputError("--exclude leaves no signature to assign.")
    return known


def write_assignment(
    counts: pd.DataFrame,
    out: Path,
    *,
    only: Sequence[str],
    exclude: Sequence[str],
    bootstrap: int | None,
    seed: int,
    reference_options: Mapping[str, Any],
    probabilities: bool = False,
) -> str:
    """Write the files and return the summary."""
    reference = reference_for(counts.index, 1, **reference_options)
    if (known := reference.signatures) is None:
        raise InputError(reference.description)
    known = _candidates(known, only, exclude)
    if (out / "Signatures.txt").exists():
        raise InputError(f"{out} holds the results of extract. Choose another --out.")
    require_room(out, FILES)
    with workspace(out) as work:
        result = assignment(counts, known)
        exposures, calls = result.exposures, result.calls()
        quality = fit_quality(counts, result.signatures, exposures)
        cautions = sample_cautions(quality)
        if len(suspect := calls["signature"][calls["process"] == ARTEFACT].unique()):
            cautions.append(
                f"Possible artefacts of sequencing were assigned: {some(suspect)}. "
                "--exclude artefacts leaves them all out."
            )
        unit = unit_of(counts)
        cautions += departure_cautions(result.fitted.mismatch, mutations=unit == "mutations")
        quality = quality.rename(columns={"mutations": unit})
        lines = [
            f"{calls['signature'].nunique()} of {counted(known.shape[1], 'candidate signature')} "
            f"found in {counted(calls['sample'].nunique(), 'sample')}.",
            *credit(reference),
        ]
        files: Files = {
            "Activities.txt": table_text(exposures.T, "Samples"),
            "Calls.txt": table_text(calls.rename(columns={"mutations": unit})),
        }
        if probabilities:
            files[PROBABILITIES] = probabilities_text(result.probabilities())

        report = new_report("Assigned signatures", counts, lines, cautions)
        report.heading("Clear, or only possible")
        report.say(
            f"A call is clear if its fit is {CLEAR_ODDS} times as probable as the best fit without "
            "it, once errors in the reference are allowed for. Clear calls nearly always survive a "
            "slightly different reference, and possible ones often do not. Zero means not shown to "
            "be present."
        )
        lines += _add_causes(report, calls)
        lines += _add_signatures(report, calls, processes_of(known))
        add_exposures(report, exposures, quality, _made_of(calls, exposures), unit)
        if bootstrap:
            files |= _add_intervals(report, result, bootstrap, seed, unit)
        summary = summary_of(lines, cautions)
        finish(files, report, quality, [summary, *counts.attrs.get("notes", ())], work, out)
    return summary
