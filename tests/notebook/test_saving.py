"""What a notebook saves, as its cells are run in any order."""

import csv
import io
import json
import re
import threading
import types

import numpy as np
import pandas as pd
import pytest

from aenmf_lib import plots
from aenmf_lib.base.errors import InputError
from aenmf_lib.base.locations import book_sources
from aenmf_lib.notebook import page, runs, saving
from aenmf_lib.publishing.chapters import Book
from aenmf_lib.publishing.dressing import _steady_links

SETUP = "page.parameters(globals())"
TABLE = "page.table(pd.DataFrame({'value': [rank]}), 'The rank')"


class Kernel:
    """As much of IPython as the library asks for."""

    def __init__(self, folder):
        self.folder, self.shown, self.execution_count = folder, [], 0
        self.user_ns = {"page": page, "pd": pd, "plots": plots}
        self.history_manager = types.SimpleNamespace(input_hist_parsed=[""])

    def get_parent(self):
        return {"metadata": {"cellId": self.cell} if self.cell else {}}

    def run(self, *sources, cell=None):
        """Runs cells, and returns the files that they link to."""
        self.cell, self.shown[:] = cell, []
        for source in sources:
            self.execution_count += 1
            self.history_manager.input_hist_parsed.append(source)
            exec(source, self.user_ns)
        links = re.findall(r"\]\((results/.*?)\)", " ".join(self.shown))
        return [self.folder / link for link in links]


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    kernel = Kernel(tmp_path)
    monkeypatch.setenv("AENMF_OUTPUT", str(tmp_path))
    monkeypatch.setattr(runs, "_latest", None)
    monkeypatch.setattr(saving, "_savers", {})
    for module in (runs, saving):
        monkeypatch.setattr(module, "get_ipython", lambda: kernel)

    def display(data, **_):
        kernel.shown.append(data.get("text/markdown", ""))

    monkeypatch.setattr(page, "display", display)
    return kernel


def value_in(path):
    return pd.read_csv(path)["value"].item()


def parameters_of(path):
    return json.loads((path.parents[1] / "parameters.json").read_text())


@pytest.mark.parametrize("setup", [SETUP, "pass"])
def test_each_set_of_parameters_keeps_its_own_results(kernel, setup):
    (first,) = kernel.run("rank = 2\nown = 0.1", setup, TABLE, cell="a")
    (second,) = kernel.run("rank = 3\nown = 0.1\nadded = 1", setup, TABLE, cell="a")
    assert (value_in(first), parameters_of(first)) == (2, {"rank": 2, "own": 0.1})
    assert (value_in(second), parameters_of(second)) == (3, {"rank": 3, "own": 0.1, "added": 1})


def test_later_cells_may_use_the_names_of_parameters(kernel):
    later = "rank = 9\nburden = 5\nmethods.append('cnmf')\nseed = pd.DataFrame()"
    settings = "rank = 2\nseed = 0\nmethods = ['nmf']"
    (first,) = kernel.run(settings, SETUP, later, TABLE, cell="a")
    assert parameters_of(first) == {"rank": 2, "seed": 0, "methods": ["nmf"]}
    assert kernel.run(settings, SETUP, later, TABLE, cell="a") == [first]


def test_a_changed_parameter_that_is_not_yet_checked_spoils_no_result(kernel):
    (first,) = kernel.run("rank = 2", SETUP, TABLE, cell="a")
    with pytest.warns(UserWarning, match="parameters have changed"):
        assert kernel.run("rank = 3", TABLE, cell="a") == []
    assert value_in(first) == 2


def test_an_edited_input_is_another_run(kernel, tmp_path):
    saved = set()
    for content in "12":
        (path := tmp_path / "counts.csv").write_text(content)
        saved.update(kernel.run(f"rank = 2\ncohort = {str(path)!r}", SETUP, TABLE, cell="a"))
    assert len(saved) == 2


def test_chapters_with_equal_parameters_do_not_share_a_folder(kernel):
    book, folders = Book(book_sources()), set()
    for name, notebook in book.notebooks.items():
        code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
        kernel.history_manager.input_hist_parsed[:] = code[:2]
        folders.add(runs.begin_run(dict(book.defaults[name]), ()).folder)
    assert len(folders) == len(book.notebooks)


