"""From a layout to a table of counts, wide or long."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.errors import InputError, some
from ...base.wording import counted
from ..labels import KEPT, of_mutations
from ..validation import TOTAL, standardise, without_rounding_errors
from .numerals import NO_VALUE, is_numeral, is_row_numbers, parse_numbers
from .orientation import CORNER, SAMPLE_HEADER, Indices, Layout

_COUNT_HEADER = re.compile(r"counts?|n|value|freq|(n|num)?[\W_]*mut(ation)?s?([\W_]*count)?", re.I)


@dataclass(frozen=True)
class Choices:
    """What a user can settle when a file leaves it open; see `read_catalog`."""

    decimal: str | None = None
    sample_column: str | None = None
    count_column: str | None = None
    totals: str = "auto"
    keep_channels: bool = False


def _counts(
    layout: Layout, columns: Indices, choices: Choices, notes: list[str]
) -> NDArray[np.float64]:
    grid = layout.grid
    block = grid.codes[np.ix_(layout.rows, columns)]
    used = np.flatnonzero(np.bincount(block.ravel(), minlength=len(grid.words)))
    lookup = np.zeros(len(grid.words))
    lookup[used], more = parse_numbers(list(grid.words[used]), choices.decimal, grid.separator)
    values, rounded = without_rounding_errors(lookup[block])
    notes += more + rounded
    bad = ~(np.isfinite(values) & (values >= 0))
    if bad.any():
        i, j = divmod(int(bad.argmax()), bad.shape[1])
        word = grid.words[block[i, j]]
        cause = f"negative: {word}" if values[i, j] < 0 else f"non-numeric: {word!r}"
        if is_numeral(word) and np.isnan(values[i, j]):
            cause += ", whose decimal mark is not that of the other counts"
        name = f", {layout.title(columns[j])!r}" if layout.title(columns[j]) else ""
        raise InputError(
            f"The count at {grid.place(layout.rows[i], columns[j])} (channel "
            f"{layout.labels[i]!r}{name}) is {cause if word else 'missing: the cell is empty'}."
        )
    return values


def _names_row(layout: Layout, columns: Indices, wanted: str | None) -> int | None:
    """Of the rows that are not channels, the one that names the samples."""
    grid = layout.grid
    titles = {row: grid.text(row, layout.label_columns[-1]) for row in layout.headers}
    named = _titled(titles, layout.headers, SAMPLE_HEADER, "sample_column", wanted)
    if wanted is not None:
        return named[0]

    def merit(row: int) -> tuple[bool, ...]:
        codes = grid.codes[row, columns]
        distinct = len(np.unique(codes)) == len(codes)
        if not grid.transposed:
            heading = bool(CORNER.fullmatch(titles[row])) or not grid.numeric[codes].all()
            return bool(codes.all()), row in named, distinct, heading
        counter, text = is_row_numbers(grid.words[codes]), not grid.numeric[codes].all()
        likely = distinct and (text or row == 0)
        return bool(codes.any()), not counter, row in named, likely, text

    return max(layout.headers, key=merit, default=None)


def _sample_columns(layout: Layout, notes: list[str]) -> Indices:
    """The columns that hold counts, rather than labels, text or row numbers."""
    grid = layout.grid
    block = grid.codes[layout.rows]
    keep = np.asarray(grid.numeric[block].any(axis=0))
    keep[layout.label_columns] = False
    skipped = []
    for column in np.setdiff1d(np.flatnonzero(~keep), layout.label_columns).tolist():
        words = {word.upper() for word in grid.words[np.unique(block[:, column])]}
        title = layout.title(column)
        margin = grid.words[grid.codes[layout.headers, column]]
        if grid.transposed:  # a sample without numbers is an error, and a footnote is not
            keep[column] = words <= NO_VALUE and (block[:, column] > 0).mean() > 0.5
        elif words <= NO_VALUE:
            # Between spaces, a header with nothing below it means that a name was split in two.
            keep[column] = bool(title) and (words != {""} or grid.separator == " ")
        if not keep[column] and (title := title or next(filter(None, margin), "")):
            skipped.append(title)
    if not grid.transposed and keep[0] and is_row_numbers(grid.words[block[:, 0]]):
        keep[0] = False
    if skipped:
        what = "Lines" if grid.transposed else "Columns"
        notes.append(f"{what} without counts were left out: {some(skipped)}.")
    if not keep.any():
        raise InputError("It has channel labels, but no counts beside them.")
    return np.flatnonzero(keep)


def _without_totals(
    table: pd.DataFrame, totals: str, notes: list[str], *, could_turn: bool = False
) -> pd.DataFrame:
    if totals == "keep" or table.shape[1] < 2:
        return table
    values = table.to_numpy()
    is_sum = np.isclose(2 * values, values.sum(axis=1, keepdims=True), rtol=1e-4).all(axis=0)
    drop = np.array([bool(TOTAL.fullmatch(name)) for name in table.columns])
    if totals == "auto" and (drop & ~is_sum).any():
        advice = "Set the option totals to 'drop', or to 'keep' if it is a sample."
        if could_turn and not of_mutations(table.index):
            advice += (
                f" But if the samples are the rows, such as {table.index[0]!r}, set the option "
                "samples_as_rows (--samples-as-rows) instead."
            )
        raise InputError(
            f"{some(table.columns[drop & ~is_sum])} is named like a total, but is not the sum of "
            f"the samples. {advice}"
        )
    if not drop.any() and np.count_nonzero(values.any(axis=0)) > 3:  # among fewer, it may be chance
        drop[[0, -1]] = is_sum[[0, -1]]
    if drop.any():
        notes.append(f"The totals in {some(table.columns[drop])} were left out.")
    return table.loc[:, ~drop]


def _without_total_rows(
    layout: Layout, columns: Indices, choices: Choices, notes: list[str]
) -> Layout:
    """A channel may be the word "total". It goes only if it is the sum, or is not filled in."""
    named = np.array([bool(TOTAL.fullmatch(label)) for label in layout.labels])
    if choices.totals == "keep" or not named.any() or named.all():
        return layout

    def only(kept: Indices) -> Layout:
        return replace(layout, rows=layout.rows[kept], labels=layout.labels[kept])

    grid = layout.grid
    keep = ~named | grid.numeric[grid.codes[np.ix_(layout.rows, columns)]].all(axis=1)
    values = _counts(only(keep), columns, choices, [])
    is_sum = np.isclose(2 * values, values.sum(axis=0), rtol=1e-3).all(axis=1)
    if len(doubtful := layout.labels[keep][named[keep] & ~is_sum]) and choices.totals == "auto":
        notes.append(
            f"{some(doubtful)} is not the sum of the other channels, and was kept as one. "
            "The option totals can 'drop' it."
        )
    keep[keep] = ~named[keep] | (~is_sum & (choices.totals == "auto"))
    if not keep.all():
        notes.append(f"The totals in {some(layout.labels[~keep])} were left out.")
    return only(keep)


def _wide(layout: Layout, choices: Choices, notes: list[str]) -> tuple[pd.DataFrame, Indices]:
    grid = layout.grid
    columns = _sample_columns(layout, notes)
    header = _names_row(layout, columns, choices.sample_column)
    names = [""] * len(columns) if header is None else list(grid.words[grid.codes[header, columns]])
    if choices.totals != "keep":  # a row of totals is often filled in only in part
        complete = grid.numeric[grid.codes[np.ix_(layout.rows, columns)]].all(axis=0)
        keep = complete | np.array([not TOTAL.fullmatch(name) for name in names])
        columns, names = columns[keep], list(itertools.compress(names, keep))
    others = [grid.text(row, layout.label_columns[-1]) for row in layout.headers if row != header]
    if grid.transposed and header is not None and any(others):
        notes.append(
            f"Sample names were taken from {grid.row_place(header)} (the option sample_column "
            f"picks another). Left out: {some(filter(None, others))}."
        )
    above = [
        r for r in layout.headers if r != header and grid.numeric[grid.codes[r, columns]].all()
    ]
    if above and not grid.transposed:
        lines = some(grid.row_place(row) for row in reversed(above))
        notes.append(f"Rows of numbers above the first channel were left out: {lines}.")
    layout = replace(layout, headers=[] if header is None else [header])
    layout = _without_total_rows(layout, columns, choices, notes)
    table = pd.DataFrame(_counts(layout, columns, choices, notes), layout.labels, names)
    table = _without_totals(table, choices.totals, notes, could_turn=not grid.transposed)
    if not all(table.columns):
        notes.append("Samples without a name were named by their position.")
        table.columns = pd.Index([name or f"Sample{i}" for i, name in enumerate(table.columns, 1)])
    return table, layout.rows


def _titled(
    titles: dict[int, str], pool: list[int], usual: re.Pattern[str], option: str, wanted: str | None
) -> list[int]:
    """The places with the title that an option asks for, or else the pool's with a usual title."""
    if wanted is None:
        return [place for place in pool if usual.fullmatch(titles[place])]
    if wanted not in titles.values():
        raise InputError(f"{option} is {wanted!r}, but the columns are {some(titles.values())}.")
    return [place for place in titles if titles[place] == wanted]


