"""The layout of a table whose labels are of no known kind, or that has none."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError, some
from ..labels import meant_as_label
from . import margins
from .annotations import doubts, unassigned_rows, without_annotations
from .cells import Grid
from .orientation import SAMPLE_HEADER, Layout, joined_text, mend_short_header

_NO_LABELS = "The channels have no labels, and were named by their position."


class Hints(NamedTuple):
    """What a user can say of a table whose labels are of no known kind; see `read_catalog`."""

    samples_as_rows: bool = False
    header: bool | None = None
    row_names: bool | None = None
    chosen_columns: tuple[str | None, ...] = ()  # the titles that other options name
    dropped_columns: tuple[str, ...] = ()
    keep_totals: bool = False


def _settled(guess: margins.Guess, given: bool | None, what: str, notes: list[str]) -> bool:
    """The user's word, or else the guess, with a note if the table could be read both ways."""
    if given is None and not guess.sure:
        option = {"row": "header", "column": "row_names"}[what]
        taken, other = ("names", "no") if guess.names else ("data", "yes")
        notes.append(
            f"The numbers in the first {what} were taken for {taken}. "
            f"If they are not, set the option {option} to {other}."
        )
    return guess.names if given is None else given


def _with_empty_first_row(grid: Grid) -> Grid:
    return replace(grid, codes=np.pad(grid.codes, [(1, 0), (0, 0)]), lines=np.r_[0, grid.lines])


def _header_and_body(grid: Grid, header: bool | None, notes: list[str]) -> Grid:
    """The table without what stands around it. Its first row is the header, or else empty."""
    filled, starts = np.count_nonzero(grid.codes, axis=1), grid.words[grid.codes[:, 0]]
    with_numbers = np.asarray(grid.numeric[grid.codes].any(axis=1))
    if not with_numbers.any():
        raise InputError("No table of counts was found in it.")
    full = np.median(filled[with_numbers])
    comment = np.array([bool(re.match(r"#+\s", word)) for word in starts])
    comment |= (starts == "#") & (filled != full)  # between spaces, the mark is a cell of its own
    spanning = np.flatnonzero((filled >= max(full - 1, 1)) & ~comment)
    if not len(with_counts := spanning[with_numbers[spanning]]):
        raise InputError("No table of counts was found in it.")
    above = spanning[spanning < with_counts[0]]
    # Of several rows of text, one that repeats itself holds units or groups, and not names.
    distinct = [row for row in above if len(np.unique(grid.codes[row])) >= filled[row]]
    first = int((distinct or list(above) or [spanning[0]])[-1])
    below = ~comment & (np.arange(len(filled)) > first)
    body = np.flatnonzero(with_numbers & below)
    if len(bare := [word for word in starts[below & ~with_numbers] if word]):
        notes.append(f"Lines without counts were left out: {some(bare)}.")
    if len(body) and header is not False:
        grid = mend_short_header(grid, first, body)
    grid = grid.take(np.r_[first, body])
    grid = grid.T.take(np.flatnonzero(grid.codes.any(axis=0))).T
    top, left = list(grid.words[grid.codes[0]]), list(grid.words[grid.codes[1:, 0]])
    guess = margins.first_row(top, not margins.is_data(left))
    if len(above):
        guess = margins.Guess(True, True)
    elif not guess.sure and unassigned_rows(grid).any():  # HTSeq and STAR write no header
        guess = margins.Guess(False, False)
    if not _settled(guess, header, "row", notes):
        return _with_empty_first_row(grid)
    if not len(body):
        raise InputError("No table of counts was found in it: there are no rows below the header.")
    return grid


def _names_first(grid: Grid, row_names: bool | None, notes: list[str]) -> Grid:
    """The table with the names of its rows at the left, or else with an empty column there."""
    text = np.asarray(~grid.numeric[grid.codes[1:]].any(axis=0) & grid.codes[1:].any(axis=0))
    if row_names is None and (text[:3].any() or not margins.is_data(grid.words[grid.codes[1:, 0]])):
        return grid
    guess, width = margins.first_column(grid), len(text)
    last = list(grid.words[grid.codes[1:, -1]])
    named_last = not margins.is_data(last) and grid.numeric[grid.codes[1:, -1]].mean() < 0.5
    if named_last and len(set(last)) == len(last) and not (row_names or all(guess)):
        return grid.T.take(np.roll(np.arange(width), 1)).T
    return grid if _settled(guess, row_names, "column", notes) else _with_empty_first_row(grid.T).T


def _without_unassigned(grid: Grid, notes: list[str]) -> Grid:
    unassigned = unassigned_rows(grid)
    unassigned[0] = False
    if not unassigned.any() or unassigned[1:].all():
        return grid
    notes.append(
        f"Reads that belong to no gene were left out: {some(grid.words[grid.codes[unassigned, 0]])}"
        ". The option totals can 'keep' them."
    )
    return grid.take(np.flatnonzero(~unassigned))


def _naming_columns(grid: Grid) -> list[int]:
    """The columns of text that together label the channels."""
    text = ~grid.numeric[grid.codes[1:, :3]].any(axis=0) & grid.codes[1:, :3].any(axis=0)
    columns = [int(c) for c in np.flatnonzero(text)] or [0]
    others = [c for c in columns if not SAMPLE_HEADER.fullmatch(grid.text(0, c))]
    rows, names = len(grid.codes) - 1, len(np.unique(grid.codes[1:, columns[0]]))
    if not others:
        is_long = 2 * names <= rows
        return [0] if is_long else columns[:1]
    if names == rows and len(set(joined_text(grid, others)[1:])) < rows:
        return columns[:1]  # a title such as Name, beside descriptions that repeat
    return others


def guess_layout(grid: Grid, hints: Hints) -> Layout:
    """A header, then rows that start with their label; either may be missing."""
    notes: list[str] = []
    grid = _header_and_body(grid, hints.header, notes)
    if not hints.keep_totals:
        grid = _without_unassigned(grid, notes)
    genes = without_annotations(grid, hints.chosen_columns, hints.dropped_columns)
    if genes and hints.row_names is not False:
        grid, more = genes
        notes += more
    else:
        grid = _names_first(grid, hints.row_names, notes)
    across, down = (
        np.mean([meant_as_label(word) and not word.isalpha() for word in grid.words[codes[:200]]])
        for codes in (grid.codes[0], grid.codes[:, 0])
    )
    grid = grid.T if hints.samples_as_rows or (across > 0.5 and not down) else grid
    columns = _naming_columns(grid)
    labels, rows = joined_text(grid, columns), np.arange(1, len(grid.codes))
    if not labels[rows].any():
        notes.append(_NO_LABELS)
        labels[rows] = numbered("Channel", len(rows))
    elif grid.transposed:  # beside the channels there may be notes, or a name with nothing under it
        has_counts = grid.numeric[grid.codes[rows]].any(axis=1)
        empty = ~grid.codes[rows, max(columns) + 1 :].any(axis=1) & (grid.separator != " ")
        if empty.any() and has_counts.any():
            notes.append(f"Columns without counts were left out: {some(labels[rows[empty]])}.")
            rows = rows[~empty]
    if not grid.transposed and len(set(labels[rows])) == len(rows):  # and so it is not long
        notes += doubts(grid, columns)
    return Layout(grid, columns, rows, labels[rows], [0], tuple(notes))


def numbered(word: str, count: int) -> list[str]:
    """Names for what has none."""
    return [f"{word}{number}" for number in range(1, count + 1)]
