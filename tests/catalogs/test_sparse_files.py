"""Sparse matrices in files: 10x folders, .npz archives, and what is too large to be dense."""

import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy

import aenmf_lib as ae
from aenmf_lib.catalogs.reading import decoding
from aenmf_lib.catalogs.reading.companions import files_behind
from aenmf_lib.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::aenmf_lib.CatalogNote")

COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(2, (6, 4)),
    [f"gene{letter}" for letter in "ABCDEF"],
    ["AAAC-1", "AAAG-1", "AACT-1", "AAGG-1"],
)
BARCODES = "".join(f"{name}\n" for name in COUNTS.columns)
GENES = "".join(f"ENSG{i}\t{name}\n" for i, name in enumerate(COUNTS.index))
FEATURES = GENES.replace("\n", "\tGene Expression\n")
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def market(matrix):
    scipy.io.mmwrite(file := io.BytesIO(), scipy.sparse.coo_array(np.asarray(matrix)))
    return file.getvalue().decode()


def write(folder, files):
    for name, text in files.items():
        content = text.encode()
        (folder / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return folder


def tenx(folder, features=FEATURES, barcodes=BARCODES, matrix=None):
    files = {"features.tsv": features, "barcodes.tsv": barcodes}
    return write(folder, {"matrix.mtx": matrix or market(COUNTS), **files})


def notes_of(table):
    return " ".join(table.attrs["notes"])


@pytest.mark.parametrize(
    "names",
    [
        "matrix.mtx genes.tsv barcodes.tsv",
        "matrix.mtx.gz features.tsv.gz barcodes.tsv.gz",
        "GSM1_matrix.mtx.gz GSM1_features.tsv.gz GSM1_barcodes.tsv",
        "GSM1_a.mtx GSM1_a.genes.txt GSM1_a.barcodes.txt",
        "GSM1_matrix_day2.mtx GSM1_genes_day2.tsv GSM1_barcodes_day2.tsv",
        "GSM1_raw_count_matrix.mtx GSM1_raw_genes.tsv GSM1_raw_barcodes.tsv",
    ],
)
def test_names_come_from_the_files_beside_the_matrix(tmp_path, names):
    names = names.split()
    contents = market(COUNTS), GENES if "genes" in names[1] else FEATURES, BARCODES
    write(tmp_path, dict(zip(names, contents, strict=True)) | {"GSM0_barcodes.tsv": "other\n"})
    for path in (tmp_path, tmp_path / names[0]):
        table = ae.read_catalog(path)
        assert table.equals(COUNTS) and names[1] in notes_of(table)
        assert [file.name for file in files_behind(path)] == names
    assert ae.read_catalog(tmp_path, samples_as_rows=True).equals(COUNTS.T)
    assert ae.read_catalog(tmp_path, drop_columns="AAAC-1").equals(COUNTS.iloc[:, 1:])


def test_another_matrix_in_the_folder_takes_no_names(tmp_path):
    write(tenx(tmp_path), {"words.mtx": market(COUNTS)})
    assert ae.read_catalog(tmp_path / "words.mtx").index[0] == "Channel1"
    with pytest.raises(ae.InputError, match=r"several matrices.*'matrix.mtx', 'words.mtx'"):
        ae.read_catalog(tmp_path)


def test_a_folder_without_a_matrix_points_to_one(tmp_path):
    (tmp_path / "filtered").mkdir()
    tenx(tmp_path / "filtered")
    with pytest.raises(ae.InputError, match=r"without a Matrix Market file.*'filtered'"):
        ae.read_catalog(tmp_path)


def test_lists_with_headers_and_matrices_of_cells_by_genes(tmp_path):
    numbered = '""\t"x"\n' + "".join(f"{i}\t{name}\r\n" for i, name in enumerate(COUNTS, 1))
    assert ae.read_catalog(tenx(tmp_path, "gene_id\tname\n" + GENES, numbered)).equals(COUNTS)
    tenx(tmp_path, matrix=market(COUNTS.T))
    for turned in (False, True):
        assert ae.read_catalog(tmp_path, samples_as_rows=turned).equals(COUNTS)


def test_repeated_names_and_mixed_types_are_noted(tmp_path):
    features = FEATURES.replace("geneB\tGene Expression", "geneA\tAntibody Capture")
    table = ae.read_catalog(tenx(tmp_path, features, BARCODES.replace("AAAG", "AAAC")))
    assert list(table.index[:3]) == ["geneA ENSG0", "geneA ENSG1", "geneC"]
    assert list(table.columns[:2]) == ["AAAC-1", "AAAC-1.2"]
    assert "Antibody Capture" in notes_of(table)


def test_one_list_is_enough_but_it_must_fit(tmp_path):
    with pytest.raises(ae.InputError, match=r"4 columns.*barcodes.tsv has 5 lines"):
        ae.read_catalog(tenx(tmp_path, barcodes=BARCODES + "TTTT-1\n"))
    (tmp_path / "barcodes.tsv").unlink()
    table = ae.read_catalog(tmp_path)
    assert table.index.equals(COUNTS.index) and "names its samples" in notes_of(table)


def test_extract_takes_a_folder(tmp_path):
    out = tmp_path / "out"
    assert main(["extract", str(tenx(tmp_path)), "--rank", "2", "--out", str(out)]) == 0
    assert list(pd.read_csv(out / "Activities.txt", sep="\t")["Samples"]) == list(COUNTS)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_npz_in_every_format(tmp_path, form, kind):
    for values in (COUNTS.to_numpy(), COUNTS.to_numpy(np.float32) / 4, COUNTS.to_numpy() > 1):
        scipy.sparse.save_npz(tmp_path / "X.npz", getattr(scipy.sparse, f"{form}_{kind}")(values))
        assert np.array_equal(ae.read_catalog(tmp_path / "X.npz"), values)


def test_repeated_entries_add_up_beyond_their_type(tmp_path):
    twice = scipy.sparse.coo_array((np.uint8([200, 200]), ([0, 0], [1, 1])), shape=(2, 2))
    scipy.sparse.save_npz(tmp_path / "X.npz", twice)
    assert ae.read_catalog(tmp_path / "X.npz").iloc[0, 1] == 400


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"indices": [0, 10**6]}, "damaged"),
        ({"indptr": [0, 9, 0]}, "damaged"),
        ({"format": "lil"}, "damaged"),
        ({"data": np.array([1, 2], object)}, "never loaded"),
        ({"data": [1j, 2]}, "complex"),
        ({"shape": [2, 10**12]}, "size limit"),
    ],
)
def test_unsound_archives_are_refused(tmp_path, change, cause):
    parts = {"format": "csr", "shape": [2, 2], "data": [1, 2], "indices": [0, 1]}
    np.savez(tmp_path / "X.npz", **parts | {"indptr": [0, 1, 2]} | change)
    with pytest.raises(ae.InputError, match=cause):
        ae.read_catalog(tmp_path / "X.npz")


