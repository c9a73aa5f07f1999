"""A chapter in JupyterLab. Run with `make check-site`."""

import json

import nbformat
import pytest
from browser import browser
from jupyter_lab import jupyter_lab
from nbformat import v4

from aenmf_lib.base.locations import book_sources

__all__ = ["browser"]  # a fixture
pytestmark = pytest.mark.site

LAST_CELL = """
page.table(pd.DataFrame({"seed": [seed]}), "The seed", name="last")
plots.spectra(ae.load_cosmic()[["SBS1"]])
"""


def test_a_chapter_renders_and_runs_again_with_another_parameter(browser, tmp_path):
    chapter = nbformat.read(book_sources() / "notebooks/theory.ipynb", 4)
    # Its prose, its parameters and its imports; other tests run the rest.
    code = [cell for cell in chapter.cells if cell.cell_type == "code"]
    chapter.cells = [cell for cell in chapter.cells if cell not in code[2:]]
    chapter.cells.append(v4.new_code_cell(LAST_CELL))
    nbformat.write(chapter, tmp_path / "theory.ipynb")

    with jupyter_lab(browser, tmp_path) as open_notebook:
        notebook = open_notebook("theory.ipynb")
        notebook.run()
        theorem = notebook.page.locator(".myst #equivalence")
        assert "Theorem 1" in theorem.inner_text().replace("\xa0", " ")
        number = notebook.page.locator(".myst #autoencoder:has(.katex) a").inner_text()
        assert number.strip("()").isdigit()
        assert number in theorem.locator("a[href$='#autoencoder']").first.inner_text()

        last = notebook.cells.last.locator(".jp-OutputArea")
        assert last.locator("img").evaluate("image => image.naturalWidth") > 500
        assert "<Figure" not in last.inner_text()

        notebook.run(notebook.index_of("The seed"))
        notebook.replace("seed = 0", "seed = 7")
        notebook.run()
        last.get_by_text("Table as CSV").click()
        notebook.page.locator(".jp-CSVViewer").wait_for()

    saved = []
    for path in tmp_path.glob("results/all-runs/*/tables/*.csv"):
        parameters = json.loads((path.parents[1] / "parameters.json").read_text())
        saved.append((parameters["seed"], path.name, path.read_text().split()))
    assert sorted(saved) == [(0, "last.csv", ["seed", "0"]), (7, "last.csv", ["seed", "7"])]
