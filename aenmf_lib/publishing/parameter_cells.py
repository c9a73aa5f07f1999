"""A notebook's parameters: reading them, checking a user's, and writing them back."""

import ast
import json
import re
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from ..base.errors import InputError, suggestion
from ..base.typed import literal
from ..notebook.parameters import KINDS, checked

Parameters = dict[str, Any]

# These hold a name or a path, even when it looks like a number.
_ALWAYS_TEXT = ("label", "reference_file")
_CHECKS = re.compile(r"page\.(parameters|cohorts?)\(globals\(\)")
_PATHS = ("cohort", "cohorts", "reference_file")


def parameters_cell(notebook: NotebookNode) -> NotebookNode | None:
    """The cell tagged "parameters"."""
    return next((c for c in notebook.cells if "parameters" in c.metadata.get("tags", [])), None)


def _assignments(source: str) -> dict[str, ast.expr]:
    found = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name):
                found[target.id] = node.value
    return found


def defaults(notebook: NotebookNode) -> Parameters:
    """Each parameter's default; None where that is an expression."""
    cell, found = parameters_cell(notebook), Parameters()
    for name, value in _assignments(cell.source if cell else "").items():
        try:
            found[name] = ast.literal_eval(value)
        except ValueError:
            found[name] = None
    return found


def explained(source: str) -> list[tuple[str, str, str]]:
    """Each parameter's name, its value as code, and the comment on the line above it."""
    comments = [line[1:].strip() if line[:1] == "#" else "" for line in ["", *source.split("\n")]]
    found = _assignments(source).items()
    return [(name, ast.unparse(node), comments[node.lineno - 1]) for name, node in found]


def parse_values(typed: Mapping[str, str], notebooks: Iterable[NotebookNode]) -> Parameters:
    """The user's parameters. A misspelt one, which papermill would ignore, is refused."""
    known, ours = Parameters(), set[str]()
    for notebook in notebooks:
        known |= defaults(notebook)
        if any(_CHECKS.search(cell.source) for cell in notebook.cells):
            ours |= set(KINDS).intersection(defaults(notebook))
    for name in typed:
        if name not in known:
            raise InputError(
                f"There is no parameter {name!r}.{suggestion(name, known)} "
                f"The parameters are: {', '.join(sorted(known)) or 'none'}."
            )
    return {
        n: checked(n, v) if n in ours else parse_value(n, v, known[n]) for n, v in typed.items()
    }


def parse_value(name: str, typed: str, default: Any) -> Any:
    """For a notebook that does not check its own: what was typed, as its default's kind."""
    if isinstance(default, str) or name in _ALWAYS_TEXT:
        return typed
    value = literal(typed)
    if isinstance(default, list) and not typed.lstrip().startswith("["):
        value = [literal(part.strip()) for part in typed.split(",") if part.strip()]
    if isinstance(default, float) and type(value) is int:
        value = float(value)
    if default is not None and type(value) is not type(default):
        raise InputError(f"The parameter {name} takes a value like {default!r}, not {typed!r}.")
    return value


def without_folders(values: Mapping[str, Any]) -> Parameters:
    """The values as a page shows them: where a file lay on this computer is nobody's business."""

    def name(path: Any) -> Any:
        if isinstance(path, list):
            return [name(item) for item in path]
        return Path(path).name if isinstance(path, str | Path) else path

    return {key: name(value) if key in _PATHS else value for key, value in values.items()}


def with_values(source: str, values: Mapping[str, Any]) -> str:
    """The source of a parameters cell with other values, and the same comments."""
    lines = [line.encode() for line in source.split("\n")]  # the parser counts columns in bytes
    for name, node in reversed(_assignments(source).items()):
        if name in values:
            first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
            before, after = lines[first][: node.col_offset], lines[last][node.end_col_offset :]
            lines[first : last + 1] = [before + repr(values[name]).encode() + after]
    return b"\n".join(lines).decode()


def rerun_command(notebook: str, values: Mapping[str, Any], unchanged: Mapping[str, Any]) -> str:
    """The shell command that runs a chapter with these values."""
    words = ["aenmf", "run", notebook]
    for name, value in values.items():
        if value != unchanged[name]:
            typed = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            words += ["-p", name, f"./{typed}" if name in _PATHS and typed[:1] == "-" else typed]
    return shlex.join(words)
