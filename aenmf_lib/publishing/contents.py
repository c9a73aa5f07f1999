"""The table of contents: reading it, and which files it names."""

from collections.abc import Callable, Collection, Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from ..base.errors import InputError, suggestion
from ..base.locations import files_under

Contents = dict[str, Any]


def read_contents(path: Path, leave_out: Callable[[str], bool]) -> Contents:
    """Without the entries to `leave_out`, and without any part that has no chapter left."""

    def kept(entries: Any) -> list[Contents]:
        found = [dict(e) for e in entries or () if not leave_out(str(e.get("file", "")))]
        for entry in found:
            if sections := kept(entry.pop("sections", None)):
                entry["sections"] = sections
        return found

    try:
        contents = yaml.safe_load(path.read_text("utf-8"))
        parts = [part | {"chapters": kept(part.get("chapters"))} for part in contents["parts"]]
        return contents | {"root": contents["root"], "parts": [p for p in parts if p["chapters"]]}
    except yaml.YAMLError as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path} needs a root and parts, and each chapter of a part is written `- file: NAME`."
        ) from None


def entries(contents: Any, keys: Collection[str] = ("root", "file")) -> Iterator[str]:
    """What stands after these keys, at any depth and in order."""
    if isinstance(contents, list):
        for entry in contents:
            yield from entries(entry, keys)
    elif isinstance(contents, dict):
        for key, value in contents.items():
            yield from [str(value)] if key in keys else entries(value, keys)


def is_listed(file: str, contents: Contents) -> bool:
    """Whether the table of contents names this file, with or without its extension."""
    names = (file, file.rpartition(".")[0])
    patterns = entries(contents, ("root", "file", "glob"))
    return any(fnmatchcase(name, pattern) for pattern in patterns for name in names)


def require_files(contents: Contents, notebooks: Path, staged: Path) -> None:
    """Refuse a name that is no notebook and no page in `staged`, or that is listed twice."""
    pages = [name for name in files_under(staged) if name.endswith((".md", ".ipynb", ".rst"))]
    known = [name.rpartition(".")[0] for name in pages]
    known += [path.stem for path in notebooks.glob("*.ipynb")]
    listed = list(entries(contents))
    for name in listed:
        if name not in known and name not in pages:
            raise InputError(
                f"_toc.yml lists {name!r}, which is no notebook in notebooks/ and no page in "
                f"book/ or docs/.{suggestion(name, known)}"
            )
        if listed.count(name) > 1:
            raise InputError(f"_toc.yml lists {name!r} more than once.")
