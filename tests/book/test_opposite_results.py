"""A chapter's conclusion turns round when the two models' recorded errors are exchanged."""

import nbformat
import pytest

from aenmf_lib.base.locations import book_sources
from aenmf_lib.notebook import page
from aenmf_lib.studies.cohort_studies import RecordedCohort

EXCHANGED = {"nmf": "aenmf", "aenmf": "nmf", "nmf-fast": "cnmf-fast", "cnmf-fast": "nmf-fast"}


def takeaways(name, monkeypatch):
    said = []
    monkeypatch.setattr(page, "takeaways", lambda *points: said.extend(filter(None, points)))
    for shown in ("show", "show_tabs", "downloads"):
        monkeypatch.setattr(page, shown, lambda *_, **__: None)
    variables = {}
    for cell in nbformat.read(book_sources() / "notebooks" / f"{name}.ipynb", 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, variables)
            variables["profile"] = "smoke"
    page.parameters(variables)  # as a second "Run All" would: no cell may have spoilt one
    return " ".join(said)


@pytest.mark.parametrize(
    ("name", "as_recorded", "opposite"),
    [
        ("paper", "NMF fits better, as the paper found", "NMF does not always fit better"),
        ("scorecard", "than NMF, stands", "than NMF, is not confirmed"),
        ("conclusions", "We find no sign that", "is sometimes better than NMF"),
    ],
)
def test_the_conclusion_follows_the_errors(name, as_recorded, opposite, monkeypatch):
    assert as_recorded in takeaways(name, monkeypatch)
    recorded = RecordedCohort.study

    def exchanged(cohort, kind, *options):
        study = recorded(cohort, kind, *options)
        if kind == "splits":
            study.fits["method"] = study.fits["method"].replace(EXCHANGED)
        return study

    monkeypatch.setattr(RecordedCohort, "study", exchanged)
    said = takeaways(name, monkeypatch)
    assert opposite in said and as_recorded not in said
