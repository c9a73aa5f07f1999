"""What the results of `aenmf extract` and `aenmf assign` have in common."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .. import plots
from ..base.delivery import deliver
from ..base.wording import amount, counted
from ..catalogs.export import table_text
from ..catalogs.kinds import kind_of
from ..catalogs.labels import entries_of
from ..catalogs.reference import Reference
from ..signatures.readings import mixed
from .html_report import Report

Files = dict[str, str | bytes]

PROBABILITIES = "Decomposed_MutationType_Probabilities.txt"  # as SigProfilerAssignment names it
# Whichever of these an earlier run left is cleared: a mix of two runs would mislead.
FILES = (
    *("Signatures.txt", "Signatures.png", "Matches.txt", "Matches.png", "Mixtures.txt"),
    *("Stability.txt", "Ranks.txt", "Evidence.txt", "Intervals.txt", "Calls.txt", PROBABILITIES),
    *("Activities.txt", "Samples.txt", "Summary.txt", "Report.html"),
)


def unit_of(counts: pd.DataFrame) -> str:
    """What the entries are called."""
    return entries_of(counts.index)


def new_report(
    title: str, counts: pd.DataFrame, lines: Sequence[str], cautions: list[str]
) -> Report:
    """A report that starts with the first line, the cautions, and what was read."""
    report, totals = Report(title), counts.sum()
    report.say(lines[0])
    report.cautions(cautions)
    report.heading("What was read")
    whole, least, most, median = map(amount, totals.agg(["sum", "min", "max", "median"]))
    report.say(
        f"{counted(len(totals), 'sample')} in {counted(len(counts), 'channel')} "
        f"({kind_of(counts.index) or 'not a standard set'}), with {whole} {unit_of(counts)}: "
        f"{least} to {most} a sample, with a median of {median}.",
        *counts.attrs.get("notes", ()),
        *lines[1:],
    )
    return report


def credit(reference: Reference) -> list[str]:
    if reference.signatures is None:
        return [reference.description]
    sentence = f"The reference is {reference.description}."
    if "COSMIC" in reference.description:
        sentence += " COSMIC is free for academic use; other use needs a licence."
    return [sentence]


def add_exposures(
    report: Report,
    exposures: pd.DataFrame,
    quality: pd.DataFrame,
    made_of: pd.DataFrame | None = None,
    unit: str = "mutations",
) -> None:
    """Add the figures and the table of samples, whose last columns are `made_of` if it is given."""
    report.heading("Exposures")
    report.figure(
        plots.stacked_exposures(exposures, unit=unit),
        f"Each sample's {unit}, and the share of each signature in them.",
    )
    report.figure(
        plots.burden_by_signature(exposures, unit=unit),
        f"The {unit} due to the strongest signatures. A dot is a sample, and a line the median.",
    )
    report.heading("Samples")
    report.say("The cosine compares a sample with its fit.")
    if quality["expected_cosine"].notna().any():
        report.say(
            "The expected cosine is what a perfect model would reach through counting noise."
        )
    if made_of is None:
        shares = (exposures / exposures.sum()).where(lambda table: table >= 0.005, 0)
        made_of = shares.apply(mixed).to_frame("made_of")
    table = quality.dropna(axis=1, how="all")
    if (table[unit] % 1 == 0).all():
        table = table.astype({unit: int})
    report.table(table.drop(columns="signatures").join(made_of), "sample")


def finish(
    files: Files,
    report: Report,
    quality: pd.DataFrame,
    summary: Sequence[str],
    work: Path,
    out: Path,
) -> None:
    """Add the files that both commands write, and move them all into place."""
    files = files | {"Samples.txt": table_text(quality, "Samples"), "Report.html": report.html()}
    files["Summary.txt"] = "\n".join([*summary, ""])
    for name, content in files.items():
        (work / name).write_bytes(content.encode() if isinstance(content, str) else content)
    deliver(work, out, replaces=FILES)


def summary_of(lines: Sequence[str], cautions: Sequence[str]) -> str:
    return "\n".join([*lines, *(f"Caution: {caution}" for caution in cautions)])
