"""The checks that every table passes, whether it came from a file or from a caller."""

import math
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from ..base.errors import CatalogNote, InputError, some
from ..base.wording import counted
from .folding import standard_channels, summed
from .kinds import RNA, kind_of
from .labels import KEPT, label_texts, of_mutations
from .reading.decoding import MAX_CELLS

Matrix: TypeAlias = pd.DataFrame | NDArray[Any]

TOTAL = re.compile(
    r"\W*((grand|row|col|column)[\W_]*)?(totals?|totale|totaal|sums?|summe|somme|gesamt)"
    r"([\W_]*(counts?|mutations|muts))?\W*",
    re.IGNORECASE,
)


def note(messages: Iterable[str]) -> None:
    """Tell the caller what was done to their table."""
    for message in messages:
        warnings.warn(message, CatalogNote, stacklevel=3)


def empty_note(counts: pd.DataFrame) -> list[str]:
    """A note that names the samples without mutations, if there are any."""
    empty = counts.columns[~counts.to_numpy().any(axis=0)]
    return [f"Empty samples, which are left out of fits: {some(empty, 20)}."] if len(empty) else []


def note_empty(counts: pd.DataFrame) -> NDArray[np.bool_]:
    """Name the empty samples, and return which samples are not."""
    note(empty_note(counts))
    return np.asarray(counts.to_numpy().any(axis=0))


def distinct_names(names: list[Any]) -> tuple[list[Any], list[str]]:
    """Repeats become name.2, name.3, ..., never colliding with a name that is already there."""
    taken, result = set(names), []
    uses: dict[Any, int] = {}
    for name in names:
        new = name
        uses[name] = uses.get(name, 0) + 1
        while uses[name] > 1 and (new := f"{name}.{uses[name]}") in taken:
            uses[name] += 1
        taken.add(new)
        result.append(new)
    repeated = [name for name, count in uses.items() if count > 1]
    message = f"Repeated sample names were all kept, and numbered: {some(repeated)}."
    return result, [message] if repeated else []


def standardise(
    table: pd.DataFrame,
    place: Callable[[int], str] = lambda i: f"row {i + 1}",
    *,
    keep: bool = False,
    strict: bool = False,
) -> tuple[pd.DataFrame, list[str]]:
    """Give a numeric table distinct sample names, and its `standard_channels`."""
    notes: list[str] = []
    if table.columns.has_duplicates:
        names, notes = distinct_names(list(table.columns))
        table = table.set_axis(names, axis=1)
    table, more = standard_channels(table, place, keep=keep, strict=strict)
    return table, notes + more


