"""Mutation types, cohorts and COSMIC. The names here are those that the chapters use."""

from .causes import UNKNOWN, by_process, processes_of
from .cosmic import WEAK_MATCH
from .datasets import PAPER_COHORTS
from .export import sigprofiler_files, table_text
from .hypermutation import HYPERMUTATED, burden_ceiling, by_burden
from .labels import entries_of
from .reference import reference_for
from .simulate import mixed_cohort, noisy_cohort, paper_example
from .validation import require_counts, require_rank_fits

__all__ = [
    "HYPERMUTATED",
    "PAPER_COHORTS",
    "UNKNOWN",
    "WEAK_MATCH",
    "burden_ceiling",
    "by_burden",
    "by_process",
    "entries_of",
    "mixed_cohort",
    "noisy_cohort",
    "paper_example",
    "processes_of",
    "reference_for",
    "require_counts",
    "require_rank_fits",
    "sigprofiler_files",
    "table_text",
]
