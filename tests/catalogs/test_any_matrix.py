"""Tables that are not of mutations: words, pixels, bare numbers, and other containers."""

import gzip
import io
import itertools

import numpy as np
import pandas as pd
import pytest
import scipy

import aenmf_lib as ae
from aenmf_lib.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::aenmf_lib.CatalogNote")

WHOLE = np.random.default_rng(0).poisson(3, (7, 5))
FRACTIONS = np.random.default_rng(0).gamma(2, 4, (7, 5)).round(2)
WORDS = pd.DataFrame(WHOLE, ["goal", "total", "NA", "1990", "sum", "cat", "bank"], list("vwxyz"))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "matrix"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = ae.read_catalog(path, **options)
        return table, " ".join(table.attrs["notes"])

    return read


def written(save, matrix, **options):
    save(file := io.BytesIO(), matrix, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "matrix", [WHOLE, FRACTIONS, FRACTIONS[:1], FRACTIONS[:, :1]], ids=np.shape
)
def test_whatever_savetxt_writes_keeps_every_cell(read, matrix):
    for fmt, delimiter, header in itertools.product(["%.18e", "%g"], " ,\t", ["", "made by me"]):
        content = written(np.savetxt, matrix, fmt=fmt, delimiter=delimiter, header=header)
        table, notes = read(content)
        assert np.array_equal(table, matrix) and "no labels" in notes
        assert np.array_equal(read(content, samples_as_rows=True)[0], matrix.T)


def test_a_header_without_row_names_loses_no_column(read):
    pixels = pd.DataFrame(WHOLE * np.arange(1, 8)[:, None] * 7).add_prefix("pixel")
    table, _ = read(pixels.to_csv(index=False), samples_as_rows=True)
    assert np.array_equal(table, pixels.T) and list(table.index) == list(pixels)


@pytest.mark.parametrize("names", [range(7), [107, 31, 230, 8, 99, 1002, 77], list("0123456")])
@pytest.mark.parametrize("corner", [None, False, "patient"])
def test_numbers_as_names_stay_names(read, names, corner):
    given = pd.DataFrame(WHOLE, names)
    table, notes = read(given.to_csv(index_label=corner))
    assert np.array_equal(table, WHOLE) and list(table.index) == list(map(str, names))
    assert notes == ""


def test_what_could_be_read_both_ways_says_so_and_can_be_settled(read):
    text = "liver,lung,skin\n17,2,3\n40,5,6\n9,1,1\n"
    table, notes = read(text)
    assert table.shape == (3, 2) and "option row_names" in notes
    table, notes = read(text, row_names=False)
    assert table.shape == (3, 3) and "option" not in notes
    text = "goal,5,0,1\nbank,0,2,9\nloan,1,1,4\n"
    assert "option header" in read(text)[1] and read(text, header="no")[0].shape == (3, 3)
    assert list(read("31,7,12\n1,1,3\n1,2,2\n", header=True)[0]) == ["31", "7", "12"]


@pytest.mark.parametrize("turned", [False, True])
def test_a_total_goes_only_if_it_is_the_sum(read, turned):
    def words_of(table, **options):
        return read((table.T if turned else table).to_csv(), samples_as_rows=turned, **options)

    assert words_of(WORDS)[0].equals(WORDS)
    table, notes = words_of(WORDS.T.assign(TOTAL=WORDS.sum()).T)
    assert table.equals(WORDS) and "totals in 'TOTAL' were left out" in notes
    assert len(words_of(WORDS, totals="drop")[0]) == 5


def test_a_word_like_total_among_the_columns_suggests_turning(read, catalog):
    with pytest.raises(ae.InputError, match=r"option totals.*'v'.*--samples-as-rows"):
        read(WORDS.T.to_csv())
    for text, turned in ((catalog.assign(Total=1).to_csv(), False), (WORDS.to_csv(), True)):
        with pytest.raises(ae.InputError, match=r"if it is a sample\.$"):
            read(text, samples_as_rows=turned)


def test_labels_may_come_last(read, catalog):
    for table in (catalog, WORDS):
        text = table.assign(**{"": table.index}).to_csv(sep="\t", index=False)
        assert read(text)[0].equals(table)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("place", [0, 2, 5])
