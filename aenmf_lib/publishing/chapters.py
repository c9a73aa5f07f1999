"""Which pages a build makes, and with which parameters."""

import copy
import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml
from nbformat import NotebookNode

from ..base.errors import CatalogNote, InputError
from ..catalogs.datasets import PAPER_COHORTS, load_cohort
from ..catalogs.reference import reference_for
from ..notebook.markup import slug, text
from ..studies.cohort_studies import SETTINGS, LiveCohort, labels_for
from .contents import entries, read_contents
from .execute import read_notebook
from .parameter_cells import Parameters, defaults, parse_values
from .students import is_solutions, notebook_for_students

# What `--cohort` decides.
_FROM_COHORTS = ("cohort", "cohorts", "recorded", "recorded_cohorts", "label")
_REFERENCE = {
    "cosmic_version": "version",
    "genome_build": "build",
    "exome": "exome",
    "reference_file": "file",
}


def _option(notebook: NotebookNode, name: str) -> Any:
    return notebook.metadata.get("aenmf", {}).get(name)


def is_standalone(notebook: NotebookNode) -> bool:
    """Whether a build runs the notebook with its own defaults, and shows every cell."""
    return bool(_option(notebook, "standalone"))


@dataclass(frozen=True)
class Page:
    """One run of one notebook."""

    name: str
    notebook: str
    values: Parameters
    original: NotebookNode
    subtitle: str = ""
    repeats: bool = False  # an earlier page comes from the same notebook
    chapter: int = 0  # its number in the table of contents, if it has one

    @functools.cached_property
    def source(self) -> NotebookNode:
        """The notebook for this page: titled, and without what an earlier page has said."""
        notebook = copy.deepcopy(self.original)
        unwanted = "first-only" if self.repeats else "repeats-only"
        notebook.cells = [c for c in notebook.cells if unwanted not in c.metadata.get("tags", [])]
        if self.subtitle:
            title, _, rest = notebook.cells[0].source.partition("\n")
            # The theme and the search page treat titles as HTML, however they are escaped here.
            subtitle = self.subtitle.replace("<", "\u2039").replace(">", "\u203a")
            notebook.cells[0].source = f"{title}: {text(subtitle)}\n{rest}"
        return notebook


class Book:
    """The sources: notebooks, and the table of contents that orders them."""

    def __init__(self, folder: Path, *, students: bool = False) -> None:
        self.folder, self.students = folder, students
        self.contents = read_contents(
            folder / "book" / "_toc.yml", leave_out=lambda name: students and is_solutions(name)
        )
        paths = {name: folder / "notebooks" / f"{name}.ipynb" for name in entries(self.contents)}
        self.notebooks: dict[str, NotebookNode] = {
            name: read_notebook(path) for name, path in paths.items() if path.is_file()
        }
        if students:  # before they run, so that no solution leaves a figure or a table behind
            self.notebooks = {n: notebook_for_students(nb, n) for n, nb in self.notebooks.items()}
        self.defaults = {name: defaults(notebook) for name, notebook in self.notebooks.items()}

    def parse(self, typed: Mapping[str, str]) -> Parameters:
        """The user's parameters, each of which some chapter must have."""
        if taken := [name for name in typed if name in _FROM_COHORTS]:
            raise InputError(f"A build sets the parameter {taken[0]} itself: use --cohort.")
        return parse_values(typed, (n for n in self.notebooks.values() if not is_standalone(n)))

    def pages(self, sources: Sequence[str], given: Parameters) -> list[Page]:
        """A page per notebook; a page per cohort for a notebook with the parameter `cohort`."""
        pages = []
        for notebook, declared in self.defaults.items():
            values = {name: value for name, value in given.items() if name in declared}
            if is_standalone(self.notebooks[notebook]):
                values = {}
            if "cohort" in declared and not _option(self.notebooks[notebook], "one_page"):
                pages += _cohort_pages(notebook, self.notebooks[notebook], sources, values)
                continue
            if "cohorts" in declared:
                # A chapter that has no live cohort by default is about the paper's cohorts only.
                values["cohorts"] = [
                    s for s in sources if declared["cohorts"] or s in PAPER_COHORTS
                ]
            name = "index" if notebook == self.contents["root"] else notebook
            pages.append(Page(name, notebook, values, self.notebooks[notebook]))
        parts = (part for part in self.contents["parts"] if part.get("numbered"))
        chapters = (entry.get("file") for part in parts for entry in part["chapters"])
        numbers = {name: number for number, name in enumerate(chapters, start=1)}
        return [replace(page, chapter=numbers.get(page.notebook, 0)) for page in pages]

    def redirects(self, pages: Sequence[Page]) -> dict[str, str]:
        """A paper cohort without a page of its own is on the one that has all three."""
        moved = {
            f"{name}-{cohort}": target
            for name, notebook in self.notebooks.items()
            if (target := _option(notebook, "recorded_on")) in self.notebooks
            for cohort in PAPER_COHORTS
        }
        return {old: new for old, new in moved.items() if old not in {page.name for page in pages}}

    def table_of_contents(self, pages: Sequence[Page]) -> str:
        """The table of contents with each notebook's pages: the first, and the others below it."""

        def entry(item: dict[str, Any]) -> dict[str, Any]:
            own = [{"file": page.name} for page in pages if page.notebook == item.get("file")]
            sections = [*own[1:], *map(entry, item.get("sections", ()))]
            return (own[0] if own else item) | ({"sections": sections} if sections else {})

        parts = [
            part | {"chapters": list(map(entry, part["chapters"]))}
            for part in self.contents["parts"]
        ]
        return str(yaml.safe_dump(self.contents | {"root": "index", "parts": parts}))


def _cohort_pages(
    notebook: str, original: NotebookNode, sources: Sequence[str], values: Parameters
) -> list[Page]:
    pages: list[Page] = []
    for source, label in zip(sources, labels_for(sources), strict=True):
        own = {"cohort": source} | values | ({} if label == Path(source).name else {"label": label})
        pages.append(Page(f"{notebook}-{slug(label)}", notebook, own, original, label, bool(pages)))
    return pages


def check_inputs(sources: Sequence[str], given: Parameters) -> None:
    """Read every file and check every shared setting, so that mistakes show before any fit."""
    settings = {name: given[name] for name in SETTINGS if name in given}
    reference = {option: given[name] for name, option in _REFERENCE.items() if name in given}
    load_cohort("breast100")  # the exercises need it, whatever the cohorts are
    for source in sources:
        cohort = LiveCohort(source, **settings)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CatalogNote)
            reference_for(cohort.counts.index, 1, **reference)
