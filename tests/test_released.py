"""What was written against a release, or stored by it, still works.

Each archive in released/ is named for its commit. It holds that commit's notebooks, a list of its
interface, and one small study of each kind that it stored.
"""

import csv
import importlib
import inspect
import json
import zipfile
from pathlib import Path

import nbformat
import pytest

import aenmf_lib as ae
from aenmf_lib import cli
from aenmf_lib.base.locations import book_sources
from aenmf_lib.notebook import page
from aenmf_lib.publishing.execute import read_notebook
from aenmf_lib.publishing.parameter_cells import defaults
from aenmf_lib.studies.store import load_study

RELEASES = sorted((Path(__file__).parent / "released").glob("*.zip"))
# Inner steps that no manual named and no notebook imported, and that nothing today stands for.
RETIRED = {
    "aenmf_lib.catalogs.labels": "standard_labels",
    "aenmf_lib.publishing.execute": "stop",
    "aenmf_lib.solvers.cone": "fill_shortlists load_encoder read_encoder refactor",
    "aenmf_lib.solvers.deviance": "reconstruct",
    "aenmf_lib.solvers.hals": "clip_rows descend extrapolate",
    "aenmf_lib.solvers.products": "assign inner transpose",
    "aenmf_lib.solvers.search": "polish",
    "aenmf_lib.solvers.squared_error": "careful_loss",
    "aenmf_lib.solvers.tiles": "product_rows product_transposed_rows",
    "aenmf_lib.solvers.volume": "normalise",
}
# Enough to reach every line, and no more.
LITTLE = {"profile": "smoke", "rank": 2, "max_iter": 50, "purities": [0.6], "burden_sweep": [300]}
LITTLE |= {"size_sweep": [20], "purity_sweep": [0.7], "recorded_cohorts": ["ovary"]}


def distinct_notebooks():
    """The released notebooks, less those whose code another release has under the same name."""
    found = {}
    for release in RELEASES:
        for path in (zipfile.Path(release) / "notebooks").iterdir():
            cells = json.loads(path.read_text("utf-8"))["cells"]
            code = tuple("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
            found[path.name, code] = pytest.param(path, id=f"{release.stem}-{path.stem}")
    return list(found.values())


@pytest.mark.filterwarnings("ignore::aenmf_lib.base.errors.FitWarning")
@pytest.mark.parametrize("path", distinct_notebooks())
def test_released_notebook_runs_and_its_parameters_remain(path, tmp_path, monkeypatch):
    notebook, scope, shown = nbformat.reads(path.read_text("utf-8"), 4), {}, []
    monkeypatch.setenv("AENMF_OUTPUT", str(tmp_path))
    monkeypatch.setattr(page, "display", lambda data, metadata, raw: shown.append(metadata))
    monkeypatch.setattr(page, "png", lambda figure: b"")  # the figure is made, but not rasterised
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, scope)
        if "parameters" in cell.metadata.get("tags", []):
            scope |= {name: value for name, value in LITTLE.items() if name in scope}
    titles = [metadata["aenmf"].get("title") for metadata in shown]
    assert titles and ("Takeaways" in titles) == ("page.takeaways(" in path.read_text("utf-8"))
    today = read_notebook(book_sources() / "notebooks" / path.name)
    assert set(defaults(notebook)) <= set(defaults(today))


def test_the_steps_of_the_reader_take_their_released_arguments(tmp_path):
    from aenmf_lib.catalogs.cells import read_grid
    from aenmf_lib.catalogs.orientation import find_layout

    (tmp_path / "counts.csv").write_text("id,a,b,c\nx,1,2,3\ny,4,5,6\n")
    grid, _ = read_grid(path=tmp_path / "counts.csv", sheet=None, encoding=None)
    assert list(find_layout(grid, samples_as_rows=False).labels) == ["x", "y"]
    assert list(find_layout(grid, samples_as_rows=True).labels) == ["a", "b", "c"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
class TestRelease:
    def test_interface_remains(self, release):
        interface = json.loads(zipfile.Path(release, "interface.json").read_text())
        assert set(interface["names"]) <= set(ae.__all__) <= set(dir(ae))
        for name, arguments in interface["arguments"].items():
            assert (
                list(inspect.signature(getattr(ae, name)).parameters)[: len(arguments)] == arguments
            )
        commands = cli._parser()._subparsers._group_actions[0].choices
        for name, flags in interface["flags"].items():
            assert set(flags) <= set(commands[name]._option_string_actions)
        for name in interface["modules"]:
            module = importlib.import_module(name)
            members = set(interface["members"].get(name, [])) - set(RETIRED.get(name, "").split())
            assert {member for member in members if not hasattr(module, member)} == set(), name

    def test_stored_studies_open_whole(self, release, tmp_path):
        with zipfile.ZipFile(release) as archive:
            archive.extractall(tmp_path)
        folders = list((tmp_path / "studies").iterdir())
        assert len(folders) >= 6
        for folder in folders:
            study, header = load_study(folder), json.loads((folder / "study.json").read_text())
            assert set(header.pop("tables")) == set(study.tables) and header.pop("format_version")
            assert study.about == header
            for name, table in study.tables.items():
                titles, *rows = csv.reader((folder / f"{name}.csv").read_text().splitlines())
                assert list(table) == titles and len(table) == len(rows)
                for cells, values in zip(rows, table.itertuples(index=False), strict=True):
                    for cell, value in zip(cells, values, strict=True):
                        assert str(value) == cell or value == pytest.approx(
                            float(cell or "nan"), nan_ok=True
                        )
