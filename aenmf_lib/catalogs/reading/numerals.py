"""Numbers as people write them: with a decimal point or comma, and with digits grouped."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError

NO_VALUE = {"", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "-", ".", "?", "INF"}
_SPACERS = " '\u2019\u00a0\u202f\u2009"


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACERS}]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    whole = rf"\d+|{thousands}|{lakhs}"
    mantissa = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    # The only mark before an exponent, as in 1.450E+03, is a decimal mark.
    not_grouped = rf"(?!\d+[{group}]\d+[eE])"
    return re.compile(rf"[-+\u2212]?{not_grouped}(?:{mantissa})(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("\u2212", "-", "," + _SPACERS),
    ",": str.maketrans("\u2212,", "-.", "." + _SPACERS),
}


def is_numeral(word: str) -> bool:
    """Whether the word is a number under either convention."""
    return bool(_GRAMMARS["."].fullmatch(word) or _GRAMMARS[","].fullmatch(word))


def is_row_numbers(words: Sequence[str] | NDArray[np.object_]) -> bool:
    """Whether the words count from 0 or from 1, in any order."""
    plain = all(word.isdecimal() and len(word) < 10 and str(int(word)) == word for word in words)
    numbers = sorted(map(int, words)) if plain else []
    return numbers in (list(range(len(words))), list(range(1, len(words) + 1)))


def _values(words: Sequence[str], decimal: str) -> NDArray[np.float64]:
    grammar, table = _GRAMMARS[decimal], _TO_PLAIN[decimal]
    return np.array([float(w.translate(table)) if grammar.fullmatch(w) else np.nan for w in words])


def parse_numbers(
    words: Sequence[str], decimal: str | None, separator: str
) -> tuple[NDArray[np.float64], list[str]]:
    """The value of each distinct word, or NaN, under the one convention that suits them all."""
    if decimal:
        return _values(words, decimal), []
    point, comma = _values(words, "."), _values(words, ",")
    failures = np.isnan(point).sum(), np.isnan(comma).sum()
    differing = np.flatnonzero(~np.isnan(point + comma) & (point != comma))
    if failures[0] != failures[1] or not len(differing):
        return (point if failures[0] <= failures[1] else comma), []
    # Every marked number looks like 1,234 or 1.234. The unmarked ones may settle it.
    example = words[differing[0]]
    mark = "," if "," in example else "."
    as_decimal, as_grouped = (comma, point) if mark == "," else (point, comma)
    plain = point[(point == comma) & (point > 0)]
    if np.isnan(point).any() or (plain >= 1000).any() or (mark == "." and not len(plain)):
        return as_decimal, []
    # Spreadsheets use semicolons exactly where the decimal mark is a comma.
    if len(plain) and (mark == ".") == (separator == ";"):
        return as_grouped, [
            f"{example!r} was read as {as_grouped[differing[0]]:.0f}, since the other counts are "
            f"whole numbers. If it is a fraction, set the option decimal to {mark!r}."
        ]
    raise InputError(
        f"{example!r} is ambiguous: {mark!r} may be a decimal mark or a thousands separator. "
        "Set the option decimal to '.' or ','."
    )
