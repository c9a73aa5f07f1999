"""Markdown in which users' text stays text."""

import hashlib
import numbers
import re
import unicodedata

import pandas as pd

from ..base.wording import Markup as Markup
from ..base.wording import number
from ..solvers.methods import label


def text(value: object) -> str:
    """Escape all that Markdown, MyST or HTML could give a meaning to."""
    if isinstance(value, Markup):
        return value
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(value).split()))


def unmarked(markdown: str) -> str:
    """Our Markdown without its links, roles, emphasis and escapes.

    >>> unmarked("**One** [link](a.md), and a {term}`word <entry>`")
    'One link, and a word'
    """
    words = re.sub(r"(?<!\\)\]\([^)]*\)|\{[\w:]+\}(?=`)| <[^<>`]*>(?=`)", "", markdown)
    return re.sub(r"\\(.)|[*`\[]", lambda found: found[1] or "", words)


def slug(name: str) -> str:
    """A safe part of a path; different names give different slugs, whatever the letter case."""
    ascii_name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    simple = re.sub(r"[^a-z0-9]+", "-", ascii_name.lower()).strip("-")[:40].strip("-")
    if simple == name and re.fullmatch(r"[a-z0-9]+", name):
        return name
    return f"{simple or 'cohort'}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:6]}"


def fenced(code: str, language: str) -> str:
    """A code block that no backticks inside it can close."""
    fence = "`" * max(3, *(len(run) + 1 for run in re.findall(r"`*", code)))
    return f"{fence}{language}\n{code}\n{fence}"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real):
        return number(value)  # type: ignore[arg-type]
    return "" if value is None else text(value if isinstance(value, Markup) else label(value))


def markdown_table(table: pd.DataFrame) -> str:
    """A pipe table. An index that means something is shown, and its repeats left blank."""
    levels = 0 if isinstance(table.index, pd.RangeIndex) else table.index.nlevels
    titles = [name or "" for name in table.index.names[:levels]] + list(table.columns)
    right = [False] * levels + [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
    rows = [list(map(_cell, titles)), ["---:" if numeric else ":---" for numeric in right]]
    above: tuple[object, ...] = ()
    for key, values in zip(table.index, table.itertuples(index=False), strict=True):
        key = (key if isinstance(key, tuple) else (key,))[:levels]
        shown = [
            None if key[: i + 1] == above[: i + 1] and i + 1 < levels else part
            for i, part in enumerate(key)
        ]
        rows.append([_cell(value) for value in (*shown, *values)])
        above = key
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)
