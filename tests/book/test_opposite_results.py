"""A chapter's answer is set aside when the two models' recorded errors are exchanged."""

import pytest
from chapter import Chapter

from aenmf_lib.studies.cohort_studies import RecordedCohort

EXCHANGED = {"nmf": "aenmf", "aenmf": "nmf", "nmf-fast": "cnmf-fast", "cnmf-fast": "nmf-fast"}


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("introduction", "Trained as in the paper, the autoencoder has"),
        ("paper", "No. On the paper's"),
        ("conclusions", "No. The simplest autoencoder"),
        ("scorecard", "Yes, in the main"),
    ],
)
def test_the_answer_rests_on_the_errors(name, answer, monkeypatch, tmp_path):
    def holds():
        return Chapter(name, monkeypatch, tmp_path).run(until=answer).holds[answer]

    assert holds()
    recorded = RecordedCohort.study

    def exchanged(cohort, kind, *options):
        study = recorded(cohort, kind, *options)
        if kind == "splits":
            study.fits["method"] = study.fits["method"].replace(EXCHANGED)
        return study

    monkeypatch.setattr(RecordedCohort, "study", exchanged)
    assert not holds()


def test_the_first_page_can_run_again(monkeypatch, tmp_path):
    assert all(Chapter("introduction", monkeypatch, tmp_path).run().run().holds.values())
