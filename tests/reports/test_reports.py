"""`aenmf assign`, and the reports of both commands."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from browser import browser  # noqa: F401

import aenmf_lib as ae
from aenmf_lib import plots
from aenmf_lib.catalogs.simulate import noisy_cohort
from aenmf_lib.cli import main
from aenmf_lib.signatures.cautions import signature_cautions

pytestmark = pytest.mark.filterwarnings("default::aenmf_lib.CatalogNote")

NAMES = [
    "<script>window.ran=1</script>",
    '"><img src=x onerror=window.ran=1>',
    "=1+1",
    r"$\x$ 肿瘤",
]


@pytest.fixture
def cohort(tmp_path, cosmic):
    truth = cosmic[["SBS5", "SBS1", "SBS13"]]
    counts = noisy_cohort(truth, samples=8, burden=5000, dispersion=100).counts
    counts = counts.rename(columns=dict(enumerate(NAMES, 1))).assign(empty=0)
    counts.to_csv(path := tmp_path / "counts.csv")
    return path


def run(command, path, out, *options):
    return main([command, str(path), "--out", str(out), *map(str, options)])


def read(path):
    return pd.read_csv(path, sep="\t", index_col=0)


def test_assign_writes_exposures_quality_and_intervals(cohort, tmp_path):
    out = tmp_path / "out"
    options = ["--signatures", "SBS1,SBS5", "SBS13", "SBS2", "--exclude", "SBS2", "--bootstrap", 5]
    assert run("assign", cohort, out, *options) == 0
    activities, samples = read(out / "Activities.txt"), read(out / "Samples.txt")
    assert list(activities) == ["SBS1", "SBS5", "SBS13"] and activities.index[2] == "'=1+1"
    np.testing.assert_allclose(activities.sum(axis=1), samples["mutations"])
    assert samples["cosine"].min() > 0.95 and samples.loc["empty", "flag"] == "empty"
    assert len(read(out / "Intervals.txt")) == (activities > 0).sum().sum()
    assert run("assign", cohort, out, "--signatures", "SBS5") == 0
    assert not (out / "Intervals.txt").exists() and "A poor fit" in (out / "Summary.txt").read_text(
        "utf-8"
    )


def test_assign_to_ones_own_reference_with_one_small_sample(tmp_path):
    (counts := tmp_path / "panel.csv").write_text("kind,P\na,5\nb,0\nc,1\n")
    (known := tmp_path / "known.csv").write_text("kind,<b>,_two\na,.9,0\nb,0,.9\nc,.1,.1\n")
    out = tmp_path / "out"
    assert run("assign", counts, out, "--reference-file", known) == 0
    assert read(out / "Activities.txt").loc["P"].tolist() == [6, 0]
    report = (out / "Report.html").read_text("utf-8")
    assert "Fewer than 200" not in report and "&lt;b&gt;" in report and "<b>" not in report


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--signatures", "sbs1"], "no signature named 'sbs1'"),
        (["--signatures", "SBS40"], "SBS40a, SBS40b and SBS40c"),
        (["--exclude", "SBS0"], "no signature named 'SBS0'"),
        (["--signatures", "SBS1", "--exclude", "SBS1"], "leaves no signature"),
        (["--signatures", ","], "names no signature"),
        (["--bootstrap", 0], "--bootstrap"),
    ],
)
def test_mistakes_are_named_and_write_nothing(cohort, tmp_path, capsys, options, cause):
    assert run("assign", cohort, tmp_path / "out", *options) == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_assign_leaves_extracted_results_alone(cohort, tmp_path, capsys):
    (out := tmp_path / "out").mkdir()
    (out / "Signatures.txt").write_text("kept")
    assert run("assign", cohort, out) == 1 and "results of extract" in capsys.readouterr().err
    assert [path.name for path in out.iterdir()] == ["Signatures.txt"]


def test_few_samples_get_a_caution_and_a_name_for_their_blend(tmp_path, cosmic, capsys):
    means = cosmic[["SBS2", "SBS13", "SBS4", "SBS7a"]] @ np.repeat(np.eye(3), [2, 1, 1], axis=0)
    counts = pd.DataFrame(np.random.default_rng(0).poisson(np.tile(9000 * means, 2)), cosmic.index)
    counts.add_prefix("P").to_csv(path := tmp_path / "six.csv")
    out = tmp_path / "out"
    assert run("extract", path, out, "--max-rank", 3) == 0
    printed = capsys.readouterr().out
    assert "Fewer than 200" not in printed
    assert "Only 6 samples for 3 signatures" in printed and "highest that was tried" in printed
    assert set(read(out / "Mixtures.txt")["reading"]) == {"APOBEC", "tobacco", "sunlight"}
    assert list(read(out / "Ranks.txt")) == ["held_out_deviance", "stability", "worst_stability"]
    assert read(out / "Evidence.txt")["log_evidence"].idxmax() == 3
    assert ae.read_catalog(out / "Signatures.txt").shape == (96, 3)


def summary(command, counts, folder, *options):
    counts.add_prefix("P").to_csv(path := folder / "given.csv")
    assert run(command, path, folder / command, *options) == 0
    return (folder / command / "Summary.txt").read_text("utf-8")


def test_probabilities_are_laid_out_as_sigprofilers(cohort, tmp_path):
    out = tmp_path / "out"
    assert run("assign", cohort, out, "--probabilities") == 0
    path = out / "Decomposed_MutationType_Probabilities.txt"
    table = pd.read_csv(path, sep="\t", index_col=["Sample Names", "MutationType"])
    assert list(table) == list(read(out / "Activities.txt")) and len(table) == 8 * 96
    assert table.loc[("'=1+1", "A[C>T]G")].sum() == pytest.approx(1)
    assert run("assign", cohort, out) == 0 and not path.exists()


def test_own_numbering_gets_the_causes_of_its_profiles(tmp_path, cosmic):
    own = cosmic[["SBS4", "SBS7a", "SBS22a"]].set_axis(["SBS1", "SBS2", "SBS3"], axis=1)
    own.to_csv(known := tmp_path / "known.csv")
    counts = (own @ (2000 * np.eye(3) + 1000)).round()
    for command, options in (("assign", []), ("extract", ["--rank", 3])):
        summary(command, counts, tmp_path, "--reference-file", known, *options)
        report = (tmp_path / command / "Report.html").read_text("utf-8")
        assert "tobacco" in report and "ultraviolet" in report
        assert not any(word in report for word in ("clock-like", "APOBEC", "HR deficiency"))


def test_a_cause_that_is_only_possible_is_not_named(tmp_path, breast):
    told = summary("assign", breast, tmp_path)
    calls = pd.read_csv(tmp_path / "assign" / "Calls.txt", sep="\t")
    clear = calls["process_call"].eq("clear").groupby(calls["process"]).any()
    assert not clear.all() and "Only possible: " in told and "depart from their fits" in told
    report = (tmp_path / "assign" / "Report.html").read_text("utf-8")
    assert [f">{process}<" in report for process in clear.index] == list(clear)


def test_exact_counts_get_no_caution_and_an_artefact_gets_one(tmp_path, cosmic):
    means = cosmic[["SBS5", "SBS45"]] @ [3000, 1000]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(means, (30, 96)).T, cosmic.index)
    (caution,) = summary("assign", counts, tmp_path).split("Caution: ")[1:]
    assert "artefacts of sequencing" in caution and "SBS45" in caution
    summary("assign", counts.iloc[:, :2], tmp_path, "--exclude", "artefacts,SBS1")
    left_out = set(cosmic) - set(read(tmp_path / "assign" / "Activities.txt"))
    assert left_out == {f"SBS{number}" for number in (1, 27, 43, *range(45, 61), 95)}


def test_two_signatures_of_one_cause_are_both_drawn_beside_it(tmp_path, cosmic, monkeypatch):
    drawn, draw = [], plots.matched_signatures
    monkeypatch.setattr(plots, "matched_signatures", lambda *a: drawn.append(a[2]) or draw(*a))
    counts = (cosmic[["SBS7a", "SBS5"]] @ [[9000, 9000], [0, 3000]]).round()
    summary("extract", counts, tmp_path, "--rank", 2)
    assert list(drawn[0]["match"]) == ["SBS7a", "SBS7a"]
    assert read(tmp_path / "extract" / "Matches.txt")["match"].is_unique


def test_a_sample_with_few_mutations_gets_a_caution(tmp_path, cosmic):
    counts = (cosmic[["SBS1"]] * 150).round()
    assert "Fewer than 200 mutations" in summary("assign", counts, tmp_path)


def test_cautions_on_extracted_signatures():
    exposures = pd.DataFrame(np.ones((2, 30)), ["common", "lonely"]).mul([900, 10], axis=0)
    stable = ae.Extraction(None, None, pd.Series([0.9, 0.9]), pd.DataFrame(index=[1, 2, 3]), 2)
    assert signature_cautions(exposures, stable) == []
    exposures.loc["lonely", 7] = 5000
    single, unstable = signature_cautions(exposures, replace(stable, stability=pd.Series([0.2, 1])))
    assert "one sample" in single and "lonely ('7')" in single
    assert "Unstable" in unstable and "'common'" in unstable


@pytest.mark.site
@pytest.mark.parametrize("command", [["extract"], ["assign", "--bootstrap", 3]], ids=str)
def test_report_stands_alone_and_keeps_names_as_text(browser, cohort, tmp_path, command):  # noqa: F811
    assert run(command[0], cohort, tmp_path / "out", *command[1:]) == 0
    report = (tmp_path / "out" / "Report.html").rename(tmp_path / "moved.html")
    page, asked, errors = browser.new_page(viewport={"width": 375, "height": 700}), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.goto(report.as_uri())
    assert [url for url in asked if not url.startswith("data:")] == [report.as_uri()] and not errors
    assert page.evaluate("window.ran") is None and not page.locator("script").count()
    assert set(NAMES) <= set(page.locator("tbody th").all_inner_texts())
    assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt)")
    assert page.locator("img").count() >= 3 and "clinical use" in page.inner_text(".cautions")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