def large(folder, *entries, shape="30000 1000"):
    lines = [f"{shape} {len(entries)}", *entries]
    return write(folder, {"X.mtx": BANNER + "\n".join(lines)}) / "X.mtx"


@pytest.fixture
def peak_bytes():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize(("value", "dtype"), [(3, "int64"), (0.5, "float64")])
def test_a_large_matrix_is_never_dense(tmp_path, peak_bytes, value, dtype):
    table = ae.read_catalog(large(tmp_path, "1 1 5", f"30000 2 {value}", "7 3 0"))
    assert peak_bytes() < 30000 * 1000
    assert table.shape == (30000, 1000) and set(table.dtypes) == {pd.SparseDtype(dtype, 0)}
    assert table["Sample2"]["Channel30000"] == value and table.sparse.to_coo().nnz == 2
    assert "left out of fits: 'Sample3'" in notes_of(table)


def test_a_large_matrix_can_be_turned_and_lose_columns(tmp_path):
    path = large(tmp_path, "1 1 5", "9 2 3", shape="3000 4000")
    table = ae.read_catalog(path, samples_as_rows=True, drop_columns="Channel1")
    assert table.shape == (3999, 3000) and table["Sample9"]["Channel2"] == 3
    assert table.sparse.to_coo().nnz == 1


def test_zeros_are_zeros_where_pandas_would_fill_with_nan(tmp_path, monkeypatch):
    def filled_with_nan(matrix, index, columns):
        values = matrix.toarray()
        return pd.DataFrame(np.where(values, values, np.nan), index, columns).astype("Sparse")

    monkeypatch.setattr(pd.DataFrame.sparse, "from_spmatrix", filled_with_nan)
    monkeypatch.setattr("aenmf_lib.catalogs.reading.matrices.SMALL_CELLS", 0)
    table = ae.read_catalog(large(tmp_path, "2 2 0.5", shape="300 2"))
    assert set(table.dtypes) == {pd.SparseDtype(float, 0)}
    assert table["Sample2"].tolist()[:3] == [0, 0.5, 0]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("9 4 -2", "negative.*'Channel9'.*'Sample4'"),
        ("9 4 nan", "NaN.*'Channel9'.*'Sample4'"),
        ("9 4 inf", "infinite"),
        ("9 4 0", "all zero"),
    ],
)
def test_a_large_matrix_is_checked(tmp_path, entry, cause):
    with pytest.raises(ae.InputError, match=cause):
        ae.read_catalog(large(tmp_path, "1 1 0", entry))


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [
        ("10 10000000 2", "10,000,000 samples.*entries is 2"),
        ("10000000 10 2", "10,000,000 channels.*entries is 2"),
        ("9000 9000 80000000", "too short"),
    ],
)
def test_a_declared_size_takes_no_memory(tmp_path, peak_bytes, sizes, cause):
    write(tmp_path, {"X.mtx": f"{BANNER}{sizes}\n1 1 5\n2 2 3\n"})
    with pytest.raises(ae.InputError, match=cause):
        ae.read_catalog(tmp_path / "X.mtx")
    assert peak_bytes() < 10_000_000


def test_the_limit_on_sparse_samples(tmp_path, monkeypatch):
    monkeypatch.setattr("aenmf_lib.catalogs.reading.matrices.MAX_SPARSE_SAMPLES", 999)
    with pytest.raises(ae.InputError, match=r"999 samples.*filtered"):
        ae.read_catalog(large(tmp_path, "1 1 5"))


def test_entries_do_not_count_as_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_ROWS", 10)
    assert ae.read_catalog(tenx(tmp_path)).equals(COUNTS)


def test_a_last_line_may_end_in_a_space(tmp_path):
    assert ae.read_catalog(large(tmp_path, "2 2 3 ", shape="2 2")).iloc[1, 1] == 3
