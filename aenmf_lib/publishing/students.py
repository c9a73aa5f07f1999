"""The students' edition: sources without solutions, and without what is for teachers only."""

import builtins
import copy
import re
import symtable
from pathlib import Path, PurePath

import nbformat
from nbformat import NotebookNode

from ..base.errors import InputError
from ..base.locations import files_under
from ..base.wording import listing
from .execute import read_notebook

_DIRECTIVE = re.compile(r"\s*(`{3,}|~{3,}|:{3,}) *\{(solution(?:-start|-end)?)\}")
_TEACHERS_ONLY = re.compile(r"\s*<!-- *teachers only *-->\s*$", re.IGNORECASE)
_END = re.compile(r"\s*<!-- *end *-->\s*$", re.IGNORECASE)


def is_solutions(file: str) -> bool:
    """Whether the whole file is for teachers."""
    return PurePath(file).stem.endswith("-solutions")


class _Sieve:
    """Takes Markdown a piece at a time, because a solution may run over several cells."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.opened_by = ""  # the line that began what is being left out
        self.closer = _END

    def _keeps(self, line: str) -> bool:
        directive = _DIRECTIVE.match(line)
        if not self.opened_by:
            if not directive and not _TEACHERS_ONLY.match(line):
                if "<!-- teacher" in re.sub(r"`.*?`", "", line.lower()) or _END.match(line):
                    raise InputError(
                        f"In {self.name}, {line.strip()[:60]!r} marks nothing. Write "
                        "<!-- teachers only --> and <!-- end -->, each on a line of its own."
                    )
                return True
            self.opened_by, self.closer = line.strip(), _END
            if directive:
                gated = directive[2] == "solution-start"
                self.closer = re.compile(r".*\{solution-end\}") if gated else _fence(directive[1])
        elif self.closer.match(line):
            if directive:  # {solution-end} has a closing fence of its own
                self.closer = _fence(directive[1])
            else:
                self.opened_by = ""
        return False

    def sifted(self, markdown: str) -> str:
        return "\n".join(filter(self._keeps, markdown.split("\n")))

    def finish(self) -> None:
        if self.opened_by:
            raise InputError(f"In {self.name}, {self.opened_by!r} is never closed.")


def _fence(opening: str) -> re.Pattern[str]:
    return re.compile(rf"\s*{opening}+\s*$")


def markdown_for_students(markdown: str, name: str) -> str:
    """Without solutions, and without what stands between the comments for teachers."""
    sieve = _Sieve(name)
    markdown = sieve.sifted(markdown)
    sieve.finish()
    return markdown


def _unset_names(notebook: NotebookNode) -> set[str]:
    """The global names that a notebook's code uses and never sets."""
    used, bound = set[str](), set(vars(builtins))
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        try:
            tables = [symtable.symtable(cell.source, "cell", "exec")]
        except SyntaxError:  # a cell with magics, which might set anything
            return set()
        bound |= {s.get_name() for s in tables[0].get_symbols() if s.is_local()}
        for table in tables:
            tables += table.get_children()
            used |= {s.get_name() for s in table.get_symbols() if s.is_global()}
    return used - bound


def notebook_for_students(notebook: NotebookNode, name: str) -> NotebookNode:
    """The same for a notebook, which also loses its outputs and its cells tagged "teacher"."""
    unset = _unset_names(notebook)
    notebook, sieve, cells = copy.deepcopy(notebook), _Sieve(name), []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = sieve.sifted(cell.source)
            wanted = bool(cell.source.strip())
        else:
            wanted = not sieve.opened_by
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if wanted and "teacher" not in cell.metadata.get("tags", []):
            cells.append(cell)
    sieve.finish()
    notebook.cells = cells
    if needed := sorted(_unset_names(notebook) - unset):
        raise InputError(
            f"{name} cannot run without its solutions, because other cells use {listing(needed)}. "
            "Move the code that sets these names out of the solution."
        )
    return notebook


def remove_solutions(staged: Path) -> None:
    """Make the staged copy of book/ and docs/ the students'."""
    for name, path in files_under(staged).items():
        if is_solutions(name):
            path.unlink()
        elif path.suffix == ".md":
            path.write_text(markdown_for_students(path.read_text("utf-8-sig"), name), "utf-8")
        elif path.suffix == ".ipynb":
            nbformat.write(notebook_for_students(read_notebook(path), name), path)
