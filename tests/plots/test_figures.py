import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from aenmf_lib import plots
from aenmf_lib.catalogs import causes
from aenmf_lib.plots.palette import tints


def test_colours_are_distinct_and_do_not_depend_on_company(cosmic):
    assert len(set(tints(causes.PROCESSES))) == len(causes.PROCESSES)
    for names in (causes.PROCESSES, cosmic.columns, ["SBS96A", "SBS96C", "SBS96M"]):
        assert tints(names) == [tints([name])[0] for name in names]
    assert len(set(tints(f"mine {letter}" for letter in "abcdefghijklm"))) == 13


@pytest.mark.parametrize(("samples", "spread"), [(3, 0.1), (40, 0.7), (2000, 0.4), (2000, 2)])
def test_labels_of_the_stacked_bars_are_all_there_and_apart(samples, spread):
    values = np.random.default_rng(0).lognormal(8, spread, (3, samples))
    names = [f"Biliary-AdenoCarcinoma::SP{n:06}" for n in range(samples)]
    figure = plots.stacked_exposures(pd.DataFrame(values, columns=names))
    figure.draw_without_rendering()
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            labels = [label for label in axis.get_ticklabels(which="both") if label.get_text()]
            boxes = [label.get_window_extent() for label in labels]
            assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    if samples <= 40:
        assert len({label.get_text() for label in ax.get_xticklabels()}) == samples


def test_the_users_style_does_not_show(cosmic):
    def drawn():
        return plots.theme.png(plots.spectra(cosmic[["SBS1"]]))

    with mpl.rc_context({"text.color": "red", "axes.grid": True, "savefig.bbox": "tight"}):
        styled = drawn()
    assert styled == drawn()


def test_the_headline_has_a_labelled_bar_for_each_model():
    ratios = pd.DataFrame({"liver": [1.3, 2.26, 1.0]}, ["cnmf-fast", "aenmf", "nmf-fast"])
    (ax,) = plots.headline(ratios).axes
    assert [bar.get_width() for bar in ax.patches] == [1.0, 2.26, 1.3]
    assert [label.get_text() for label in ax.texts] == ["1.0", "2.3", "1.3"]
