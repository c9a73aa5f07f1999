"""How numbers and lists are written, in text and in figures alike."""

import math
import numbers
from collections.abc import Iterable

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Markup(str):
    """Markdown that is ours, and that is therefore not escaped."""


def number(value: float) -> str:
    """Three significant digits, or all the digits of a whole number.

    >>> [number(v) for v in (0.8, 5912.3, 1.29e6, 3.7e-18, 120000)]
    ['0.800', '5,912', '1.29×10⁶', '3.7×10⁻¹⁸', '120,000']
    """
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞"
    if value == 0 or 99.95 <= abs(value) < 1e5:
        return f"{value:,.0f}"
    if 1e-3 <= abs(value) < 100:
        return f"{value:#.3g}"
    mantissa, exponent = f"{value:.{2 if abs(value) > 1 else 1}e}".split("e")
    return f"{mantissa}×10{str(int(exponent)).translate(_SUPERSCRIPT)}"


def amount(value: float) -> str:
    """A total of counts, which is mostly whole; or of weights, which need their decimals."""
    return number(round(value) if value >= 100 or value == round(value) else value)


def listing(items: Iterable[object]) -> str:
    """a, b and c."""
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def span(values: Iterable[float], style: str = ".2f") -> str:
    """From the least to the most.

    >>> span([1.7, 1.09, 1.15], ".1f"), span([3, 3], "d")
    ('1.1 to 1.7', '3')
    """
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(value, style) for value in (ordered[0], ordered[-1])))


def counted(count: int, noun: str) -> str:
    """A number with its noun, agreeing.

    >>> counted(1, "sample"), counted(1200, "sample")
    ('1 sample', '1,200 samples')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
