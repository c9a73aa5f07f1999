"""What earlier releases could import still works, under the names that it had."""

import importlib
import importlib.util
import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any


def _into(folder: str, names: str, out_of: str = "") -> dict[str, str]:
    return {f"{out_of}{name}": f"{folder}.{name}" for name in names.split()}


# An old module, and the new one; or the new ones, if it was divided.
MOVED = {
    **_into("base", "errors locations workers"),
    **_into("catalogs.reading", "cells counts decoding numerals reader", "catalogs."),
    **_into("notebook", "markup page"),
    **_into("reports", "assignment_report html_report results", "publishing."),
    **_into("signatures", "assignment compare extraction factorize replicates"),
    **_into("solvers.compiled", "cone deviance products squared_error tiles volume", "solvers."),
    "catalogs.authors": "catalogs.authors_fits",
    "catalogs.channels": "catalogs.kinds catalogs.spellings",
    "catalogs.checks": "catalogs.validation",
    "catalogs.cohorts": "catalogs.datasets",
    "catalogs.grid": "catalogs.reading.cells",
    "catalogs.layout": "catalogs.reading.orientation catalogs.reading.reader",
    "catalogs.orientation": "catalogs.reading.orientation catalogs.reading.reader",
    "catalogs.tables": "catalogs.reading.counts",
    "interpretation": "signatures.cautions signatures.quality signatures.readings",
    "methods": "solvers.methods",
    "parameters": "notebook.parameters base.typed",
    "plots.signatures": "plots.signature_charts",
    "publishing.delivery": "base.delivery",
    "publishing.kernels": "publishing.jupyter_kernels",
    "publishing.markup": "notebook.markup",
    "publishing.pages": "publishing.dressing",
    "publishing.parameters": "publishing.parameter_cells",
    "publishing.report": "reports.extraction_report",
    "solvers.dispersion": "solvers.noise",
    "solvers.exposures": "solvers.refitting",
    "solvers.loop": "solvers.iteration solvers.compiled.memory",
    "studies.authors": "studies.split_recovery",
    "studies.cohort": "studies.cohort_studies studies.recording",
    "studies.published": "studies.paper_values",
    "studies.rank": "studies.rank_choice",
    "studies.workers": "base.workers",
    "wording": "base.wording solvers.methods",
}


# These functions import on use, because this module loads before the command starts.
def _as_list(names: str | Sequence[str]) -> list[str]:
    from .base.typed import as_text, list_of

    return list_of(as_text, 0)("names", names if isinstance(names, str) else list(names))


def _prepared(source: Any, page: Any) -> Any:
    return replace(page, original=source).source


def _require_known(names: Iterable[str], known: Iterable[str]) -> None:
    from .base.errors import require_choice

    choices = sorted(known)
    for name in names:
        require_choice("parameter", name, choices)


def _residual_loss(V: Any, Ht: Any, W: Any, row: Any) -> float:
    from .solvers.compiled.squared_error import mean_squared_error

    return mean_squared_error(V, Ht.T, W)


def _scratch(shapes: str, V: Any, rank: int, **other: int) -> tuple[Any, ...]:
    from .solvers.compiled.memory import aligned_zeros

    sizes = {"M": len(V), "N": V.shape[1], "K": rank, "1": 1, "2": 2} | other
    wanted = [[sizes[letter] for letter in word] for word in shapes.split()]
    return tuple(aligned_zeros(*shape, dtype=V.dtype) for shape in wanted)


def _solve_in_torch(*arguments: Any, **options: Any) -> Any:
    from .solvers.adam import solve

    return solve(*arguments, **options, backend="torch")


def _verdict(printed: str, ours: Any, paper_n: int = 30) -> str:
    from .studies.verdicts import AGREES, DIFFERS, UNCERTAIN, follows

    margin = 2 * ours.error * math.sqrt(1 + ours.n / paper_n)
    if math.isnan(margin):
        return UNCERTAIN
    return AGREES if follows(printed, ours.value, margin) else DIFFERS


# An old member of a module, and what it is called now. In this table and the next, a module that
# moved whole goes by its new name, and one that was divided by its old.
_RENAMED = {
    "parameters.Kind": "base.typed.Parser",
    "solvers.compiled.Function": "solvers.compiled.compiler.Function",
    "solvers.compiled.strict_leaf": "solvers.compiled.compiler.leaf",
    "solvers.compiled.tiles.TILE_WIDTH": "solvers.compiled.tiles._TILE_WIDTH",
    "solvers.loop.aligned": "solvers.compiled.memory.aligned_zeros",
    "studies.scorecard.NOT_SCORED": "studies.verdicts.UNCERTAIN",
    "studies.scorecard.PAPER_SPLITS": "catalogs.authors_fits.SPLITS",
}
# An old member that the library has no more use for, and what stands in for it.
_STAND_INS: dict[str, object] = {
    "publishing.dressing.prepared": _prepared,
    "publishing.parameter_cells.require_known": _require_known,
    "solvers.adam.Options": tuple[float, bool, bool],
    "solvers.attribution.MISMATCH": 0.05,
    "solvers.autoencoder.solve": _solve_in_torch,
    "solvers.compiled.squared_error.residual_loss": _residual_loss,
    "solvers.compiled.tiles.VECTOR_BYTES": 32,
    "solvers.loop.scratch": _scratch,
    "solvers.methods.Start": tuple[Any, Any],
    "studies.cohort.as_list": _as_list,
    "studies.scorecard.verdict": _verdict,
}
_WITH_OLD_MEMBERS = {name.rpartition(".")[0] for name in _RENAMED | _STAND_INS}


def _missing_attribute(module: ModuleType, name: str) -> object:
    """An old member of the module; or, of a package, any module in it, by its old name or new."""
    full_name = f"{module.__name__}.{name}"
    key = full_name.removeprefix("aenmf_lib.")
    if key in _STAND_INS:
        return _STAND_INS[key]
    if key in _RENAMED:
        home, _, new_name = _RENAMED[key].rpartition(".")
        return getattr(importlib.import_module(f"aenmf_lib.{home}"), new_name)
    could_be_module = "__path__" in vars(module) and name.isidentifier() and name[0] != "_"
    if could_be_module and importlib.util.find_spec(full_name):
        return importlib.import_module(full_name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


class _SourceWithOldNames(SourceFileLoader):
    """Loads a file as usual, and gives it a `__getattr__`, so that no file need list its past."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).setdefault("__getattr__", partial(_missing_attribute, module))


class OldNames(MetaPathFinder, Loader):
    """Answers an import of an old module with the new one, or with a view of its parts.

    Our packages, and those of our modules that have lost a member, get old names as attributes.
    """

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        if package != "aenmf_lib":
            return None
        if rest in MOVED:
            return ModuleSpec(name, self)
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        if spec.submodule_search_locations or rest in _WITH_OLD_MEMBERS:
            spec.loader = _SourceWithOldNames(name, spec.loader.path)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("aenmf_lib.")
        parts = [importlib.import_module(f"aenmf_lib.{new}") for new in MOVED[old].split()]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]
            return
        names = {k: v for part in parts for k, v in vars(part).items() if not k.startswith("__")}
        vars(module).update(names, __getattr__=partial(_missing_attribute, module))


# First in line, or Python's own finder would answer for the modules that still exist.
sys.meta_path.insert(0, OldNames())
