"""No text in a table that we write is a formula to a spreadsheet."""

import pandas as pd
import pytest

from aenmf_lib.catalogs.export import table_text


def cells(table):
    return [line.split("\t") for line in table_text(table, "corner").splitlines()]


@pytest.mark.parametrize("text", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1"])
def test_a_formula_is_made_text_in_headers_labels_and_cells(text):
    table = pd.DataFrame({text: [text]}, index=[text])
    assert cells(table) == [["corner", f"'{text}"], [f"'{text}", f"'{text}"]]


def test_negative_numbers_and_signs_inside_text_are_left_alone():
    table = pd.DataFrame({"a-b": [-1.5], "HER2+": ["x=y@z"]}, index=[-3])
    assert cells(table) == [["corner", "a-b", "HER2+"], ["-3", "-1.5", "x=y@z"]]