def test_a_cell_replaces_its_own_files_and_no_others(kernel):
    kernel.run("rank = 2", SETUP)
    twice = kernel.run(f"{TABLE}\n{TABLE}", cell="a")
    other = kernel.run(TABLE, cell="b")
    assert [path.stem for path in twice + other] == ["the-rank", "the-rank-2", "the-rank-3"]
    assert kernel.run(TABLE, cell="b") == other
    assert kernel.run(f"{TABLE}\n{TABLE}  # edited", cell="a") == twice
    assert len(set(kernel.run(TABLE, TABLE))) == 2  # as under papermill, which names no cell


def test_names(kernel):
    saved = kernel.run(
        "page.table(pd.DataFrame({'a': [1]}), 'Any', name='Errors_1')",
        "page.table(pd.DataFrame({'a': [1]}), 'Any', name='errors_1')",
        "page.table(pd.DataFrame({'a': [1]}), 'The {term}`burden`, [as before](x.md), in all 7')",
        "page.table(pd.DataFrame({'a': [1]}), '')",
        "page.show_tabs({'../A': plots.theme.panels([''])[0]}, 'Any', 'alt', name='fit')",
    )
    names = ["Errors_1.csv", "errors_1-2.csv", "the-burden-as-before-in-all.csv", "untitled.csv"]
    assert [path.name for path in saved if path.is_file()] == [*names, "fit-a.pdf"]
    for name in ("../up", "a.csv", "", 3):
        with pytest.raises(InputError, match="name must be"):
            page.table(pd.DataFrame(), "Any", name=name)


def test_a_table_shows_even_where_it_cannot_be_saved(kernel, tmp_path):
    (tmp_path / "results").touch()
    with pytest.warns(UserWarning, match="cannot be saved"):
        assert kernel.run("rank = 2", SETUP, TABLE) == []
    assert "| 2 |" in kernel.shown[0]


def test_a_table_keeps_its_digits_and_its_text_stays_text():
    index = pd.MultiIndex.from_tuples([("=a", 1), ("=a", 2), ('b,\r"', 3)], names=["@who", None])
    columns = {
        "+x": [1 / 3, -1e-300, np.nan],
        "mixed": [-2, " -2", page.Markup(r"**[a\*](b.md)** (c)")],
        "kind": pd.Categorical(["=1", "*b*", None]),
    }
    written = saving.csv_text(pd.DataFrame(columns, index))
    assert list(csv.reader(io.StringIO(written, newline=""))) == [
        ["'@who", "", "'+x", "mixed", "kind"],
        ["'=a", "1", "0.3333333333333333", "-2", "'=1"],
        ["'=a", "2", "-1e-300", "' -2", "*b*"],
        ['b,\r"', "3", "", "a* (c)", ""],
    ]
    ranks = pd.DataFrame({"a": [5]}, pd.RangeIndex(2, 3, name="rank"))
    assert saving.csv_text(ranks).split() == ["rank,a", "2,5"]


def test_runs_side_by_side_leave_the_latest_files_of_one(kernel, tmp_path):
    def save(mark, study):
        saving.save_files("mine", {"mark.txt": mark}, study)

    rival = threading.Thread(target=save, args=("rival", None))
    seen = []

    def save_study(folder):
        if not seen:
            rival.start()
            rival.join(0.3)  # long enough for it to write, were it let in
        seen.append((folder.parent / "mark.txt").read_text())

    save("first", types.SimpleNamespace(about={"kind": "splits"}, save=save_study))
    rival.join()
    assert seen == ["first", "first"]
    assert (tmp_path / "results/mine/mark.txt").read_text() == "rival"


def test_a_page_links_to_the_latest_file_only_if_that_is_its_own(kernel, tmp_path):
    save = "page.downloads(type('Cohort', (), {'label': 'mine'}), {'a.txt': str(rank)})"
    links = []
    for rank in (2, 3):
        kernel.run(f"rank = {rank}", SETUP, save)
        links += kernel.shown
    assert _steady_links(links[0], tmp_path) == links[0]
    assert _steady_links(links[1], tmp_path).endswith("](results/mine/a.txt)")
