"""`aenmf build` and `aenmf run`."""

import json
import shutil
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode

from ..base.delivery import deliver, is_intact, locked, require_room, workspace
from ..base.errors import BuildError, InputError, suggestion
from ..base.locations import book_sources, digest, files_under, write_atomically
from ..base.wording import counted
from ..base.workers import connect, default_jobs
from ..notebook.parameters import checked
from ..notebook.runs import ALL_RUNS, PARAMETERS_FILE, RESULTS, run_name
from .chapters import Book, Page, check_inputs
from .contents import require_files
from .dressing import for_download, is_whole, rendered, resolve_links
from .execute import execute, read_notebook
from .findings import failed
from .jupyter_kernels import Kernels
from .omissions import Omissions
from .page_cache import load_page, page_key, store_page, surroundings, watch
from .parameter_cells import defaults, parse_values, without_folders
from .site import render, stage
from .slide_references import Chapters, Problem
from .slides import Edition, write_decks
from .students import remove_solutions

# Notebooks that run side by side. Most of a small build is start-up and drawing, not fits.
_MOST_LANES = 4
_REDIRECT = '<!DOCTYPE html><meta http-equiv="refresh" content="0; url={0}"><a href="{0}">Moved</a>'
_EXECUTED, _STAMP = "executed.json", ".aenmf-key"


