"""The files beside a Matrix Market file that name its rows and columns, as 10x writes them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from ...base.errors import InputError, some
from .decoding import decode, read_bytes
from .gene_labels import told_apart
from .numerals import is_row_numbers

_PACKED = r"(\.(gz|bz2|xz))?"
_MATRIX_FILE = re.compile(rf"(?P<stem>[^.].*)\.mtx{_PACKED}", re.IGNORECASE)
_LIST_FILE = re.compile(rf"(?P<stem>[^.].*)\.(tsv|csv|txt){_PACKED}", re.IGNORECASE)
_MATRIX_WORDS = r"(counts?[\W_]?)?matrix|counts"
_LIST_TITLE = re.compile(
    r"\W*(x|v1|ids?|(cell|gene|feature|barcode)s?[\W_]?(ids?|names?|symbols?|barcodes?)?)?", re.I
)


class MatrixNames(NamedTuple):
    """What the files beside a matrix say of it. None stands for a file that is not there."""

    features: list[str] | None = None
    barcodes: list[str] | None = None
    turned: bool = False  # the barcodes name the rows
    notes: tuple[str, ...] = ()


def _files_like(folder: Path, pattern: re.Pattern[str]) -> dict[str, Path]:
    """The folder's files by their stems. An unpacked copy stands for its archive."""
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if (match := pattern.fullmatch(path.name)) and path.is_file():
            found.setdefault(match["stem"], path)
    return found


def matrix_in(folder: Path) -> Path:
    """The only Matrix Market file of a folder."""
    try:
        matrices = list(_files_like(folder, _MATRIX_FILE).values())
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    if len(matrices) == 1:
        return matrices[0]
    if matrices:
        names = some(path.name for path in matrices)
        raise InputError(f"It is a folder with several matrices. Pass one of {names}.")
    inner = sorted({path.parent.name for path in folder.glob("*/*.mtx*")})
    advice = f"Pass one of its folders: {some(inner)}." if inner else "Pass a file of counts."
    raise InputError(f"It is a folder without a Matrix Market file such as matrix.mtx. {advice}")


def _run_name(stem: str, role: str) -> list[str]:
    """What the files of one run share: GSM1_matrix and GSM1_barcodes both give GSM1."""
    rest = re.sub(rf"(.*?)(?:{role})(?!.*(?:{role}))", r"\1 ", stem.lower())
    return re.findall(r"[^\W_]+", rest)


def _companion(matrix: Path, role: str) -> Path | None:
    if not (match := _MATRIX_FILE.fullmatch(matrix.name)):
        return None
    try:
        lists = _files_like(matrix.parent, _LIST_FILE)
    except OSError:  # a file can be readable in a folder that cannot be listed
        return None
    run = _run_name(match["stem"], _MATRIX_WORDS)
    for stem, path in lists.items():
        if role in stem.lower() and _run_name(stem, role) == run:
            return path
    return None


def _companions(matrix: Path) -> tuple[Path | None, Path | None]:
    features = _companion(matrix, "features") or _companion(matrix, "genes")
    return features, _companion(matrix, "barcodes")


def files_behind(path: Path) -> list[Path]:
    """Every file that `read_catalog` reads for this path; none if it is no file of counts."""
    try:
        file = matrix_in(path) if path.is_dir() else path
    except InputError:
        return []
    return [file, *filter(None, _companions(file))] if file.is_file() else []


def _list_rows(path: Path | None, encoding: str | None, notes: list[str]) -> list[list[str]]:
    if path is None:
        return []
    try:
        text, more = decode(read_bytes(path), encoding)
        separator = "," if ".csv" in path.name.lower() and "\t" not in text else "\t"
        lines = [line for line in re.split(r"[\r\n]+", text) if line.strip()]
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]
    except (InputError, csv.Error) as error:
        raise InputError(f"{path.name}, beside the matrix: {error}") from None
    if not rows:
        raise InputError(f"{path.name}, beside the matrix, is empty.")
    notes += [f"{path.name}: {message}" for message in more]
    return rows


def _lists_all(rows: list[list[str]], count: int) -> bool:
    """Whether there is a row for each of `count` things, perhaps below a header."""
    if not rows:
        return True
    return len(rows) == count or (
        len(rows) == count + 1 and bool(_LIST_TITLE.fullmatch(rows[0][0]))
    )


def _feature_names(rows: list[list[str]], notes: list[str]) -> list[str]:
    """The symbols, which follow the identifiers, or else the only column."""
    ids = [row[0] for row in rows]
    symbols = [row[1] if len(row) > 1 else row[0] for row in rows]
    if 2 * len(set(symbols)) < len(set(ids)):  # the second column holds types, not names
        symbols = ids
    types = sorted({row[2] for row in rows if len(row) > 2})
    if len(types) > 1 and "Gene Expression" in types:
        notes.append(f"The features are of several types, and all were kept: {some(types)}.")
    return told_apart(symbols, [ids], notes)


def names_beside(matrix: Path, shape: tuple[int, int], encoding: str | None) -> MatrixNames:
    """The names in features.tsv or genes.tsv, and in barcodes.tsv, with the matrix's prefix."""
    files = _companions(matrix)
    if not any(files):
        return MatrixNames()
    notes = [f"Names were taken from {some(file.name for file in files if file)}."]
    features, barcodes = lists = [_list_rows(file, encoding, notes) for file in files]
    channels, samples = shape
    turned = not (_lists_all(features, channels) and _lists_all(barcodes, samples))
    if turned:
        samples, channels = shape
        notes.append("By the lengths of the lists, the samples are the rows of the matrix.")
    if not (_lists_all(features, channels) and _lists_all(barcodes, samples)):
        lengths = [
            f"{file.name} has {len(rows):,} lines"
            for file, rows in zip(files, lists, strict=True)
            if file
        ]
        raise InputError(
            f"The matrix has {shape[0]:,} rows and {shape[1]:,} columns, but "
            f"{' and '.join(lengths)}. To read it without names, move it to another folder."
        )
    return MatrixNames(
        _feature_names(features[-channels:], notes) if features else None,
        _barcode_names(barcodes[-samples:]) if barcodes else None,
        turned,
        tuple(notes),
    )


def _barcode_names(rows: list[list[str]]) -> list[str]:
    """The first column, unless R or pandas has put row numbers there."""
    first = [row[0] for row in rows]
    if all(len(row) > 1 for row in rows) and is_row_numbers(first):
        return [row[1] for row in rows]
    return first
