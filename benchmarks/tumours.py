"""`assign` on real tumours, against evidence that does not come from their substitutions."""

import contextlib
import functools
import io
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import aenmf_lib as ae
from aenmf_lib.catalogs.causes import UNKNOWN, by_process
from aenmf_lib.catalogs.datasets import package_data
from aenmf_lib.catalogs.hypermutation import HYPERMUTATED
from aenmf_lib.signatures.assignment import assignment

from .common import test_data, timed

# Counts, and whether they are of exomes, to signatures x samples.
Tool = Callable[[pd.DataFrame, bool], pd.DataFrame]

_NUMBERS = {
    "HR deficiency": "3",
    "MMR deficiency": "6 14 15 20 21 26 44",
    "tobacco": "4",
    "implausible": "4 7a 7b 7c 7d 9 10a 10b 10c 10d 22a 22b 24 28 29 38 42 84 85 92",
}
SIGNS = {name: [f"SBS{n}" for n in numbers.split()] for name, numbers in _NUMBERS.items()}
_EXOMES = "lung_exomes"


@functools.cache
def labels_of(folder: str = "") -> pd.DataFrame:
    """A row for each cohort, sample and process. `folder` is within the labelled data."""
    return pd.read_csv(test_data("labelled") / folder / "labels.tsv", sep="\t")


@functools.cache
def labelled_cohort(name: str, folder: str = "") -> pd.DataFrame:
    return ae.read_catalog(test_data("labelled") / folder / f"{name}.tsv")


def ours(counts: pd.DataFrame, exome: bool) -> pd.DataFrame:
    return ae.assign(counts, ae.load_cosmic(exome=exome))


def _each_alone(counts: pd.DataFrame, exome: bool) -> pd.DataFrame:
    known = ae.load_cosmic(exome=exome)
    return pd.concat([ae.assign(counts[[name]], known) for name in counts], axis=1)


def only_clear(counts: pd.DataFrame, exome: bool) -> pd.DataFrame:
    result = assignment(counts, ae.load_cosmic(exome=exome))
    clear = result.calls().query("process_call == 'clear'")
    table = clear.pivot(index="signature", columns="sample", values="mutations")
    return table.reindex_like(result.exposures).fillna(0)


def sigprofiler(counts: pd.DataFrame, exome: bool) -> pd.DataFrame:
    from SigProfilerAssignment import Analyzer

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        counts.to_csv(path := Path(folder, "counts.txt"), sep="\t", index_label="MutationType")
        options = {"make_plots": False, "export_probabilities": False, "cpu": 1}
        Analyzer.cosmic_fit(str(path), folder, cosmic_version=3.4, exome=exome, **options)
        (written,) = Path(folder).rglob("Assignment_Solution_Activities.txt")
        return pd.read_csv(written, sep="\t", index_col=0).T


def scores(tool: Tool) -> pd.Series:
    """A process is called where its signatures have half a mutation between them."""
    labels = labels_of()
    W = {name: tool(labelled_cohort(name), name == _EXOMES) for name in labels["cohort"].unique()}
    rows = zip(labels["cohort"], labels["sample"], labels["process"], strict=True)
    called = pd.Series([W[name].loc[SIGNS[what], one].sum() >= 0.5 for name, one, what in rows])
    rate = called.groupby([labels["process"], labels["present"]]).mean()
    count = called.groupby([labels["cohort"], labels["process"], labels["present"]]).sum()
    balanced = [(rate[what, 1] + 1 - rate[what, 0]) / 2 for what in list(SIGNS)[:3]]
    return pd.Series(
        {
            "balanced accuracy": np.mean(balanced),
            "share with an implausible cause": rate["implausible", 0],
            "tobacco in 129 stem-cell lines": (W["knock_outs"].loc["SBS4"] >= 0.5).sum(),
            "tobacco in 63 never-smokers": count[_EXOMES, "tobacco", 0],
            "tobacco in 114 smokers": count[_EXOMES, "tobacco", 1],
            "SBS3 in 31 HR-proficient ovaries": count["ovary", "HR deficiency", 0],
            "SBS3 in 34 HR-deficient ovaries": count["ovary", "HR deficiency", 1],
        }
    )


