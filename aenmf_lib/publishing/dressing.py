"""From an executed notebook to the page that Jupyter Book renders."""

import base64
import copy
import html
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from nbformat import NotebookNode, v4

from ..base.locations import checksum, write_atomically
from ..notebook.markup import fenced, markdown_table, text
from ..notebook.runs import ALL_RUNS, RESULTS
from .chapters import Page, is_standalone
from .findings import set_aside
from .parameter_cells import (
    defaults,
    explained,
    parameters_cell,
    rerun_command,
    with_values,
    without_folders,
)

_PLOTLY = "application/vnd.plotly.v1+json"
_OWN_RESULT = re.compile(rf"\]\(({ALL_RUNS.as_posix()}/[\w-]+/([^)]+))\)")
_PLOTLY_SCRIPTS = (
    '<script defer src="_static/plotly.min.js"></script>'
    '<script defer src="_static/figures.js"></script>'
)


def _role(output: NotebookNode) -> dict[str, Any]:
    return dict(output.get("metadata", {}).get("aenmf", {}))


def own_outputs(executed: NotebookNode) -> list[NotebookNode]:
    """What the chapter showed through `page`, in order."""
    outputs = (output for cell in executed.cells for output in cell.get("outputs", ()))
    return [output for output in outputs if "aenmf" in output.get("metadata", {})]


def _directive(name: str, argument: str, body: str, **options: str) -> str:
    lines = "".join(f":{option.rstrip('_')}: {value}\n" for option, value in options.items())
    return fenced(f"{lines}\n{body}", f"{{{name}}} {argument}".rstrip())


def save_picture(output: NotebookNode, folder: Path) -> str:
    """Write an output's image, named by its content, and return its path within `folder`."""
    content = base64.b64decode(output.data["image/png"])
    path = f"figures/{checksum(content)[:16]}.png"
    write_atomically(folder / path, content)
    return path


def _picture(output: NotebookNode, folder: Path) -> str:
    return f"![{text(output.data['text/plain'])}]({save_picture(output, folder)})"


def _plotly_html(output: NotebookNode) -> str:
    spec = json.dumps(output.data[_PLOTLY]).replace("<", "\\u003c")
    alt = html.escape(output.data["text/plain"])
    return (
        f'<div class="interactive" role="group" aria-label="{alt}">'
        f'<script type="application/json">{spec}</script></div>'
    )


def _as_myst(output: NotebookNode, folder: Path) -> str | None:
    """The MyST for one of our own outputs; None for any other."""
    if "aenmf" not in output.get("metadata", {}):
        return None
    role, body = _role(output), output.data.get("text/markdown", "")
    if role.get("skip") or "check" in role:
        return ""
    if _PLOTLY in output.data:
        return _directive("raw", "html", _plotly_html(output))
    if "tab" in role:
        return _directive("tab-item", role["tab"].replace("\\`", "&#96;"), _picture(output, folder))
    if "image/png" in output.data:
        return _directive("div", "book-figure", _picture(output, folder))
    if "box" in role:
        folded = role["box"] == "provenance" and not role.get("failures")
        classes = "provenance dropdown" if folded else role["box"]
        return _directive("admonition", role["title"], body, class_=classes)
    if role.get("folded") and "caption" not in role:
        return _directive("dropdown", text(role["folded"]), _directive("div", "book-table", body))
    if "caption" in role or "table" in role:
        return _directive("div", "book-caption" if "caption" in role else "book-table", body)
    return "" if "tab_title" in role else str(body)


def _number_figures(executed: NotebookNode, chapter: int) -> None:
    for i, caption in enumerate((o for o in own_outputs(executed) if "caption" in _role(o)), 1):
        number = f"{chapter}.{i}" if chapter else i
        caption.data["text/markdown"] = f"**Figure {number}.** {caption.data['text/markdown']}"


def _label_fold(cell: NotebookNode) -> None:
    """The comment that opens a folded cell becomes the label on its fold."""
    if "hide-input" in cell.metadata.get("tags", []) and cell.source.startswith("# "):
        comment, _, cell.source = cell.source.partition("\n")
        label = html.escape(f"Code: {comment[2:]}", quote=False).replace("{", "(").replace("}", ")")
        cell.metadata["mystnb"] = {"code_prompt_show": label, "code_prompt_hide": label}


