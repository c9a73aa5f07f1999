"""From a path to text: decompression, the size limit and character encodings."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...base.errors import InputError

# All apply after decompression. SBS96 counts reach the limit on cells at a million samples, and
# that on rows at a hundred thousand samples in a long table.
MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
MAX_CELLS = 100_000_000

# Patterns of first bytes. After its level, bzip2 marks a block or the end of an empty stream.
_DECOMPRESSORS: dict[bytes, Callable[[Path, str], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def require_within_limit(size: int = 0, rows: int = 0, cells: int = 0) -> None:
    """Refuse a size in bytes, or a number of rows or cells, that is over its limit."""
    if size > MAX_BYTES or rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"Uncompressed, it is over the size limit of {MAX_BYTES >> 20:,} MiB, "
            f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells."
        )


def is_matrix_market(content: bytes) -> bool:
    return (
        content[:100].removeprefix(codecs.BOM_UTF8).lstrip().lower().startswith(b"%%matrixmarket")
    )


def _measure(file: BinaryIO) -> None:
    """Apply the limits block by block, so that a refusal takes no memory."""
    size = rows = cells = 0
    is_table = not is_matrix_market(file.read(100))  # whose lines are entries, and not rows
    file.seek(0)
    while block := file.read(2**20):
        size += len(block)
        if is_table:
            counts = np.bincount(np.frombuffer(block, np.uint8), minlength=256)
            rows += counts[list(b"\r\n")].max()
            cells += counts[list(b"\t,;|")].max() or block.count(b" ") - 2 * block.count(b"  ")
        require_within_limit(size, rows, cells)


def read_bytes(path: Path) -> bytes:
    """The file's content, decompressed if its first bytes say that it is compressed."""
    try:
        require_within_limit(path.stat().st_size)
        with path.open("rb") as file:
            head = file.read(10)
        openers = (opener for magic, opener in _DECOMPRESSORS.items() if re.match(magic, head))
        with next(openers, open)(path, "rb") as file:
            _measure(file)
            file.seek(0)
            return bytes(file.read())
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"It cannot be read: {cause}.") from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    known, notes = encoding or _marked_encoding(content), []
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r}.") from None
    except UnicodeError as error:
        if known:
            raise InputError(f"It is not {known} ({error}). Set the option encoding.") from None
        text = content.decode("utf-8", errors="replace")
        if len(re.findall(r"[^\x00-\x7f]", text)) > 3 * text.count("\ufffd"):
            notes.append("Stray bytes in this UTF-8 file were replaced by \ufffd.")
        else:
            text = content.decode("cp1252", errors="replace")
            notes.append(
                "The file is not UTF-8, and was read as Windows-1252. The counts are not affected; "
                "if names look wrong, set the option encoding (cp1250, mac_roman, ...)."
            )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(
            "It is a binary file, not a table. Save it as CSV, TSV, xlsx, Matrix Market or .npy."
        )
    return text, notes
