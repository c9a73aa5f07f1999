"""Running one notebook with papermill."""

import logging
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_core.utils import ensure_event_loop
from nbformat import NotebookNode

from ..base.errors import BuildError, InputError
from .findings import fill_in_values, with_evaluators
from .jupyter_kernels import Kernels


def read_notebook(path: Path) -> NotebookNode:
    """A notebook, or an error that says why the file is none."""
    try:
        return nbformat.read(path, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{path} cannot be read as a notebook: {error}") from None


def execute(
    notebook: NotebookNode,
    name: str,
    values: Mapping[str, Any],
    kernels: Kernels,
    output: Path,
    *,
    draft: Path | None = None,
) -> NotebookNode:
    """The executed notebook, whose files go in `output`. Its stderr goes to the terminal.

    After each cell it is written to `draft`, which so holds as much as a failure leaves.
    """
    # Papermill takes a path for a template.
    template = str(draft.absolute()).replace("{", "{{").replace("}", "}}") if draft else None
    variables = {"AENMF_OUTPUT": str(output), "AENMF_NOTEBOOK": name}
    for logger in ("papermill", "papermill.translators"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        executed = papermill.execute_notebook(
            with_evaluators(notebook),
            template,
            dict(values),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            stderr_file=sys.stderr,
            start_timeout=180,
            kernel_manager_class=kernels.manager(variables),
        )
    except papermill.PapermillExecutionError as error:
        cause = re.sub(r"\x1b\[[\d;]*m", "", f"{error.ename}: {error.evalue}")
        cell = "" if error.ename == "InputError" else f"\nThe cell was:\n{error.source}"
        raise BuildError(f"The chapter {name} failed. {cause}{cell}") from None
    except (RuntimeError, TimeoutError) as error:
        raise BuildError(f"The chapter {name} failed: its kernel died ({error}).") from None
    finally:
        ensure_event_loop().close()  # Jupyter opens one per thread, and leaves it open
    fill_in_values(executed)
    executed.metadata.papermill.output_path = None  # the draft does not last
    for cell in executed.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return executed
