"""The starter notebooks run anywhere on public names, and the teacher's tables can be remade."""

import re
import runpy

import matplotlib.pyplot as plt
import pytest

from aenmf_lib.base.locations import book_sources
from aenmf_lib.publishing.execute import read_notebook

BOOK = book_sources() / "book"
STARTERS = sorted(path.name for path in (BOOK / "projects").glob("*.ipynb"))
NOTES = (BOOK / "projects-solutions.md").read_text("utf-8")

# Some pixels of the digits never have ink.
pytestmark = pytest.mark.filterwarnings("ignore::aenmf_lib.CatalogNote")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def measure():
    return runpy.run_path(str(BOOK / "projects/measure-solutions.py"))["PROJECTS"]


def test_each_brief_offers_its_starter_and_the_marks_add_up():
    briefs = (BOOK / "projects.md").read_text("utf-8")
    assert sorted(re.findall(r"\{download\}`\S+ <projects/(.*?)>`", briefs)) == STARTERS
    assert len(STARTERS) == briefs.count("**A good report shows**") == 4
    assert sum(map(int, re.findall(r"^\| (\d+) \|", briefs, re.MULTILINE))) == 100


@pytest.mark.parametrize("name", STARTERS)
def test_a_starter_runs_on_documented_names(name, capsys):
    cells = [c for c in read_notebook(BOOK / "projects" / name).cells if c.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    code = "\n".join(cell.source for cell in cells)
    assert re.findall(r".*aenmf_lib.*", code) == ["import aenmf_lib as ae"]
    manual = (book_sources() / "docs/library.md").read_text("utf-8")
    for used in re.findall(r"\bae\.(?:plots\.)?(\w+)", code):
        assert f"`{used}(" in manual
    exec(code, {})
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("project", "options", "allowed"),
    [
        ("noisy-digits", {"sizes": [15], "lights": [0.25]}, 0.2),
        ("halves", {"ranks": [4], "losses": ["frobenius"]}, 0.3),
        ("detection", {"burdens": [1000]}, 5),
    ],
)
def test_rows_of_the_teachers_tables_are_remade(measure, project, options, allowed):
    table = measure[project](**options)
    assert f"| {' | '.join(table.columns)} |" in NOTES
    for first, second, *values in table.itertuples(index=False):
        (row,) = re.findall(rf"^\| {first} \| {second} \| (.*) \|$", NOTES, re.MULTILINE)
        for text, value in zip(row.split(" | "), values, strict=True):
            if not isinstance(value, str):
                assert float(text) == pytest.approx(value, abs=allowed)


def test_topics_find_the_modules_in_part(measure):
    """The texts change with SciPy's version, so only the broad finding is held."""
    assert 0.35 < measure["topics"](repeats=1)["Greatest"].max() < 0.9
