"""Whether the first row and column of a table are names or data, when no known labels say so."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .cells import Grid
from .numerals import NO_VALUE, is_numeral

_NAMING_TITLE = re.compile(
    r"\W*|(.*[\W_])?(ids?|index|no|nr|number|names?|labels?|barcodes?|unnamed.*|samples?|patients?"
    r"|donors?|cases?|specimens?|channels?|types?|features?|words?|terms?|genes?|geneid)\W*",
    re.IGNORECASE,
)


class Guess(NamedTuple):
    names: bool  # or else data
    sure: bool


def is_data(words: Iterable[str]) -> bool:
    """Whether every word is a number, or stands for a missing one."""
    return all(is_numeral(word) or word.upper() in NO_VALUE for word in words)


def _of_numbers(words: Sequence[str], title: str | None) -> Guess:
    """Numbers that may be names. `title` is the text in the corner, if there is any."""
    if len(set(words)) < len(words):
        return Guess(False, True)
    if title is not None and _NAMING_TITLE.fullmatch(title):
        return Guess(True, True)
    if all(word.isdecimal() for word in words):
        if any(len(word) > 1 and word[0] == "0" for word in words[1:]):  # such as 007
            return Guess(True, True)
        counting = len(words) > 2 and set(np.diff(list(map(int, words)))) == {1}
        return Guess(counting or title is not None, counting and title is not None)
    # Fractions name things only in order, as times and wavelengths do.
    plain = [float(word) for word in words if re.fullmatch(r"-?\d+(\.\d*)?", word)]
    in_order = len(plain) == len(words) > 2 and plain in (sorted(plain), sorted(plain)[::-1])
    return Guess(in_order and title is not None, not in_order)


def first_row(words: Sequence[str], first_column_is_text: bool) -> Guess:
    """Of the first row that spans the table."""
    corner, *rest = words
    if not is_data(rest) or not (rest or is_data([corner])):
        return Guess(True, True)
    if corner and is_data([corner]) and not first_column_is_text:
        return _of_numbers(words, None)
    if corner and first_column_is_text:
        return _of_numbers(rest, corner)
    # Above a column of numbers, a word or a gap in the corner is a title, or else a damaged cell.
    whole = all(word.isdecimal() for word in rest)
    return Guess(True, whole and all(_of_numbers(rest, corner)))


def _is_long(grid: Grid) -> bool:
    """Whether the first column and one of the next two are the two keys of a long table."""
    first, *others = grid.codes[1:, :3].T.astype(np.int64)
    return any(
        len(np.unique(first * len(grid.words) + other)) == len(first) >= 2 * len(np.unique(other))
        for other in others
    )


def first_column(grid: Grid) -> Guess:
    """Of a grid with no text below its header, which is empty if the file has none."""
    title, *titles = grid.words[grid.codes[0]]
    words = list(grid.words[grid.codes[1:, 0]])
    if not any(titles):
        return _of_numbers(words, None) if titles else Guess(False, True)
    if not title or (grid.codes.shape[1] < 6 and len(set(words)) < len(words) and _is_long(grid)):
        return Guess(True, True)
    if re.sub(r"\d+", "0", title) == re.sub(r"\d+", "0", titles[0]):  # pixel0, pixel1
        return Guess(False, True)
    return Guess(True, True) if _NAMING_TITLE.fullmatch(title) else _of_numbers(words, title)