def _long_columns(layout: Layout, choices: Choices) -> tuple[int, int] | None:
    """The sample column and the count column, if this is a table with one count per row."""
    grid = layout.grid
    if grid.transposed or grid.codes.shape[1] > 100:
        return None
    block = grid.codes[layout.rows]
    others = np.setdiff1d(np.flatnonzero(block.any(axis=0)), layout.label_columns).tolist()
    titles = {c: layout.title(c) for c in others}
    numeric = [c for c in others if grid.numeric[block[:, c]].mean() > 0.5]
    distinct = {c: len(np.unique(block[:, c])) for c in others}
    repeats = len(layout.rows) / len(set(layout.labels))

    named = _titled(titles, others, SAMPLE_HEADER, "sample_column", choices.sample_column)
    counts = _titled(titles, numeric, _COUNT_HEADER, "count_column", choices.count_column)
    # If no channel recurs, a long table can hold one sample only.
    samples = [c for c in named if repeats > 1.2 or distinct[c] == 1]
    if not samples and repeats > 1.2:
        # A column that tells apart the rows of one channel, with no more values than that takes.
        channel = pd.factorize(layout.labels)[0].astype(np.int64) * len(grid.words)
        apart = [c for c in others if len(np.unique(channel + block[:, c])) > 0.99 * len(block)]
        samples = [c for c in apart if c not in counts and distinct[c] < len(block) / 8]
    if not samples:
        return None
    sample = max(samples, key=lambda c: (distinct[c], c not in numeric))
    numeric = [c for c in numeric if c != sample and not is_row_numbers(grid.words[block[:, c]])]
    if len(counts) != 1 and repeats <= 1.2 and len(numeric) != 1:
        return None
    counts = counts or numeric
    if len(counts) != 1:
        raise InputError(
            "This is a long table, and it is not clear which column holds the counts. "
            f"Set the option count_column to one of {some(titles[c] for c in counts or others)}."
        )
    return sample, counts[0]


