"""Tables of genes, whose identifiers, coordinates and lengths are not samples."""

import json

import numpy as np
import pandas as pd
import pytest

import aenmf_lib as ae
from aenmf_lib.cli import main
from aenmf_lib.publishing import build

pytestmark = pytest.mark.filterwarnings("ignore::aenmf_lib.CatalogNote")

GENES = [f"gene{letter}" for letter in "ABCDEFGHIJKL"]
COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(30, (12, 4)), GENES, ["ctrl1", "ctrl2", "case1", "case2"]
)
IDS = np.random.default_rng(1).choice(900_000, 12, replace=False) + 1000
STARTS = np.arange(1, 13) * 104_729
LENGTHS = np.arange(12) * 173 + 400
PLACES = {"Chr": "chr1", "Start": STARTS, "End": STARTS + LENGTHS - 1}
FEATURES = {**PLACES, "Strand": list("+-") * 6, "Length": LENGTHS}
EXONS = {"Chr": "1;1", "Start": "100;900", "End": "400;1300", "Strand": "-;-", "Length": LENGTHS}
COMMAND = '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "a.gtf" "-o" "out"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "genes").write_text(text)
        table = ae.read_catalog(tmp_path / "genes", **options)
        return table, " ".join(table.attrs["notes"])

    return read


def tsv(before, after=None, counts=COUNTS):
    parts = [pd.DataFrame(before, counts.index), counts, pd.DataFrame(after, counts.index)]
    return pd.concat(parts, axis=1).to_csv(sep="\t", index=False)


ANNOTATED = {
    "featureCounts": ({"Geneid": GENES, **FEATURES}, {}),
    "all with exons": ({"Geneid": GENES, **EXONS}, {}),
    "some with exons": ({"Geneid": GENES, **FEATURES, "Start": ["1;9", *STARTS[1:]]}, {}),
    "cut to the length": ({"Geneid": GENES, "Length": LENGTHS}, {}),
    "numbered chromosomes": ({"gene": GENES, **PLACES, "Chr": [1, 2, 3] * 4}, {}),
    "no chromosome": ({"id": GENES, "start": STARTS, "end": STARTS + LENGTHS, "len": LENGTHS}, {}),
    "BED": ({"#chrom": "chr2", "chromStart": STARTS, "chromEnd": STARTS + 9, "name": GENES}, {}),
    "after the counts": ({"gene": GENES}, {"entrezgene_id": IDS, **FEATURES}),
    "Entrez second": ({"Hugo_Symbol": GENES, "Entrez_Gene_Id": IDS}, {}),
    "Entrez first": ({"GeneID": IDS, "Symbol": GENES}, {}),
    "Entrez with gaps": ({"SYMBOL": GENES, "ENTREZID": ["NA", "", *IDS[2:]]}, {}),
    "row numbers": ({"": range(12), "gene": GENES, "gene_length": LENGTHS}, {}),
}


@pytest.mark.parametrize("kind", ANNOTATED)
def test_annotations_are_left_out_and_named(read, kind):
    before, after = ANNOTATED[kind]
    table, notes = read(COMMAND + tsv(before, after))
    assert table.equals(COUNTS)
    gone = [title for title, cells in (before | after).items() if title and cells is not GENES]
    assert all(repr(title) in notes for title in gone)
    assert read(tsv(before, after), samples_as_rows=True)[0].equals(COUNTS.T)


def test_lists_of_exons_do_not_make_the_semicolon_a_separator(read):
    exons = EXONS | {"Start": "100;500;900", "End": "400;700;1300"}
    assert read(tsv({"Geneid": GENES, **exons}).replace("\t", ","))[0].equals(COUNTS)


def test_without_names_the_identifiers_or_coordinates_label_the_rows(read):
    assert read(tsv({"Geneid": IDS, **FEATURES}))[0].equals(COUNTS.set_axis(IDS.astype(str)))
    assert read(tsv({"peak": IDS, **PLACES}))[0].equals(COUNTS.set_axis(IDS.astype(str)))
    table, _ = read(tsv({"gene_id": IDS, "biotype": "coding"}))
    assert table.equals(COUNTS.set_axis(IDS.astype(str)))
    table, _ = read(tsv(PLACES))
    assert table.index[0] == "chr1:104729-105128" and np.array_equal(table, COUNTS)


