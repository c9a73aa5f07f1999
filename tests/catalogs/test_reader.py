import bz2
import gzip
import itertools

import numpy as np
import pandas as pd
import pytest

import aenmf_lib as ae
from aenmf_lib.catalogs.reading import decoding
from aenmf_lib.catalogs.spellings import reverse_complement

pytestmark = pytest.mark.filterwarnings("ignore::aenmf_lib.CatalogNote")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "counts"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ae.read_catalog(path, **options)

    return read


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def long(table):
    return table.rename_axis("Context").reset_index().melt("Context", None, "Sample", "Count")


def spelt(form, label, flip=""):
    context, new = label[0] + label[2] + label[6], label[4]
    if context[1] in flip:
        context, new = reverse_complement(context), reverse_complement(new)
    return form.format(l=context[0], r=context[1], t=context[2], a=new)


def test_real_files_give_their_manifest(third_party):
    folder = third_party / "catalogs"
    manifest = pd.read_csv(folder / "MANIFEST.tsv", sep="\t")
    assert len(manifest) > 10
    for _, row in manifest.iterrows():
        table = ae.read_catalog(folder / row["file"])
        assert table.shape[1] == row["n_samples"], row["file"]
        assert table.to_numpy().sum() == pytest.approx(row["total_count"], rel=1e-4)
        assert (table.sum() == 0).sum() == row["n_all_zero_samples"]
        if pd.isna(row["first_A[C>T]G"]):
            assert len(table) == min(row["n_channels"], 83) and "A[C>T]G" not in table.index
        else:
            for channel in ("A[C>T]G", "T[T>G]T"):
                assert table.loc[channel, row["first_sample"]] == row[f"first_{channel}"]


SPELLINGS = [
    *("{l}[{r}>{a}]{t}", "{l}{r}{t}{a}", "{l}{r}{a}{t}", "{r}{a}{l}{t}", "{l}.{r}.{a}.{t}"),
    *("{r}>{a}:{l}{r}{t}", "{r}>{a}_{l}{r}{t}", "{r}_{a}.{l}{r}{t}", "{r}_{a}_{l}{r}{t}"),
    *("{r}{a} {l}.{t}", "{l}{r}{t}>{l}{a}{t}", "{l}{r}{t}>{a}", "{l}{r}{t} {r}>{a}"),
]


@pytest.mark.parametrize("flip", ["", "T", "CT"])
@pytest.mark.parametrize("form", SPELLINGS)
def test_spellings_in_any_order_case_and_strand(read, catalog, form, flip):
    table = catalog.rename(lambda c: spelt(form, c, flip)).sample(frac=1, random_state=0)
    same(read(table.to_csv()), catalog)
    same(read(table.rename(str.lower).T.to_csv(sep="\t")), catalog)


def in_columns(table, *forms):
    labels = {f"label {i}": [spelt(form, c) for c in table.index] for i, form in enumerate(forms)}
    return table.set_axis(pd.MultiIndex.from_frame(pd.DataFrame(labels)))


