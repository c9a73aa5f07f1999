"""A written finding is shown while its check holds, and set aside in plain sight when not."""

import nbformat
import pytest
from nbformat import v4
from small_book import write_sources

from aenmf_lib.base.errors import BuildError
from aenmf_lib.base.locations import book_sources
from aenmf_lib.notebook.checks import SET_ASIDE
from aenmf_lib.publishing import findings
from aenmf_lib.publishing.build import build, run
from aenmf_lib.publishing.chapters import Book
from aenmf_lib.publishing.slides import filled

TOP = """# Start

```{admonition} Takeaways
- The **size** is small,
  and goes on here.
- Always true.
```"""
CHECKS = """# The checks
from aenmf_lib.notebook import page
with page.check("The size is small"):
    assert size < 5
with page.check("There is a third"):
    assert [0, 1, 2][size] is not None
if size < 5:
    with page.check("This was reached"):
        assert size
"""
PROSE = """There is a third.
Still it.

This was reached.

Its half is {eval}`{1: "**"}[size]`."""


@pytest.fixture
def sources(tmp_path):
    folder = write_sources(tmp_path / "sources")
    notebook = nbformat.read(path := folder / "notebooks/start.ipynb", 4)
    notebook.cells = [
        v4.new_markdown_cell(TOP),
        v4.new_code_cell("size = 1", metadata={"tags": ["parameters"]}),
        v4.new_code_cell(CHECKS, metadata={"tags": ["hide-input"]}),
        v4.new_markdown_cell(PROSE),
    ]
    nbformat.write(notebook, path)
    return folder


def test_findings_that_hold_are_plain_paragraphs(sources, tmp_path):
    page = build(tmp_path / "out", sources=sources, strict=True).read_text("utf-8")
    assert "set-aside" not in page and "Its half is **." in page and "Code: The checks" in page


def test_other_parameters_set_findings_aside_and_only_a_strict_build_fails(
    sources, tmp_path, capsys
):
    options = {"sources": sources, "parameters": {"size": "7"}}
    page = build(tmp_path / "out", **options).read_text("utf-8")
    folded = [part.partition("</details>")[0] for part in page.split('class="set-aside"')[1:]]
    ends = ["goes on here.", "Still it.", "This was reached.", "Its half is ?."]
    assert all(end in part for end, part in zip(ends, folded, strict=True))
    assert "Always true" in page and not any("Always true" in part for part in folded)
    assert "sets aside 4 findings" in capsys.readouterr().err
    with pytest.raises(BuildError, match=r"(?s)4 findings.*assert size < 5.*IndexError"):
        build(tmp_path / "out", strict=True, **options)
    assert (tmp_path / "out/html/index.html").read_text("utf-8") == page


def test_a_notebook_and_a_slide_say_what_was_set_aside(sources, tmp_path):
    notebook = str(sources / "notebooks/start.ipynb")
    executed = nbformat.read(run(notebook, tmp_path / "out", parameters={"size": "3"}), 4)
    said = [o.data["text/markdown"] for cell in executed.cells for o in cell.get("outputs", ())]
    (notice,) = filter(None, said)
    assert "There is a third" in notice and SET_ASIDE in notice

    def slide(reference):
        return filled(f"{{{{{reference}}}}}", {"start": executed}, tmp_path)

    assert slide("check start: The size is small") == ""
    assert slide("takeaway start: 2") == "Always true."
    assert SET_ASIDE in slide("check start: There is a third")
    assert "no such check" in slide("check start: Always true")


@pytest.mark.parametrize("name", Book(book_sources()).notebooks)
def test_each_check_of_the_book_holds_exactly_one_paragraph(name):
    notebook = nbformat.read(book_sources() / "notebooks" / f"{name}.ipynb", 4)
    for opening in findings.openings(notebook):
        assert len(list(findings.paragraphs(notebook, opening))) == 1, opening
