"""Tables as files that SigProfiler and spreadsheets read."""

from string import ascii_uppercase

import pandas as pd

from .folding import kept
from .kinds import in_standard_order, kind_of
from .labels import KEPT, finer_reading, marked, of_mutations


def inert(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def table_text(table: pd.DataFrame, corner: str | None = None) -> str:
    """Tab-separated text; the index is the first column if `corner` gives its header."""
    safe = table.rename(index=inert, columns=inert)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(inert)
    return safe.to_csv(
        sep="\t", index=bool(corner), index_label=corner, float_format="%.10g", lineterminator="\n"
    )


def probabilities_text(probabilities: pd.DataFrame) -> str:
    """A table of (sample, channel) x signatures, laid out as SigProfilerAssignment does."""
    return table_text(probabilities.rename_axis(["Sample Names", "MutationType"]).reset_index())


def sigprofiler_names(signatures: pd.DataFrame) -> dict[str, str]:
    """A name for each signature, in SigProfilerExtractor's manner: SBS96A, SBS96B, ..."""
    finer = finer_reading(signatures.index)
    prefix = finer.name if finer else kind_of(signatures.index) or f"CH{len(signatures)}"

    def suffix(k: int) -> str:
        return (suffix(k // 26 - 1) if k >= 26 else "") + ascii_uppercase[k % 26]

    return {name: prefix + suffix(k) for k, name in enumerate(signatures.columns)}


def sigprofiler_files(signatures: pd.DataFrame, exposures: pd.DataFrame | None) -> dict[str, str]:
    """Signatures.txt and Activities.txt, laid out as SigProfilerExtractor does."""
    names = sigprofiler_names(signatures)
    finer = finer_reading(signatures.index)
    signatures = kept(signatures, finer) if finer else in_standard_order(signatures)
    corner = KEPT if marked(signatures.index).name == KEPT else "MutationType"
    corner = corner if of_mutations(signatures.index) else "Channel"
    files = {"Signatures.txt": table_text(signatures.rename(columns=names), corner)}
    if exposures is not None:
        files["Activities.txt"] = table_text(exposures.T.rename(columns=names), "Samples")
    return files
