"""From a bare matrix to a table with names, which is sparse if the matrix is large and sparse."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from ...base.errors import InputError, some
from ..validation import as_catalog, distinct_names, empty_note, without_rounding_errors
from .companions import MatrixNames
from .decoding import MAX_CELLS
from .dropping import dropped_note, require_titles
from .other_tables import numbered

SMALL_CELLS = 10_000_000  # a table of this size is dense, however few its entries
MAX_SPARSE_SAMPLES = 1_000_000
# Names and columns cost memory even if they are empty, so the entries must justify them.
# The channels leave room for a hashed vocabulary of 2**20 words.
MAX_SPARE_SAMPLES = 100_000
MAX_SPARE_CHANNELS = 2_000_000
# What pandas spends on a dense cell, a sparse entry and a sparse column, roughly.
_CELL_BYTES, _ENTRY_BYTES, _COLUMN_BYTES = 8, 12, 1000


def in_plain_type(values: NDArray[Any]) -> NDArray[Any]:
    """Integers if every value is whole, and else floats."""
    whole = (values == values.round()).all() and values.max() < 2**53
    return values.astype("int64" if whole else "float64")


def _is_kept_sparse(channels: int, samples: int, entries: int) -> bool:
    cells = channels * samples
    saves_memory = _ENTRY_BYTES * entries + _COLUMN_BYTES * samples < _CELL_BYTES * cells
    return cells > MAX_CELLS or (cells > SMALL_CELLS and saves_memory)


def _require_justified_shape(channels: int, samples: int, entries: int) -> None:
    shape = f"{channels:,} channels and {samples:,} samples"
    if samples > entries + MAX_SPARE_SAMPLES or channels > entries + MAX_SPARE_CHANNELS:
        raise InputError(
            f"It declares {shape}, but the number of its entries is {entries:,}. That is over the "
            f"size limit of {MAX_SPARE_CHANNELS:,} more channels, and {MAX_SPARE_SAMPLES:,} more "
            "samples, than entries. Leave out the empty ones, or check the option samples_as_rows."
        )
    if samples > MAX_SPARSE_SAMPLES and _is_kept_sparse(channels, samples, entries):
        raise InputError(
            f"With {shape}, it is over the size limit of {MAX_SPARSE_SAMPLES:,} samples for a "
            "sparse table. Of 10x's matrices, pass the filtered one and not the raw one."
        )


def _summed_entries(matrix: Any) -> Any:
    """As floats and by columns. A cell that is listed twice must not overflow a narrow type."""
    if matrix.dtype.kind == "c":
        raise InputError("The counts hold complex numbers.")
    listed = matrix.tocoo()
    return scipy.sparse.csc_array((listed.data.astype(float), listed.coords), shape=matrix.shape)


def _sparse_frame(matrix: Any, channels: list[str], samples: list[str]) -> pd.DataFrame:
    table = pd.DataFrame.sparse.from_spmatrix(matrix, index=channels, columns=samples)
    # Some versions of pandas take the floats that are not stored for missing.
    return table if table.dtypes.iloc[0].fill_value == 0 else table.fillna(0.0)


def _checked_sparse_table(
    matrix: Any, channels: list[str], samples: list[str], notes: list[str]
) -> pd.DataFrame:
    matrix.data, more = without_rounding_errors(matrix.data)
    notes += more
    if (bad := ~(np.isfinite(matrix.data) & (matrix.data >= 0))).any():
        entry = int(bad.argmax())
        value, row = matrix.data[entry], matrix.indices[entry]
        column = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
        cause = "a negative" if value < 0 else "an infinite" if value > 0 else "a missing (NaN)"
        raise InputError(
            f"The counts have {cause} value, {value:g}, "
            f"in channel {channels[row]!r}, column {samples[column]!r}."
        )
    matrix.eliminate_zeros()
    if not matrix.nnz:
        raise InputError("The counts are all zero.")
    matrix.data = in_plain_type(matrix.data)
    notes += empty_note(pd.DataFrame(np.diff(matrix.indptr)[None, :], columns=samples))
    return _sparse_frame(matrix, channels, samples)


def _note_on_positions(channels: list[str] | None, samples: list[str] | None) -> list[str]:
    if channels is None and samples is None:
        return [
            "The matrix has no labels, so its channels and samples were named by their position."
        ]
    if channels is None or samples is None:
        what = "channels" if channels is None else "samples"
        return [f"No file beside the matrix names its {what}, so they were named by position."]
    return []


def _kept_places(titles: list[str], drop_columns: Sequence[str]) -> list[int]:
    require_titles(drop_columns, titles)
    unwanted = set(drop_columns)
    if unwanted.issuperset(titles):
        raise InputError("drop_columns leaves no column.")
    return [place for place, title in enumerate(titles) if title not in unwanted]


def matrix_table(
    matrix: Any, names: MatrixNames, samples_as_rows: bool, drop_columns: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """A checked table, channels x samples, and notes. A sparse one is never dense on the way."""
    channels, samples = names.features, names.barcodes
    if samples_as_rows and not names.turned:
        channels, samples = samples, channels
    turn = samples_as_rows or names.turned
    M, N = matrix.shape[::-1] if turn else matrix.shape
    if scipy.sparse.issparse(matrix):
        _require_justified_shape(M, N, matrix.nnz)
        matrix = _summed_entries(matrix.T if turn else matrix)
        if not _is_kept_sparse(M, N, matrix.nnz):
            matrix = matrix.toarray()
    elif turn:
        matrix = matrix.T

    notes = [*names.notes, *_note_on_positions(channels, samples)]
    channels, samples = channels or numbered("Channel", M), samples or numbered("Sample", N)
    if drop_columns:
        notes.append(dropped_note(drop_columns))
        kept = _kept_places(channels if turn else samples, drop_columns)
        if turn:
            matrix, channels = matrix[kept, :], [channels[place] for place in kept]
        else:
            matrix, samples = matrix[:, kept], [samples[place] for place in kept]
    if len(set(channels)) < len(channels):
        index = pd.Index(channels)
        raise InputError(f"Channels are repeated: {some(index[index.duplicated()].unique())}.")
    if len(set(samples)) < len(samples):
        samples, more = distinct_names(samples)
        notes += more

    if scipy.sparse.issparse(matrix):
        return _checked_sparse_table(matrix, channels, samples, notes), notes
    return as_catalog(pd.DataFrame(matrix, channels, samples)), notes
