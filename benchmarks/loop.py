"""Compiling, stepping and building, from empty caches. Needs a clone of the repository."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from .common import timed

_ROOT = Path(__file__).parents[1]
_FITS = """
import json, time, warnings
import aenmf_lib as ae
warnings.simplefilter("ignore")
small, large, found = ae.load_cohort("breast100"), ae.load_cohort("ovary"), {}

def seconds(counts, **options):
    started = time.process_time()
    ae.fit(counts, 4, **options)
    return time.process_time() - started

methods = [{"method": m} for m in ("nmf-fast", "cnmf-fast", "nmf", "cnmf", "aenmf")]
loops = [*methods, {"method": "aenmf", "dtype": "float32"}]
loops += [method | {"loss": "poisson"} for method in methods]
compiling = [seconds(small, max_iter=2, **options) for options in loops]
found["first default fit, s"], found["compiling every solver, s"] = compiling[0], sum(compiling)
for options in loops:
    if "fast" not in options["method"]:
        best = min(seconds(large, tol=0, max_iter=2000, **options) for _ in range(5))
        found[f"step of {' '.join(options.values())}, µs"] = 1e6 * best / 2000
print(json.dumps(found))
"""

Run = Callable[..., str | bytes]


@contextlib.contextmanager
def _newly_installed(commit: str) -> Iterator[Run]:
    """Runs Python on a commit's library, with empty caches."""
    with tempfile.TemporaryDirectory() as name:
        (source := Path(name, "source")).mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=_ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=source, check=True)
        subprocess.run(
            [sys.executable, "-m", "compileall", "-q", source], check=True
        )  # as pip does
        variables = os.environ | {"PYTHONPATH": str(source), "AENMF_CACHE": f"{name}/cache"}
        run = partial(subprocess.check_output, cwd=name, env=variables, stderr=subprocess.DEVNULL)
        yield lambda *arguments: run([sys.executable, *arguments])


def _measured(measure: Callable[[Run], dict[str, float]]) -> pd.DataFrame:
    """On HEAD, or on the commit in `$AENMF_COMMIT`."""
    with _newly_installed(commit := os.environ.get("AENMF_COMMIT", "HEAD")) as run:
        return pd.DataFrame({commit: measure(run)})


def compiling() -> pd.DataFrame:
    """Processor time to compile, and of one step of the paper's optimisers on ovary."""
    return _measured(lambda run: json.loads(run("-c", _FITS)))


def builds() -> pd.DataFrame:
    """Wall time of the default book."""

    def measure(run: Run) -> dict[str, float]:
        build = partial(run, "-m", "aenmf_lib", "build")
        return {"first build, s": timed(build)[0], "second build, s": timed(build)[0]}

    return _measured(measure)
