"""Files that hold a bare matrix, and the binary formats that have to be exported first."""

import io
import math
import tokenize
import zipfile
import zlib
from typing import IO, Any

import numpy as np
import scipy

from ...base.errors import InputError
from .decoding import is_matrix_market, require_within_limit

_FROM_R = 'in R: write.csv(as.matrix({}), "counts.csv")'
_FROM_READS = "as variant calls in VCF, from which SigProfilerMatrixGenerator makes a matrix."
# First bytes, the format, and the line that exports it.
_TO_EXPORT = (
    (b"X\n\0\0\0", "an R object (.rds)", _FROM_R.format('readRDS("FILE")')),
    (b"RDX", "an R workspace (.RData)", _FROM_R.format('get(load("FILE"))')),
    (
        b"\x89HDF\r\n",
        "an HDF5 file, such as AnnData's .h5ad",
        'in Python: anndata.read_h5ad("FILE").to_df().T.to_csv("counts.csv")',
    ),
    (b"BAM\1", "a BAM file", _FROM_READS),
    (b"BCF\2", "a BCF file", _FROM_READS),
    (b"PAR1", "a Parquet file", 'in Python: pandas.read_parquet("FILE").to_csv("counts.csv")'),
)
# What NumPy, SciPy and zipfile raise on a damaged file.
_DAMAGE = (
    ArithmeticError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def _matrix_market(content: bytes) -> Any:
    content = content[content.index(b"%%") :]
    if not content.endswith(b"\n"):
        content += b"\n"  # SciPy's parser can read past the end of a last line that has none
    if b"\0" in content:
        raise ValueError("it holds zero bytes.")
    rows, columns, entries, storage, *_ = scipy.io.mminfo(io.BytesIO(content))
    require_within_limit(rows=max(rows, columns), cells=entries)
    if not rows * columns:
        raise InputError("It is empty.")
    # SciPy makes room for what is declared. A symmetric array lists only half of its cells.
    if entries > (len(content) // 4 if storage == "coordinate" else 2 * len(content)):
        raise ValueError(f"it declares {entries:,} entries, and is too short to hold them.")
    return scipy.io.mmread(io.BytesIO(content), spmatrix=False)


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    formats = np.lib.format
    oldest = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if oldest else formats.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return shape, dtype


def _as_two_dimensional(matrix: Any) -> Any:
    if matrix.ndim not in (1, 2):
        raise InputError(f"Its shape is {matrix.shape}. Reshape it to a matrix, and save it again.")
    if 0 in matrix.shape:
        raise InputError("It is empty.")
    return matrix.reshape((matrix.shape[0], 1)) if matrix.ndim == 1 else matrix


def _require_plain_numbers(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biufc":
        raise InputError(f"It holds {dtype}, not plain numbers. Pickled objects are never loaded.")


def _npy(content: bytes) -> Any:
    shape, dtype = _npy_header(io.BytesIO(content))
    _require_plain_numbers(dtype)
    cells = math.prod(shape)
    require_within_limit(cells * dtype.itemsize, max(shape, default=0), cells)
    return _as_two_dimensional(np.load(io.BytesIO(content), allow_pickle=False))


def _is_npz(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except zipfile.BadZipFile:
        if b".npy" in content[:100]:  # the name of the first member
            raise
        return False


def _sparse_npz(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
            raise InputError(
                "It is an .npz archive, but not of a sparse matrix. "
                "Use scipy.sparse.save_npz, or numpy.save."
            )
        size = 0
        for name in archive.namelist():
            with archive.open(name) as member:
                shape, dtype = _npy_header(member)
            if name == "data.npy" or dtype.hasobject:
                _require_plain_numbers(dtype)
            size += math.prod(shape) * dtype.itemsize
            require_within_limit(size, cells=math.prod(shape))
    matrix = scipy.sparse.load_npz(io.BytesIO(content))
    require_within_limit(rows=max(matrix.shape))
    if matrix.format in ("csr", "csc", "bsr"):
        # SciPy's compiled code trusts the indices, and its own check skips an empty matrix.
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers decrease.")
    return _as_two_dimensional(matrix)


def bare_matrix(content: bytes) -> Any:
    """The dense or sparse matrix of a Matrix Market, .npy or .npz file; None for any other."""
    for start, name, line in _TO_EXPORT:
        if content.startswith(start) and b"\0" in content[:4096]:
            raise InputError(f"It is {name}. Export it as text, {line}")
    try:
        if is_matrix_market(content):
            return _matrix_market(content)
        if content.startswith(b"\x93NUMPY"):
            return _npy(content)
        return _sparse_npz(content) if _is_npz(content) else None
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"Its matrix is damaged: {error}") from None
