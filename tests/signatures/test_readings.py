"""Causes: which signature is which, and what may be said of an extracted one."""

import numpy as np
import pandas as pd
import pytest

import aenmf_lib as ae
from aenmf_lib.catalogs import causes
from aenmf_lib.catalogs.cosmic import flag_matches
from aenmf_lib.catalogs.identity import cosmic_names
from aenmf_lib.signatures.readings import describe

KINDS = ["SBS96", "DBS78", "ID83", "CN48", "SV32", "RNA"]


@pytest.mark.parametrize(
    "options",
    [{"kind": kind} for kind in KINDS] + [{"version": 3}, {"build": "mm10", "exome": True}],
    ids=str,
)
def test_cosmics_own_sets_are_recognised(options):
    known = ae.load_cosmic(**options)
    assert list(cosmic_names(known)) == list(known)


def test_a_name_alone_makes_no_cosmic_signature(cosmic):
    own = cosmic[["SBS4", "SBS7a"]].set_axis(["SBS1", "SBS2"], axis=1)
    own["SBS3"], own["SBS45"] = 1 / 96, (cosmic["SBS2"] + cosmic["SBS17b"]) / 2
    assert list(cosmic_names(own)) == ["SBS4", "SBS7a", "", ""]
    assert list(describe(own, own)["reading"]) == ["tobacco", "sunlight", *["cause open"] * 2]
    assert list(causes.by_process(own.T, own).index) == ["tobacco", "sunlight", "SBS3", "SBS45"]
    assert flag_matches(ae.match_signatures(own, own), own).loc["SBS45", "flag"] == ""


def test_readings_of_blends_and_of_what_the_reference_lacks(cosmic):
    ours = pd.DataFrame({"blend": cosmic["SBS2"] + cosmic["SBS13"], "uv": cosmic["SBS7c"]})
    part = cosmic[["SBS13", "SBS40a", "SBS5"]] @ [4, 3, 3]
    ours = ours.assign(dead=0, part=part, known=cosmic["SBS17b"])
    told = describe(ours, cosmic)
    expected = ["APOBEC", "sunlight", "dead", "partly APOBEC", "SBS17 (cause unknown)"]
    assert list(told["reading"]) == expected
    assert told.loc["blend", "nearest_cosine"] < 0.8 and told.loc["blend", "cosine"] > 0.999
    assert describe(ours, cosmic.drop(columns="SBS7c")).loc["uv", "reading"] == "possibly new"


def test_a_cause_that_others_can_imitate_stays_open(cosmic):
    error = np.random.default_rng(0).lognormal(0, 0.2, 96)
    told = describe(cosmic[["SBS3", "SBS13"]].mul(error, axis=0), cosmic)
    assert "SBS3" in told.loc["SBS3", "mixture"]
    assert list(told["reading"]) == ["cause open", "APOBEC"]


def test_unstable_signatures_and_those_of_one_sample_are_said_to_be(cosmic):
    ours = cosmic[["SBS4", "SBS13", "SBS44"]]
    exposures = pd.DataFrame([[900] * 4, [900] * 4, [9000, 50, 50, 50]], ours.columns)
    stability = pd.Series([0.3, 0.9, 0.9], ours.columns)
    told = describe(ours, cosmic, stability=stability, exposures=exposures)
    assert list(told["reading"]) == ["unstable, tobacco", "APOBEC", "MMR deficiency, one sample"]
    assert list(told["large_in"]) == [3, 3, 1] and told.loc["SBS4", "cause"] == "tobacco smoke"


@pytest.mark.parametrize(
    ("parts", "reading"),
    [(["SBS17a", "SBS17b"], "SBS17 (cause unknown)"), (["SBS4", "SBS92"], "tobacco")],
)
def test_two_signatures_of_one_process_count_together(cosmic, parts, reading):
    blend = cosmic[[*parts, "SBS5", "SBS40a"]] @ [0.3, 0.3, 0.2, 0.2]  # neither is a third alone
    assert describe(blend.to_frame(), cosmic)["reading"].item() == reading


@pytest.mark.parametrize("organ", ["ovary", "prostate"])
def test_readings_never_contradict_the_curators(third_party, cosmic, organ):
    curated = ae.read_catalog(third_party / "organs" / f"{organ}_signatures.tsv")
    readings = describe(curated, cosmic)["reading"].str.removeprefix("partly ")
    named = readings[readings.isin(causes.PROCESSES)]
    assert len(named) >= len(readings) / 3
    for name, reading in named.items():
        theirs = [f"SBS{number}" for number in name.split("SBS")[1].split("+")]
        assert reading in map(causes.process, theirs)
    assert readings.filter(regex="SBS14$").ne("possibly new").all()
    assert readings.filter(regex="SBS17$").eq("SBS17 (cause unknown)").all()


@pytest.mark.parametrize("kind", KINDS)
def test_every_default_cosmic_signature_has_a_cause(kind):
    assert causes.UNLISTED not in map(causes.cause, ae.load_cosmic(kind=kind))


def test_causes_agree_with_a_published_list(third_party):
    listed = pd.read_csv(third_party / "organs" / "cosmic_v3.3_aetiology.csv", index_col=0)
    keywords = {"APOBEC": "APOBEC", "ltraviolet": "sunlight", "Tobacco": "tobacco"}
    keywords |= {"artefacts": "artefact", "^Defective DNA mismatch": "MMR deficiency"}
    # The list itself qualifies these: "and other", "possibly" and "indirect"; we name no cause.
    theirs = listed.iloc[:, 0].fillna("").drop(["DBS2", "DBS11", "SBS38"])
    for keyword, process in keywords.items():
        assert set(theirs.index[theirs.str.contains(keyword)].map(causes.process)) == {process}
    assert list(theirs == "") == [causes.cause(name).startswith("unknown") for name in theirs.index]
