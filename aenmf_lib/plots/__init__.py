"""Tables in, figures out. Nothing here fits a model or changes matplotlib's global style."""

from . import interactive, theme
from .comparisons import against_normal, bars, boxes, lines, ranges, scatter
from .diagrams import factor_comparison, schematic
from .exposures import burden_by_signature, rank_evidence, stacked_exposures
from .headline import headline
from .signature_charts import match_chart, matched_signatures, signature_cloud, spectra
from .survey import cohort_overview

__all__ = [
    "against_normal",
    "bars",
    "boxes",
    "burden_by_signature",
    "cohort_overview",
    "factor_comparison",
    "headline",
    "interactive",
    "lines",
    "match_chart",
    "matched_signatures",
    "ranges",
    "rank_evidence",
    "scatter",
    "schematic",
    "signature_cloud",
    "spectra",
    "stacked_exposures",
    "theme",
]
