"""The studies: which fits each one makes, and the tables it draws from them."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .. import solvers
from ..base.errors import InputError, require_choice, require_integer, require_number
from ..catalogs.datasets import counts_digest
from ..catalogs.hypermutation import by_burden
from ..catalogs.validation import as_catalog, in_fixed_order, require_rank_fits, signature_names
from ..signatures.compare import best_pairs
from ..signatures.factorize import fit
from ..solvers import CONSTRAINTS
from ..solvers.methods import FAST_METHODS, LOSSES, METHODS, TABLE
from ..version import __version__
from .profiles import Profile
from .runner import Runner
from .store import Study
from .tasks import Data, Record, Task, training_size

LEAST_SAMPLES = 3
_RESAMPLES = ("splits", "constraint_splits", "count_splits", "precision_splits", "bootstraps")

# Each fit of a study, under the name that its tables give its method.
Plan = Sequence[tuple[str, Task]]
Done = list[tuple[str, Task, Record]]


def require_methods(methods: Sequence[str]) -> None:
    """Refuse anything but a list of different, known methods."""
    if isinstance(methods, str) or not methods or len(set(methods)) < len(methods):
        raise InputError(f"methods must be a list of different methods, not {methods!r}.")
    for method in methods:
        require_choice("method", method, TABLE)


def _signature_table(done: Done, channels: pd.Index) -> pd.DataFrame:
    keys = [(name, task.split, s) for name, task, _ in done for s in signature_names(task.rank)]
    values = np.hstack([record["signatures"] for _, _, record in done]).T
    values[values < 1e-12] = 0
    left = pd.DataFrame(keys, columns=["method", "split", "signature"])
    return pd.concat([left, pd.DataFrame(values, columns=list(map(str, channels)))], axis=1)


def _pair_table(done: Done) -> pd.DataFrame:
    """How alike every two methods are on each split."""
    rows = []
    for split, group in itertools.groupby(
        sorted(done, key=lambda d: d[1].split), lambda d: d[1].split
    ):
        for (first, _, a), (second, _, b) in itertools.combinations(group, 2):
            partners, cosines = best_pairs(np.array(a["signatures"]), np.array(b["signatures"]))
            gap = np.array(a["exposures"]) - np.array(b["exposures"])[partners]
            rows.append((split, first, second, cosines.mean(), np.mean(gap**2)))
    return pd.DataFrame(rows, columns=["split", "first", "second", "acs", "exposure_distance"])


def _curve_table(done: Done) -> pd.DataFrame:
    """Loss against time on the first split; the steps of one fit cost about the same."""
    curves = []
    for name, task, record in done:
        if task.split == done[0][1].split:
            curve, summary = pd.DataFrame(record["curve"]), record["summary"]
            seconds = curve["step"] * summary["seconds"] / summary["n_iter"]
            curves.append(curve.assign(method=name, seconds=seconds))
    return pd.concat(curves, ignore_index=True)


@dataclass(frozen=True, eq=False)
class Protocols:
    """The studies of one cohort, under one profile and seed."""

    counts: pd.DataFrame
    profile: Profile
    seed: int = 0
    runner: Runner = field(default_factory=Runner)
    test_sets: Mapping[int, tuple[int, ...]] = field(default_factory=dict)  # of given splits

    def __post_init__(self) -> None:
        require_integer("seed", self.seed, 0)
        for name in _RESAMPLES:
            require_integer(f"The number of {name}", getattr(self.profile, name), 2)
        require_integer("max_iter", self.profile.max_iter, 1)
        require_number("tol", self.profile.tol, zero=True)
        table = in_fixed_order(as_catalog(self.counts))
        object.__setattr__(self, "counts", table.loc[:, table.to_numpy().any(axis=0)])
        if self.counts.shape[1] < LEAST_SAMPLES:
            raise InputError(
                f"A split takes at least {LEAST_SAMPLES} non-empty samples, and there "
                f"are {self.counts.shape[1]}. `aenmf extract --rank K` fits them without a split."
            )

    @property
    def _training_size(self) -> int:
        return training_size(self.counts.shape[1], self.profile.test_share)

    @property
    def highest_rank(self) -> int:
        """The most signatures that a training set allows."""
        return min(len(self.counts), self._training_size)

    def require_rank(self, rank: int) -> None:
        """Refuse a rank that the training sets cannot support."""
        require_integer("The rank", rank, 1)
        require_rank_fits(rank, len(self.counts), self._training_size)

    def task(
        self, method: str, rank: int, split: int, loss: str, resampling: str = "split", **own: Any
    ) -> Task:
        """One fit with the profile's settings; the fast methods keep their own."""
        profile, settings = self.profile, dict[str, Any]()
        if not TABLE[method].fast:
            short = resampling == "bootstrap" or loss != "frobenius"
            cap = profile.short_max_iter if short else profile.max_iter
            settings = {"tol": float(profile.tol), "max_iter": int(cap)}
        if "dtype" in TABLE[method].options:
            settings["dtype"] = profile.dtype if loss == "frobenius" else profile.count_dtype
            settings |= {"learning_rate": profile.learning_rate, "constraint": profile.constraint}
        if resampling == "split":
            settings["test_share"] = profile.test_share
        if resampling == "split" and split in self.test_sets:
            settings["test"] = tuple(map(int, self.test_sets[split]))
        return Task(method, int(rank), resampling, split, int(self.seed), loss, **settings | own)

    def _numbers(self, count: int) -> list[int]:
        """The given splits, and after them random ones."""
        after = max(self.test_sets, default=-1) + 1
        return [*self.test_sets, *range(after, after + count)][:count]

    def about(
        self, kind: str, settings: Mapping[str, Any], failures: Sequence[str] = ()
    ) -> dict[str, Any]:
        """The facts that are stored with a study."""
        return {
            "kind": kind,
            "profile": self.profile.name,
            "seed": int(self.seed),
            "settings": dict(settings),
            "input_digest": counts_digest(self.counts),
            "library_version": __version__,
            "solver_version": solvers.SOLVER_VERSION,
            "failures": list(failures),
        }

    def _data(self, loss: str, rank: int) -> Data:
        require_choice("loss", loss, LOSSES)
        V = self.counts.to_numpy(dtype=float)
        if loss != "negative-binomial":
            return Data(V)
        # Estimated once on the whole cohort, so that every fit is scored by the same deviance.
        return Data(V, np.asarray(fit(V, rank, loss=loss, starts=1, tol=1e-4).dispersion))

    def _run(self, kind: str, plan: Plan, settings: Mapping[str, Any]) -> tuple[Study, Done]:
        tasks = [task for _, task in plan]
        data = self._data(tasks[0].loss, max(task.rank for task in tasks))
        records, failures = self.runner.run(data, tasks, f"{kind}, {tasks[0].loss}")
        done = [(name, task, records[task]) for name, task in plan if task in records]
        fits = [
            {"method": name, "split": task.split, "rank": task.rank, **record["summary"]}
            for name, task, record in done
        ]
        slow = [task for task in tasks if not TABLE[task.method].fast]
        limits = {"tol": slow[0].tol, "max_iter": slow[0].max_iter} if slow else {}
        dtypes = sorted({task.dtype for task in tasks if "dtype" in TABLE[task.method].options})
        given = len({task.split for task in tasks if task.test})
        settings = {
            **settings,
            "loss": tasks[0].loss,
            **limits,
            "dtypes": dtypes,
            "authors_splits": given,
        }
        return Study(self.about(kind, settings, failures), {"fits": pd.DataFrame(fits)}), done

    def splits(self, rank: int, methods: Sequence[str] = METHODS, loss: str = "frobenius") -> Study:
        """Every method on the same splits, by default 80/20."""
        self.require_rank(rank)
        require_methods(methods)
        n = self.profile.splits if loss == "frobenius" else self.profile.count_splits
        plan = [(m, self.task(m, rank, split, loss)) for m in methods for split in self._numbers(n)]
        settings = {"rank": int(rank), "splits": n}
        for name in ("learning_rate", "constraint", "test_share"):
            if (value := getattr(self.profile, name)) != getattr(Profile, name):
                settings[name] = value
        study, done = self._run("splits", plan, settings)
        study.tables["signatures"] = _signature_table(done, self.counts.index)
        study.tables["pairs"] = _pair_table(done)
        return study

    def ranks(self, methods: Sequence[str] = METHODS, loss: str = "frobenius") -> Study:
        """The paper's Algorithm S1: out-of-bag error at each rank, on the same bootstraps."""
        require_methods(methods)
        n, top = self.profile.bootstraps, min(self.profile.max_rank, self.highest_rank)
        grid = itertools.product(methods, range(min(2, top), top + 1), range(n))
        plan = [(m, self.task(m, rank, split, loss, "bootstrap")) for m, rank, split in grid]
        return self._run("ranks", plan, {"max_rank": top, "splits": n})[0]

    def rank_stability(self) -> Study:
        """Algorithm S1 again: fast NMF on fresh sets of bootstraps, and NMF under lower caps."""
        n, top = self.profile.bootstraps, min(self.profile.max_rank, self.highest_rank)
        ranks, sets, cap = (
            range(min(2, top), top + 1),
            3 * self.profile.repeats,
            self.profile.short_max_iter,
        )
        plan = [
            ("nmf-fast", self.task("nmf-fast", rank, split, "frobenius", "bootstrap"))
            for rank, split in itertools.product(ranks, range(n, n * (1 + sets)))
        ]
        lower_caps = sorted({max(cap // 500, 1), max(cap // 50, 1)})
        for steps, rank, split in itertools.product(lower_caps, ranks, range(n)):
            task = self.task("nmf", rank, split, "frobenius", "bootstrap", max_iter=steps)
            plan.append((f"nmf at {task.max_iter}", task))
        study = self._run("rank-stability", plan, {"max_rank": top, "splits": n, "sets": sets})[0]
        study.tables["fits"] = study.fits[["method", "split", "rank", "test_error", "converged"]]
        del study.about["settings"]["max_iter"]  # these caps are the experiment, not a limit
        return study

    def _schemes(self, rank: int, **own: Any) -> list[tuple[str, Task]]:
        # The paper drew other splits for this comparison, and did not publish its fits.
        self.require_rank(rank)
        return [
            (name, self.task("aenmf", rank, split, "frobenius", constraint=name, test=None, **own))
            for name, split in itertools.product(CONSTRAINTS, range(self.profile.constraint_splits))
        ]

    def deaths(self, rank: int) -> Study:
        """The four schemes at ten times the paper's learning rate."""
        settings = {
            "rank": int(rank),
            "splits": self.profile.constraint_splits,
            "learning_rate": 1e-3,
        }
        return self._run("deaths", self._schemes(rank, learning_rate=1e-3), settings)[0]

    def constraints(self, rank: int) -> Study:
        """AE-NMF under each way of keeping its weights non-negative, and C-NMF."""
        n, schemes = self.profile.constraint_splits, self._schemes(rank)
        plan = [
            ("cnmf", self.task("cnmf", rank, i, "frobenius", test=None)) for i in range(n)
        ] + schemes
        study, done = self._run("constraints", plan, {"rank": int(rank), "splits": n})
        pairs = _pair_table(done)
        study.tables["pairs"] = pairs[pairs["first"] == "cnmf"].reset_index(drop=True)
        return study

    def precision(self, rank: int) -> Study:
        """All five methods, with AE-NMF in both precisions, and their loss against time."""
        self.require_rank(rank)
        n = self.profile.precision_splits
        variants = {
            "nmf": ("nmf", "float64"),
            "cnmf": ("cnmf", "float64"),
            "aenmf": ("aenmf", "float32"),
            "aenmf-float64": ("aenmf", "float64"),
            "nmf-fast": ("nmf-fast", "float64"),
            "cnmf-fast": ("cnmf-fast", "float64"),
        }
        plan = [
            (name, self.task(method, rank, split, "frobenius", dtype=dtype))
            for name, (method, dtype) in variants.items()
            for split in self._numbers(n)
        ]
        study, done = self._run("precision", plan, {"rank": int(rank), "splits": n})
        study.tables["curves"] = _curve_table(done)
        return study

    def whole(
        self, rank: int, methods: Sequence[str] = FAST_METHODS, loss: str = "frobenius"
    ) -> Study:
        """One fit per method to every sample, and which samples make up each convex signature."""
        self.require_rank(rank)
        require_methods(methods)
        plan = [(method, self.task(method, rank, 0, loss, "none")) for method in methods]
        study, done = self._run("whole", plan, {"rank": int(rank), "splits": 1})
        study.tables["signatures"] = _signature_table(done, self.counts.index)
        places = by_burden(self.counts).get_indexer(self.counts.columns) + 1
        members = [
            (f"S{k + 1}", places[n], share)
            for _, _, record in done
            for k, n, share in record.get("members", [])
        ]
        study.tables["members"] = pd.DataFrame(
            members, columns=["signature", "burden_rank", "share"]
        )
        return study
