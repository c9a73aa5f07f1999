"""What earlier releases could import still works, under the names that it had."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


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
_RENAMED = {("solvers.loop", "aligned"): "aligned_zeros"}


class OldNames(MetaPathFinder, Loader):
    """Answers an import of an old module with the new one, or with a view of its parts."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "aenmf_lib" and rest in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("aenmf_lib.")
        parts = [importlib.import_module(f"aenmf_lib.{new}") for new in MOVED[old].split()]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]
            return
        names = {k: v for part in parts for k, v in vars(part).items() if not k.startswith("__")}
        names |= {name: names[new] for (home, name), new in _RENAMED.items() if home == old}
        vars(module).update(names)


sys.meta_path.append(OldNames())
