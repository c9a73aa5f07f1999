"""What a notebook puts on its page: sentences, tables, figures, downloads and takeaways.

Each is an ordinary Jupyter output. Metadata under "aenmf" tells the build how to dress it.
"""

import base64
import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from ..base.errors import CatalogNote, FitWarning
from ..base.wording import amount, counted, listing, number, span  # noqa: F401
from ..catalogs.datasets import COHORT_NAMES, PAPER_COHORTS
from ..plots.theme import png
from ..solvers.methods import FAST_METHODS, error_name, label  # noqa: F401
from ..studies.cohort_studies import FIT_SETTINGS, SETTINGS, Cohort, open_cohort, open_cohorts
from ..studies.store import Study
from .checks import check as check
from .markup import Markup, fenced, markdown_table, slug, text  # noqa: F401
from .parameters import KINDS, changed, checked
from .runs import begin_run, is_plain
from .saving import save_figure, save_files, save_table


def parameters(notebook: dict[str, Any]) -> None:
    """Give each parameter among a notebook's `globals()` the value that is meant, or refuse it.

    What the notebook shows from here on is saved under these values.
    """
    for name in KINDS:
        if is_plain(notebook.get(name, ...)):
            notebook[name] = checked(name, notebook[name])
    begin_run(notebook, KINDS)


def cohort(notebook: dict[str, Any]) -> Cohort:
    """Check a notebook's `parameters`, and open its cohort with them."""
    parameters(notebook)
    with quietly():
        data = open_cohort(notebook["cohort"], **_among(notebook, "recorded", "label", *SETTINGS))
    _note_idle_settings(notebook, [] if data.recorded else [notebook["cohort"]])
    return data


def cohorts(notebook: dict[str, Any]) -> list[Cohort]:
    """The same for a notebook with `cohorts` and `recorded_cohorts`."""
    parameters(notebook)
    with quietly():
        live, recorded = notebook["cohorts"], notebook["recorded_cohorts"]
        every = open_cohorts(live, recorded, **_among(notebook, *SETTINGS))
    _note_idle_settings(notebook, live)
    return every


def no_effect(notebook: dict[str, Any], names: Iterable[str], reason: str) -> None:
    """Say which of these parameters have been set in vain, and why."""
    if idle := changed(notebook, names):
        verb = "has" if len(idle) == 1 else "have"
        words = f"{listing(f'`{name}`' for name in idle)} {verb} no effect here: {reason}."
        # A build hands its profile to every chapter, so that is no news on the site.
        _emit({"text/markdown": words}, box="note", title="No effect", skip=idle == ["profile"])


def no_effect_on_methods(notebook: dict[str, Any], methods: Sequence[str]) -> None:
    """The same for the settings of optimisers that are not among the methods."""
    if set(methods) <= set(FAST_METHODS):
        no_effect(notebook, ["tol", "max_iter"], "the fast methods keep their own")
    if "aenmf" not in methods:
        no_effect(notebook, ["learning_rate", "constraint", "dtype"], "AE-NMF is not fitted")


def _note_idle_settings(notebook: dict[str, Any], live: Sequence[str]) -> None:
    if not live:
        reason = "every cohort's fits are read from the record"
        no_effect(notebook, ["profile", *FIT_SETTINGS, "read_options"], reason)
        no_effect(notebook, ["seed"], f"{reason}, and it moves only the examples, if there are any")
        return
    if not set(live) & set(PAPER_COHORTS):
        no_effect(notebook, ["random_splits"], "only the paper's cohorts have splits of their own")
    if set(live) <= set(COHORT_NAMES):
        no_effect(notebook, ["read_options"], "no cohort is read from a file")


def _among(notebook: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: notebook[name] for name in names if name in notebook}


def _emit(data: Mapping[str, Any], **role: Any) -> None:
    display(data, metadata={"aenmf": role}, raw=True)


def say(*paragraphs: str) -> None:
    """Show Markdown. Pass any name that a user chose through `text` first."""
    _emit({"text/markdown": "\n\n".join(paragraphs)})


def source(*definitions: Any) -> None:
    """Show the library's own code for functions or classes, so that no copy can go stale."""
    say(fenced("\n\n".join(map(inspect.getsource, definitions)).rstrip(), "python"))


def caution(markdown: str) -> None:
    """Show something that the reader must not miss."""
    _emit({"text/markdown": markdown}, box="warning", title="Caution")


def takeaways(*points: str, limits: Sequence[str] = ()) -> None:
    """The chapter's findings. They are computed last, and the build moves them to the top.

    `limits` is plain text: what the reader must know before believing them.
    """
    bullets = "\n".join(f"- {point}" for point in points if point)
    if limits:
        bullets += "\n\n**Before you rely on this**\n\n"
        bullets += "\n".join(f"- {text(limit)}" for limit in limits)
    _emit({"text/markdown": bullets}, box="tip", title="Takeaways", top=0)