def _report(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _kernels(jobs: int, scheduler: str | None, *, for_site: bool = False) -> Kernels:
    variables = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if scheduler:
        connect(scheduler).close()
        variables["AENMF_SCHEDULER"] = scheduler
    if for_site:
        variables["AENMF_NO_PDF"] = "1"
    return Kernels(variables | {"AENMF_JOBS": str(jobs)}, forked=for_site)


def _hide_folders(output: Path) -> None:
    """A build's results may be published with its site, so they do not say where files lay."""
    for path in (output / ALL_RUNS).glob(f"*/{PARAMETERS_FILE}"):
        values = without_folders(json.loads(path.read_bytes()))
        path.write_text(json.dumps(values, indent=1) + "\n", encoding="utf-8")


def _execute_pages(
    stale: Sequence[Page],
    keys: Mapping[str, str],
    untouched: Callable[[], bool],
    work: Path,
    jobs: int,
    scheduler: str | None,
) -> bool:
    """Leave each page's notebook and files in `work`. Returns whether all could be kept.

    A page is kept only while its inputs are `untouched` since the `keys` were made.
    """
    paper = any(page.values.get("profile") == "paper" for page in stale)
    lanes = 1 if paper else min(jobs, _MOST_LANES, len(stale))

    def make(page: Page) -> tuple[str, bool]:
        started, name = time.monotonic(), f"{page.notebook} {page.subtitle}".strip()
        executed = execute(page.source, name, page.values, kernels, work / page.name)
        _hide_folders(work / page.name)
        write_atomically(work / page.name / _EXECUTED, json.dumps(executed).encode())
        if whole := is_whole(executed) and untouched():
            store_page(keys[page.name], work / page.name)
        return f"{name} ({time.monotonic() - started:.0f} s)", whole

    # A chapter can name its place in the queue: the slow go first, and those that reuse fits last.
    queue = sorted(stale, key=lambda page: page.source.metadata.get("aenmf", {}).get("queue", 0))
    # The kernels are left first, so that after a failure nobody waits for the other chapters.
    with (
        ThreadPoolExecutor(lanes) as pool,
        _kernels(jobs // lanes, scheduler, for_site=True) as kernels,
    ):
        futures = [pool.submit(make, page) for page in queue]
        try:
            for done, future in enumerate(as_completed(futures), 1):
                _report(f"[{done}/{len(queue)}] {future.result()[0]}")
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    return all(future.result()[1] for future in futures)


def _report_findings(chapters: Mapping[str, NotebookNode], strict: bool) -> None:
    """Say which findings are set aside. A `strict` build allows none, and says why each failed."""
    lines = [
        f'  {name}: "{opening}..."' + (f"\n    {cause}" if strict else "")
        for name, executed in chapters.items()
        for opening, cause in failed(executed).items()
    ]
    if lines and strict:
        raise BuildError(
            "\n".join([f"The checks of {counted(len(lines), 'finding')} fail:", *lines])
        )
    if lines:
        heading = (
            f"This run differs from the book's, and sets aside {counted(len(lines), 'finding')}:"
        )
        _report("\n".join([heading, *lines]))


def _report_slides(problems: Sequence[Problem], strict: bool) -> None:
    """Only a `strict` build fails, because a chapter may draw other figures for another cohort."""
    if strict and (faults := [problem.words for problem in problems if not problem.excused]):
        raise BuildError("\n  ".join(["The slides name what this build does not have:", *faults]))
    if problems:
        _report("\n  ".join(["Look at these slides:", *(problem.words for problem in problems)]))


def _executed(pages: Sequence[Page], made: Path) -> dict[str, NotebookNode]:
    return {
        page.name: nbformat.from_dict(json.loads((made / page.name / _EXECUTED).read_bytes()))
        for page in pages
    }


def _edition(book: Book, pages: Sequence[Page], omissions: Omissions, folder: Path) -> Edition:
    return Edition(
        title=str(yaml.safe_load((folder / "_config.yml").read_text("utf-8")).get("title", "")),
        students=book.students,
        first_pages={page.notebook: page.name for page in reversed(pages)},
        dropped=omissions.dropped,
        unlinked=lambda markdown: omissions.unlinked(markdown, "slides"),
    )


def _unlinked(notebook: NotebookNode, page: Page, omissions: Omissions) -> NotebookNode:
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = omissions.unlinked(cell.source, page.notebook)
    return notebook


def _write_pages(
    pages: Sequence[Page],
    chapters: Chapters,
    made: Path,
    folder: Path,
    omissions: Omissions,
    first_pages: Mapping[str, str],
) -> None:
    for name in omissions.prose_pages:
        prose = omissions.unlinked((folder / name).read_text("utf-8"), name)
        (folder / name).write_text(resolve_links(prose, first_pages), "utf-8")
    for page in pages:
        shutil.copytree(made / page.name, folder, ignore=lambda *_: [_EXECUTED], dirs_exist_ok=True)
    for page in pages:
        notebook = rendered(chapters[page.name], page, folder, first_pages)
        nbformat.write(_unlinked(notebook, page, omissions), folder / f"{page.name}.ipynb")
    for note in omissions.notes():
        _report(f"note: {note}")


def _pages_and_slides(folder: Path, prose: str) -> tuple[dict[str, Path], dict[str, Path]]:
    """The staged files that Sphinx may read, and those that only the decks do."""
    files, prose = files_under(folder), prose.replace("book/slides/", "")
    slides = {n: path for n, path in files.items() if n.startswith("slides/") and n not in prose}
    return {name: path for name, path in files.items() if name not in slides}, slides


def _built_keys(out: Path) -> list[str]:
    """Those of the pages and of the slides in `out`, if its site is as a build left it."""
    stamp = out / "html" / _STAMP
    return stamp.read_text().split() if stamp.is_file() and is_intact(out) else []


def build(
    out: Path,
    *,
    profile: str = "standard",
    cohorts: Sequence[str] = (),
    parameters: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    repository_url: str | None = None,
    sources: Path | None = None,
    force: bool = False,
    strict: bool = False,
    students: bool = False,
) -> Path:
    """Execute and render the book, and return its index.html. A failure leaves `out` as it was.

    A chapter runs only if something that it depends on has changed, or with `force`.
    A finding whose check fails is set aside on its page, and what a slide cannot find is reported;
    with `strict` either is a failure. The edition for `students` has no solutions or notes.
    """
    book = Book(sources or book_sources(), students=students)
    given = {"profile": checked("profile", profile)} | book.parse(parameters or {})
    cohorts, jobs = list(dict.fromkeys(cohorts or ["breast100"])), jobs or default_jobs()
    check_inputs(cohorts, given)
    pages = book.pages(cohorts, given)
    values = {page.name: book.defaults[page.notebook] | page.values for page in pages}
    untouched, shared = watch(book.folder, values), surroundings(book.folder)
    keys = {page.name: page_key(shared, page.source, values[page.name]) for page in pages}
    require_room(out, [f"html/{page.name}.html" for page in pages])
    index = (out / "html" / "index.html").absolute()
    with workspace(out) as work:
        folder, made, finished = work / "book", work / "made", work / "finished"
        stage(book.folder, folder, repository_url)
        require_files(book.contents, book.folder / "notebooks", folder)
        if students:
            remove_solutions(folder)
        (folder / "_toc.yml").write_text(book.table_of_contents(pages), encoding="utf-8")
        omissions = Omissions(book, folder)
        edition = _edition(book, pages, omissions, folder)
        for_pages, for_slides = _pages_and_slides(folder, omissions.prose)
        site_key = digest(shared, list(keys.items()), for_pages, omissions.key, strict, students)
        slides_key, built = digest(for_slides), [] if force else _built_keys(out)
        if built == [site_key, slides_key]:
            _report("Nothing has changed since the last build")
            return index
        stale = [
            page for page in pages if force or not load_page(keys[page.name], made / page.name)
        ]
        if only_slides := site_key in built and not stale:
            _report("Only the slides have changed")
        else:
            _report(f"Running {len(stale)} of {len(pages)} chapters, profile {given['profile']}")
        whole = not stale or _execute_pages(stale, keys, untouched, made, jobs, scheduler)
        chapters, site = _executed(pages, made), folder / "_build/html"
        _report_findings(chapters, strict)
        _report_slides(write_decks(folder / "slides", chapters, site / "slides", edition), strict)
        if not only_slides:
            _write_pages(pages, chapters, made, folder, omissions, edition.first_pages)
            _report("Rendering the site")
            site = render(folder)
            for page in pages:
                download = _unlinked(for_download(page), page, omissions)
                nbformat.write(download, site / "_sources" / f"{page.name}.ipynb")
            for old, new in book.redirects(pages).items():
                (site / f"{old}.html").write_text(_REDIRECT.format(f"{new}.html"))
        write_atomically(site / _STAMP, f"{site_key} {slides_key}".encode() if whole else b"")
        finished.mkdir()
        site.rename(finished / "html")
        if (folder / RESULTS).is_dir():
            (folder / RESULTS).rename(finished / RESULTS)
        deliver(finished, out, replaces=("html/slides/" if only_slides else "html/",))
    return index


def _find_notebook(name: str) -> Path:
    chapters = {path.stem: path for path in (book_sources() / "notebooks").glob("*.ipynb")}
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    if (stem := name.removeprefix("notebooks/").removesuffix(".ipynb")) in chapters:
        return chapters[stem]
    raise InputError(
        f"{name!r} is neither a notebook file nor a chapter.{suggestion(stem, chapters)} "
        f"The chapters are: {', '.join(sorted(chapters))}."
    )


def _deliver_unfinished(draft: Path, work: Path, out: Path) -> None:
    """Keep a failed notebook and the files that it links to. The latest results stay whole."""
    kept = work.with_name("unfinished")
    (kept / RESULTS).mkdir(parents=True)
    draft.rename(kept / draft.name)
    if (work / ALL_RUNS).is_dir():
        (work / ALL_RUNS).rename(kept / ALL_RUNS)
    deliver(kept, out)


def run(
    name: str,
    out: Path,
    *,
    parameters: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Execute one chapter, or any notebook, and return the executed copy.

    The next run replaces that copy. A second one, named like the run's results, stays.
    """
    path, typed = _find_notebook(name), parameters or {}
    notebook = read_notebook(path)
    values = parse_values(typed, [notebook])
    own_name = run_name(path.stem, defaults(notebook) | values)
    with workspace(out) as work:
        with locked(out):  # another run of a sweep may be delivering
            require_room(out, [path.name])
        draft = work.with_name(f"{own_name}.failed.ipynb")
        try:
            with _kernels(jobs or default_jobs(), scheduler) as kernels:
                executed = execute(notebook, path.stem, values, kernels, work, draft=draft)
        except BuildError as error:
            if not draft.is_file():
                raise
            try:
                _deliver_unfinished(draft, work, out)
                note = f"The notebook, as far as it got, is at {(out / draft.name).absolute()}"
            except (InputError, OSError) as obstacle:  # which must not hide the failure
                note = f"The notebook could not be kept. {obstacle}"
            raise BuildError(f"{error}\n{note}") from None
        saved = [folder.name for folder in (work / ALL_RUNS).glob("*")]
        for stem in (path.stem, saved[0] if len(saved) == 1 else own_name):
            nbformat.write(executed, work / f"{stem}.ipynb")
        deliver(work, out, replaces=(draft.name,))
    return (out / path.name).absolute()
