"""Large sparse tables, checked without being made dense."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from ..base.errors import InputError, some
from .reading.decoding import MAX_CELLS
from .validation import distinct_names, has_channels, note, without_rounding_errors

# A smaller table, or a fuller one, is fitted sooner and searched better as a dense one.
_FEW_CELLS, _FULL = 1_000_000, 0.25


class SparseCounts(NamedTuple):
    """Channels x samples."""

    values: Any  # compressed columns of positive floats
    channels: pd.Index
    samples: pd.Index


def _stored_entries(table: object) -> int | None:
    """How many entries a sparse table stores; None for anything else."""
    if scipy.sparse.issparse(table):
        return int(table.nnz) if table.ndim == 2 else None  # type: ignore[attr-defined]
    if not isinstance(table, pd.DataFrame) or table.empty:
        return None
    if not all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in table.dtypes):
        return None
    if has_channels(table.index) or has_channels(table.columns):  # these may need folding
        return None
    return round(table.sparse.density * table.size)


def stays_sparse(table: Any) -> bool:
    """Whether this is a SciPy array, or a DataFrame of sparse columns, that is best left sparse."""
    if (stored := _stored_entries(table)) is None:
        return False
    cells = math.prod(table.shape)
    return cells > MAX_CELLS or (cells > _FEW_CELLS and stored <= _FULL * cells)


def _labels(table: Any) -> tuple[pd.Index, pd.Index]:
    if not isinstance(table, pd.DataFrame):
        return pd.RangeIndex(table.shape[0]), pd.RangeIndex(table.shape[1])
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique()
        raise InputError(f"Channels are aligned by label, and some are repeated: {some(repeated)}.")
    if not table.columns.has_duplicates:
        return table.index, table.columns
    names, notes = distinct_names(list(table.columns))
    note(notes)
    return table.index, pd.Index(names)


def as_sparse_counts(table: Any) -> SparseCounts:
    """A checked copy of a table that `stays_sparse`."""
    channels, samples = _labels(table)
    given = table.sparse.to_coo() if isinstance(table, pd.DataFrame) else table
    if given.dtype.kind == "c":
        raise InputError("The counts hold complex numbers.")
    values = scipy.sparse.csc_array(given, dtype=float, copy=True)
    values.sum_duplicates()
    values.data, notes = without_rounding_errors(values.data)
    if (bad := ~(np.isfinite(values.data) & (values.data >= 0))).any():
        entry = bad.argmax()
        channel = channels[values.indices[entry]]
        sample = samples[np.searchsorted(values.indptr, entry, side="right") - 1]
        raise InputError(
            f"The counts must be finite and not negative, but have {values.data[entry]} "
            f"in channel {str(channel)!r}, column {str(sample)!r}."
        )
    values.eliminate_zeros()
    if not values.nnz:
        raise InputError("The counts are all zero: there is nothing to factorise.")
    note(notes)
    return SparseCounts(values, channels, samples)
