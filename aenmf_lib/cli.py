"""The `aenmf` command."""

import argparse
import contextlib
import io
import json
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .base.errors import BuildError, InputError, require_integer
from .solvers.methods import LOSSES, METHODS
from .studies.profiles import PROFILES
from .version import __version__

# Each command imports what it needs when it runs: `--help` should not wait for pandas.

_PAPER_COHORTS = ("ovary", "prostate", "uterus")
_REPEATED: dict[str, Any] = {"action": "append", "default": []}
_FOLDER: dict[str, Any] = {"type": Path, "metavar": "DIR", "help": "default: %(default)s"}
_READING = {
    "sheet": "the sheet of a workbook",
    "encoding": "the text encoding, such as cp1250",
    "decimal": "the decimal mark, . or ,",
    "sample_column": "the header of the column that names the samples",
    "count_column": "the header of the counts in a long table",
    "totals": "drop or keep a sample or channel that is named like a total",
    "header": "yes or no: whether the first row holds names",
    "row_names": "yes or no: whether the first column does",
}


def _given(given: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(given, name))}


def _read_options(given: argparse.Namespace) -> dict[str, Any]:
    options = _given(given, *_READING, "samples_as_rows", "keep_channels")
    if given.drop_columns:
        options["drop_columns"] = [name for names in given.drop_columns for name in names]
    return options


def _reference_options(given: argparse.Namespace) -> dict[str, Any]:
    return {
        "version": given.cosmic_version,
        "build": given.genome_build,
        "exome": given.exome,
        "file": given.reference_file,
    }


def _split_names(typed: str) -> list[str]:
    return [name.strip() for name in typed.split(",") if name.strip()]


def _build(given: argparse.Namespace) -> None:
    from .publishing.build import build

    parameters = dict(given.parameter)
    if reading := _read_options(given):
        parameters["read_options"] = json.dumps(reading)
    options = _given(given, "profile", "jobs", "scheduler", "repository_url")
    options |= _given(given, "force", "strict", "students")
    print(
        f"The book is at {build(given.out, cohorts=given.cohort, parameters=parameters, **options)}"
    )


def _run(given: argparse.Namespace) -> None:
    from .publishing.build import run

    options = _given(given, "jobs", "scheduler")
    options["parameters"] = dict(given.parameter)
    print(f"The executed notebook is at {run(given.notebook, given.out, **options)}")


def _extract(given: argparse.Namespace) -> None:
    from .reports.extraction_report import write_extraction
    from .studies.cohort_studies import read_counts

    if given.rank is None and (given.method or given.loss or given.scale_hypermutated):
        raise InputError(
            "--method, --loss and --scale-hypermutated go with --rank; the recipe sets its own."
        )
    if given.rank is not None and given.recipe:
        raise InputError("--recipe chooses the rank; with --rank there is one fit, under --loss.")
    summary = write_extraction(
        read_counts(given.file, _read_options(given)),
        given.out,
        rank=given.rank,
        recipe={"seed": given.seed, "max_rank": given.max_rank, "jobs": given.jobs}
        | _given(given, "scheduler", "recipe"),
        single_fit={
            "seed": given.seed,
            "method": given.method or "nmf-fast",
            "loss": given.loss or "poisson",
        },
        scale_hypermutated=given.scale_hypermutated,
        reference_options=_reference_options(given),
    )
    print(f"{summary}\nThe files are in {given.out.absolute()}; start with Report.html")


def _assign(given: argparse.Namespace) -> None:
    from .reports.assignment_report import write_assignment
    from .studies.cohort_studies import read_counts

    require_integer("--seed", given.seed, 0)
    if given.bootstrap is not None:
        require_integer("--bootstrap", given.bootstrap, 2)
    if given.signatures is not None and not any(given.signatures):
        raise InputError("--signatures names no signature.")
    summary = write_assignment(
        read_counts(given.file, _read_options(given)),
        given.out,
        only=[name for names in given.signatures or () for name in names],
        exclude=[name for names in given.exclude for name in names],
        bootstrap=given.bootstrap,
        probabilities=given.probabilities,
        seed=given.seed,
        reference_options=_reference_options(given),
    )
    print(f"{summary}\nThe files are in {given.out.absolute()}; start with Report.html")


def _fetch(given: argparse.Namespace) -> None:
    from .catalogs.fetch import AUTHORS_URL, fetch, fetch_authors

    own_sources = _given(given, "archive_url", "mirror_url")
    print(f"The cohorts are in {fetch(**own_sources)}")
    if given.authors_url or not own_sources:  # whoever names their sources gets only those
        print(f"The authors' fits are in {fetch_authors(given.authors_url or AUTHORS_URL)}")


def _record(given: argparse.Namespace) -> None:
    from .studies.recording import record

    for name in given.cohort or _PAPER_COHORTS:
        record(name, given.out, given.profile)
    print(f"The studies are in {given.out.absolute()}")