def table(
    frame: pd.DataFrame,
    caption: str,
    folded: str = "",
    *,
    name: str | None = None,
    exact: pd.DataFrame | None = None,
) -> None:
    """Show a table under its caption, which is Markdown; if `folded`, behind that title.

    It is saved as `name`.csv, by default after the caption's first words. If its numbers have
    been rounded or put into words, give the `exact` ones, which are saved in its place.
    """
    markdown = f"{caption}\n\n{markdown_table(frame)}"
    if saved := save_table(frame if exact is None else exact, name, caption):
        markdown += f"\n\n[Table as CSV]({saved})"
    _emit({"text/markdown": markdown}, table=True, folded=folded)


def _image(figure: Figure, alt: str, **role: Any) -> None:
    _emit({"image/png": base64.b64encode(png(figure)).decode(), "text/plain": alt}, **role)
    if figure.canvas.manager:  # pyplot made it, and would show it again at the end of the cell
        from matplotlib import pyplot

        pyplot.close(figure)


def _pdf_link(saved: str | None) -> str:
    return f" [PDF]({saved})" if saved else ""


def show(
    figure: Figure, caption: str, alt: str, *, name: str | None = None, folded: str = ""
) -> None:
    """Show a figure, with a Markdown caption and a description for those who cannot see it.

    It is saved as `name`.pdf, by default after the caption's first words.
    If `folded`, the site puts it behind that title.
    """
    _image(figure, alt, name=name)
    link = _pdf_link(save_figure(figure, name, caption))
    _emit({"text/markdown": caption + link}, caption=True, folded=folded)


def show_tabs(
    figures: Mapping[str, Figure], caption: str, alt: str, *, name: str | None = None
) -> None:
    """Show figures of one kind; the site puts them in tabs. Each is saved as `name`-TAB.pdf."""
    for tab, figure in figures.items():
        link = _pdf_link(save_figure(figure, name, caption, str(tab)))
        _emit({"text/markdown": f"**{text(tab)}**{link}"}, tab_title=True)
        _image(figure, alt, name=name, tab=text(tab))
    _emit({"text/markdown": caption}, caption=True)


def interactive(figure: Mapping[str, Any], caption: str, alt: str) -> None:
    """Show a Plotly figure."""
    _emit({"application/vnd.plotly.v1+json": figure, "text/plain": alt})
    _emit({"text/markdown": caption}, caption=True)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the library's warnings, where the page reports the same facts itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        warnings.simplefilter("ignore", CatalogNote)
        yield


def _capped(studies: list[Study]) -> str:
    """The share of the fits by the paper's optimisers that reached each iteration cap."""
    converged: dict[int, list[bool]] = {}
    for study in studies:
        if cap := study.about["settings"].get("max_iter"):
            slow = study.fits[~study.fits["method"].isin(FAST_METHODS)]
            converged.setdefault(cap, []).extend(slow["converged"])
    return "; ".join(
        f"{fits.count(False) / len(fits):.0%} at {cap:,}" for cap, fits in converged.items() if fits
    )


def _origin(cohort: Cohort, studies: list[Study]) -> dict[str, object]:
    about, tolerance = studies[0].about, studies[0].about["settings"].get("tol")
    authors_splits = any(study.about["settings"].get("authors_splits") for study in studies)
    return {
        "cohort": f"{cohort.label}, scaled down" if cohort.scaled_down else cohort.label,
        "results": Markup("**recorded**") if cohort.recorded else "computed",
        "effort": Markup(f"`profile={about['profile']}`"),
        "seed": str(about["seed"]),
        "splits": "authors'" if authors_splits else "",
        "tolerance": "" if tolerance is None else f"{tolerance:g}",
        "fits at the cap on steps": _capped(studies),
    }


def provenance(*sources: str | tuple[Cohort, Study | Iterable[Study]]) -> None:
    """State the data, profile and seed behind the page: in words, or as cohorts with studies."""
    words = [source for source in sources if isinstance(source, str)]
    studies = {
        source[0]: [source[1]] if isinstance(source[1], Study) else list(source[1])
        for source in sources
        if not isinstance(source, str)
    }
    title = "Data and settings"
    if any(cohort.recorded for cohort in studies):
        title += ": some results are recorded"
        words.insert(0, "`aenmf record` regenerates the recorded results.")
    for cohort, own in studies.items():
        if failures := [failure for study in own for failure in study.about["failures"]]:
            first = text(f"{cohort.label}, {failures[0]}")
            words.append(f"**Failed fits are left out: {len(failures)}.** The first: {first}")
    rows = pd.DataFrame([_origin(*item) for item in studies.items()])
    rows = rows.loc[:, rows.ne("").any()]
    body = f"{markdown_table(rows) if studies else ''}\n\n{' '.join(words)}".strip()
    failed = any(study.about["failures"] for own in studies.values() for study in own)
    role = {"box": "provenance", "title": title, "top": 1, "failures": failed}
    _emit({"text/markdown": body}, **role)


def downloads(
    cohort: Cohort,
    files: Mapping[str, str],
    study: Study | None = None,
    title: str = "",
    *,
    folded: str = "",
) -> None:
    """Write files and a stored study under results/, and link to the files, perhaps `folded`."""
    folder = save_files(cohort.label, files, study)
    links = " · ".join(f"[{text(name)}]({(folder / name).as_posix()})" for name in files)
    _emit({"text/markdown": title + links}, folded=folded)
