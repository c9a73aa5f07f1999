"""Old modules are attributes of their packages, and stand-ins do what the old members did."""

import subprocess
import sys

import nbformat
import numpy as np
import pytest

import aenmf_lib as ae
from aenmf_lib.moved import MOVED
from aenmf_lib.publishing.chapters import Page

AS_ATTRIBUTES = """
import importlib, operator, sys
import aenmf_lib as ae

ae.fit
for old in sys.argv[1:]:
    assert operator.attrgetter(old)(ae) is importlib.import_module(f"aenmf_lib.{old}"), old
assert ae.catalogs.cohorts.load_cohort is ae.load_cohort
assert ae.catalogs.reader.read_catalog is ae.read_catalog
"""


def test_every_old_module_is_an_attribute_in_a_fresh_process():
    command = [sys.executable, "-c", AS_ATTRIBUTES, *MOVED]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["absent", "absent.too", "__wrapped__"])
def test_a_name_that_never_was_is_no_attribute(name):
    for module in (ae.catalogs, ae.solvers.methods, ae.solvers.loop):
        with pytest.raises(AttributeError, match=f"'{module.__name__}' has no attribute '{name}'"):
            getattr(module, name)


def test_the_autoencoder_is_solved_with_its_old_arguments(V):
    from aenmf_lib.solvers.autoencoder import solve, train

    E, W = np.random.default_rng(0).random((2, V.shape[1], 3))
    old = solve(V, E, W.T, tol=0, max_iter=5, learning_rate=0.01)
    new = train(V, E, W.T, None, 0, 5, 0.01, "fp-abs", "float64")
    assert np.array_equal(old.history, new.history)


def test_the_old_helpers_of_the_solvers(V):
    from aenmf_lib.solvers.loop import scratch
    from aenmf_lib.solvers.squared_error import residual_loss

    Ht, W, row, other = scratch("KM KN N 2X", V, 3, X=5)
    assert [x.shape for x in (Ht, W, row, other)] == [(3, 13), (3, 22), (22,), (2, 5)]
    Ht[:], W[:] = 1, 2
    assert residual_loss(V, Ht, W, row) == pytest.approx(np.mean((V - 6) ** 2))


def test_the_old_helpers_for_parameters():
    from aenmf_lib.publishing.parameters import require_known
    from aenmf_lib.studies.cohort import as_list

    assert as_list("nmf, cnmf,") == as_list(np.array(["nmf", "cnmf"])) == ["nmf", "cnmf"]
    assert as_list("") == []
    require_known(["seed", "rank"], iter(["rank", "seed"]))
    with pytest.raises(ae.InputError, match="'rnak'"):
        require_known(["seed", "rnak"], ["rank", "seed"])


def test_the_first_verdict_allows_two_standard_errors_of_the_difference():
    from aenmf_lib.studies.scorecard import NOT_SCORED, PAPER_SPLITS, verdict
    from aenmf_lib.studies.summaries import Estimate

    ours = Estimate(1.0, 0.1, PAPER_SPLITS)  # so the margin is 0.283, and 0.005 for rounding
    assert [verdict(printed, ours) for printed in ("1.28", "1.29")] == ["agrees", "differs"]
    assert verdict("1.28", Estimate(1.0, np.nan, 1)) == NOT_SCORED


def test_a_notebook_is_prepared_for_a_page():
    from aenmf_lib.publishing.pages import prepared

    page = Page("rank-ovary", "rank", {}, nbformat.v4.new_notebook(), subtitle="ovary")
    source = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Rank\nWhy?")])
    assert prepared(source, page).cells[0].source == "# Rank: ovary\nWhy?"
