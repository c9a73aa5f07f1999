"""`aenmf run`, several times into one folder."""

import json
import re
import stat

import nbformat
import pytest
from nbformat import v4
from small_book import write_notebook

from aenmf_lib.base.delivery import workspace
from aenmf_lib.base.errors import BuildError
from aenmf_lib.publishing.build import run

SAVING = """
import types
from aenmf_lib.notebook import page
page.parameters(globals())
page.downloads(types.SimpleNamespace(label="mine"), {"width.txt": str(width)})
"""
FIGURES = [
    "import pandas as pd\nfrom aenmf_lib import plots\nvalues = pd.DataFrame({'a': [1.0, 2]})",
    "plots.boxes({'': values}, 'before pyplot')",
    "import matplotlib.pyplot as plt\nplt.plot([1]);",
    "plots.boxes({'': values}, 'after pyplot')",
    "from aenmf_lib.notebook import page\npage.show(plt.subplots()[0], 'Caption', 'Empty axes')",
]


def write_cells(path, settings, first, *others):
    write_notebook(path, "Mine", settings, first)
    notebook = nbformat.read(path, 4)
    notebook.cells += map(v4.new_code_cell, others)
    nbformat.write(notebook, path)
    return str(path)


def linked_text(notebook):
    (link,) = re.findall(r"\]\((results/.*?)\)", notebook.read_text("utf-8"))
    return (notebook.parent / link).read_text()


def test_a_sweep_loses_nothing_and_a_failure_is_kept_apart(tmp_path):
    path, out = (
        write_cells(tmp_path / "a.ipynb", "width = 1", SAVING, "1 / width"),
        tmp_path / "{o}",
    )
    for width in "12":
        latest = run(path, out, parameters={"width": width})
    with pytest.raises(BuildError, match="ZeroDivisionError") as failure:
        run(path, out, parameters={"width": "0"})

    (failed,) = out.glob("*.failed.ipynb")
    assert str(failed) in str(failure.value) and "ZeroDivisionError" in failed.read_text("utf-8")
    assert linked_text(failed) == "0"
    assert linked_text(latest) == (out / "results/mine/width.txt").read_text() == "2"
    assert sorted(map(linked_text, out.glob("a-*.ipynb"))) == ["0", "1", "2"]
    for listed in out.glob("results/all-runs/*/parameters.json"):
        width = int((listed.parent / "mine/width.txt").read_text())
        assert json.loads(listed.read_text()) == {"width": width}


def test_each_figure_shows_once(tmp_path):
    executed = nbformat.read(
        run(write_cells(tmp_path / "a.ipynb", "", *FIGURES), tmp_path / "o"), 4
    )
    shown = [sum("image/png" in o.data for o in cell.outputs) for cell in executed.cells[3:]]
    assert shown == [1, 1, 1, 1]
    (vector,) = tmp_path.glob("o/results/all-runs/*/figures/caption.pdf")
    assert vector.read_bytes().startswith(b"%PDF")


def test_results_are_made_in_folders_with_the_usual_permissions(tmp_path):
    """On Windows, a file keeps for good the permissions of the folder that it was made in."""
    (usual := tmp_path / "usual").mkdir()
    with workspace(tmp_path) as work:
        modes = {stat.S_IMODE(folder.stat().st_mode) for folder in (usual, work, work.parent)}
    assert len(modes) == 1
