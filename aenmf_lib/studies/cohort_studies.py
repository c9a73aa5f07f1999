"""A cohort as the chapters see it: its studies, computed now or read from the record."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.errors import InputError, require_choice, suggestion
from ..base.locations import book_sources
from ..base.typed import as_flag, as_text, list_of, one_of
from ..catalogs.datasets import COHORT_NAMES, PAPER_COHORTS, load_cohort
from ..catalogs.hypermutation import scale_down
from ..catalogs.reading.reader import read_catalog
from ..catalogs.validation import densely
from ..solvers.methods import FAST_METHODS, LOSSES, METHODS, TABLE
from .cone_gap import cone_gap_study
from .contents import assigned_study, contents_study
from .overview import overview
from .profiles import get_profile
from .protocols import Protocols, require_methods
from .rank_choice import chosen_ranks, voters
from .store import Study, load_study

DEFAULT_RANKS = {"breast100": 5} | {name: cohort.rank for name, cohort in PAPER_COHORTS.items()}
READ_OPTIONS = tuple(read_catalog.__kwdefaults__ or ())
# A notebook that is run by plain papermill may hand its parameters over as text.
_as_methods, _as_names = list_of(one_of(TABLE, "method")), list_of(as_text, 0)


def read_counts(source: str, read_options: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The counts of a named cohort, or of a file."""
    if source in COHORT_NAMES:
        return load_cohort(source)
    if not Path(source).expanduser().exists():
        raise InputError(
            f"{source!r} is neither a file nor one of the cohorts {', '.join(COHORT_NAMES)}."
            + suggestion(source, COHORT_NAMES)
        )
    if not isinstance(read_options, Mapping | None):
        raise InputError(f"read_options must be like {{'sheet': 'counts'}}, not {read_options!r}.")
    for name in read_options or {}:
        require_choice("reading option", name, READ_OPTIONS)
    return densely(read_catalog(source, **(read_options or {})))


def labels_for(sources: Sequence[str]) -> list[str]:
    """What pages call each cohort: its name, or its file's, numbered if that is taken."""
    labels: list[str] = []
    for source in sources:
        label, number = Path(source).name, 1
        while label in labels or (label in COHORT_NAMES and label != source):
            number += 1
            label = f"{Path(source).name} ({number})"
        labels.append(label)
    return labels


class Cohort(ABC):
    """The studies of one cohort."""

    label: str
    counts: pd.DataFrame | None = None  # as read; None if the results are recorded
    notes: tuple[str, ...] = ()
    scaled_down = False
    rank_is_automatic = False
    gets_slow_fits = True  # whether studies of very many fits run the paper's optimisers too

    @property
    def recorded(self) -> bool:
        return self.counts is None

    @property
    @abstractmethod
    def rank(self) -> int:
        """The number of signatures in every study but `ranks`."""

    @property
    def rank_is_lower_bound(self) -> bool:
        """Whether the search for the rank ran out of ranks to try."""
        return False

    @abstractmethod
    def study(self, kind: str, methods: Sequence[str] = (), loss: str = "frobenius") -> Study:
        """Any of the studies below, which `Protocols` explains. `methods` may be left out."""

    def affordable(self, methods: Sequence[str] = METHODS) -> list[str]:
        """For released notebooks; see `chosen_methods`."""
        return list(methods)

    def chosen_methods(self, methods: Sequence[str] | None = None) -> list[str]:
        """The methods for a study of very many fits: those that were asked for, if any were."""
        return list(methods or (METHODS if self.gets_slow_fits else FAST_METHODS))

    def overview(self) -> Study:
        return self.study("overview")

    def splits(self, methods: Sequence[str] = (), loss: str = "frobenius") -> Study:
        return self.study("splits", methods, loss)

    def ranks(self, methods: Sequence[str] = (), loss: str = "frobenius") -> Study:
        return self.study("ranks", methods, loss)

    def whole(self, methods: Sequence[str] = (), loss: str = "frobenius") -> Study:
        return self.study("whole", methods, loss)

    def constraints(self) -> Study:
        return self.study("constraints")

    def precision(self) -> Study:
        return self.study("precision")


