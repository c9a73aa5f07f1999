"""The build, on a two-page book of its own so that each test takes seconds."""

import hashlib
import json
import os
import shlex
import sys
import tempfile
from html.parser import HTMLParser

import nbformat
import pandas as pd
import pytest
from small_book import write_notebook, write_sources

from aenmf_lib.base.errors import BuildError, InputError
from aenmf_lib.base.locations import book_sources
from aenmf_lib.cli import main
from aenmf_lib.notebook.markup import slug
from aenmf_lib.publishing import parameter_cells
from aenmf_lib.publishing.build import build
from aenmf_lib.publishing.chapters import Book
from aenmf_lib.publishing.execute import execute, read_notebook
from aenmf_lib.publishing.jupyter_kernels import Kernels

AWKWARD = "=<img src=x> *a* $b$ `c` {d} [e](f) 'é\" | &amp;"


@pytest.fixture
def sources(tmp_path):
    return write_sources(tmp_path / "sources")


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_failures_name_the_chapter_and_keep_the_site(sources, tmp_path):
    (sources / "book/unlisted.md").write_text("# Not in the table of contents")
    untouched, out = snapshot(sources), tmp_path / "out {x} [v1] [!a] %s $b"
    out = out if sys.platform == "win32" else out / "**" / "?"
    index = build(out, sources=sources, repository_url="https://github.com/owner/name")
    assert "mybinder.org/v2/gh/owner/name" in index.read_text("utf-8")
    (out / "html/CNAME").write_text("mine")
    before = snapshot(out)
    with pytest.raises(BuildError, match=r"chapter start failed\. ZeroDivisionError"):
        build(out, sources=sources, parameters={"divisor": "0"})
    assert snapshot(sources) == untouched
    (sources / "book/second.md").write_text("# Second\n\n{ref}`nowhere`")
    with pytest.raises(BuildError, match=r"second\.md.*nowhere"):
        build(out, sources=sources)
    assert snapshot(out) == before

    (sources / "book/second.md").write_text("# Second")
    build(out, sources=sources, parameters={"words": "changed"})
    assert "changed" in index.read_text("utf-8") and (out / "html/CNAME").read_text() == "mine"


class Text(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.text, self.images = "", []
        self.feed(page.read_text(encoding="utf-8"))

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attributes):
        self.images += [dict(attributes)["src"]] if tag == "img" else []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids such file names")
def test_awkward_names_stay_text_and_apart(sources, tmp_path, catalog):
    code = (
        "import pandas as pd\nfrom aenmf_lib import page, plots\n"
        "from aenmf_lib.studies.cohort_studies import open_cohort\n"
        "if not recorded:\n"
        "    data = open_cohort(cohort, label=label)\n"
        "    page.table(data.counts.head(1), 'counts')\n"
        "    page.show_tabs({'tab': plots.spectra(data.counts)}, page.text(data.label), 'bars')\n"
        "    page.downloads(data, {'sum.txt': str(data.counts.to_numpy().sum())})\n"
        "import matplotlib.pyplot as plt\n"
        "plt.plot()\nplt.show()\nplots.spectra(data.counts[['P2']])"
    )
    (sources / "book/second.md").unlink()
    settings = 'cohort = "breast100"\nrecorded = False\nlabel = None'
    write_notebook(sources / "notebooks/second.ipynb", "Second", settings, code)
    files = [tmp_path / folder / f"{AWKWARD}.csv" for folder in "ab"]
    for factor, path in enumerate(files, 1):
        path.parent.mkdir()
        (factor * catalog).rename(columns={"P1": f"../{AWKWARD}$\\frac"}).to_csv(path)
    site = build(tmp_path / "out", sources=sources, cohorts=list(map(str, files)), jobs=2).parent

    for label in (f"{AWKWARD}.csv", f"{AWKWARD}.csv (2)"):
        page = Text(site / f"second-{slug(label)}.html")
        assert label in page.text and f"../{AWKWARD}$\\frac" in page.text
        assert "x" not in page.images and str(tmp_path) not in page.text
        assert len(page.images) == 3 and "<Figure" not in page.text
        command = next(line for line in page.text.splitlines() if "aenmf run" in line)
        assert f"{AWKWARD}.csv" in shlex.split(command[command.index("aenmf run") :])
    sums = {int(path.read_text()) for path in site.glob("_downloads/*/sum.txt")}
    assert sums == {catalog.to_numpy().sum(), 2 * catalog.to_numpy().sum()}

    # The addresses that earlier releases gave these files.
    latest = f"results/{slug(label)}/sum.txt"
    assert (site.parent / latest).is_file()
    assert (site / "_downloads" / hashlib.md5(latest.encode()).hexdigest() / "sum.txt").is_file()
    tables = [pd.read_csv(path) for path in site.glob("_downloads/*/counts.csv")]
    assert {table["P2"][0] for table in tables} == {catalog["P2"].iloc[0] * n for n in (1, 2)}
    listed = [json.loads(path.read_bytes()) for path in site.parent.rglob("parameters.json")]
    assert [parameters["cohort"] for parameters in listed] == [f"{AWKWARD}.csv"] * 2
    assert not list(site.parent.rglob("*.pdf"))