def without_rounding_errors(values: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
    """Zeros in place of negative values that are too small to be anything but rounding."""
    if not (negative := values < 0).any():
        return values, []
    tiny = negative & (values > -1e-9 * min(1, np.nanmax(values)))
    if not tiny.any():
        return values, []
    what = counted(int(tiny.sum()), "negative value")
    message = f"Rounding errors were set to zero: {what}, down to {values[tiny].min():.1g}."
    return np.where(tiny, 0, values), [message]


def has_channels(index: pd.Index) -> bool:
    """Whether these are the labels of mutations."""
    if pd.api.types.is_numeric_dtype(index):
        return False
    return of_mutations(index)


def densely(matrix: Any, what: str = "counts") -> Any:
    """A sparse array or DataFrame with its zeros written out; anything else as it is."""
    is_frame = isinstance(matrix, pd.DataFrame)
    kinds = set(matrix.dtypes) if is_frame else ()
    if not (scipy.sparse.issparse(matrix) or any(isinstance(k, pd.SparseDtype) for k in kinds)):
        return matrix
    if (cells := math.prod(matrix.shape)) > MAX_CELLS:
        raise InputError(
            f"This holds the {what} densely, where zeros count too: "
            f"{' by '.join(f'{size:,}' for size in matrix.shape)} is {cells:,} cells, and the "
            f"limit is {MAX_CELLS:,}. A table stays sparse in NMF, and in fit with the method "
            "'nmf-fast', under the loss 'frobenius' or 'poisson'. For anything else, leave out "
            "the rarest channels, or some samples."
        )
    if not is_frame:
        return matrix.toarray()
    dense = pd.DataFrame(matrix.to_numpy(), matrix.index, matrix.columns)
    dense.attrs = matrix.attrs
    return dense


def _as_frame(matrix: Matrix, what: str) -> pd.DataFrame:
    matrix = densely(matrix, what)
    if isinstance(matrix, pd.Series | pd.DataFrame):
        return pd.DataFrame(matrix)
    try:
        values = np.asarray(matrix)
    except ValueError:
        raise InputError(f"The rows of the {what} differ in length.") from None
    if values.ndim != 2:
        hint = " Use read_catalog to read a file." if values.ndim == 0 else ""
        raise InputError(
            f"The {what} must be a two-dimensional table with channels as rows, "
            f"not {values.ndim}-dimensional.{hint}"
        )
    return pd.DataFrame(values)


def _channels_as_rows(table: pd.DataFrame) -> pd.DataFrame:
    if has_channels(table.index):
        return table
    all_numbers = all(map(pd.api.types.is_numeric_dtype, set(table.dtypes)))
    text = [] if all_numbers else table.select_dtypes(exclude=["number", "bool"]).columns
    if 0 < len(text) <= 5 and table.columns.is_unique:
        indexed = table.set_index(list(text))
        if has_channels(indexed.index) or has_channels(indexed.columns):
            table = indexed
    if not has_channels(table.index) and has_channels(table.columns):
        note(["The table had samples as rows, and was transposed."])
        return table.T
    return table


def _numeric(table: pd.DataFrame, what: str) -> pd.DataFrame:
    values = table.to_numpy()
    if values.dtype.kind == "c":
        raise InputError(f"The {what} hold complex numbers.")
    if values.dtype.kind not in "iuf":
        flat = pd.to_numeric(pd.Series(values.ravel()), errors="coerce")
        values = flat.to_numpy(dtype=float, na_value=np.nan).reshape(values.shape)
    if values.min() >= 0 and values.max() < np.inf:  # the usual case, in two quick passes
        return pd.DataFrame(values.astype(float), table.index, table.columns, copy=False)
    values, notes = without_rounding_errors(values)
    bad = ~(np.isfinite(values) & (values >= 0))
    if bad.any():
        m, n = np.unravel_index(bad.argmax(), bad.shape)
        cell, value = table.iat[int(m), int(n)], values[m, n]
        cause = "a negative" if value < 0 else "an infinite" if value > 0 else "a non-numeric"
        raise InputError(
            f"The {what} have {'a missing (NaN)' if pd.isna(cell) else cause} value, {cell}, "
            f"in channel {str(table.index[m])!r}, column {str(table.columns[n])!r}."
        )
    note(notes)
    return pd.DataFrame(values.astype(float), table.index, table.columns)


def _without_total_lines(table: pd.DataFrame) -> pd.DataFrame:
    if not any(TOTAL.fullmatch(str(axis[i])) for axis in table.axes for i in (0, -1)):
        return table
    for axis in ("row", "column"):
        values = table.to_numpy()
        for i in {0, len(table) - 1}:
            named = len(table) > 1 and TOTAL.fullmatch(str(table.index[i]))
            if named and np.allclose(2 * values[i], values.sum(axis=0)):
                note([f"The totals {axis} {str(table.index[i])!r} was left out."])
                table = table.iloc[np.arange(len(table)) != i]
                break
        table = table.T
    return table


def _checked(matrix: Matrix, what: str) -> pd.DataFrame:
    table = _as_frame(matrix, what)
    if 0 in table.shape:
        raise InputError(f"The {what} are empty: the table has shape {table.shape}.")
    table, notes = standardise(_without_total_lines(_numeric(_channels_as_rows(table), what)))
    note(notes)
    return table


def as_catalog(counts: Matrix) -> pd.DataFrame:
    """A checked copy of the counts, as floats, channels x samples."""
    table = _checked(counts, "counts")
    if not table.to_numpy().max():
        raise InputError("The counts are all zero: there is nothing to factorise.")
    return table


def as_signatures(signatures: Matrix) -> pd.DataFrame:
    """A checked copy of the signatures; a dead one may be all zero."""
    return _checked(signatures, "signatures")


def in_fixed_order(table: pd.DataFrame) -> pd.DataFrame:
    """Rows sorted by label, so that no result depends on the order they came in."""
    if table.index.is_monotonic_increasing and table.index.inferred_type == "string":
        return table
    if pd.api.types.is_numeric_dtype(table.index):
        return table.sort_index()
    texts = label_texts(table.index)
    return table.take(np.array(sorted(range(len(texts)), key=texts.__getitem__)))


def _same_channels(left: pd.DataFrame, right: pd.DataFrame) -> bool:
    return left.index.equals(right.index) or set(left.index) == set(right.index)


def aligned(left: pd.DataFrame, right: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two checked tables with their channels in one order. Position never stands in for a label.

    Kept channels that the other table lacks are summed to their standard set, with a note.
    """
    if not _same_channels(left, right):
        left, right = summed(left), summed(right)
        kinds = [
            kind_of(t.index)
            or f"{len(t)} {'unlabelled' if isinstance(t.index, pd.RangeIndex) else 'other'} rows"
            for t in (left, right)
        ]
        if not _same_channels(left, right):
            unshared = sorted(map(str, {*left.index} ^ {*right.index}))
            hint = ""
            if RNA in kinds:
                hint = f" Read RNA with keep_channels, or name its index {KEPT!r}."
            raise InputError(
                f"The two tables have different channels ({kinds[0]} and {kinds[1]}), and channels "
                f"are aligned by label. In one only: {some(unshared)}.{hint}"
            )
        note([f"Kept channels were summed to {kinds[0]}, to meet those of the other table."])
    left = in_fixed_order(left)
    return left, right.reindex(left.index)


def signature_names(rank: int) -> list[str]:
    """S1, S2, ..."""
    return [f"S{k + 1}" for k in range(rank)]


def require_rank_fits(rank: int, channels: int, samples: int) -> None:
    """Refuse more signatures than there are channels or samples."""
    if rank > min(channels, samples):
        raise InputError(
            f"The rank {rank} is impossible for {counted(channels, 'channel')} and "
            f"{counted(samples, 'non-empty sample')} to fit: it can be at most "
            f"{min(channels, samples)}."
        )


def require_counts(table: pd.DataFrame, who: str) -> None:
    """Refuse proportions: how much a sample can show depends on its size."""
    values = table.to_numpy()
    if np.abs(values.round() - values).sum() > 0.5 * values.sum():
        raise InputError(
            f"{who} needs counts, and these look like proportions or weights. A fit of a given "
            "rank takes any non-negative numbers: use `aenmf extract --rank K`, or `fit`."
        )
