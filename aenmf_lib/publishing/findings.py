"""Written findings: which paragraphs the checks hold, and what becomes of those that fail."""

import ast
import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from nbformat import NotebookNode, v4

from ..notebook.checks import SET_ASIDE
from ..notebook.markup import text, unmarked

_EVAL = re.compile(r"\{eval\}`([^`]+)`")
_EVALUATOR, _UNEVALUATED = "aenmf-evaluator", "aenmf_unevaluated"
_ITEM = re.compile(r"(?:[-*]|\d+\.) +")
_ENDS_A_PARAGRAPH = re.compile(rf"\s*$|```|:::|{_ITEM.pattern}")


class Paragraph(NamedTuple):
    """Lines of a Markdown cell. An item of a list counts as one."""

    cell: NotebookNode
    first: int
    end: int
    bullet: str

    @property
    def markdown(self) -> str:
        lines = self.cell.source.split("\n")[self.first : self.end]
        return "\n".join(lines).removeprefix(self.bullet)


def _bullet(line: str) -> str:
    return item[0] if (item := _ITEM.match(line)) else ""


def openings(notebook: NotebookNode) -> list[str]:
    """The words that the notebook's checks name. They are read from its code, so none is missed."""
    found = []
    for cell in notebook.cells:
        if cell.cell_type != "code" or "page.check(" not in cell.source:
            continue
        try:
            nodes = ast.walk(ast.parse(cell.source))
        except SyntaxError:  # a cell with magics; a check in it still counts once it has run
            continue
        for node in nodes:
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "page.check":
                found += [str(a.value) for a in node.args if isinstance(a, ast.Constant)]
    return found


def paragraphs(notebook: NotebookNode, opening: str) -> Iterator[Paragraph]:
    """Those that begin with these words, whatever their emphasis and links."""
    for cell in (cell for cell in notebook.cells if cell.cell_type == "markdown"):
        lines = cell.source.split("\n")
        for first, line in enumerate(lines):
            bullet = _bullet(line)
            if unmarked(line.removeprefix(bullet)).startswith(opening):
                later = range(first + 1, len(lines))
                end = next((i for i in later if _ENDS_A_PARAGRAPH.match(lines[i])), len(lines))
                yield Paragraph(cell, first, end, bullet)


def _verdicts(executed: NotebookNode) -> Iterator[dict[str, Any]]:
    for cell in executed.cells:
        for output in cell.get("outputs", ()):
            if "check" in (role := output.get("metadata", {}).get("aenmf", {})):
                yield role


def failed(executed: NotebookNode) -> dict[str, str]:
    """The opening of each finding that does not hold in this run, and why."""
    causes = dict.fromkeys(openings(executed), "its check was not reached")
    failures = dict(executed.metadata.get(_UNEVALUATED, {}))
    for role in _verdicts(executed):
        for opening in role["check"]:
            causes.pop(opening, None)
            if not role["holds"]:
                failures[opening] = str(role["cause"])
            elif not any(paragraphs(executed, opening)):
                failures[opening] = "no paragraph begins with these words"
    return causes | failures


def set_aside(executed: NotebookNode) -> None:
    """Fold each paragraph that does not hold, under a line that says so."""
    found = {(id(p.cell), p.first): p for o in failed(executed) for p in paragraphs(executed, o)}
    for paragraph in sorted(found.values(), key=lambda p: -p.first):
        folded = [f'<details class="set-aside"><summary>{SET_ASIDE}</summary>', ""]
        folded += [*paragraph.markdown.split("\n"), "", "</details>", ""]
        indented = [" " * len(paragraph.bullet) + line for line in folded]
        indented[0] = paragraph.bullet + folded[0]
        lines = paragraph.cell.source.split("\n")
        lines[paragraph.first : paragraph.end] = indented
        paragraph.cell.source = "\n".join(lines)


def with_evaluators(notebook: NotebookNode) -> NotebookNode:
    """A copy in which a cell of code follows each Markdown cell that has {eval} roles."""
    prepared, cells = copy.deepcopy(notebook), []
    for cell in prepared.cells:
        cells.append(cell)
        if cell.cell_type == "markdown" and (expressions := _EVAL.findall(cell.source)):
            source = "import aenmf_lib.notebook.checks\n"
            source += f"aenmf_lib.notebook.checks.evaluate(globals(), {expressions!r})"
            cells.append(v4.new_code_cell(source, metadata={"tags": [_EVALUATOR]}))
    prepared.cells = cells
    return prepared


def _filled(line: str, values: Mapping[str, str | None]) -> str:
    return _EVAL.sub(lambda role: text(values[role[1]] or "?"), line)


def fill_in_values(executed: NotebookNode) -> None:
    """Put the values in place of the roles, and take the cells of `with_evaluators` out again.

    A paragraph with a value that could not be had is noted as a failed finding.
    """
    kept: list[NotebookNode] = []
    for cell in executed.cells:
        if _EVALUATOR not in cell.metadata.get("tags", []):
            kept.append(cell)
            continue
        values, lines = cell.outputs[-1].metadata["aenmf"]["values"], kept[-1].source.split("\n")
        kept[-1].source = "\n".join(_filled(line, values) for line in lines)
        for line in lines:
            if missing := [name for name in _EVAL.findall(line) if values[name] is None]:
                opening = unmarked(_filled(line, values).removeprefix(_bullet(line)))[:40]
                noted = executed.metadata.get(_UNEVALUATED, {})
                executed.metadata[_UNEVALUATED] = {**noted, opening: f"{missing[0]} has no value"}
    executed.cells = kept
