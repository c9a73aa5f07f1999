"""Found and false calls of each cause, as counts, in both sets of labelled cohorts."""

from collections.abc import Mapping

import pandas as pd

import aenmf_lib as ae
from aenmf_lib.catalogs.causes import ARTEFACT, UNKNOWN, process

from .tumours import SIGNS, Tool, labelled_cohort, labels_of, only_clear, ours, sigprofiler

# Each set, and its folder.
SETS = {"first": "", "second": "second"}
_COMMON = ("clock-like", "APOBEC", "oxidation", UNKNOWN, ARTEFACT)
_NUMBERS = {
    "polymerase": "10a 10b 10c 10d",
    "sunlight": "7a 7b 7c 7d 38",  # with SBS38, as COSMIC has it, though we name no cause for it
    "tobacco": "4 29 92",
    "platinum": "31 35",
    "aristolochic acid": "22a 22b",
    "aflatoxin": "24",
}
# What someone who expects tobacco might offer.
_SHORT_LIST = [f"SBS{n}" for n in (1, 2, 3, 4, 5, 13, "17b", 18, "40a", 92)]


def _signs(which: str) -> dict[str, list[str]]:
    """The signatures that count as a call of each process."""
    if which == "first":
        return SIGNS
    more = {name: [f"SBS{n}" for n in numbers.split()] for name, numbers in _NUMBERS.items()}
    uncommon = [name for name in ae.load_cosmic() if process(name) not in _COMMON]
    return SIGNS | more | {"any uncommon cause": uncommon}


def _called(tool: Tool, which: str, labels: pd.DataFrame) -> list[bool]:
    """For each label: whether the process's signatures have half a mutation between them."""
    signs = _signs(which)
    W = {
        name: tool(labelled_cohort(name, SETS[which]), name.endswith("_exomes"))
        for name in labels["cohort"].unique()
    }
    rows = zip(labels["cohort"], labels["sample"], labels["process"], strict=True)
    return [W[name][sample].reindex(signs[what]).sum() >= 0.5 for name, sample, what in rows]


def counted_calls(tools: Mapping[str, Tool], which: str, only: str | None = None) -> pd.DataFrame:
    """By process and label: the number of samples, and how many of them each tool calls."""
    labels = labels_of(SETS[which])
    labels = labels if only is None else labels[labels["process"] == only]
    by_model = (labels["process"] == "implausible") | (labels.get("label") == "model")
    keys = [
        labels["process"],
        labels["present"].map({1: "present", 0: "absent"}).rename("truth"),
        by_model.map({True: "model", False: "evidence"}).rename("labelled by"),
    ]
    calls = {name: _called(tool, which, labels) for name, tool in tools.items()}
    return pd.DataFrame({"samples": 1} | calls, labels.index).groupby(keys).sum()


def against_sigprofiler() -> pd.DataFrame:
    """Both tools, with their defaults and all of COSMIC 3.4."""
    tools = {"assign": ours, "clear calls": only_clear, "SigProfilerAssignment": sigprofiler}
    return pd.concat({which: counted_calls(tools, which) for which in SETS}, names=["set"])


def short_list() -> pd.DataFrame:
    """Tobacco among all of COSMIC, and among ten candidates."""

    def among_ten(counts: pd.DataFrame, exome: bool) -> pd.DataFrame:
        return ae.assign(counts, ae.load_cosmic(exome=exome), _SHORT_LIST)

    tools = {"all of COSMIC": ours, "ten candidates": among_ten}
    return pd.concat({which: counted_calls(tools, which, "tobacco") for which in SETS})