def test_a_name_without_values_is_noted(read, catalog, turned, place):
    for table in (catalog, WORDS):
        gappy = table.copy()
        gappy.insert(place, "lost", "")
        found, notes = read((gappy.T if turned else gappy).to_csv(), samples_as_rows=turned)
        assert found.equals(table) and "'lost'" in notes
    assert "'lost'" in read(WORDS.T.assign(lost="").to_csv(), samples_as_rows=True)[1]


def test_a_row_of_units_is_not_the_header(read):
    header, rest = WORDS.to_csv().split("\n", 1)
    assert read(f"{header}\n-,-,-,-,-,-\n{rest}")[0].equals(WORDS)


CONTAINERS = {
    "sparse mtx": lambda X: written(scipy.io.mmwrite, scipy.sparse.coo_array(X)),
    "dense mtx, zipped": lambda X: gzip.compress(written(scipy.io.mmwrite, X)),
    "npy": lambda X: written(np.save, X),
    "npy by columns": lambda X: written(np.save, np.asfortranarray(X, ">f8")),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("matrix", [WHOLE, FRACTIONS, WHOLE.T @ WHOLE], ids=np.shape)
def test_containers(read, container, matrix):
    table, notes = read(CONTAINERS[container](matrix))
    assert np.array_equal(table, matrix) and "no labels" in notes
    assert np.array_equal(read(CONTAINERS[container](matrix), samples_as_rows=True)[0], matrix.T)


MARKET = b"%%MatrixMarket matrix coordinate integer general\n"
HUGE = written(np.save, WHOLE).replace(b"(7, 5), }" + b" " * 10, b"(700000, 500000), }")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MARKET + b"900000 900000 1\n1 1 3\n", "size limit"),
        (MARKET + b"2 2 9000000000\n1 1 3\n", "size limit"),
        (MARKET + b"2 2 2\n1 1 3\n", "damaged"),
        (MARKET + b"2 2 1\n1 2 -3\n", "negative.*'Channel1'.*'Sample2'"),
        (HUGE, "size limit"),
        (written(np.save, WHOLE)[:-9], "damaged"),
        (written(np.save, WHOLE.astype(object)), "never loaded"),
        (written(np.save, np.ones((2, 2, 2))), "Reshape"),
        (written(np.savez, WHOLE), "npz"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), r"\.rds.*write\.csv"),
        (b"\x89HDF\r\n\x1a\n\0\0", "h5ad.*to_csv"),
        (b"PAR1\x15\0\x15", "Parquet.*to_csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, content, cause):
    with pytest.raises(ae.InputError, match=cause):
        read(content)


@pytest.mark.parametrize("sparse", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_the_public_functions_take_sparse_arrays(V, sparse):
    H = ae.fit(V, 2).signatures.to_numpy()
    assert np.array_equal(ae.fit(sparse(V), 2).signatures, H)
    for function in (ae.refit, ae.assign, ae.cosine_similarity, ae.decompose):
        np.testing.assert_allclose(function(sparse(V), sparse(H)), function(V, H))
    with pytest.raises(ae.InputError, match="densely"):
        ae.fit(scipy.sparse.eye_array(10**6), 2, method="cnmf-fast")


def test_nothing_speaks_of_mutations_to_someone_with_words(tmp_path, capsys):
    WORDS.to_csv(words := tmp_path / "words.csv")
    (WORDS / WORDS.sum()).to_csv(weights := tmp_path / "weights.csv")
    assert main(["extract", str(weights), "--out", str(tmp_path / "no")]) == 1
    said = capsys.readouterr().err
    assert "--rank" in said
    for out, *arguments in (
        ("a", "extract", words, "--max-rank", 2),
        ("b", "extract", weights, "--rank", 2),
        ("c", "assign", words, "--reference-file", tmp_path / "b/Signatures.txt", "--bootstrap", 2),
    ):
        assert main([*map(str, arguments), "--out", str(tmp_path / out)]) == 0
        for path in (*(tmp_path / out).glob("*.txt"), tmp_path / out / "Report.html"):
            said += "".join(line for line in path.read_text("utf-8").split('"') if len(line) < 9000)
    said = said.lower().replace(str(tmp_path).lower(), "")
    assert [word for word in ("mutation", "tumour", "cosmic") if word in said] == []