def test_an_identifier_completes_a_repeated_or_missing_symbol(read):
    table, notes = read(tsv({"Hugo_Symbol": ["", "X", "X", *GENES[3:]], "Entrez_Gene_Id": IDS}))
    assert list(table.index) == [str(IDS[0]), f"X {IDS[1]}", f"X {IDS[2]}", *GENES[3:]]
    assert np.array_equal(table, COUNTS) and "completed" in notes


@pytest.mark.parametrize(
    ("header", "count"),
    [
        ("gene_id transcript_id(s) length effective_length expected_count TPM FPKM", 4),
        ("transcript_id gene_id length effective_length expected_count TPM FPKM IsoPct", 4),
        ("Name Length EffectiveLength TPM NumReads", 4),
        ("target_id length eff_length est_counts tpm", 3),
    ],
)
def test_one_samples_quantification_gives_its_counts(read, header, count):
    titles = header.split()
    file = pd.DataFrame(dict.fromkeys(titles, LENGTHS + 0.25))
    file[titles[0]], file[titles[count]] = GENES, COUNTS["ctrl1"].to_numpy()
    if "_id" in titles[1]:
        file[titles[1]] = "t1,t2"
    table, _ = read(file.to_csv(sep="\t", index=False))
    assert table.equals(COUNTS[["ctrl1"]].set_axis([titles[count]], axis=1))


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("prefix", ["__", ""])
def test_reads_that_htseq_gave_to_no_gene_are_left_out(read, header, samples, prefix):
    counts = COUNTS.iloc[:, :samples]
    counters = [prefix + name for name in ("no_feature", "ambiguous", "not_aligned")]
    file = pd.concat([counts, pd.DataFrame(9000, counters, counts.columns)])
    text = file.to_csv(sep="\t", header=header)
    table, notes = read(text)
    assert list(table.index) == GENES and np.array_equal(table, counts) and "no_feature" in notes
    assert len(read(text, totals="keep")[0]) == 15


@pytest.mark.parametrize(
    "titles",
    [
        ["gene", "Start", "Middle", "End", "Later"],
        ["gene", "Start", "End", "a", "b"],
        ["gene", "a", "Length", "b", "c"],
        ["id", "length", "width", "height", "weight"],
        ["", "chr", "end", "start", "strand"],
        ["", "apple", "entrez", "pear", "river"],
    ],
    ids=" ".join,
)
def test_samples_that_are_only_named_like_annotations_stay(read, titles):
    counts = COUNTS.set_axis(titles[1:], axis=1)
    table, notes = read(counts.to_csv(index_label=titles[0]))
    assert table.equals(counts) and "drop_columns" in notes


def test_a_second_column_of_an_annotations_title_is_a_sample(read):
    counts = COUNTS.rename(columns={"ctrl1": "End", "case2": "Length"})
    assert read(tsv({"Geneid": GENES, **FEATURES}, counts=counts))[0].equals(counts)


def test_a_sample_with_gaps_is_not_taken_for_text(read):
    counts = COUNTS.assign(case1=["NA"] * 11 + [3])
    with pytest.raises(ae.InputError, match=r"'case1'.*non-numeric"):
        read(tsv({"Geneid": GENES, **FEATURES}, counts=counts))


@pytest.mark.parametrize(("title", "cells"), [("code", IDS), ("clone_id", range(5, 17))])
def test_a_column_in_doubt_stays_until_it_is_dropped(read, title, cells):
    text = tsv({"gene": GENES, title: cells})
    table, notes = read(text)
    assert table.shape == (12, 5) and f"{title!r}. If they are" in notes
    table, notes = read(text, drop_columns=[title])
    assert table.equals(COUNTS) and "If they are" not in notes and repr(title) in notes


def test_a_long_table_with_identifiers_is_still_long(read):
    long = COUNTS.assign(gene=GENES, entrez=IDS).melt(["gene", "entrez"], None, "sample", "count")
    assert read(long.to_csv(index=False))[0].equals(COUNTS)


def gct(version, sizes, *lines):
    return "\n".join([version, "\t".join(map(str, sizes)), *lines])


