"""`read_catalog`: any file of counts to one kind of table."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...base.errors import InputError, require_choice
from ...base.typed import as_flag, as_text, list_of, optional
from ..kinds import in_standard_order
from ..validation import empty_note, note
from .cells import Grid, read_grid
from .companions import matrix_in, names_beside
from .containers import bare_matrix
from .counts import Choices, read_table
from .decoding import read_bytes
from .dropping import dropped_note, without_columns
from .gct import as_gct
from .matrices import in_plain_type, matrix_table
from .orientation import Layout, labelled_layout
from .other_tables import Hints, guess_layout


def find_layout(
    grid: Grid, samples_as_rows: bool, header: bool | None = None, row_names: bool | None = None
) -> Layout:
    """Labels of a known kind settle the layout. Without them, the options and a guess do."""
    return labelled_layout(grid) or guess_layout(grid, Hints(samples_as_rows, header, row_names))


def _layout_without(grid: Grid, hints: Hints, notes: list[str]) -> Layout:
    """The layout of what remains without the unwanted columns, and a GCT file's descriptions."""
    if unwanted := list(hints.dropped_columns):
        notes.append(dropped_note(unwanted))
    if gct := as_gct(grid):
        grid, hints = gct.grid, hints._replace(header=True)
        unwanted = [title for title in unwanted if title not in gct.descriptions]
        notes += gct.notes
    if unwanted:
        grid = without_columns(grid, unwanted)
    return labelled_layout(grid) or guess_layout(grid, hints)


def _finished_dense(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if not table.to_numpy().any():
        raise InputError("The counts are all zero.")
    table = in_standard_order(table)
    channels = pd.Index(list(table.index), name=table.index.name)
    table = pd.DataFrame(in_plain_type(table.to_numpy()), channels, list(table.columns))
    notes += empty_note(table)
    return table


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
    drop_columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read counts or signatures as channels x samples, with standard labels in standard order.

    The layout is detected. An option is needed only when an error message asks for it. Whatever
    was changed on the way is warned of as a `CatalogNote`, and listed in ``attrs["notes"]``.
    A large sparse matrix gives columns of `pandas.SparseDtype`, whose fill value is 0.

    Args:
        path: Delimited text, Matrix Market or .npy, which may be compressed; an xlsx workbook;
            a sparse .npz; or a folder as 10x Genomics writes it.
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
        drop_columns: The headers of columns to leave out, such as identifiers or lengths.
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
    unwanted = list_of(as_text, 0)("drop_columns", [] if drop_columns is None else drop_columns)
    choices = Choices(decimal, sample_column, count_column, totals, keep_channels)
    hints = Hints(
        samples_as_rows,
        header,
        row_names,
        chosen_columns=(sample_column, count_column),
        dropped_columns=tuple(unwanted),
        keep_totals=totals == "keep",
    )
    file = Path(path).expanduser()
    try:
        file = matrix_in(file) if os.path.isdir(file) else file  # noqa: PTH112 (never raises)
        content = read_bytes(file)
        if (matrix := bare_matrix(content)) is not None:
            del content  # it can be a gigabyte
            names = names_beside(file, matrix.shape, encoding)
            table, notes = matrix_table(matrix, names, samples_as_rows, unwanted)
        else:
            grid, notes = read_grid(content, sheet, encoding)
            del content
            table, more = read_table(_layout_without(grid, hints, notes), choices)
            notes += more
        if not isinstance(table.dtypes.iloc[0], pd.SparseDtype):
            table = _finished_dense(table, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    table.attrs["notes"] = tuple(notes)
    note(table.attrs["notes"])
    return table
