"""The notebooks, as a researcher reruns them: other cohorts, other settings, another model."""

import ast
import functools
import re

import nbformat
import numpy as np
import pandas as pd
import pytest
from chapter import Chapter

import aenmf_lib as ae
from aenmf_lib.base.locations import book_sources
from aenmf_lib.notebook.parameters import KINDS
from aenmf_lib.publishing.chapters import Book
from aenmf_lib.studies import caveats
from aenmf_lib.studies.cohort_studies import LiveCohort, RecordedCohort

FAST = ["nmf-fast", "cnmf-fast"]
ALL = ["nmf", "cnmf", "aenmf", *FAST]
SETUP = "(globals())"


@pytest.fixture
def chapter(monkeypatch, tmp_path):
    return functools.partial(Chapter, monkeypatch=monkeypatch, folder=tmp_path)


def saved(table, folder):
    table.to_csv(path := folder / "table.csv")
    return str(path)


def test_fits_that_were_cut_off_give_no_verdict(chapter):
    said = chapter("cohort", profile="smoke", methods=["nmf", "aenmf"]).run().text("Takeaways")
    assert "cannot test the paper's result" in said and "3 of 3 fits of AE-NMF" in said
    assert "holds" not in said


def test_the_verdict_follows_the_errors_of_finished_fits():
    study = RecordedCohort("prostate").splits()
    assert "result holds here" in caveats.against_the_paper(study)
    ours, theirs = (study.fits["method"] == name for name in ("aenmf", "nmf"))
    study.fits.loc[ours, "test_error"] = 0.9 * study.fits.loc[theirs, "test_error"].to_numpy()
    assert "training samples only" in caveats.against_the_paper(study)
    study.fits.loc[ours, "train_error"] = study.fits.loc[theirs, "train_error"].to_numpy()
    assert "NMF has no lead" in caveats.against_the_paper(study)
    study.fits.loc[theirs, "train_error"] = 1e-20
    assert "exactly" in caveats.against_the_paper(study)


def test_eight_samples_show_nothing_of_steadiness(chapter, breast, tmp_path):
    cohort = saved(breast.iloc[:, :8], tmp_path)
    said = chapter("cohort", cohort=cohort, rank=4, methods=FAST).run().text("Takeaways")
    assert "4 signatures in only 6 samples" in said and "hardly" not in said


def test_an_automatic_rank_that_ran_out_is_a_lower_bound(chapter):
    done = chapter("cohort", rank="auto", profile="smoke", methods=FAST[:1]).run()
    assert "at least 4" in done.text("Takeaways")


def test_a_table_of_species_has_no_mutations_and_rank_one_costs_nothing(chapter, tmp_path):
    counts = np.random.default_rng(0).poisson(np.outer(np.arange(1, 41), np.arange(1, 31)))
    table = pd.DataFrame(counts).add_prefix("species ", axis=0).add_prefix("site ")
    done = chapter("cohort", cohort=saved(table, tmp_path), rank=1, methods=FAST).run()
    assert "mutation" not in done.text() and "as well as NMF" in done.text("Takeaways")
    assert "species 39" in ae.plots.spectra(table["site 29"]).axes[0].get_title("left")


def test_a_flagged_match_is_never_the_one_to_trust(chapter, cosmic, tmp_path):
    amounts = np.random.default_rng(0).gamma(0.3, 3000, (2, 40))
    cohort = saved((cosmic[["SBS45", "SBS13"]] @ amounts).round() + 1, tmp_path)
    done = chapter("cosmic", cohort=cohort, rank=2, methods=FAST, n_splits=2).run()
    trusted, doubted = done.text("Takeaways").split("\n")[:2]
    assert "SBS13" in trusted and "Trust" in trusted and "SBS45" not in trusted
    assert "SBS45 (possible artefact)" in doubted


def test_the_autoencoders_settings_and_the_test_share_reach_its_fits(breast):
    own = {"learning_rate": 0.01, "constraint": "pg", "dtype": "float64"}
    cohort = LiveCohort("breast100", rank=2, n_splits=2, max_iter=30, test_share=0.35, **own)
    fits = cohort.splits(["aenmf"]).fits
    assert list(fits["n_test"]) == [35, 35]
    train = np.sort(np.random.default_rng([0, 0]).permutation(100)[:65])
    seed = cohort.protocols.task("aenmf", 2, 0, "frobenius").options["seed"]
    with pytest.warns(ae.ConvergenceWarning):
        direct = ae.fit(breast.iloc[:, train], 2, method="aenmf", seed=seed, max_iter=30, **own)
    assert fits["train_error"][0] == direct.error


