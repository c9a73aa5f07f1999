"""A result that a later run no longer writes is removed, unless the user has made it theirs."""

import pytest

from aenmf_lib.base.delivery import deliver, workspace
from aenmf_lib.base.errors import InputError


def run(out, *names):
    with workspace(out) as work:
        for name in names:
            (work / name).write_text("ours")
        deliver(work, out, replaces=("result",))


def test_a_stale_result_is_removed_only_if_it_is_unchanged(tmp_path):
    run(tmp_path, "result-edited", "result-untouched", "other")
    (tmp_path / "result-edited").write_text("mine")  # of the same length
    (tmp_path / "result-own").write_text("mine")
    for _ in range(2):  # the second run finds the edited file no longer listed
        run(tmp_path, "result-new")
        assert {path.name: path.read_text() for path in tmp_path.glob("[!.]*")} == {
            "other": "ours",
            "result-edited": "mine",
            "result-new": "ours",
            "result-own": "mine",
        }


def test_an_edited_stale_result_is_not_overwritten_when_its_name_returns(tmp_path):
    run(tmp_path, "result-edited")
    (tmp_path / "result-edited").write_text("mine")
    run(tmp_path, "result-new")
    with pytest.raises(InputError, match="result-edited is in the way"):
        run(tmp_path, "result-edited")
    assert (tmp_path / "result-edited").read_text() == "mine"
