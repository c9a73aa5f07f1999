"""Rendering finished pages with Jupyter Book."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import yaml

from ..base.errors import BuildError, InputError
from ..base.locations import files_under, write_atomically
from ..catalogs.datasets import package_data
from .contents import entries
from .lab import write_labs

_JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"


def stage(sources: Path, folder: Path, repository_url: str | None) -> None:
    """Copy the prose, the manual and the settings to where the pages will be written."""
    for source, target in ((sources / "book", folder), (sources / "docs", folder / "docs")):
        for name, path in files_under(
            source
        ).items():  # not copied with a read-only install's modes
            write_atomically(target / name, path.read_bytes())
    if (folder / "lab-solutions.ipynb").is_file():
        write_labs(folder)
    config = yaml.safe_load((sources / "_config.yml").read_text(encoding="utf-8"))
    if url := repository_url or config["repository"]["url"]:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.netloc:
            raise InputError(f"The repository URL must start with https://, and {url!r} does not.")
        url = quote(url.rstrip("/").removesuffix(".git"), safe=":/")
        config["repository"]["url"] = url
        links = [f'<a href="{url}">Source</a>']
        if parts.netloc == "github.com":
            place = url.split("github.com/", 1)[-1]
            binder = f"https://mybinder.org/v2/gh/{place}/HEAD?urlpath=lab/tree/notebooks"
            links.append(f'<a href="{binder}">Run the notebooks on Binder</a>')
        config["html"]["extra_footer"] += f"<p>{' · '.join(links)}</p>"
    (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def _name_the_pages(folder: Path) -> None:
    """Tell Sphinx which files are pages.

    Jupyter Book finds the others by a pattern that starts with the folder's own path, and so finds
    none if that has a character such as "[".
    """
    config = yaml.safe_load((folder / "_config.yml").read_text("utf-8"))
    contents = yaml.safe_load((folder / "_toc.yml").read_text("utf-8"))
    names = list(entries(contents, ("root", "file", "glob")))
    config["sphinx"]["config"]["include_patterns"] = [*names, *(f"{name}.*" for name in names)]
    (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def render(folder: Path) -> Path:
    """Build the HTML and return its folder. Any warning or broken reference is an error."""
    _name_the_pages(folder)
    for own in folder.glob("_static/*/"):  # one page's scripts; Jupyter Book would load them on all
        shutil.move(own, folder / "_build/html/_static" / own.name)
    command = [sys.executable, "-P", "-c", _JUPYTER_BOOK, "build", ".", "-Wnq", "--keep-going"]
    options: dict[str, Any] = {"cwd": folder, "env": os.environ | {"PYTHONIOENCODING": "utf-8"}}
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", **options
    )
    if done.returncode:
        log = re.sub(r"\x1b\[[\d;]*m", "", done.stdout + done.stderr).replace(f"{folder}/", "")
        log = re.sub(r"\.ipynb(\.rst)?:\d+", ".ipynb", log)  # a line of no file that a user has
        problems = [line for line in log.splitlines() if re.search(r"WARNING|ERROR|CRITICAL", line)]
        raise BuildError(
            "Jupyter Book could not render:\n  "
            + "\n  ".join(problems[:20] or log.splitlines()[-20:])
        )
    site = folder / "_build" / "html"
    # Added afterwards: Jupyter Book would load any script in _static on every page.
    shutil.copyfile(
        package_data("plotly", "package_data/plotly.min.js"), site / "_static/plotly.min.js"
    )
    shutil.copyfile(folder / "figures.js", site / "_static/figures.js")
    (site / ".nojekyll").touch()
    return site
