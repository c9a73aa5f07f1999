"""Executed chapters, kept for as long as nothing that they depend on has changed."""

import contextlib
import io
import itertools
import json
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..base.locations import (
    LIBRARY,
    book_sources,
    cache_folder,
    digest,
    files_under,
    release,
    write_atomically,
)
from ..notebook.runs import named_files

_MOST_PAGES = 300


def surroundings(sources: Path) -> str:
    """What any page may depend on: the library, the record, Python and every installed package."""
    packages = [
        path.name for folder in sys.path if folder for path in Path(folder).glob("*.*-info")
    ]
    data = [files_under(folder / "data") for folder in (sources, book_sources())]
    return digest(release(), sys.version, sorted(set(packages)), *data)


def watch(sources: Path, values: Any) -> Callable[[], bool]:
    """A test of whether the files behind the keys have been left alone since this call.

    It goes by their times, because content would not show a file that was edited and restored.
    """
    data = [files_under(folder / "data").values() for folder in (sources, book_sources())]
    paths = list(itertools.chain(named_files(values), LIBRARY.rglob("*.py"), *data))

    def times() -> list[tuple[int, int, int]] | None:
        try:
            return [(s.st_mtime_ns, s.st_ctime_ns, s.st_size) for s in map(Path.stat, paths)]
        except OSError:
            return None

    before = times()
    return lambda: times() == before


def page_key(shared: str, cells: Any, values: dict[str, Any]) -> str:
    """Of a notebook, its parameters, and the content of every file that they name."""
    files = {str(i): path for i, path in enumerate(named_files(values))}
    return digest(shared, json.dumps(cells, sort_keys=True), repr(values), files)


def load_page(key: str, folder: Path) -> bool:
    """Put what the chapter made into the folder, unless it is not there or is damaged."""
    path = cache_folder() / "pages" / f"{key}.zip"
    try:
        with zipfile.ZipFile(path) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        path.touch()
    except (OSError, ValueError, RuntimeError, EOFError, zipfile.BadZipFile):
        return False
    for name, content in files.items():
        write_atomically(folder / name, content)
    return bool(files)


def store_page(key: str, folder: Path) -> None:
    """Keep the folder's files, and drop the pages that were used longest ago."""
    content, pages = io.BytesIO(), cache_folder() / "pages"
    with zipfile.ZipFile(content, "w") as archive:
        for name, path in files_under(folder).items():
            archive.writestr(name, path.read_bytes())
    with contextlib.suppress(OSError):  # without a cache, a build is only slower
        write_atomically(pages / f"{key}.zip", content.getvalue())
        for old in sorted(pages.glob("*.zip"), key=lambda p: p.stat().st_mtime)[:-_MOST_PAGES]:
            old.unlink()
