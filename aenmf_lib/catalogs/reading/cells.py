"""From a file to a rectangle of cells, whether it is delimited text or a workbook."""

import csv
import io
import itertools
import re
import zipfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError, some
from ..spellings import NEW_BASES
from .decoding import MAX_CELLS, decode, read_bytes, require_within_limit
from .numerals import is_numeral

Row = tuple[int, list[str]]

_SAMPLED_LENGTH = 5000  # of each line from which the separator is chosen
_VCF_OR_MAF = re.compile(
    r"^##fileformat=VCF|^#CHROM\s+POS|\bTumor_Seq_Allele2\b|\bHugo_Symbol\b.*\bReference_Allele\b",
    re.MULTILINE | re.IGNORECASE,
)
_LARGE = r"chrom2|chr2|nmajor|majorcn|totalcn|segval|segmean"  # breakpoints and segments
# A list of variants has a header of each of these sorts.
_VARIANT_HEADERS = (
    r"(chr|chrom|chromosome|contig|seqnames?)(name|1)?",
    r"(chr|chrom|chromosome|loc)?(pos|position|start)(pos|position|start|1)?",
    rf"(ref|reference(genome)?|wt|wildtype|(mutated)?from)(allele|base)?|{_LARGE}",
    rf"{NEW_BASES}|{_LARGE}",
)
# A chromosome, a position, perhaps an end or a name, and two alleles.
_VARIANT_ROW = re.compile(r"(^| )(chr)?(\d\d?|[XY]) \d{4,} (\S+ )?[ACGT-]+ [ACGT-]+( |$)")


@dataclass(frozen=True)
class Grid:
    """Cells as numbers into a list of distinct words, so that each word is examined only once."""

    codes: NDArray[np.int32]  # 0 is the empty cell
    words: NDArray[np.object_]
    numeric: NDArray[np.bool_]  # for each word
    lines: NDArray[Any]  # where each row, and each column, is in the file
    columns: NDArray[Any]
    separator: str
    transposed: bool = False

    @property
    def T(self) -> "Grid":
        turned = replace(self, codes=self.codes.T, lines=self.columns, columns=self.lines)
        return replace(turned, transposed=not self.transposed)

    def take(self, rows: NDArray[Any]) -> "Grid":
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def with_labels(self, labels: list[str]) -> "Grid":
        """With these as the first column below the header. They count as text, even if digits."""
        words, numbers = np.unique(np.array(labels, dtype=object), return_inverse=True)
        codes = self.codes.copy()
        codes[1:, 0] = np.where(words[numbers] == "", 0, len(self.words) + numbers)
        return replace(
            self,
            codes=codes,
            words=np.concatenate([self.words, words]),
            numeric=np.concatenate([self.numeric, np.zeros(len(words), bool)]),
        )

    def text(self, row: int, column: int) -> str:
        return str(self.words[self.codes[row, column]])

    def row_place(self, row: int) -> str:
        return f"{'column' if self.transposed else 'line'} {self.lines[row]}"

    def place(self, row: int, column: int) -> str:
        places = [self.row_place(row), self.T.row_place(column)]
        return ", ".join(reversed(places) if self.transposed else places)


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    if separator == " ":
        line = line.strip().replace("\t", " ")
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _choose_separator(lines: list[str]) -> str:
    """The separator that splits the bulk of the text; titles and comments are outweighed."""
    filled = (line for line in lines if line.strip())
    sample = [line[:_SAMPLED_LENGTH] for line in itertools.islice(filled, 300)]
    sample = [line for line in sample if not line.startswith("#")] or sample

    def splits_most(separator: str) -> bool:
        split = sum(len(line) for line in sample if len(_split(line, separator)) > 1)
        return 2 * split > sum(map(len, sample))

    def numeric_share(separator: str) -> float:
        cells = [cell.strip() for line in sample[-20:] for cell in _split(line, separator)]
        return sum(map(is_numeral, cells)) / max(len(cells), 1)

    def widths(separator: str) -> set[int]:
        return {len(_split(line, separator)) for line in sample if len(line) < _SAMPLED_LENGTH}

    candidates = [s for s in "\t;,| " if splits_most(s)]
    if {";", ","} <= set(candidates) and len(widths(",")) == 1 and 1 in widths(";"):
        candidates.remove(";")  # it joins lists within cells, such as a gene's exons
    for separator in "\t;":  # these are seldom part of a cell, unlike commas and spaces
        if separator in candidates and numeric_share(separator) > 0:
            return separator
    commas_first = {",": 1.5, "|": 1.5}
    return max(candidates, key=lambda s: numeric_share(s) * commas_first.get(s, 1), default=",")


def _text_rows(lines: list[str], separator: str) -> Iterator[Row]:
    mark, index = re.escape(separator), 0
    while index < len(lines):
        line, first = lines[index], index
        index += 1
        if line.count('"') % 2 and re.search(rf'(^|{mark})"[^"]*$', line):
            # A quoted cell with a line break in it; a stray quote swallows nothing.
            while index < len(lines) and re.match(rf'[^"]*"({mark}|$)', lines[index]):
                line, index = f"{line} {lines[index]}", index + 1
                if line.count('"') % 2 == 0:
                    break
        yield first + 1, _split(line, separator)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float) and re.fullmatch(r"\d+\.\d{3}", repr(value)):
        return f"{value!r}0"  # so that it cannot be taken for a thousands separator
    return "" if value is None else str(value)


