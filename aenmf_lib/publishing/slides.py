"""The lectures' decks: Markdown, filled in from the executed chapters and shown by reveal.js."""

import html
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

from ..base.locations import write_atomically
from ..catalogs.datasets import package_data
from .slide_markup import Slide, read_slides, slide_html
from .slide_references import Chapters as Chapters
from .slide_references import Problem, References

_PAGE_LINK = re.compile(r"\]\(([\w/-]+)\.(?:ipynb|md)(?=[#)])")
_ANSWER = re.compile(r"\{\{ *answer *\}\}")
_REVEAL = ("dist/reveal.css", "dist/reveal.js", "plugin/notes/notes.js", "LICENSE")


@dataclass(frozen=True)
class Edition:
    """What the decks need to know of the book around them."""

    title: str = ""
    students: bool = False
    first_pages: Mapping[str, str] = field(default_factory=dict)  # of each notebook
    dropped: frozenset[str] = frozenset()
    unlinked: Callable[[str], str] = str  # takes out the links to what the edition lacks


def _linked(source: str, edition: Edition) -> str:
    def link(found: re.Match[str]) -> str:
        return f"](../{edition.first_pages.get(found[1], found[1])}.html"

    return _PAGE_LINK.sub(link, edition.unlinked(source))


def filled(source: str, chapters: Chapters, folder: Path) -> str:
    """`source` with its references replaced, or a notice for each that finds nothing or several."""
    references = References(chapters, folder)
    source = references.filled(references.checked(source))
    return _linked(" ".join([*references.notices, source]), Edition())


def _slide(slide: Slide, references: References, sources: Path, edition: Edition) -> str:
    # A check counts for its slide even where it stands in notes that students do not get.
    shown, notes = (references.checked(_ANSWER.sub("", s)) for s in (slide.shown, slide.notes))
    notes = "" if edition.students else notes
    shown, notes = (_linked(references.filled(part), edition) for part in (shown, notes))
    section = slide_html(Slide(shown, notes), references.notices, edition.title)
    return references.with_pictures(section, sources)


def write_decks(
    sources: Path, chapters: Chapters, folder: Path, edition: Edition | None = None
) -> list[Problem]:
    """Write a deck into `folder` for each Markdown file in `sources`, if there is that folder.

    Returns what is amiss on the slides, each with its deck and slide.
    """
    if not sources.is_dir():
        return []
    edition = edition or Edition()
    for name in _REVEAL:
        bundled = package_data("sphinx_revealjs", f"_static/revealjs/{name}")
        write_atomically(folder / "reveal" / bundled.name, bundled.read_bytes())
    template = Template((sources / "deck.html").read_text("utf-8"))
    by_notebook = {name: chapters[page] for name, page in edition.first_pages.items()}
    problems = []
    for path in sorted(sources.glob("*.md")):
        slides, sections = read_slides(path.read_text("utf-8-sig")), []
        for number, slide in enumerate(slides, 1):
            if edition.students and _ANSWER.search(slide.shown + slide.notes):
                continue
            references = References({**by_notebook, **chapters}, folder, edition.dropped)
            sections.append(_slide(slide, references, sources, edition))
            place = f"{path.name}, slide {number} ({slide.heading[:40]})"
            problems += [p._replace(words=f"{place}: {p.words}") for p in references.problems]
        title = " · ".join(filter(None, [slides[0].heading if slides else "", edition.title]))
        deck = template.safe_substitute(title=html.escape(title), slides="\n".join(sections))
        write_atomically(folder / f"{path.stem}.html", deck.encode())
    return problems
