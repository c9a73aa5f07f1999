"""`read_catalog`: any file of counts to one kind of table."""

import os
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from ...base.errors import InputError, require_choice
from ...base.typed import as_flag, optional
from ..kinds import in_standard_order
from ..validation import as_catalog, empty_note, note
from .cells import Grid, read_grid
from .containers import bare_matrix
from .counts import Choices, read_table
from .decoding import read_bytes
from .orientation import Layout, labelled_layout
from .other_tables import Hints, guess_layout, numbered

_BARE = "The matrix has no labels, so its channels and samples were named by their position."


def _unlabelled(matrix: NDArray[Any]) -> pd.DataFrame:
    M, N = matrix.shape
    return as_catalog(pd.DataFrame(matrix, numbered("Channel", M), numbered("Sample", N)))


def find_layout(
    grid: Grid, samples_as_rows: bool, header: bool | None = None, row_names: bool | None = None
) -> Layout:
    """Labels of a known kind settle the layout. Without them, the options and a guess do."""
    return labelled_layout(grid) or guess_layout(grid, Hints(samples_as_rows, header, row_names))


def read_catalog(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sample_column: str | None = None,
    count_column: str | None = None,
    totals: str = "auto",
    samples_as_rows: bool = False,
    keep_channels: bool = False,
    header: bool | None = None,
    row_names: bool | None = None,
) -> pd.DataFrame:
    """Read counts or signatures as channels x samples, with standard labels in standard order.

    The layout is detected. An option is needed only when an error message asks for it. Whatever
    was changed on the way is warned of as a `CatalogNote`, and listed in ``attrs["notes"]``.

    Args:
        path: Delimited text, Matrix Market or .npy, which may be compressed; or an xlsx workbook.
        sheet: A workbook's sheet, by name or by number from 0.
        encoding: The text encoding.
        decimal: The decimal mark, "." or ",".
        sample_column: The header of the column that names the samples.
        count_column: The header of the counts in a long table.
        totals: Whether a sample or channel named like a total is one ("drop") or not ("keep").
        samples_as_rows: The orientation of a table whose labels are of no known kind.
        keep_channels: Whether to keep strands and wider contexts, rather than sum them to the
            standard set. Substitutions of all four bases, 192 channels, are then taken for RNA.
        header: Whether the first row holds names, in a table without labels of a known kind.
        row_names: The same for the first column.
    """
    require_choice("totals", totals, ("auto", "drop", "keep"))
    if decimal is not None:
        require_choice("decimal mark", decimal, (".", ","))
    if not isinstance(keep_channels, bool):
        raise InputError(f"keep_channels must be true or false, not {keep_channels!r}.")
    header, row_names = (
        optional(as_flag)("header", header),
        optional(as_flag)("row_names", row_names),
    )
    try:
        content = read_bytes(Path(path).expanduser())
        if (matrix := bare_matrix(content)) is not None:
            table, notes = _unlabelled(matrix.T if samples_as_rows else matrix), [_BARE]
        else:
            grid, notes = read_grid(content, sheet, encoding)
            del content  # it can be a gigabyte
            choices = Choices(decimal, sample_column, count_column, totals, keep_channels)
            layout = find_layout(grid, samples_as_rows, header, row_names)
            table, more = read_table(layout, choices)
            notes += more
        if not table.to_numpy().any():
            raise InputError("The counts are all zero.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    table = in_standard_order(table)
    values = table.to_numpy()
    whole = (values == values.round()).all() and values.max() < 2**53
    values = values.astype("int64" if whole else "float64")
    channels = pd.Index(list(table.index), name=table.index.name)
    table = pd.DataFrame(values, channels, list(table.columns))
    table.attrs["notes"] = tuple(notes + empty_note(table))
    note(table.attrs["notes"])
    return table