def _shared_options() -> tuple[argparse.ArgumentParser, ...]:
    jobs, notebooks, reading, files = (argparse.ArgumentParser(add_help=False) for _ in range(4))
    jobs.add_argument("--jobs", type=int, help="worker processes (default: one per core)")
    jobs.add_argument("--scheduler", metavar="ADDRESS", help="run the fits on this Dask cluster")
    pair: dict[str, Any] = {"nargs": 2, "metavar": ("NAME", "VALUE"), **_REPEATED}
    notebooks.add_argument("-p", "--parameter", help="set a notebook parameter", **pair)
    group = reading.add_argument_group("reading a file (needed only if a message asks for one)")
    for name, meaning in _READING.items():
        group.add_argument(f"--{name.replace('_', '-')}", help=meaning)
    group.add_argument(
        "--drop-columns",
        type=_split_names,
        nargs="+",
        action="extend",
        metavar="HEADER",
        help="columns to leave out, as in Length,GC",
    )
    group.add_argument("--samples-as-rows", action="store_true", help="for labels of no known kind")
    group.add_argument("--keep-channels", action="store_true", help="keep strands, contexts or RNA")
    add = files.add_argument
    add("file", help="a file of counts, a 10x folder, or a cohort's name")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--seed", type=int, default=0)
    add("--cosmic-version", default="3.4", help="default: 3.4")
    add("--genome-build", default="GRCh37", help="default: GRCh37")
    add("--exome", action="store_true", help="use COSMIC's exome signatures")
    add("--reference-file", metavar="FILE", help="use these signatures instead of COSMIC")
    return jobs, notebooks, reading, files


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="aenmf", description="An executable book on NMF and autoencoders."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    jobs, notebooks, reading, files = _shared_options()

    def command(name: str, action: Any, meaning: str, *parents: argparse.ArgumentParser) -> Any:
        sub = commands.add_parser(name, help=meaning, description=meaning, parents=parents)
        sub.set_defaults(action=action)
        return sub.add_argument

    add = command("build", _build, "execute and render the book", jobs, notebooks, reading)
    add("--profile", choices=PROFILES, default="standard", help="default: standard")
    add("--cohort", metavar="NAME_OR_FILE", help="repeatable (default: breast100)", **_REPEATED)
    add(
        "--out",
        default="_build",
        **_FOLDER | {"help": "the site goes in DIR/html (default: _build)"},
    )
    add("--force", action="store_true", help="run even the chapters that have not changed")
    add(
        "--strict", action="store_true", help="fail if a finding's check fails or a slide has a gap"
    )
    add("--students", action="store_true", help="leave out solutions, answers and speaker's notes")
    add("--repository-url", metavar="URL", help="link every page to its repository and to Binder")

    add = command("run", _run, "execute one chapter", jobs, notebooks)
    add("notebook", help="a chapter's name, or a notebook file")
    add("--out", default="_build/run", **_FOLDER)

    add = command("extract", _extract, "find a cohort's own signatures", files, jobs, reading)
    add("--rank", type=int, metavar="K", help="fit K signatures (default: choose the rank)")
    add("--max-rank", type=int, default=25, metavar="K", help="the highest to try (default: 25)")
    add("--recipe", choices=("sparse", "poisson"), help="without --rank (default: sparse)")
    add("--method", choices=METHODS, help="with --rank (default: nmf-fast)")
    add("--loss", choices=LOSSES, help="with --rank (default: poisson)")
    add("--scale-hypermutated", action="store_true", help="with --rank: shrink outlying samples")

    add = command("assign", _assign, "find the known signatures in each sample", files, reading)
    names: dict[str, Any] = {
        "type": _split_names,
        "nargs": "+",
        "action": "extend",
        "metavar": "NAME",
    }
    add("--signatures", help="the only candidates, as in SBS1,SBS5 (default: all)", **names)
    add("--exclude", default=[], help="signatures to leave out, or the word artefacts", **names)
    add("--bootstrap", type=int, metavar="N", help="add intervals from N draws of each sample")
    add("--probabilities", action="store_true", help="add each mutation's chance of each signature")

    add = command("fetch", _fetch, "download the paper's three cohorts and its authors' fits")
    add("--authors-url", metavar="URL", help="a zip archive of the authors' repository")
    add("--archive-url", metavar="URL", help="the release's zip archive")
    add("--mirror-url", metavar="URL", help="a folder with the three files")

    add = command("record", _record, "recompute the recorded results of the paper's cohorts")
    add("--cohort", action="append", choices=_PAPER_COHORTS, help="repeatable (default: all three)")
    add("--profile", choices=PROFILES, default="paper", help="default: paper")
    add("--out", default="data/recorded", **_FOLDER)
    return parser


class _Terminated(KeyboardInterrupt):
    """SIGTERM, raised like Ctrl-C so that scratch folders and kernels are cleaned up."""


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    def terminate(*_: object) -> None:
        raise _Terminated

    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            restore.callback(
                signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, terminate)
            )
        yield


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Mistakes get one message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may lie outside the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    given, seen = _parser().parse_args(arguments), set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(f"note: {message}", file=sys.stderr)

    with warnings.catch_warnings(), _interruptible():
        warnings.showwarning = show
        try:
            if getattr(given, "jobs", None) is not None:
                require_integer("--jobs", given.jobs, 1)
            given.action(given)
        except (InputError, BuildError, OSError, MemoryError) as error:
            print(f"aenmf: error: {str(error) or 'out of memory'}", file=sys.stderr)
            return 1
        except KeyboardInterrupt as stop:
            print("aenmf: interrupted.", file=sys.stderr)
            if given.action in (_build, _run, _record):
                print("The same command resumes from the finished fits.", file=sys.stderr)
            return 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
    return 0