def labelled() -> pd.DataFrame:
    """Every tool with its defaults and all of COSMIC 3.4."""
    tools: dict[str, Tool] = {"assign": ours, "each alone": _each_alone, "clear calls": only_clear}
    tools["SigProfilerAssignment"] = sigprofiler
    runs = {name: timed(partial(scores, tool)) for name, tool in tools.items()}
    return pd.DataFrame(
        {name: {**row, "seconds": seconds} for name, (seconds, row) in runs.items()}
    )


def unlabelled() -> pd.DataFrame:
    """The share with an implausible cause in other cohorts, below 10 mutations a megabase."""
    rows = {}
    for name in ("ovary", "prostate", "uterus", "breast100"):
        counts = ae.load_cohort(name)
        counts = counts.loc[:, counts.sum() < HYPERMUTATED]
        rows[name] = {
            calls: (tool(counts, False).loc[SIGNS["implausible"]].sum() >= 0.5).mean()
            for calls, tool in (("all calls", ours), ("clear calls", only_clear))
        }
    return pd.DataFrame(rows)


def planted() -> pd.DataFrame:
    """In how many of 100 real tumours a signature is found, once it is a fifth of each."""
    rng, cosmic = np.random.default_rng(0), ae.load_cosmic()
    rows: dict[str, dict[str, int]] = {}
    hosts = {
        name: ae.load_cohort(name).iloc[:, :100] for name in ("prostate", "ovary", "breast100")
    }
    for number in (3, 4, 6, "7a", 11, "22a", 24, 30, 31, 32, 35, 36, 44, 88, 92):
        added = cosmic[name := f"SBS{number}"]
        rows[name] = {}
        for host, counts in hosts.items():
            more = rng.poisson(np.outer(added[counts.index], counts.sum() / 4))
            rows[name][host] = (ae.assign(counts + more, cosmic).loc[name] > 0).sum()
    return pd.DataFrame(rows)


def other_types() -> pd.DataFrame:
    """Causes of indels in biliary tumours, and of doublets in breast tumours."""
    doublets = "references/matrix/BRCA_bench/DBS/BRCA_bench.DBS78.all"
    files = {
        "ID83": test_data("catalogs") / "other_types" / "icams_id83_four_columns.csv",
        "DBS78": package_data("SigProfilerMatrixGenerator", doublets),
    }
    rows = {}
    for kind, path in files.items():
        calls = assignment(ae.read_catalog(path), ae.load_cosmic(kind=kind)).calls()
        calls = calls.drop_duplicates(["sample", "process"])
        rows[kind] = pd.crosstab(calls["process"], calls["process_call"])
    return pd.concat(rows).fillna(0)


def survival() -> pd.DataFrame:
    """The share of the calls of a cause that return under a slightly different reference."""
    rng, cosmic, rows = np.random.default_rng(0), ae.load_cosmic(), {}
    names = [name for name in labels_of()["cohort"].unique() if name != _EXOMES]
    counts = pd.concat(map(labelled_cohort, names), axis=1)
    calls = assignment(counts, cosmic).calls().drop_duplicates(["sample", "process"])
    calls = calls[~calls["process"].isin([UNKNOWN, "clock-like"])]
    others = {
        "COSMIC 3.2": ae.load_cosmic(version="3.2"),
        "entries off by 10 %": cosmic * rng.lognormal(0, 0.1, cosmic.shape),
    }
    for name, reference in others.items():
        W = by_process(ae.assign(counts, reference))
        again = [W[call.sample].get(call.process, 0) > 0 for call in calls.itertuples()]
        rows[name] = pd.Series(again, calls.index).groupby(calls["process_call"]).mean()
    return pd.DataFrame(rows).assign(calls=calls["process_call"].value_counts())