def _long(
    layout: Layout, sample: int, count: int, choices: Choices, notes: list[str]
) -> tuple[pd.DataFrame, Indices]:
    grid = layout.grid
    values = _counts(layout, np.array([count]), choices, notes)[:, 0]
    m, labels = pd.factorize(layout.labels)
    n, codes = pd.factorize(grid.codes[layout.rows, sample])
    names = grid.words[codes]
    if "" in names:
        row = layout.rows[grid.codes[layout.rows, sample].argmin()]
        raise InputError(f"The sample name at {grid.place(row, sample)} is missing.")
    if (repeated := pd.Index(m * len(names) + n).duplicated()).any():
        i = int(repeated.argmax())
        raise InputError(
            f"The channel {labels[m[i]]!r} is repeated for sample {names[n[i]]!r} "
            f"({grid.row_place(layout.rows[i])})."
        )
    table = np.full((len(labels), len(names)), np.nan)
    table[m, n] = values
    if (absent := np.isnan(table)).any():
        i, j = np.argwhere(absent)[0]
        if not values.all():  # a table that writes its zeros out has lost a row
            raise InputError(f"The channel {labels[i]!r} is missing for sample {names[j]!r}.")
        zeros = counted(int(absent.sum()), "absent count")
        notes.append(f"The long table lists no zeros, so {zeros} became 0.")
    frame = pd.DataFrame(np.nan_to_num(table), labels, list(names))
    first_rows = layout.rows[np.unique(m, return_index=True)[1]]
    return _without_totals(frame, choices.totals, notes), first_rows


def read_table(layout: Layout, choices: Choices) -> tuple[pd.DataFrame, list[str]]:
    """The counts, channels x samples, with standard labels, and notes on how they were read."""
    notes = list(layout.notes)
    if not len(layout.rows):
        raise InputError("No table of counts was found in it.")
    if columns := _long_columns(layout, choices):
        table, rows = _long(layout, *columns, choices, notes)
    else:
        table, rows = _wide(layout, choices, notes)
    grid, keep = layout.grid, choices.keep_channels
    marked = KEPT.lower() in map(str.lower, grid.words[~grid.numeric])
    table = table.rename_axis(KEPT if marked else None)
    strict = not columns  # a long table need not mention a channel that no sample has
    table, more = standardise(table, lambda i: grid.row_place(rows[i]), keep=keep, strict=strict)
    return table, notes + more
