"""Saving what a notebook shows. Paths are returned as links, which start at results/."""

import csv
import io
import json
import numbers
import os
import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.core.interactiveshell import InteractiveShell
from matplotlib.figure import Figure

from ..base.delivery import locked
from ..base.errors import InputError
from ..base.locations import write_atomically
from ..base.wording import Markup
from ..catalogs.export import inert
from ..plots.theme import pdf
from ..studies.store import Study
from .markup import slug, unmarked
from .runs import PARAMETERS_FILE, RESULTS, Run, current_run

_WORDS_IN_A_NAME = 6
_CHANGED = (
    "The parameters have changed, so this result is not saved under the earlier ones. "
    "Run the notebook again from its first cell."
)
# For each file that this kernel has saved: the cell that did, and its count of executions then.
_savers: dict[Path, tuple[object, int]] = {}


def _output() -> Path:
    return Path(os.environ.get("AENMF_OUTPUT", "."))


def _field(value: object) -> object:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, numbers.Number):
        return value
    return inert(unmarked(value) if isinstance(value, Markup) else str(value))


def csv_text(table: pd.DataFrame) -> str:
    """A table with all its digits. Its index comes first, unless that only counts the rows."""
    counts_rows = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    levels = 0 if counts_rows else table.index.nlevels
    rows = [[*table.index.names[:levels], *table.columns]]
    for key, values in zip(table.index, table.itertuples(index=False), strict=True):
        parts = key if isinstance(table.index, pd.MultiIndex) else (key,)
        rows.append([*parts[:levels], *values])
    content = io.StringIO()
    csv.writer(content).writerows(map(_field, row) for row in rows)
    return content.getvalue()


def _stem(name: str | None, caption: str) -> str:
    """The name that was given, or else the caption's first words."""
    if name is None:
        words = re.findall(r"[a-z0-9]+", unmarked(caption).lower())
        return "-".join(words[:_WORDS_IN_A_NAME])[:60] or "untitled"
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9][\w-]{0,99}", name, re.ASCII):
        raise InputError(
            f"name must be up to 100 letters, digits, - and _, without an extension, not {name!r}."
        )
    return name


def _claim(wanted: Path, shell: InteractiveShell) -> Path:
    """This path, numbered if it is taken. A cell that runs again gets its own paths back."""
    request = shell.get_parent() if hasattr(shell, "get_parent") else {}
    # JupyterLab names its cells. Papermill does not, but runs each only once.
    execution = shell.execution_count
    cell = request.get("metadata", {}).get("cellId", execution)
    path, number = wanted, 1
    while saver := _savers.get(_folded(path)):
        if saver[0] == cell and saver[1] != execution:
            break
        number += 1
        path = wanted.with_stem(f"{wanted.stem}-{number}")
    _savers[_folded(path)] = cell, execution
    return path


def _folded(path: Path) -> Path:
    return path.with_name(path.name.lower())  # as macOS and Windows compare names


def _save_parameters(run: Run) -> None:
    listed = json.dumps(run.parameters, indent=1, skipkeys=True, default=str)
    write_atomically(_output() / run.folder / PARAMETERS_FILE, f"{listed}\n".encode())


def _save_shown(file: str, content: Callable[[], bytes]) -> str | None:
    """A page is worth showing even where it cannot be saved, so that is only a warning."""
    if (shell := get_ipython()) is None:  # a script has no page
        return None
    if (run := current_run()) is None:
        warnings.warn(_CHANGED, stacklevel=4)
        return None
    path = _claim(run.folder / file, shell)
    try:
        _save_parameters(run)
        write_atomically(_output() / path, content())
    except OSError as error:
        cause = f"Results cannot be saved in {_output().absolute()}: {error.strerror}."
        warnings.warn(f"{cause} Set AENMF_OUTPUT to another folder.", stacklevel=1)
        return None
    return path.as_posix()


def save_table(table: pd.DataFrame, name: str | None, caption: str) -> str | None:
    """Save a table as CSV, and return the link to it if it was saved."""
    file = f"tables/{_stem(name, caption)}.csv"
    return _save_shown(file, lambda: csv_text(table).encode(errors="backslashreplace"))


def save_figure(figure: Figure, name: str | None, caption: str, tab: str = "") -> str | None:
    """The same for a figure, as PDF."""
    stem = _stem(name, caption) + (f"-{_stem(None, tab)}" if tab else "")
    if os.environ.get("AENMF_NO_PDF"):  # a site has no use for them
        return None
    return _save_shown(f"figures/{stem}.pdf", lambda: pdf(figure))


def save_files(label: str, files: Mapping[str, str], study: Study | None) -> Path:
    """Save a cohort's files as the latest and as this run's own, and return the folder to link."""
    folders = [RESULTS / slug(label)]
    if run := current_run():
        _save_parameters(run)
        folders.append(run.folder / slug(label))
    else:
        warnings.warn(_CHANGED, stacklevel=3)
    with locked(_output() / RESULTS):  # or runs side by side would leave a mixture
        for folder in folders:
            for name, content in files.items():
                write_atomically(_output() / folder / name, content.encode())
            if study is not None:
                study.save(_output() / folder / study.about["kind"])
    return folders[-1]
