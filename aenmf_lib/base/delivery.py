"""Putting results in a user's folder without harming anything else in it.

A manifest in the folder lists the files that we wrote, with checksums. Only a file that is listed,
and unchanged since, is ever replaced or removed.
"""

import contextlib
import json
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import FileLock

from .errors import InputError
from .locations import checksum, files_under, write_atomically

MANIFEST = ".aenmf-files.json"
_LOCK, _SCRATCH, _IN_USE = ".aenmf.lock", ".aenmf-work-", "in-use.lock"


def _listed(folder: Path) -> dict[str, list[str]]:
    try:
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        inside = folder.resolve()
        return {
            n: sums for n, sums in listed.items() if (folder / n).resolve().is_relative_to(inside)
        }
    except (OSError, ValueError, AttributeError):
        return {}


def _is_ours(path: Path, checksums: list[str]) -> bool:
    return path.is_file() and not path.is_symlink() and checksum(path.read_bytes()) in checksums


def is_intact(folder: Path) -> bool:
    """Whether all that was delivered is still there, and unchanged."""
    listed = _listed(folder)
    return bool(listed) and all(
        len(sums) == 1 and _is_ours(folder / n, sums) for n, sums in listed.items()
    )


def require_room(folder: Path, names: Iterable[str]) -> None:
    """Refuse if writing these files would overwrite one that is not ours."""
    listed = _listed(folder)
    for name in names:
        path = folder / name
        blocker = next((p for p in path.parents if p.exists() and not p.is_dir()), None)
        if blocker or (
            (path.exists() or path.is_symlink()) and not _is_ours(path, listed.get(name, []))
        ):
            raise InputError(
                f"{blocker or path} is in the way: aenmf did not write it, or it has been edited. "
                "Move it, or choose another --out."
            )


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run is writing in the folder, and keep the others out."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / _LOCK):
        yield


def _remove_abandoned(folder: Path) -> None:
    """Remove the scratch folders of runs that were killed. A living run holds its folder's lock."""
    for scratch in folder.glob(f"{_SCRATCH}*/"):
        with contextlib.suppress(OSError):  # which includes the lock's Timeout
            if not scratch.is_symlink():
                with FileLock(scratch / _IN_USE, timeout=0):
                    pass
                shutil.rmtree(scratch)


@contextlib.contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """A scratch folder inside `folder`, from which files move into place without being copied."""
    with contextlib.ExitStack() as held:
        try:
            with locked(folder):
                _remove_abandoned(folder)
                # Not from tempfile, whose folders are for their owner only: on Windows, files
                # inherit that, and keep it when they are moved out.
                scratch = folder / f"{_SCRATCH}{uuid.uuid4().hex[:8]}"
                scratch.mkdir()
                held.callback(shutil.rmtree, scratch, ignore_errors=True)
                held.enter_context(FileLock(scratch / _IN_USE))
            (scratch / "files").mkdir()
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
        yield (scratch / "files").absolute()


def deliver(source: Path, folder: Path, replaces: tuple[str, ...] = ()) -> None:
    """Move the files under `source` into `folder`.

    Our earlier files whose names start with one of `replaces` go, unless they are delivered anew.
    """
    files = {name: path for name, path in files_under(source).items() if path.name != _LOCK}
    new = {name: [checksum(path.read_bytes())] for name, path in files.items()}
    with locked(folder):
        require_room(folder, new)
        old = _listed(folder)
        # Both versions are listed while files move, so that an interruption disowns none.
        both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
        write_atomically(folder / MANIFEST, json.dumps(both).encode())
        for name in new:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(folder / name)
        for name in [name for name in old if name not in new and name.startswith(replaces)]:
            if _is_ours(folder / name, old.pop(name)):
                (folder / name).unlink()
        write_atomically(folder / MANIFEST, json.dumps(old | new).encode())
