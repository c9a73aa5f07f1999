"""The option `drop_columns`: columns that the user names by their titles."""

from collections.abc import Sequence

import numpy as np

from ...base.errors import InputError, some, suggestion
from .cells import Grid
from .orientation import mend_short_header

_HEADER_WITHIN = 200  # rows


def require_titles(wanted: Sequence[str], titles: Sequence[str]) -> None:
    """Refuse a name that no column has."""
    present = set(titles)
    if unknown := [name for name in wanted if name not in present]:
        raise InputError(
            f"drop_columns names {some(unknown)}, but the columns are "
            f"{some(filter(None, titles), 12)}.{suggestion(unknown[0], titles)}"
        )


def dropped_note(wanted: Sequence[str]) -> str:
    return f"Columns were left out, as drop_columns asks: {some(wanted, 20)}."


def without_columns(grid: Grid, wanted: Sequence[str]) -> Grid:
    """The grid without the columns of these titles, whichever way the table is to be read."""
    top = grid.codes[:_HEADER_WITHIN]
    filled, numbers = np.count_nonzero(top, axis=1), grid.numeric[top].sum(axis=1)
    spanning = 2 * filled > filled.max()
    # The header is above the counts. If the samples are numbered, it looks like their first row.
    last = int((spanning & (2 * numbers >= filled)).argmax()) or int(spanning.argmax())
    rows = np.flatnonzero(spanning[: last + 1]).tolist()
    header = max(rows, key=lambda row: len(set(wanted).intersection(grid.words[top[row]])))
    with_numbers = np.flatnonzero(grid.numeric[grid.codes].any(axis=1))
    if len(body := with_numbers[with_numbers > header]):
        grid = mend_short_header(grid, header, body)
    titles = grid.words[grid.codes[header]].tolist()
    require_titles(wanted, titles)
    kept = np.flatnonzero([title not in wanted for title in titles])
    if not len(kept):
        raise InputError("drop_columns leaves no column.")
    return grid.T.take(kept).T
