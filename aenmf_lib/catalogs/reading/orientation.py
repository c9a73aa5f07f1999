"""Finding known channel labels, the header and the body in a grid of cells."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.errors import InputError
from ..kinds import KINDS
from ..labels import could_be_label, meant_as_label, recognise
from ..spellings import NEW_BASES
from ..validation import TOTAL
from .cells import Grid
from .numerals import is_row_numbers

Indices = NDArray[Any]

SAMPLE_HEADER = re.compile(
    r"\W*((tumou?r[\W_]*)?(samples?|patient|donor|case|specimen|signature)"
    r"([\W_]*(ids?|names?|barcode))?|ids?|names?|barcode|tumou?r)",
    re.IGNORECASE,
)
CORNER = re.compile(r"\W*(mut(ation)?s?[\W_]*)?(types?|channels?|contexts?)?(_kept)?", re.I)


@dataclass(frozen=True)
class Layout:
    """A grid turned so that channels are rows."""

    grid: Grid
    label_columns: list[int]
    rows: Indices  # those that hold a channel
    labels: NDArray[np.object_]  # one for each of those
    headers: list[int]  # rows that could name the samples
    notes: tuple[str, ...] = ()

    def title(self, column: int) -> str:
        return self.grid.text(self.headers[0], column) if self.headers else ""


def joined_text(grid: Grid, columns: list[int]) -> NDArray[np.object_]:
    """For each row, the text of the given columns."""
    numbers = np.zeros(len(grid.codes), np.int64)
    for column in columns:
        numbers = pd.factorize(numbers * len(grid.words) + grid.codes[:, column])[0]
    firsts = np.unique(numbers, return_index=True)[1]
    texts = [" ".join(parts).strip() for parts in grid.words[grid.codes[firsts[:, None], columns]]]
    return np.array(texts, dtype=object)[numbers]


def _label_columns(grid: Grid, plausible: NDArray[np.bool_]) -> Iterator[list[int]]:
    """The sets of columns that could hold the labels, smallest first."""
    hits = plausible[grid.codes].sum(axis=0)
    ranked = [int(c) for c in np.argsort(-hits, kind="stable")[:5] if hits[c] >= 8]
    tops = {c: grid.words[grid.codes[:50, c]].tolist() for c in ranked}
    new = [c for c in ranked if any(re.fullmatch(NEW_BASES, w) for w in tops[c])]
    in_order = sorted(ranked[:4], key=lambda c: (c in new, c))
    for size in (1, 2, 3):
        yield from map(list, itertools.permutations(in_order, size))
    # The parts of an indel's label mean the same in any order, and two may be plain digits.
    events = [c for c in ranked if re.search("DEL|INS", " ".join(tops[c]), re.I)]
    if events:
        near = np.arange(max(events[0] - 3, 0), min(events[0] + 4, len(hits)))
        digits = np.isin(grid.words, list("0123456"))[grid.codes[:, near]].mean(axis=0) > 0.7
        parts = sorted({*ranked, *near[digits].tolist()})
        for size in (2, 3, 4, 5):
            yield from map(list, itertools.combinations(parts, size))


def _find_labels(grid: Grid, plausible: NDArray[np.bool_]) -> tuple[list[int], Indices] | None:
    """The columns that read best as labels, and the rows where they do."""
    found, best = None, 0.0
    for columns in _label_columns(grid, plausible):
        numbers, texts = pd.factorize(joined_text(grid, columns))
        reading = recognise(list(texts))
        if reading and reading.score[0] > best and reading.covered >= KINDS[reading.kind].least:
            known = np.array([channel is not None for channel in reading.channels])
            found, best = (columns, np.flatnonzero(known[numbers])), reading.score[0]
            if best == len(found[1]):  # the set is whole, and no column can tell more rows apart
                break
    return found


def _shift_right(grid: Grid, row: int) -> Grid:
    codes = grid.codes.copy()
    codes[row] = np.roll(codes[row], 1)
    return replace(grid, codes=codes)


def mend_short_header(grid: Grid, header: int, body: Indices) -> Grid:
    """R writes no cell above the row names, which leaves the header one field short."""
    last = int(np.flatnonzero(grid.codes[body[:100]].any(axis=0))[-1])
    short = not grid.codes[header, last:].any() and grid.codes[header, [0, last - 1]].all()
    corner = CORNER.fullmatch(grid.text(header, 0))
    # Or else the labels come last, and it is their title that is missing.
    first, final = grid.codes[body, 0], grid.codes[body, last]
    labels_last = grid.numeric[first].all() and not grid.numeric[final].all()
    labels_last = labels_last and not is_row_numbers(grid.words[first])
    return _shift_right(grid, header) if short and not corner and not labels_last else grid


def _headers_above(grid: Grid, first: int, body: Indices) -> list[int]:
    """Rows above the body that span it, nearest first; titles do not, and comments come last."""
    width = np.count_nonzero(grid.numeric[grid.codes[body[:100]]].any(axis=0))
    wide = [row for row in range(first) if 2 * np.count_nonzero(grid.codes[row]) >= width]
    wide = [row for row in reversed(wide) if not TOTAL.fullmatch(grid.text(row, 0))]
    comments = [row for row in wide if re.match(r"#+\s", grid.text(row, 0))]
    return [row for row in wide if row not in comments] or comments[:1]


def _channels_down(grid: Grid, columns: list[int], known: Indices) -> Layout:
    labels = joined_text(grid, columns)
    first = int(known[0])
    while first and meant_as_label(labels[first - 1]) and grid.numeric[grid.codes[first - 1]].any():
        first -= 1
    headers = _headers_above(grid, first, known)
    keep = np.zeros(len(labels), bool)
    keep[known], notes = True, []
    for row in np.flatnonzero(~keep[first:]) + first:
        # Footnotes and totals are skipped; any other row of numbers claims to be a channel.
        cells = grid.words[grid.codes[row, : max(columns) + 1]]
        totals = not labels[row] and row == len(labels) - 1 and grid.numeric[grid.codes[row]].any()
        if totals := totals or any(map(TOTAL.fullmatch, cells)):
            notes += [f"The totals in {grid.row_place(int(row))} were left out."]
        skip = totals or cells[0].startswith("#")
        keep[row] = meant_as_label(labels[row]) or (
            grid.numeric[grid.codes[row]].any() and not skip
        )
    if headers:
        grid = mend_short_header(grid, headers[0], known)
    return Layout(grid, columns, np.flatnonzero(keep), labels[keep], headers, tuple(notes))


def _channels_across(grid: Grid, label_rows: list[int], known: Indices) -> Layout:
    below = np.arange(max(label_rows) + 1, len(grid.codes))
    if not len(below):
        raise InputError("It has a header but no samples.")
    last = int(known[-1])
    starts_with_names = known[0] == 0 and last + 1 < grid.codes.shape[1]
    ends_early = starts_with_names and not grid.codes[label_rows, last + 1 :].any()
    if ends_early and grid.numeric[grid.codes[below, last + 1]].mean() > 0.5:  # R's short header
        for row in label_rows:
            grid = _shift_right(grid, row)
        known = known + 1
    grid = grid.take(np.concatenate([label_rows, below])).T
    columns = list(range(len(label_rows)))
    labels = joined_text(grid, columns)
    keep = np.array([meant_as_label(label) for label in labels])
    keep[known] = True
    others = [int(row) for row in np.flatnonzero(~keep) if not TOTAL.fullmatch(labels[row])]
    return Layout(grid, columns, np.flatnonzero(keep), labels[keep], others)


def labelled_layout(grid: Grid) -> Layout | None:
    """The layout that known labels, or ones much like them, give; None if there are none."""
    plausible = ~grid.numeric
    plausible[plausible] = list(map(could_be_label, grid.words[plausible]))
    if found := _find_labels(grid, plausible):
        return _channels_down(grid, *found)
    if found := _find_labels(grid.T, plausible):
        return _channels_across(grid, *found)
    return None
