"""Findings are written in Markdown, and held by checks. This is the notebook's side of that."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from IPython.display import display

from .markup import text

SET_ASIDE = "Written for the book's settings. Your run differs: read its figure instead."


def _cause(error: Exception) -> str:
    """The line of the check that failed, for whoever maintains it."""
    line = next((frame.line for frame in traceback.extract_tb(error.__traceback__)[1:]), "")
    kind = "" if isinstance(error, AssertionError) else f" ({type(error).__name__}: {error})"
    return f"{line}{kind}".strip()


@contextmanager
def check(*openings: str) -> Iterator[None]:
    """Hold the paragraphs that begin with these words, by the assertions in the block.

    If the block raises anything, the paragraphs are set aside and the notebook goes on::

        with page.check("NMF finds strokes"):
            assert inked(H) < 0.75 * inked(V)
    """
    role: dict[str, Any] = {"check": list(openings), "holds": True}
    notice = ""
    try:
        yield
    except Exception as error:  # other parameters can also take away what a check looks up
        role |= {"holds": False, "cause": _cause(error)}
        quoted = "; ".join(f"“{text(opening)}…”" for opening in openings)
        notice = f"> **Set aside:** {quoted} {SET_ASIDE}"
    display({"text/markdown": notice}, metadata={"aenmf": role}, raw=True)


def evaluate(notebook: dict[str, Any], expressions: Sequence[str]) -> None:
    """Report the values of a Markdown cell's {eval} roles, which only JupyterLab fills itself."""
    values: dict[str, str | None] = {}
    for expression in expressions:
        try:
            values[expression] = str(eval(expression, notebook))
        except Exception:  # as in a check
            values[expression] = None
    display({"text/markdown": ""}, metadata={"aenmf": {"values": values}}, raw=True)