@pytest.mark.parametrize("description", ["na", "", IDS, ["same"] * 2 + GENES[2:], GENES[::-1]])
def test_gct_is_labelled_by_name(read, description):
    body = tsv({"Name": GENES, "Description": description})
    assert read(gct("#1.2", (12, 4), body))[0].equals(COUNTS)
    assert read(gct("#1.2", (12, 4), body), drop_columns="Description,ctrl1")[0].shape == (12, 3)


def test_gct_with_descriptions_of_rows_and_columns(read):
    counts = COUNTS.set_axis(["7", "3", "12", "5"], axis=1)
    header, body = tsv({"id": IDS, "gc": 0.4, "symbol": GENES}, counts=counts).split("\n", 1)
    described = ["dose\tna\tna\t1\t2\t3\t4", "organ\tna\tna\ta\tb\tc\td"]
    table, notes = read(gct("#1.3", (12, 4, 2, 2), header, *described, body))
    assert table.equals(counts.set_axis(IDS.astype(str))) and "'dose'" in notes
    assert read(gct("#1.3", (12, 4, 0, 0), tsv({"id": GENES})))[0].equals(COUNTS)


def test_gct_whose_sizes_are_wrong(read):
    table, notes = read(gct("#1.2", (20, 4), tsv({"Name": GENES, "Description": "na"})))
    assert table.equals(COUNTS) and "declares 20 rows" in notes
    assert read(gct("#1.2", (12, 4), tsv({"Name": GENES})))[0].equals(COUNTS)
    moved = tsv({"Name": GENES}, {"Description": "na"})
    assert read(gct("#1.2", (12, 3), moved), drop_columns="Description")[0].equals(COUNTS)
    for text in (gct("#1.3", (12, 4, 9, 0), moved), gct("#1.2", (1, 1), "Name\tDescription\ta")):
        with pytest.raises(ae.InputError, match="leave no counts"):
            read(text)


def test_gct_of_mutations(read, catalog):
    for names in ((catalog.index, "na"), (range(96), catalog.index)):
        body = tsv(dict(zip(["Name", "Description"], names, strict=True)), counts=catalog)
        assert read(gct("#1.2", catalog.shape, body))[0].index.equals(catalog.index)


def test_a_name_beside_repeated_descriptions_is_the_label(read):
    assert read(tsv({"Name": GENES, "Description": "unnamed"}))[0].equals(COUNTS)


def test_drop_columns_goes_by_the_files_header(read, catalog):
    for table in (COUNTS, catalog):
        extra = table.assign(GC=-1)
        for text in (extra.to_csv(), extra.to_csv(index_label=False), "GC\n" + extra.to_csv()):
            assert np.array_equal(read(text, drop_columns="GC")[0], table)
        text = table.T.assign(age=-1).to_csv(index_label=False)
        assert np.array_equal(read(text, drop_columns=["age"], samples_as_rows=True)[0], table)
    text = tsv({"Geneid": GENES, **FEATURES})
    assert read(text, drop_columns=["Start", "End", "Length"])[0].equals(COUNTS)
    with pytest.raises(ae.InputError, match=r"names 'Lenght'.*Did you mean 'Length'"):
        read(text, drop_columns=["Lenght"])
    with pytest.raises(ae.InputError, match="leaves no column"):
        read(text.replace("Geneid", "x"), drop_columns=["x", *FEATURES, *COUNTS])


def test_drop_columns_on_the_command_line(tmp_path, monkeypatch):
    (file := tmp_path / "genes.tsv").write_text(tsv({"gene": GENES, "a": IDS, "b": 1, "c": 2}))
    flags = ["--out", str(tmp_path / "out"), "--drop-columns", "a,b", "c"]
    assert main(["extract", str(file), "--rank", "2", *flags]) == 0
    assert list(pd.read_csv(tmp_path / "out/Activities.txt", sep="\t")["Samples"]) == list(COUNTS)
    given = {}
    monkeypatch.setattr(build, "build", lambda out, **options: given.update(options))
    assert main(["build", *flags]) == 0
    assert json.loads(given["parameters"]["read_options"]) == {"drop_columns": ["a", "b", "c"]}
