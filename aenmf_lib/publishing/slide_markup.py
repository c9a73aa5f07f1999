"""A deck's Markdown: where it divides into slides, and what a slide becomes in HTML."""

import html
import re
from dataclasses import dataclass

from markdown_it import MarkdownIt
from markdown_it.rules_core import StateCore
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

# A pattern that tries this first passes over fenced code, in which nothing is markup.
CODE = r"(?P<code>^ *(?P<fence>`{3,}|~{3,})[^`\n]*\n(?s:.*?)^ *(?P=fence) *$)"
_LINE_OF_PICTURES = re.compile(CODE + r"|^!\[.*\) *$", re.MULTILINE)
_ONLY_PICTURES = re.compile(r"<p>((?:<img [^>]*>\s*)+)</p>")
_HEADING = re.compile(r"\s*## .*\n")


def _maths(tex: str, options: dict[str, bool]) -> str:
    return (r"\[{}\]" if options["display_mode"] else r"\({}\)").format(html.escape(tex))


def _highlighted(code: str, language: str, _: str) -> str:
    try:
        return highlight(code, get_lexer_by_name(language), HtmlFormatter(nowrap=True))
    except ClassNotFound:
        return html.escape(code)


def _mark_steps(state: StateCore) -> None:
    for token in state.tokens:
        if token.type == "list_item_open" and token.markup == "+":
            token.attrSet("class", "fragment")


_MARKDOWN = MarkdownIt("commonmark", {"highlight": _highlighted}).enable("table")
_MARKDOWN.use(dollarmath_plugin, renderer=_maths, double_inline=True)
_MARKDOWN.core.ruler.push("steps", _mark_steps)


def _split(source: str, divider: str) -> list[str]:
    """The parts between lines that begin with this pattern."""
    found = [m for m in re.finditer(f"{CODE}|^{divider}", source, re.MULTILINE) if not m["code"]]
    starts, ends = [0, *(m.end() for m in found)], [*(m.start() for m in found), len(source)]
    return [source[start:end] for start, end in zip(starts, ends, strict=True)]


@dataclass(frozen=True)
class Slide:
    """The Markdown of what the class sees, and of the speaker's notes."""

    shown: str
    notes: str

    @property
    def heading(self) -> str:
        return self.shown.strip().partition("\n")[0].lstrip("# ")


def read_slides(source: str) -> list[Slide]:
    """A line of `---` starts a slide, and `Notes:` its notes."""
    parts = (_split(slide, " *Notes:") for slide in _split(source, "--- *$") if slide.strip())
    return [Slide(shown, "\n".join(notes)) for shown, *notes in parts]


def _html(markdown: str) -> str:
    spaced = _LINE_OF_PICTURES.sub(lambda m: m["code"] or f"\n{m[0]}\n", markdown)
    return _ONLY_PICTURES.sub(r"<figure>\1</figure>", _MARKDOWN.render(spaced))


def _sheet(shown: str) -> str:
    """The heading, the columns below it, and the line of sources at the foot."""
    body, *rest = _split(shown, "Source(?=s?:)")
    sources = ""
    for part in rest:
        line, _, after = part.partition("\n")
        sources, body = f"{sources} Source{line}", f"{body}\n{after}"
    heading = found[0] if (found := _HEADING.match(body)) else ""
    parts = _split(body.removeprefix(heading), r"\|\|\| *$")
    columns = "".join(f'<div class="column">{_html(part)}</div>' for part in parts)
    foot = f'<p class="source">{_MARKDOWN.renderInline(sources.strip())}</p>' if sources else ""
    return f'{_html(heading)}<div class="columns">{columns}</div>{foot}'


def slide_html(slide: Slide, notices: list[str], book: str) -> str:
    """The slide for reveal.js, under any `notices`, which are HTML. `book` is the book's title."""
    above = f'<p class="notices">{" ".join(notices)}</p>' if notices else ""
    below = f'<p class="book">{html.escape(book)}</p>'
    notes = f'<aside class="notes">{_html(slide.notes)}</aside>' if slide.notes.strip() else ""
    return f'<section><div class="sheet">{above}{_sheet(slide.shown)}{below}</div>{notes}</section>'
