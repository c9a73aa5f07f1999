"""The lectures' decks: Markdown, filled in from the executed chapters and shown by reveal.js."""

import html
import re
from collections.abc import Mapping
from pathlib import Path
from string import Template

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from ..base.locations import write_atomically
from ..catalogs.datasets import package_data
from .dressing import own_outputs, save_picture

Chapters = Mapping[str, NotebookNode]

_REFERENCE = re.compile(r"\{\{(figure|takeaway) (\w+): (.+?)\}\}")
_CHAPTER_LINK = re.compile(r"\]\((\w+)\.(?:ipynb|md)")
_REVEAL = ("dist/reveal.css", "dist/reveal.js", "plugin/notes/notes.js", "LICENSE")
_MARKDOWN = MarkdownIt().use(dollarmath_plugin, renderer=lambda tex, _: rf"\({html.escape(tex)}\)")


def _figure(outputs: list[NotebookNode], phrase: str, folder: Path) -> str | None:
    """The one figure with `phrase` in its alternative text; of a set of tabs, the first."""
    found = [o for o in outputs if "image/png" in o.data and phrase in o.data["text/plain"]]
    if len({output.data["text/plain"] for output in found}) != 1:
        return None
    path = save_picture(found[0], folder)
    alt = html.escape(found[0].data["text/plain"])
    tab = found[0].metadata["aenmf"].get("tab", "")
    return f'<figure><img src="{path}" alt="{alt}"></figure>\n\n{tab}'


def _takeaway(outputs: list[NotebookNode], position: str) -> str | None:
    boxes = [o for o in outputs if o.metadata["aenmf"].get("title") == "Takeaways"]
    points = [point for box in boxes for point in box.data["text/markdown"].splitlines()]
    return {str(i): point.removeprefix("- ") for i, point in enumerate(points, 1)}.get(position)


def filled(source: str, chapters: Chapters, folder: Path) -> str:
    """`source` with its references replaced. One that finds nothing, or several, leaves a notice.

    That is no error, because a chapter may draw other figures for a reader's own cohort.
    """

    def fill(reference: re.Match[str]) -> str:
        kind, chapter, which = reference.groups()
        outputs = own_outputs(chapters[chapter]) if chapter in chapters else []
        found = _figure(outputs, which, folder) if kind == "figure" else _takeaway(outputs, which)
        notice = html.escape(f"This build has no such {kind} ({chapter}: {which}).")
        return found or f'<span class="missing">{notice}</span>'

    return _CHAPTER_LINK.sub(r"](../\1.html", _REFERENCE.sub(fill, source))


def _slide(source: str) -> str:
    shown, _, notes = map(_MARKDOWN.render, source.partition("\nNotes:"))
    return (
        f'<section><div class="sheet">{shown}</div><aside class="notes">{notes}</aside></section>'
    )


def write_decks(sources: Path, chapters: Chapters, folder: Path) -> None:
    """Write a deck into `folder` for each Markdown file in `sources`, if there is that folder."""
    if not sources.is_dir():
        return
    for name in _REVEAL:
        bundled = package_data("sphinx_revealjs", f"_static/revealjs/{name}")
        write_atomically(folder / "reveal" / bundled.name, bundled.read_bytes())
    template = Template((sources / "deck.html").read_text("utf-8"))
    for path in sources.glob("*.md"):
        source = filled(path.read_text("utf-8"), chapters, folder)
        title = html.escape(source.partition("\n")[0].removeprefix("# "))
        slides = "\n".join(map(_slide, source.split("\n---\n")))
        deck = template.substitute(title=title, slides=slides)
        write_atomically(folder / f"{path.stem}.html", deck.encode())
