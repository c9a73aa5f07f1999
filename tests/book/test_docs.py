"""The manual keeps up with the code."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd

import aenmf_lib as ae
from aenmf_lib.base.locations import book_sources


def page(name):
    return (book_sources() / "docs" / name).read_text(encoding="utf-8")


def test_every_public_name_and_option_is_in_the_manual():
    names = [*ae.__all__, *ae.fit.__kwdefaults__, *ae.read_catalog.__kwdefaults__]
    text = page("library.md") + page("formats.md")
    assert [name for name in names if f"`{name}" not in text] == ["__version__"]


def test_the_example_runs():
    (code,) = re.findall(r"```python\n(.*?)```", page("library.md"), re.DOTALL)
    exec(code, scope := {})
    assert scope["result"].converged


def test_the_sweep_runs_and_each_notebook_links_to_its_own_results(tmp_path):
    sweeps = page("commands.md").partition("\n## Sweeps\n")[2]
    code = re.findall(r"```python\n(.*?)```", sweeps, re.DOTALL)[0]
    (tmp_path / "notebooks").mkdir()
    shutil.copy(book_sources() / "notebooks/cohort.ipynb", tmp_path / "notebooks")
    command = [sys.executable, "-c", f"{code}errors.to_csv('gathered.csv')"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "agg"}, check=True)

    errors = pd.read_csv(tmp_path / "gathered.csv").query("method == 'nmf-fast'")
    errors = errors.sort_values("training error", ascending=False)
    assert list(errors["rank"]) == [2, 3, 4] and (tmp_path / "ranks.pdf").is_file()

    def signatures_in(path):
        return pd.read_csv(tmp_path / path, sep="\t", index_col=0).shape[1]

    for rank in (2, 3, 4):
        executed = (tmp_path / f"rank-{rank}.ipynb").read_text("utf-8")
        (link,) = re.findall(r"\]\((results/[^)]*/nmf-fast_Signatures.txt)\)", executed)
        assert signatures_in(link) == rank
    assert signatures_in("results/breast100/nmf-fast_Signatures.txt") == 4
