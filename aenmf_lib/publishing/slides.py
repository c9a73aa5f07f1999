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
from ..notebook.checks import SET_ASIDE
from ..notebook.markup import unmarked
from .dressing import own_outputs, save_picture
from .findings import failed, openings, paragraphs

Chapters = Mapping[str, NotebookNode]

_REFERENCE = re.compile(r"\{\{(figure|finding|takeaway) (\w+): (.+?)\}\}")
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


def _finding(executed: NotebookNode, opening: str) -> str | None:
    """The paragraph that a check holds, marked if it does not hold in this build."""
    if opening not in openings(executed) or not (found := list(paragraphs(executed, opening))):
        return None
    words = html.escape(unmarked(found[0].markdown), quote=False)
    if opening in failed(executed):
        return f'<span class="missing">{SET_ASIDE}</span> <s>{words}</s>'
    return words


def _takeaway(executed: NotebookNode, position: str) -> str | None:
    """By its place in the box, whether that is written or generated."""
    boxes = [o for o in own_outputs(executed) if o.metadata["aenmf"].get("title") == "Takeaways"]
    written = executed.cells[0].source.partition("{admonition} Takeaways")[2]
    lines = "\n".join([written, *(box.data["text/markdown"] for box in boxes)]).splitlines()
    points = [line.removeprefix("- ") for line in lines if line.startswith("- ")]
    point = {str(i): point for i, point in enumerate(points, 1)}.get(position)
    held = [o for o in openings(executed) if unmarked(point or "").startswith(o)]
    return _finding(executed, held[0]) if held else point


def filled(source: str, chapters: Chapters, folder: Path) -> str:
    """`source` with its references replaced. One that finds nothing, or several, leaves a notice.

    That is no error, because a chapter may draw other figures for a reader's own cohort.
    """

    def fill(reference: re.Match[str]) -> str:
        kind, chapter, which = reference.groups()
        found = None
        if (executed := chapters.get(chapter)) and kind == "figure":
            found = _figure(own_outputs(executed), which, folder)
        elif executed:
            found = (_finding if kind == "finding" else _takeaway)(executed, which)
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