def test_run_ignores_registered_kernels(tmp_path, monkeypatch):
    (kernel := tmp_path / "jupyter/kernels/python3").mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "other", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    # The working folder is an ordinary place on PYTHONPATH.
    (tmp_path / "beside.py").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    code = "import beside, sys\nprint(n, sys.prefix)"
    write_notebook(path := tmp_path / "mine.ipynb", "Mine", "n = 1", code)
    assert main(["run", str(path), "-p", "n", "7", "--out", str(tmp_path / "out")]) == 0
    executed = nbformat.read(tmp_path / "out/mine.ipynb", 4)
    assert executed.cells[-1].outputs[0].text == f"7 {sys.prefix}\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["build", "-p", "n_split", "3"], "Did you mean 'n_splits'"),
        (["run", "cohort", "-p", "rnak", "3"], "Did you mean 'rank'"),
        (["run", "cohrot"], "Did you mean 'cohort'"),
        (["build", "--cohort", "ovry"], "Did you mean 'ovary'"),
        (["build", "-p", "rank", "81"], "at most 80"),
        (["build", "-p", "seed", "one"], "seed must be a whole number"),
        (["build", "-p", "methods", "nmf,pca"], "Unknown method 'pca'"),
        (["build", "-p", "genome_build", "hg18"], "Unknown genome build"),
        (["build", "--repository-url", "javascript:x"], "https://"),
    ],
)
def test_mistakes_show_before_any_chapter_runs(tmp_path, capsys, arguments, cause):
    assert main([*arguments, "--out", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_someone_elses_site_is_not_overwritten(sources, tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html/index.html").write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        build(tmp_path, sources=sources)


def test_shown_command_gives_back_the_values():
    unchanged = {"rank": None, "tol": None, "methods": ["nmf"], "exome": False, "v": "3.4", "o": {}}
    values = {"rank": "auto", "tol": 1e-6, "methods": ["cnmf", "nmf"], "exome": True, "v": "3.10"}
    values["o"] = {"sheet": AWKWARD}
    words = shlex.split(parameter_cells.rerun_command("cohort", values, unchanged))[3:]
    typed = dict(zip(words[1::3], words[2::3], strict=True))
    assert {n: parameter_cells.parse_value(n, v, unchanged[n]) for n, v in typed.items()} == values


def test_asking_for_a_paper_cohort_replaces_its_record():
    book = Book(book_sources())
    pages = {page.name: page for page in book.pages(["ovary"], {"seed": 3})}
    assert pages["cohort-ovary"].values == {"cohort": "ovary", "seed": 3}
    assert book.redirects(list(pages.values())) == {
        f"{old}-{cohort}": new
        for old, new in (("cohort", "paper"), ("cosmic", "matches"))
        for cohort in ("prostate", "uterus")
    }
    assert pages["scorecard"].values["cohorts"] == ["ovary"]


def test_notebooks_are_clean_and_document_their_parameters():
    book = Book(book_sources())
    assert len(book.notebooks) == len(list((book_sources() / "notebooks").glob("*.ipynb")))
    for name, notebook in book.notebooks.items():
        assert not any(cell.get("outputs") for cell in notebook.cells), name
        source = parameter_cells.parameters_cell(notebook).source
        meanings = [meaning for _, _, meaning in parameter_cells.explained(source)]
        assert meanings and all(meanings), name


@pytest.mark.parametrize("forked", [False, True])
def test_kernels_start_in_an_odd_place_and_share_nothing(tmp_path, monkeypatch, forked):
    (long := tmp_path / ("x" * 100)).mkdir()
    monkeypatch.setenv("TMPDIR", str(long))
    monkeypatch.setattr(tempfile, "tempdir", None)
    (long / "sitecustomize.py").write_text("print('Welcome to the cluster', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(long), prepend=os.pathsep)
    code = (
        "import json, os\nprint(hasattr(json, 'seen'), os.environ['AENMF_OUTPUT'])\njson.seen = 1"
    )
    write_notebook(path := tmp_path / "a.ipynb", "A", "", code)
    with Kernels({}, forked=forked) as kernels:
        for name in "ab"[: 1 + forked]:
            executed = execute(read_notebook(path), name, {}, kernels, tmp_path / name)
            assert executed.cells[-1].outputs[0].text == f"False {tmp_path / name}\n"
        write_notebook(path, "A", "", "import os\nos._exit(1)")
        with pytest.raises(BuildError, match="kernel died"):
            execute(read_notebook(path), "a", {}, kernels, tmp_path)
