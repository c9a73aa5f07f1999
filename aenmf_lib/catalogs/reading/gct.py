"""GCT 1.2 and 1.3, whose second line says which rows and columns describe the counts."""

import re
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError, some
from ..labels import recognise
from .cells import Grid
from .gene_labels import told_apart


class Gct(NamedTuple):
    grid: Grid  # a header, then rows of a name and counts
    descriptions: list[str]  # the titles of the columns that were left out
    notes: list[str]


def _declared_sizes(grid: Grid) -> list[int] | None:
    """The rows and columns of counts, then the columns and rows of descriptions."""
    if len(grid.codes) < 3 or not re.fullmatch(r"#1[.,][23]", grid.text(0, 0)):
        return None
    sizes = " ".join(grid.words[grid.codes[1]]).split()
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        return None
    if len(sizes) == 4:
        return [int(size) for size in sizes]
    if any(title.lower() == "description" for title in grid.words[grid.codes[2, 2:]]):
        return None  # the columns were moved, so their places mean nothing
    return [int(sizes[0]), int(sizes[1]), 1, 0]


def as_gct(grid: Grid) -> Gct | None:
    """The names and counts of a GCT file; None for any other."""
    if (sizes := _declared_sizes(grid)) is None:
        return None
    rows, columns, described_columns, described_rows = sizes
    height, width = grid.codes.shape
    if described_columns == 1 and width == columns + 1 and grid.numeric[grid.codes[-1, 1]]:
        described_columns = 0  # the descriptions were cut out, and this is a sample
    if 3 + described_rows >= height or 1 + described_columns >= width:
        raise InputError(f"Its sizes as a GCT file, at {grid.row_place(1)}, leave no counts.")
    row_titles = grid.words[grid.codes[3 : 3 + described_rows, 0]].tolist()
    grid = grid.take(np.r_[2, 3 + described_rows : height])
    titles, *others = grid.words[grid.codes[:, 1 : 1 + described_columns]]
    notes = []
    if left_out := [*titles, *row_titles]:
        notes.append(f"The descriptions of this GCT file were left out: {some(left_out)}.")
    names = grid.words[grid.codes[1:, 0]].tolist()
    descriptions = np.transpose(others).tolist()
    if not recognise(names):  # mutation types may stand in a description, beside row numbers
        names = next(filter(recognise, descriptions), names)
    labels = told_apart(names, descriptions, notes)
    grid = grid.T.take(np.r_[0, 1 + described_columns : width]).T.with_labels(labels)
    found = len(labels), width - 1 - described_columns
    if found != (rows, columns):
        notes.append(
            f"This GCT file declares {rows:,} rows and {columns:,} columns of counts, but has "
            f"{found[0]:,} and {found[1]:,}. Check that it is whole."
        )
    return Gct(grid, titles.tolist(), notes)