def _holds_numbers(page: Any) -> bool:
    rows = page.iter_rows(max_row=50, values_only=True)
    return any(isinstance(value, int | float) for row in rows for value in row)


def _workbook_rows(content: bytes, sheet: str | int | None) -> Iterator[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_within_limit(sum(member.file_size for member in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError):
        raise InputError("It is a zip archive but no sound xlsx workbook. Unpack it.") from None
    pages = {page.title: page for page in book.worksheets}
    for page in pages.values():
        page.reset_dimensions()  # some writers record a wrong size
    if sheet is None:
        chosen = [title for title in pages if _holds_numbers(pages[title])] or list(pages)[:1]
    elif str(sheet) in pages:
        chosen = [str(sheet)]
    else:
        chosen = [title for number, title in enumerate(pages) if str(number) == str(sheet)]
    if len(chosen) != 1:
        cause = "Several sheets hold numbers" if chosen else f"There is no sheet {sheet!r}"
        raise InputError(f"{cause}. Set the option sheet to one of {some(pages, 20)}.")
    for number, row in enumerate(pages[chosen[0]].iter_rows(values_only=True), 1):
        yield number, [_cell_text(value) for value in row]


def _assemble(rows: Iterable[Row], separator: str) -> Grid:
    vocabulary: dict[str, int] = defaultdict(itertools.count().__next__)
    vocabulary[""]
    flat, lengths, lines = array("i"), array("i"), array("i")
    for line, cells in rows:
        if any(cells):
            flat.extend(map(vocabulary.__getitem__, map(str.strip, cells)))
            lengths.append(len(cells))
            lines.append(line)
            require_within_limit(rows=line, cells=len(flat))
    width = max(lengths, default=0)
    if width * len(lengths) > 2 * MAX_CELLS:
        raise InputError("Its rows differ so much in length that it cannot be a table.")
    codes = np.zeros((len(lengths), width), np.int32)
    codes[np.arange(width) < np.array(lengths)[:, None]] = np.frombuffer(flat, np.intc)
    if not codes.any():
        raise InputError("It is empty.")
    keep_rows, keep_columns = np.flatnonzero(codes.any(axis=1)), np.flatnonzero(codes.any(axis=0))
    return Grid(
        codes[np.ix_(keep_rows, keep_columns)],
        np.array(list(vocabulary), dtype=object),
        np.fromiter(map(is_numeral, vocabulary), bool),
        np.array(lines)[keep_rows],
        keep_columns + 1,
        separator,
    )


def _refuse_variant_list(rows: list[list[str]]) -> None:
    titles = ([re.sub(r"[\W_]", "", cell).lower() for cell in row] for row in rows[:20])
    titled = any(
        all(any(re.fullmatch(header, cell) for cell in row) for header in _VARIANT_HEADERS)
        for row in titles
    )
    lines = [" ".join(row) for row in rows]
    variants = sum(bool(_VARIANT_ROW.search(line)) for line in lines)
    if titled or 2 * variants > len(rows) or _VCF_OR_MAF.search("\n".join(lines)):
        raise InputError(
            "It is a list of variants (VCF, MAF or the like), not a matrix of counts. "
            "SigProfilerMatrixGenerator makes the matrix from it; pass its .SBS96.all file. "
            "The manual's page 'From your file to a book' has an example."
        )


def _refuse_repetition(text: str) -> None:
    """A file can be within the limits and still take minutes to fail; such files repeat a lot."""
    large = len(text) > 10_000_000 or text.count("\n") > 100_000
    for start in range(0, len(text), 2**20) if large else ():
        lines = Counter(text[start : start + 2**20].split("\n"))
        filled = Counter({line: n for line, n in lines.items() if line.strip('\t,;| "')})
        if filled.total() > 10 * len(filled):
            raise InputError(
                "It is over the limit of 100,000 rows or 10 MB for a file whose rows are the same "
                f"ones again and again, such as {filled.most_common(1)[0][0][:40]!r}."
            )


def read_grid(
    path: Path | bytes, sheet: str | int | None, encoding: str | None
) -> tuple[Grid, list[str]]:
    """The cells of a file, or of its content, without blank rows and columns; and any notes."""
    content = path if isinstance(path, bytes) else read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or encrypted Excel workbook. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        grid = _assemble(_workbook_rows(content, sheet), "")
        _refuse_variant_list(grid.words[grid.codes[:200, :200]].tolist())
        return grid, []
    if sheet is not None:
        raise InputError("The option sheet was given, but this is not an xlsx workbook.")
    text, notes = decode(content, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\n\t,; ")
    head = [line[:2000] for line in text[:100_000].split("\n") if line][:200]
    separator = _choose_separator(head)
    _refuse_variant_list([_split(line, separator) for line in head])
    _refuse_repetition(text)
    lines = text.split("\n")
    separator = _choose_separator(lines)
    return _assemble(_text_rows(lines, separator), separator), notes