class LiveCohort(Cohort):
    """Fits are computed when a study is asked for, or taken from the cache."""

    counts: pd.DataFrame

    def __init__(
        self,
        source: str,
        *,
        label: str | None = None,
        profile: str = "standard",
        seed: int = 0,
        rank: int | str | None = None,
        methods: Sequence[str] | None = METHODS,
        loss: str = "frobenius",
        n_splits: int | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        scale_hypermutated: bool = False,
        read_options: Mapping[str, Any] | None = None,
        random_splits: bool = False,
        slow_fits: bool = False,
        test_share: float | None = None,
        learning_rate: float | None = None,
        constraint: str | None = None,
        dtype: str | None = None,
        max_rank: int | None = None,
        n_bootstraps: int | None = None,
    ) -> None:
        """`methods` and `loss` are those that decide the rank, if it is "auto".

        The paper's cohorts are split as its authors split them, unless `random_splits` or
        `test_share` is given. A setting of None leaves the profile's.
        """
        methods = METHODS if methods is None else methods
        self._rank_from = (_as_methods("methods", methods), one_of(LOSSES)("loss", loss))
        require_methods(self._rank_from[0])
        scale_hypermutated = as_flag("scale_hypermutated", scale_hypermutated)
        changes: dict[str, Any] = {"splits": n_splits, "count_splits": n_splits, "tol": tol}
        changes |= {"constraint_splits": n_splits, "precision_splits": n_splits}
        changes |= {"max_iter": max_iter, "short_max_iter": max_iter, "test_share": test_share}
        changes |= {"learning_rate": learning_rate, "constraint": constraint}
        changes |= {"dtype": dtype, "count_dtype": dtype}
        changes |= {"max_rank": max_rank, "bootstraps": n_bootstraps}
        plan = replace(get_profile(profile), **{k: v for k, v in changes.items() if v is not None})
        self.label = label or labels_for([str(source)])[0]
        self.counts = read_counts(str(source), read_options)
        self.notes, self.scaled_down = self.counts.attrs.get("notes", ()), scale_hypermutated
        fitted = scale_down(self.counts) if scale_hypermutated else self.counts
        # The record has the slow fits of real cohorts. On breast100 they would only repeat it.
        wanted = as_flag("slow_fits", slow_fits) or tol is not None or max_iter is not None
        self.gets_slow_fits = wanted or source != "breast100" or profile == "paper"
        tests = {}
        at_random = as_flag("random_splits", random_splits) or test_share is not None
        if source in PAPER_COHORTS and not at_random:
            table = RecordedCohort(source).study("authors-splits").tables["splits"]
            tests = table.groupby("split")["test_position"].agg(tuple).to_dict()
        self.protocols = Protocols(fitted, plan, seed, test_sets=tests)
        self._rank = DEFAULT_RANKS.get(source, "auto") if rank is None else rank
        self.rank_is_automatic = self._rank == "auto"
        if not self.rank_is_automatic:
            self.protocols.require_rank(self._rank)  # type: ignore[arg-type]

    @functools.cached_property
    def rank(self) -> int:
        if self.rank_is_automatic:
            return chosen_ranks(self.ranks(*self._rank_from))["common"]
        return int(self._rank)

    @property
    def rank_is_lower_bound(self) -> bool:
        if not self.rank_is_automatic:
            return False
        study = self.ranks(*self._rank_from)
        chosen, highest = chosen_ranks(study), study.fits["rank"].max()
        return any(chosen[method] == highest for method in voters(study.methods))

    def affordable(self, methods: Sequence[str] = METHODS) -> list[str]:
        recomputing = self.label in PAPER_COHORTS or self.protocols.profile.name == "paper"
        return list(methods if recomputing or tuple(methods) != METHODS else FAST_METHODS)

    def study(self, kind: str, methods: Sequence[str] = (), loss: str = "frobenius") -> Study:
        if kind == "overview":
            return overview(self.counts)
        if whole := {"contents": contents_study, "assigned": assigned_study}.get(kind):
            return whole(self.protocols)
        if kind == "cone-gap":
            return cone_gap_study(self.protocols, self.rank)
        given: dict[str, Any] = {} if kind.startswith("rank") else {"rank": self.rank}
        given |= {"methods": _as_methods("methods", methods)} if methods else {}
        return getattr(self.protocols, kind.replace("-", "_"))(
            **given, **{} if loss == "frobenius" else {"loss": loss}
        )


# The parameters of a chapter that go to its live cohorts.
SETTINGS = tuple(name for name in LiveCohort.__init__.__kwdefaults__ or () if name != "label")
# Those that change how fits are made, and that are None or False unless someone has set them.
FIT_SETTINGS = tuple(
    name for name in SETTINGS if name not in ("profile", "seed", "methods", "loss", "read_options")
)


class RecordedCohort(Cohort):
    """The studies of one of the paper's cohorts that come with the book."""

    def __init__(self, name: str) -> None:
        require_choice("recorded cohort", name, PAPER_COHORTS)
        self.label = name

    @property
    def rank(self) -> int:
        return PAPER_COHORTS[self.label].rank

    def study(self, kind: str, methods: Sequence[str] = (), loss: str = "frobenius") -> Study:
        folder = book_sources() / "data" / "recorded" / self.label / study_name(kind, loss)
        if not folder.is_dir():
            raise InputError(f"No {kind} study of {self.label} under the {loss} loss is recorded.")
        study = load_study(folder)
        if not methods:
            return study
        wanted = _as_methods("methods", methods)
        for method in wanted:
            require_choice("recorded method", method, study.methods)
        for name, table in study.tables.items():
            named = table.filter(items=["method", "first", "second"])
            study.tables[name] = table[named.isin(wanted).all(axis=1)]
        return study


def study_name(kind: str, loss: str) -> str:
    """The folder of a recorded study."""
    return kind if loss == "frobenius" else f"{kind}-{loss}"


def open_cohort(source: str, *, recorded: bool = False, **settings: Any) -> Cohort:
    """A cohort by name or file; `settings` are those of `LiveCohort`."""
    if not as_flag("recorded", recorded):
        return LiveCohort(source, **settings)
    if changed := [name for name in FIT_SETTINGS if settings.get(name)]:
        raise InputError(
            f"Recorded results cannot follow {', '.join(changed)}: set recorded to false."
        )
    return RecordedCohort(source)


def open_cohorts(
    live: str | Sequence[str], recorded: str | Sequence[str], **settings: Any
) -> list[Cohort]:
    """The live cohorts, then those recorded ones that are not among them."""
    sources = _as_names("cohorts", live)
    cohorts: list[Cohort] = [
        LiveCohort(source, label=label, **settings)
        for source, label in zip(sources, labels_for(sources), strict=True)
    ]
    cohorts += [
        RecordedCohort(name)
        for name in _as_names("recorded_cohorts", recorded)
        if name not in sources
    ]
    if not cohorts:
        raise InputError("There is nothing to show: cohorts and recorded_cohorts are both empty.")
    return cohorts