LAYOUTS = {
    "semicolons": lambda t: t.to_csv(sep=";"),
    "aligned": lambda t: t.to_string(),
    "aligned rows": lambda t: t.T.to_string(),
    "comma and space": lambda t: t.to_csv().replace(",", ", "),
    "quoted": lambda t: t.to_csv(quoting=1),
    "short header": lambda t: t.to_csv(sep="\t", index_label=False),
    "short header, rows": lambda t: t.T.to_csv(sep=" ", index_label=False, quoting=2),
    "trailing separators": lambda t: t.to_csv(index_label=False).replace("\n", ",,\n"),
    "gzip": lambda t: gzip.compress(t.to_csv().encode()),
    "byte-order mark": lambda t: t.to_csv(index_label=False).encode("utf-8-sig"),
    "UTF-16": lambda t: t.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.to_csv().encode("utf-16-be"),
    "old Mac": lambda t: t.to_csv(lineterminator="\r"),
    "title": lambda t: 'Cohort 2, "final, really\n\n# a, b, c, d, e, f\n' + t.to_csv() + "\nEnd\n",
    "title, rows": lambda t: "sep=;\nCounts;;\n" + t.T.to_csv(sep=";") + "Source: a lab\n",
    "commented header": lambda t: t.to_csv(sep="\t", index_label="#Type"),
    "blank rows": lambda t: t.to_csv().replace("\n", "\n,,,,,\n\n"),
    "decimal commas": lambda t: t.astype(float).to_csv(sep=";", decimal=","),
    "three decimals": lambda t: t.astype(float).to_csv(float_format="%.3f"),
    "1,234": lambda t: t.map("{:,}".format).to_csv(),
    "1.234": lambda t: t.map(lambda v: f"{v:,}".replace(",", ".")).to_csv(sep=";"),
    "1 234": lambda t: t.map(lambda v: f"{v:,}".replace(",", "\u00a0")).to_csv(sep="\t"),
    "totals column": lambda t: t.assign(Total=t.sum(axis=1)).to_csv(),
    "foreign totals": lambda t: t.assign(Razem=t.sum(axis=1)).to_csv(),
    "totals row": lambda t: t.T.assign(TOTAL=t.sum()).T.to_csv(),
    "both totals, rows": lambda t: (
        (u := t.assign(Sum=t.sum(axis=1))).T.assign(Sum=u.sum()).to_csv()
    ),
    "part totals": lambda t: t.T.to_csv() + "Total,,17\n",
    "row numbers": lambda t: t.rename_axis("Type").reset_index().to_csv(),
    "two label columns": lambda t: in_columns(t, "{l}{r}{t}", "{r}>{a}").to_csv(),
    "three label columns": lambda t: in_columns(t, "{r}", "{a}", "{l}{r}{t}").to_csv(),
    "flanks apart": lambda t: in_columns(t, "{r}>{a}", "{l}", "{t}").to_csv(),
    "two header rows": lambda t: in_columns(t, "{r}>{a}", "{l}{r}{t}").T.to_csv(),
    "text column": lambda t: t.assign(comment="checked", remarks="").to_csv(),
    "metadata": lambda t: t.T.assign(organ="lung", age=range(60, 65), Patient=t.columns).to_csv(
        index=False
    ),
    "unnamed names": lambda t: (
        t.T.assign(organ="lung", who=t.columns).reset_index(drop=True).to_csv()
    ),
    "long": lambda t: long(t).assign(share=0.5, organ="lung").to_csv(),
    "long, other headers": lambda t: long(t).to_csv(index=False, header=["x", "y", "z"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_clean_result(read, catalog, layout):
    same(read(LAYOUTS[layout](catalog)), catalog)


@pytest.mark.parametrize(
    "forms",
    [[f"{strand}:{{}}" for strand in strands] for strands in ("TU", "TUN", "TUBN")]
    + [[f"{a}{{}}{b}" for a, b in itertools.product("ACGT", repeat=2)]],
)
def test_finer_channels_collapse_with_a_note(read, catalog, forms):
    finer = pd.concat([catalog.rename(form.format) for form in forms])
    with pytest.warns(ae.CatalogNote, match=f"SBS{len(finer)} channels were collapsed"):
        same(read(finer.to_csv()), len(forms) * catalog)
    with pytest.raises(ae.InputError, match="missing"):
        read(finer.iloc[1:].to_csv())


def test_a_table_with_labels_in_parts(catalog):
    table = in_columns(catalog, "{r}", "{a}", "{l}{r}{t}").rename_axis(["ref", "alt", "context"])
    assert ae.average_cosine(table, catalog) == pytest.approx(1)


def test_both_strands_are_added(read, catalog):
    purine = catalog.rename(lambda c: spelt(SPELLINGS[0], c, "CT"))
    same(read(pd.concat([catalog, 2 * purine]).to_csv()), 3 * catalog)


def test_unknown_labels_are_kept(read):
    table = pd.DataFrame([[1, 2], [3, 4], [5, 7]], ["gain", "loss", "LOH"], ["007", "8"])
    same(read("A title\n" + table.to_csv()), table)
    same(read(table.T.to_csv(), samples_as_rows=True), table)
    same(read(long(table).to_csv(index=False)), table)


@pytest.mark.parametrize(
    "layout", [lambda t: t, lambda t: t.T, lambda t: long(t).set_index("Context")]
)
@pytest.mark.parametrize(
    "names",
    [
        ["007", "NA", "1e3", "#1", 'a, "b"'],
        ["001", "002", "010", "7", "8"],
        list("TNACG"),
        ["Tumor", "N", "count", "id", "x"],
    ],
)
def test_names_survive(read, catalog, names, layout):
    assert list(read(layout(catalog.set_axis(names, axis=1)).to_csv()).columns) == names


def test_repeated_and_empty_samples_are_kept_and_named(read, catalog):
    table = catalog.assign(P5=0).set_axis(["a", "a", "a.2", "a", "none"], axis=1)
    found = read(table.to_csv())
    assert list(found.columns) == ["a", "a.3", "a.2", "a.4", "none"]
    assert np.array_equal(found, table) and "'none'" in found.attrs["notes"][-1]


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(read, catalog, level):
    same(read(bz2.compress(catalog.to_csv().encode(), level)), catalog)
    same(read(catalog.to_csv(index_label=f"BZh{level}")), catalog)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("number", ["1.450E+03", "1,450E+03", "1.450e3", "145.000E+01"])
def test_the_mark_before_an_exponent_is_a_decimal_mark(read, number, separator):
    text = f'word|a|b\napple|3|0\nriver|"{number}"|5\n'.replace("|", separator)
    table = read(text)
    assert table.loc["river", "a"] == 1450 and not table.attrs["notes"]


def test_legacy_code_pages(read, catalog):
    with pytest.warns(ae.CatalogNote, match="encoding"):
        assert "Åse" in read(catalog.rename(columns={"P1": "Åse"}).to_csv().encode("cp1252"))
    polish = catalog.rename(columns={"P1": "Łódź"}).to_csv().encode("cp1250")
    assert "Łódź" in read(polish, encoding="cp1250")


def test_workbooks(tmp_path, catalog):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="about", index=False)
        catalog.to_excel(book, sheet_name="counts", startrow=2, startcol=1)
    same(ae.read_catalog(path), catalog)
    with pd.ExcelWriter(path, mode="a") as book:
        (catalog / 1000).T.to_excel(book, sheet_name="scaled")
    with pytest.raises(ae.InputError, match=r"option sheet.*'scaled'"):
        ae.read_catalog(path)
    same(ae.read_catalog(path, sheet="scaled"), catalog / 1000)
    same(ae.read_catalog(path, sheet=1), catalog)


def with_cell(table, value):
    table = table.astype(object)
    table.iloc[2, 1] = value
    return table


REFUSALS = [
    (lambda t: with_cell(t, -4).to_csv(), "line 4, column 3.*'P2'.*negative"),
    (lambda t: with_cell(t, "n/a").T.to_csv(), "line 3, column 4.*non-numeric"),
    (lambda t: with_cell(t, "").to_csv(), "line 4, column 3.*empty"),
    (lambda t: t.assign(P5="NA").to_csv(), "'P5'.*non-numeric"),
    (lambda t: t.to_csv(sep=" ", index_label="Type").replace("P1", "P 1"), "'P5'.*empty"),
    (lambda t: t.to_csv()[:-12], "line 97.*empty"),
    (lambda t: t.drop("A[C>T]G").to_csv(), r"missing.*A\[C>T\]G"),
    (lambda t: t.drop("A[C>T]G").T.to_csv(), r"missing.*A\[C>T\]G"),
    (lambda t: t.rename({"A[C>A]C": "T[G>T]T"}).to_csv(), "repeated.*line 2.*line 3"),
    (lambda t: pd.concat([t, t]).to_csv(), "repeated"),
    (lambda t: t.rename({"A[C>A]A": "A[C>C]A"}).to_csv(), r"line 2\) is an impossible"),
    (lambda t: t.T.assign(**{"N[C>A]A": 1}).to_csv(), r"column 98\) is an impossible"),
    (lambda t: long(with_cell(t, 0)).iloc[1:].to_csv(index=False), "missing for sample 'P1'"),
    (lambda t: long(t).iloc[[0, *range(480)]].to_csv(index=False), "repeated for sample 'P1'"),
    (lambda t: long(t).assign(b=2).to_csv(index=False, header=list("wxyz")), "count_column"),
    (lambda t: t.assign(Total=1).to_csv(), "option totals"),
    (lambda t: t.map("{:,}".format).to_csv(sep=";"), "ambiguous.*option decimal"),
    (lambda t: (0 * t).to_csv(), "all zero"),
    (lambda t: t.T.iloc[:0].to_csv(), "no samples"),
    (lambda t: gzip.compress(t.to_csv().encode())[:-20], "cannot be read"),
    (lambda t: "", "empty"),
    (lambda t: "Dear reader,\nthis is a letter.\n", "No table"),
    (lambda t: bytes(range(256)) * 9, "binary"),
    (lambda t: "##fileformat=VCFv4.2\n#CHROM\tPOS\n1\t5\n", "SigProfilerMatrixGenerator"),
    (lambda t: "Hugo_Symbol\tReference_Allele\tTumor_Seq_Allele2\nTP53\tC\tT\n", "MAF"),
    (lambda t: "sample,chr,pos,ref,alt\na,chr1,5,C,T\na,chr1,9,G,A\n", "list of variants"),
    (lambda t: "Alt;Ref;Start_Position;Chromosome;ID\nC;T;5;1;a\n", "list of variants"),
    (lambda t: "a\t1\t10583\tG\tA\nb\tX\t20771\tCT\t-\n", "list of variants"),
    (lambda t: "chrom1 start1 end1 chrom2 start2 end2\n1 5 6 2 7 8\n", "list of variants"),
    (lambda t: with_cell(t, -1e-6).to_csv(), "negative"),
    (lambda t: gzip.compress(b"1\t2\n" * 3_000_000, 1), "same ones again"),
    (lambda t: gzip.compress(b"\n" * 10_000_001, 1), "10,000,000 rows"),
]


@pytest.mark.parametrize(("spoil", "cause"), REFUSALS)
def test_refusals_name_cause_and_place(read, catalog, spoil, cause):
    with pytest.raises(ae.InputError, match=cause):
        read(spoil(catalog))


def test_options_settle_what_is_ambiguous(read, catalog):
    same(read(catalog.map("{:,}".format).to_csv(sep=";"), decimal="."), catalog)
    same(read(catalog.assign(Total=1).to_csv(), totals="drop"), catalog)
    same(read(catalog.assign(Total=1).to_csv(), totals="keep"), catalog.assign(Total=1))
    two_names = catalog.T.assign(alias=list("abcde")).to_csv()
    assert list(read(two_names, sample_column="alias").columns) == list("abcde")
    two_counts = long(catalog).assign(b=2).to_csv(index=False, header=list("wxyz"))
    same(read(two_counts, count_column="y"), catalog)


def test_size_limit_applies_after_decompression(read, catalog, monkeypatch):
    packed = gzip.compress(catalog.to_csv().encode() + b"\n" * 200_000)
    monkeypatch.setattr(decoding, "MAX_BYTES", 100_000)
    assert len(packed) < 100_000
    with pytest.raises(ae.InputError, match="size limit"):
        read(packed)


@pytest.mark.parametrize("separator", ",\t ")
def test_limit_on_cells(read, catalog, monkeypatch, separator):
    monkeypatch.setattr(decoding, "MAX_CELLS", 97 * 6)
    same(read(catalog.to_csv(sep=separator, index_label="Type")), catalog)
    with pytest.raises(ae.InputError, match="582 cells"):
        read(catalog.assign(P6=1).to_csv(sep=separator, index_label="Type"))


def test_a_spreadsheets_blank_rows_are_not_repetition(read, catalog):
    same(read(catalog.to_csv() + ",,,,,\n" * 101_000 + "End"), catalog)


def test_regions_are_not_variants(read, catalog):
    regions = catalog.T.assign(chr="chr1", start=10_000, end=20_000, mutant="no")
    same(read("Ref to alt by chromosome and position\n" + regions.to_csv()), catalog)


def test_rounding_errors_become_zero(read, cosmic):
    signatures = cosmic.iloc[:, :3]
    rounded, exact = (with_cell(signatures, value).astype(float) for value in (-4e-17, 0))
    with pytest.warns(ae.CatalogNote, match="1 negative value, down to -4e-17"):
        same(read(rounded.to_csv()), exact)
    with pytest.warns(ae.CatalogNote, match="set to zero"):
        same(ae.cosine_similarity(rounded, cosmic), ae.cosine_similarity(exact, cosmic))
    assert rounded.iloc[2, 1] == -4e-17


def test_damaged_files_are_read_or_refused_but_never_crash(read, catalog):
    rng, refused = np.random.default_rng(0), 0
    for layout in list(LAYOUTS.values()) * 3:
        content = layout(catalog.iloc[:, :5])
        content = bytearray(content if isinstance(content, bytes) else content.encode())
        start = rng.integers(len(content) if rng.random() < 0.5 else 30)
        content[start : start + rng.choice([1, 20, 10**6])] = rng.choice([b"", b'"', b",", b"\n"])
        try:
            assert read(bytes(content)).min(axis=None) >= 0
        except ae.InputError:
            refused += 1
    assert refused > 20
