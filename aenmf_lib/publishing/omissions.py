"""What the sources have and an edition lacks. References to that become plain text."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from nbformat import NotebookNode

from ..base.errors import InputError
from ..base.locations import digest, files_under
from ..base.wording import listing
from .chapters import Book
from .contents import is_listed
from .execute import read_notebook
from .students import is_solutions

_LABELS = {
    "passage": re.compile(r"^ *\((?P<label>[^()\s]+)\)= *$", re.MULTILINE),
    "equation": re.compile(r"\$\$ *\((?P<label>[^()\s]+)\)"),
    "": re.compile(
        r"\{(?:prf:)?(?P<kind>\w+)[\w-]*\}.*\n(?: *:.*\n)*? *:(?:label|name): *(?P<label>\S+)"
    ),
}
_REFERENCE = re.compile(
    r"\{(?P<role>ref|numref|eq|prf:ref|term|doc|download)\}`(?P<content>[^`]+)`"
    r"|(?<![\\!])\[(?P<words>(?:[^\[\]\\]|\\.|\[[^\[\]]*\])*)\]\((?P<target>[^()\s]+)\)"
    r'|<a href="(?P<href>[^"]+)">(?P<inner>.*?)</a>'
    r"|`[^`\n]+`"  # code, which is passed over
)


def _prose(notebook: NotebookNode) -> str:
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def _stem(file: str) -> str:
    return posixpath.splitext(file)[0]


def _labels(markdown: str) -> Iterator[tuple[str, str]]:
    for kind, pattern in _LABELS.items():
        for found in pattern.finditer(markdown):
            yield found["label"].lower(), kind or found["kind"].replace("math", "equation")


def _title(markdown: str, otherwise: str) -> str:
    return f"“{found[1]}”" if (found := re.search(r"^# (.+)", markdown, re.M)) else otherwise


def _source_pages(sources: Path) -> dict[str, str]:
    """The Markdown of each file that could be a page, by its path in the site's sources."""
    paths = files_under(sources / "book", "*.md")
    paths |= {f"docs/{name}": path for name, path in files_under(sources / "docs", "*.md").items()}
    pages = {n: p.read_text("utf-8-sig") for n, p in paths.items() if not n.startswith("slides/")}
    for path in sorted((sources / "notebooks").glob("*.ipynb")):
        try:
            pages[path.name] = _prose(read_notebook(path))
        except InputError:  # it is not in the book, so it need not be whole
            pages[path.name] = ""
    return pages


class Omissions:
    """The pages that are not in the table of contents, and what students do not get."""

    def __init__(self, book: Book, staged: Path) -> None:
        every = _source_pages(book.folder)
        kept = {f"{name}.ipynb": _prose(notebook) for name, notebook in book.notebooks.items()}
        self.prose_pages = [n for n in files_under(staged, "*.md") if is_listed(n, book.contents)]
        kept |= {name: (staged / name).read_text("utf-8") for name in self.prose_pages}
        self.prose = "\n\n".join(kept.values())
        listed = set(map(_stem, kept))
        absent = {_stem(name): text for name, text in every.items() if _stem(name) not in listed}
        self.titles = {name: _title(markdown, name) for name, markdown in absent.items()}
        self.dropped = frozenset(n for n in absent if not (book.students and is_solutions(n)))
        self.key = digest(sorted(every.items()))
        self._students = book.students
        self._labels = self._lost_labels(every)
        self._glossary = self._lost(absent, "{glossary}")
        if (lost := self._lost(absent, "{bibliography}")) and "{cite" in self.prose:
            raise InputError(f"_toc.yml must list {lost}, because other pages cite its entries.")
        self._unlinked_on: dict[str, set[str]] = defaultdict(set)

    def _lost(self, absent: Mapping[str, str], directive: str) -> str | None:
        """The page with this directive, if the edition has no other."""
        pages = (name for name, markdown in absent.items() if f"```{directive}" in markdown)
        return None if f"```{directive}" in self.prose else next(pages, None)

    def _lost_labels(self, every: Mapping[str, str]) -> dict[str, tuple[str, str]]:
        """For each, its page and some words to stand for it."""
        kept = dict(_labels(self.prose))
        return {
            label: (_stem(name), f"the {kind} in {_title(markdown, name)}")
            for name, markdown in every.items()
            for label, kind in _labels(markdown)
            if label not in kept
        }

    def _lacks(self, role: str, target: str, page: str) -> tuple[str, str] | None:
        """The page of a reference's target and words for it, if the edition lacks that."""
        if role == "term":
            return (self._glossary, target) if self._glossary else None
        file, _, anchor = target.partition("#")
        if role not in ("doc", "download", "link") or not file:
            return self._labels.get((anchor or target).lower())
        if ":" in file:  # another site
            return None
        path = posixpath.join(posixpath.dirname(page), file.partition("?")[0])
        name = _stem(posixpath.normpath(path).lstrip("/"))
        if self._students and is_solutions(path):
            return name, self.titles.get(name, posixpath.basename(path))
        # A file can be downloaded without being a page.
        return (name, self.titles[name]) if name in self.titles and role != "download" else None

    def unlinked(self, markdown: str, page: str) -> str:
        """The Markdown of the file `page`, with plain text for what refers to an omission."""

        def plain(found: re.Match[str]) -> str:
            words, target = found["words"] or found["inner"], found["target"] or found["href"]
            if content := found["content"]:
                titled = re.fullmatch(r"(?s)(.*?)\s*<([^<>]+)>", content)
                words, target = titled.groups() if titled else ("", content)
            if not target or not (lacking := self._lacks(found["role"] or "link", target, page)):
                return found[0]
            self._unlinked_on[lacking[0]].add(_stem(page))
            return words or lacking[1]

        return _REFERENCE.sub(plain, markdown)

    def notes(self) -> list[str]:
        """For each dropped page, where references to it have become plain text."""
        return [
            f"{name} is not in the table of contents, so references to it are plain text in: "
            f"{listing(sorted(pages))}"
            for name, pages in sorted(self._unlinked_on.items())
            if name in self.dropped
        ]
