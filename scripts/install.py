"""Install the project at its tested versions, with PyTorch's CPU build.

It runs before anything is installed, so it uses the standard library alone, and only syntax that
an old Python can read on its way to saying that it is too old.
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
CPU_INDEX = "https://download.pytorch.org/whl/cpu"
OLDEST_PYTHON = (3, 11)

if sys.version_info < OLDEST_PYTHON:
    sys.exit(
        f"This needs Python {OLDEST_PYTHON[0]}.{OLDEST_PYTHON[1]} or newer, and {sys.executable} "
        f"is {sys.version.split()[0]}. Name another, as in: make book PYTHON=python3.13"
    )


def succeeds(*command: str) -> bool:
    return subprocess.run(command, check=False).returncode == 0


def prepare_venv(folder: Path) -> str:
    """The Python of the virtual environment there, which is made or completed if need be."""
    python = folder.absolute() / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    check = [str(python), "-c", f"import pip, sys; assert sys.version_info >= {OLDEST_PYTHON}"]

    def usable() -> bool:
        return python.exists() and not subprocess.run(check, capture_output=True).returncode

    if not usable() and not (succeeds(sys.executable, "-m", "venv", str(folder)) and usable()):
        sys.exit(f"Could not make a virtual environment in {folder}. Delete it and try again.")
    return str(python)


def has_own_index(pip: list[str]) -> bool:
    """Whether pip's files or environment variables say where packages come from."""
    # Any of these settings would hide part or all of the list.
    unhidden = {f"PIP_{name}": "0" for name in ("QUIET", "GLOBAL", "USER", "SITE")}
    listed = subprocess.run(
        [*pip, "config", "list"], env=os.environ | unhidden, stdout=subprocess.PIPE, check=False
    )
    if listed.returncode:
        sys.exit("pip cannot read its configuration. `pip config debug` shows where that is.")
    setting = rb"\.(?:index-url|pypi-url|extra-index-url|no-index|find-links)=['\"](.*)['\"]"
    values = re.findall(setting, listed.stdout)
    return any(value.lower() not in (b"", b"0", b"false", b"no", b"off") for value in values)


def install(pip: list[str], requirements: Path, *arguments: str) -> None:
    """PyTorch first, then everything else. After a failure it can simply be run again."""
    pip_install = [*pip, "install", "--disable-pip-version-check"]
    pins = requirements.read_text(encoding="utf-8").split()
    # With --no-deps no other package can come from PyTorch's index, and a system that has no
    # wheel fails in seconds. If this release is there already, pip asks no index at all.
    torch = [*pip_install, "--no-deps", next(pin for pin in pins if pin.startswith("torch=="))]
    has_torch = False
    # On macOS and Windows the usual wheel is the CPU build.
    index = os.environ.get("AENMF_TORCH_INDEX")
    if not index and sys.platform == "linux" and has_own_index(pip):
        print(
            "pip has an index configured, so PyTorch comes from there too. That may be the usual "
            "build, with over 2 GB of CUDA. To avoid it, set AENMF_TORCH_INDEX to a CPU index.",
            flush=True,
        )
    elif index or sys.platform == "linux":
        has_torch = succeeds(*torch, "--index-url", index or CPU_INDEX, "--retries", "1")
        if not has_torch:
            print(
                "PyTorch's CPU index did not deliver. Falling back to the usual build, which works "
                "as well but brings over 2 GB of CUDA. Press Ctrl-C to try again later instead.",
                flush=True,
            )
    if not (has_torch or succeeds(*torch)):
        sys.exit("Could not install PyTorch. docs/install.md lists the systems that it supports.")
    if not succeeds(*pip_install, "-r", str(requirements), *arguments):
        sys.exit("The installation is incomplete. Mend what pip reports above, and run it again.")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Install the project at its tested versions.")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--venv", type=Path, default=PROJECT / ".venv", help="default: .venv")
    place.add_argument("--no-venv", action="store_true", help="install into the running Python")
    parser.add_argument("--no-dev", action="store_true", help="leave out Dask and the test tools")
    parser.add_argument("--notebooks", action="store_true", help="add JupyterLab, with MyST")
    given = parser.parse_args(arguments)
    python = sys.executable if given.no_venv else prepare_venv(given.venv)
    wanted = {"dev": not given.no_dev, "notebooks": given.notebooks}
    extras = ",".join(name for name in wanted if wanted[name])
    project = f"{PROJECT}[{extras}]" if extras else str(PROJECT)
    install([python, "-m", "pip"], PROJECT / "requirements.txt", "-e", project)
    print(f"Installed. To build the book: {python} -m aenmf_lib build")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run it again to finish the installation.")
