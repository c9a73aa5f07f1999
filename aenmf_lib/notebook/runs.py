"""Which set of parameters a notebook is running with, and so which folder its results go in.

A kernel is told neither its notebook's name nor its cells' tags. It knows only the code that it
has run, in which a cell that does nothing but set names is taken for a cell of parameters.
"""

import ast
import contextlib
import copy
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from IPython.core.getipython import get_ipython

from ..base.locations import checksum, digest
from ..catalogs.reading.companions import files_behind
from .markup import slug

RESULTS = Path("results")
ALL_RUNS = RESULTS / "all-runs"  # no cohort's slug can be this
PARAMETERS_FILE = "parameters.json"


@dataclass(frozen=True)
class Run:
    """A notebook's parameters, as they were before any later cell could reuse their names."""

    notebook: Mapping[str, Any]
    parameters: dict[str, Any]
    folder: Path
    cells_before: int
    checked: bool  # whether it began with `page.parameters`


_latest: Run | None = None


def is_plain(value: object) -> bool:
    """Whether a parameter could have this value. A later cell may use its name for a table."""
    return isinstance(value, str | int | float | list | tuple | dict | None)


def named_files(value: Any) -> Iterator[Path]:
    """The files that a parameter's value names."""
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from named_files(item)
    elif isinstance(value, str):
        with contextlib.suppress(OSError, ValueError, RuntimeError):  # most text is no path
            yield from files_behind(Path(value).expanduser()) if value else ()


def run_name(notebook: str, parameters: Mapping[str, Any], cell: str = "") -> str:
    """A name that changes with the parameters, and with the content of any file that they name."""
    readable = (path for path in named_files(dict(parameters)) if os.access(path, os.R_OK))
    contents = [checksum(path.read_bytes()) for path in readable]
    key = digest(cell, sorted(parameters.items()), contents)[:10]
    return f"{slug(notebook)}-{key}" if notebook else key


def _cells_run() -> list[str]:
    shell = get_ipython()
    return shell.history_manager.input_hist_parsed if shell and shell.history_manager else []


def _names_set_by(cell: str) -> list[str]:
    """The names to which a cell gives literal values, if it has nothing but assignments."""
    try:
        statements = ast.parse(cell).body
    except (SyntaxError, ValueError):
        return []
    names = []
    for statement in statements:
        if not isinstance(statement, ast.Assign | ast.AnnAssign) or statement.value is None:
            return []
        target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
        with contextlib.suppress(ValueError, TypeError):
            ast.literal_eval(statement.value)
            names += [target.id] if isinstance(target, ast.Name) else []
    return names


def _set_again(run: Run) -> list[str]:
    """The names in the cell of parameters, if that has been run again since the run began."""
    known = {name for cell in _cells_run()[: run.cells_before] for name in _names_set_by(cell)}
    wanted = known.intersection(run.parameters)
    later = map(_names_set_by, reversed(_cells_run()[run.cells_before :]))
    return next((names for names in later if wanted and wanted.issubset(names)), [])


def _plain_values(notebook: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    plain = (name for name in names if is_plain(notebook.get(name, ...)))
    return {name: copy.deepcopy(notebook[name]) for name in plain}


def begin_run(notebook: Mapping[str, Any], names: Iterable[str], *, checked: bool = True) -> Run:
    """Take the parameters from a notebook's `globals()`: these `names`, and any of its own."""
    global _latest
    cells = _cells_run()
    if _latest and _latest.notebook is notebook:
        # By now later cells have run, and what they have named is no parameter.
        earlier = _latest.parameters
        parameters = earlier | _plain_values(notebook, [*earlier, *_set_again(_latest)])
    else:
        own = (name for cell in cells for name in _names_set_by(cell))
        parameters = _plain_values(notebook, [*own, *names])
    # Chapters can have equal parameters. Under plain papermill only this cell tells them apart.
    cell = cells[-1] if checked and cells else ""
    folder = ALL_RUNS / run_name(os.environ.get("AENMF_NOTEBOOK", ""), parameters, cell)
    _latest = Run(notebook, parameters, folder, len(cells), checked)
    return _latest


def current_run() -> Run | None:
    """The run that results belong to; None if its parameters were changed and not yet checked."""
    if _latest is None:
        shell = get_ipython()
        return begin_run(shell.user_ns if shell else {}, (), checked=False)
    now = _latest.parameters | _plain_values(_latest.notebook, _set_again(_latest))
    if now == _latest.parameters:
        return _latest
    return None if _latest.checked else begin_run(_latest.notebook, (), checked=False)
