"""What each parameter of the chapters means, however it was typed.

`aenmf` and plain papermill both pass text. Either way it comes through `checked`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ..base.typed import (
    Parser,
    as_flag,
    as_mapping,
    as_number,
    as_positive,
    as_share,
    as_text,
    list_of,
    one_of,
    optional,
    require_kind,
    whole_from,
)
from ..catalogs.datasets import PAPER_COHORTS
from ..solvers import CONSTRAINTS
from ..solvers.methods import LOSSES, TABLE
from ..studies.profiles import PROFILES


def _setting(name: str, typed: Any) -> dict[str, Any]:
    kinds = {"purity": as_share, "burden": whole_from(1), "samples": whole_from(2)}
    value = as_mapping(name, typed)
    require_kind(set(value) == set(kinds), name, f"a mapping of {', '.join(kinds)}", typed)
    return {key: kind(f"{key} in {name}", value[key]) for key, kind in kinds.items()}


def _proper_share(name: str, typed: Any) -> float:
    require_kind(0 < as_number(name, typed) < 1, name, "above 0 and below 1", typed)
    return as_positive(name, typed)


_NAMES: dict[str, Parser] = {
    "cohort cosmic_version genome_build": as_text,
    "label reference_file": optional(as_text),
    "recorded exome scale_hypermutated random_splits slow_fits": as_flag,
    "cohorts recorded_cohorts": list_of(as_text, 0),
    "profile": one_of(PROFILES),
    "loss": one_of(LOSSES),
    "rule": one_of(("prose", "pseudo-code")),
    "methods": optional(list_of(one_of(TABLE, "method"))),
    "constraint": optional(one_of(CONSTRAINTS)),
    "dtype": optional(one_of(("float32", "float64"))),
    "test_share": optional(_proper_share),
    "seed": whole_from(0),
    "rank": optional(whole_from(1), "auto"),
    "n_splits n_bootstraps max_rank": optional(whole_from(2)),
    "max_iter": optional(whole_from(1)),
    "tol": optional(as_number),
    "read_options": as_mapping,
    "dispersion learning_rate": optional(as_positive),
    "burden n_channels n_samples n_signatures group_size": whole_from(1),
    "signatures": list_of(as_text),
    "distinct flat planted corners": list_of(as_text, 2),
    "purities purity_sweep": list_of(as_share),
    "burden_sweep size_sweep": list_of(whole_from(1)),
    "true_signatures mixtures": list_of(list_of(as_number)),
    "typical": _setting,
}
KINDS = {name: kind for names, kind in _NAMES.items() for name in names.split()}


def checked(name: str, value: Any) -> Any:
    """The value that is meant, or an error that names the parameter."""
    return KINDS[name](name, value)


# The defaults that are neither None, False nor empty.
_USUAL = {
    "profile": "standard",
    "cohorts": ["breast100"],
    "recorded_cohorts": list(PAPER_COHORTS),
    "cosmic_version": "3.4",
    "genome_build": "GRCh37",
}


def changed(notebook: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """Those of these parameters that the notebook has, and that someone has set."""

    def is_set(name: str, value: Any) -> bool:
        if name in _USUAL:
            return bool(value != _USUAL[name])
        return value is not None if name == "tol" else bool(value)

    return [name for name in names if name in notebook and is_set(name, notebook[name])]