@pytest.mark.parametrize(
    ("given", "fitted"),
    [({}, FAST), ({"methods": ALL}, ALL), ({"slow_fits": True}, ALL), ({"max_iter": 20}, ALL)],
    ids=str,
)
def test_rank_runs_the_methods_that_were_chosen(chapter, given, fitted):
    settings = {"profile": "smoke", "recorded_cohorts": [], "max_rank": 3, "n_bootstraps": 2}
    (study,) = chapter("rank", **settings, **given).run("data.ranks(").names["studies"].values()
    assert study.methods == fitted and len(study.fits) == 2 * 2 * len(fitted)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("neighbours", {"tol": 0, "cohorts": []}),
        ("rank", {"n_splits": 5}),
        ("counts", {"rank": 3}),
        ("cone", {"max_iter": 9}),
        ("cohort", {"learning_rate": 0.1, "random_splits": True}),
        ("cosmic", {"tol": 0.1}),
    ],
    ids=str,
)
def test_a_parameter_that_cannot_act_says_so(chapter, name, given):
    context = {"counts": {"cohorts": []}, "cohort": {"methods": FAST}, "cosmic": {"methods": FAST}}
    usual, changed = (chapter(name, **context.get(name, {}), **own) for own in ({}, given))
    assert not usual.run(SETUP).text("No effect")
    assert all(f"`{key}`" in changed.run(SETUP).text("No effect") for key in given)


def test_overdispersed_counts_have_the_negative_binomials_variance(chapter):
    done = chapter("simulation", dispersion=5, group_size=3000).run("paper_example(")
    truth = done.names["truth"]
    mean = truth.signatures @ truth.exposures
    variance = ((truth.counts - mean) ** 2).mean(axis=None)
    assert variance == pytest.approx((mean + mean**2 / 5).mean(axis=None), rel=0.05)


def test_deep_takes_a_cohort_and_a_new_design_and_every_cell_can_run_again(
    chapter, breast, tmp_path
):
    deep = chapter("deep", profile="smoke", cohort=saved(breast.iloc[:, :30], tmp_path))
    deep.replace("designs = {", 'designs = {\n    "plain": (Deep, "poisson"),').run()
    assert "| table.csv | plain |" in deep.text() and "\n| plain |" in deep.text()
    assert "plain" in deep.names["order"] and "plain" in " ".join(deep.names["nearest"])
    tables = {name: deep.names[name] for name in ("overview", "recovery")}
    deep.cells = [cell for cell in deep.cells if "train(" not in cell]
    deep.run()
    assert all(deep.names[name].equals(table) for name, table in tables.items())


@pytest.mark.filterwarnings("ignore::aenmf_lib.ConvergenceWarning")
def test_the_plain_notebook_saves_its_results_and_its_experiments_work(chapter, breast, tmp_path):
    start = chapter("start", counts_file=saved(breast.iloc[:, :40], tmp_path), rank=3)
    start.replace("range(5000)", "range(1500)").run()
    out, errors = tmp_path / "results/my_analysis", start.names["scores"]["training error"].copy()
    assert ae.read_catalog(out / "signatures.csv").shape == (96, 3)
    assert (out / "signatures.pdf").read_bytes().startswith(b"%PDF")
    assert errors["NMF"] < errors["convex NMF"] <= errors["my network"] < 2 * errors["convex NMF"]

    notebook = nbformat.read(book_sources() / "notebooks/start.ipynb", 4)
    loop, scoring = start.cells[-2:]
    for line in re.findall(r"\| `(\w+ = .*)` \|", notebook.cells[-1].source):
        start.cells = [re.sub(f"{line.split()[0]} = .*", line, loop), scoring]
        changed = start.run().names["scores"]["training error"]["my network"]
        assert errors["NMF"] < changed != errors["my network"]


def test_the_plain_notebook_hides_nothing_and_uses_only_the_manuals_names():
    cells = nbformat.read(book_sources() / "notebooks/start.ipynb", 4).cells
    manual = (book_sources() / "docs/library.md").read_text("utf-8")
    used = set(re.findall(r"\bae\.(?:plots\.)?(\w+)", "\n".join(cell.source for cell in cells)))
    assert len(used) > 5 and all(f"`{name}(" in manual for name in used)
    assert {tag for cell in cells for tag in cell.metadata.get("tags", [])} == {"parameters"}
    assert not any("jupyter" in cell.metadata for cell in cells)


@pytest.mark.parametrize("name", Book(book_sources()).notebooks)
def test_dressing_starts_collapsed_and_no_table_takes_a_parameters_name(name):
    notebook = nbformat.read(book_sources() / f"notebooks/{name}.ipynb", 4)
    for cell in (cell for cell in notebook.cells[2:] if cell.cell_type == "code"):
        if "remove-input" in cell.metadata.get("tags", []):
            assert cell.metadata["jupyter"]["source_hidden"]
        # Running the first cell again would take such a variable for a parameter, and refuse it.
        for node in ast.parse(cell.source).body:
            if isinstance(node, ast.Assign) and isinstance(node.value, ast.Dict | ast.DictComp):
                assert getattr(node.targets[0], "id", None) not in KINDS