def _dress(cell: NotebookNode, folder: Path, top: list[tuple[int, str]]) -> list[NotebookNode]:
    """The cell with its plain outputs, then ours as text that sits outside the output box."""
    parts: list[str] = []
    plain, tabs = [], []
    for output in cell.outputs:
        myst = _as_myst(output, folder)
        if myst is None:
            plain.append(output)
        elif "top" in _role(output):
            top.append((_role(output)["top"], myst))
        elif "tab" in _role(output):
            tabs.append(myst)
        elif "caption" in _role(output) and (title := _role(output).get("folded")):
            parts[-1] = _directive("dropdown", text(title), f"{parts[-1]}\n\n{myst}")
        elif myst:
            parts += (
                [_directive("tab-set", "", "\n\n".join(tabs), class_="book-figure")] if tabs else []
            )
            parts, tabs = [*parts, myst], []
    cell.outputs = plain
    _label_fold(cell)
    return [cell, v4.new_markdown_cell("\n\n".join(parts))] if parts else [cell]


def _rerun_section(page: Page, source: str, unchanged: Mapping[str, Any]) -> NotebookNode:
    command = rerun_command(page.notebook, without_folders(page.values), unchanged)
    table = pd.DataFrame(explained(source), columns=["parameter", "value", "meaning"])
    return v4.new_markdown_cell(
        "## Rerun this chapter\n\n"
        "This command makes the results above. Add `-p NAME VALUE` to change a parameter, or "
        "download the notebook with the button at the top of the page.\n\n"
        f"{fenced(command, 'text')}\n\n"
        + _directive(
            "dropdown", "Parameters", _directive("div", "book-table", markdown_table(table))
        )
    )


def _steady_links(markdown: str, folder: Path) -> str:
    """Link to a cohort's latest file where it is the page's own, so that its address lasts."""

    def link(found: re.Match[str]) -> str:
        own, latest = folder / found[1], folder / RESULTS / found[2]
        same = own.is_file() and latest.is_file() and own.read_bytes() == latest.read_bytes()
        return f"]({RESULTS}/{found[2]})" if same else found[0]

    return _OWN_RESULT.sub(link, markdown)


def is_whole(executed: NotebookNode) -> bool:
    """Whether no fit behind the page failed. If one did, the next build should try it again."""
    return not any(_role(output).get("failures") for output in own_outputs(executed))


def for_download(page: Page) -> NotebookNode:
    """The unexecuted notebook, with the page's values as its defaults."""
    notebook = copy.deepcopy(page.source)
    if cell := parameters_cell(notebook):
        cell.source = with_values(cell.source, without_folders(page.values))
    return notebook


def rendered(
    executed: NotebookNode, page: Page, folder: Path, first_pages: Mapping[str, str]
) -> NotebookNode:
    """The page. Figures are written into `folder`; `first_pages` resolves links to notebooks."""
    settings = parameters_cell(executed)
    cells: list[NotebookNode] = []
    top: list[tuple[int, str]] = []
    _number_figures(executed, page.chapter)
    set_aside(executed)
    for cell in executed.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("jupyter", None)  # the site folds by tags alone
        tags = set(cell.metadata.get("tags", []))
        if tags & {"parameters", "injected-parameters"} and not is_standalone(executed):
            continue
        cells += _dress(cell, folder, top) if cell.cell_type == "code" else [cell]
    opening = [myst for _, myst in sorted(top)]
    if any('class="interactive"' in cell.source for cell in cells):
        opening.append(_directive("raw", "html", _PLOTLY_SCRIPTS))
    cells.insert(1, v4.new_markdown_cell("\n\n".join(opening)))
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = _steady_links(resolve_links(cell.source, first_pages), folder)
    if settings:
        shown = with_values(settings.source, without_folders(page.values))
        cells.append(_rerun_section(page, shown, defaults(executed)))
    executed.metadata.pop("papermill", None)
    executed.cells = cells
    return executed


def resolve_links(markdown: str, first_pages: Mapping[str, str]) -> str:
    """Point links to a notebook that runs once per cohort at the first of its pages."""
    return re.sub(r"\]\((\w+)\.ipynb", lambda m: f"]({first_pages.get(m[1], m[1])}.ipynb", markdown)
