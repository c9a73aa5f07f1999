"""A parameter means the same under plain papermill as under `aenmf run`."""

import json

import pytest
from papermill.cli import _resolve_type

from aenmf_lib.base.errors import InputError
from aenmf_lib.base.locations import book_sources
from aenmf_lib.notebook import page
from aenmf_lib.notebook.parameters import KINDS
from aenmf_lib.publishing.chapters import Book
from aenmf_lib.publishing.parameter_cells import parse_values

BOOK = Book(book_sources())


def both_ways(name, typed, notebooks=None):
    notebooks = notebooks or BOOK.notebooks.values()
    injected = {name: _resolve_type(typed)}
    page.parameters(injected)
    return injected[name], parse_values({name: typed}, notebooks)[name]


@pytest.mark.parametrize("chapter", [name for name in BOOK.notebooks if name != "start"])
def test_every_default_can_be_typed_and_is_checked_before_use(chapter):
    notebook = BOOK.notebooks[chapter]
    for name, default in BOOK.defaults[chapter].items():
        typed = default if isinstance(default, str) else json.dumps(default)
        assert name in KINDS and both_ways(name, typed, [notebook]) == (default, default)
    first_code = [cell.source for cell in notebook.cells if cell.cell_type == "code"][1]
    assert "(globals())" in first_code


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("recorded", "false", False),
        ("recorded", "No", False),
        ("exome", "true", True),
        ("exome", "1", True),
        ("purities", "0.5,0.9", [0.5, 0.9]),
        ("purities", "1", [1.0]),
        ("methods", "nmf, cnmf", ["nmf", "cnmf"]),
        ("methods", "['nmf']", ["nmf"]),
        ("cohorts", "", []),
        ("cohort", "2024", "2024"),
        ("cosmic_version", "3.3", "3.3"),
        ("rank", "auto", "auto"),
        ("rank", "none", None),
        ("rank", "7", 7),
        ("label", "None", None),
        ("max_iter", "1e5", 100_000),
        ("tol", "1e-6", 1e-6),
        ("mixtures", "[[1, 2], [3, 4]]", [[1, 2], [3, 4]]),
        ("read_options", "{sheet: counts}", {"sheet": "counts"}),
    ],
)
def test_values_as_people_type_them(name, typed, meant):
    assert [repr(value) for value in both_ways(name, typed)] == [repr(meant)] * 2


def test_a_file_with_a_comma_in_its_name_is_one_cohort(tmp_path):
    (path := tmp_path / "a, b.csv").touch()
    assert both_ways("cohorts", str(path)) == ([str(path)],) * 2


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("recorded", "maybe"),
        ("exome", "2"),
        ("seed", "1.5"),
        ("seed", "None"),
        ("rank", "0"),
        ("tol", "nan"),
        ("purities", "0.5,high"),
        ("purities", "1.5"),
        ("purities", ""),
        ("profile", "quick"),
        ("mixtures", "[[1, -2]]"),
        ("typical", "{purity: 1}"),
        ("read_options", "counts"),
        ("test_share", "1"),
        ("learning_rate", "0"),
        ("constraint", "relu"),
        ("dtype", "float16"),
        ("n_bootstraps", "1"),
    ],
)
def test_nonsense_is_refused_by_name(name, typed):
    with pytest.raises(InputError, match=name):
        page.parameters({name: _resolve_type(typed)})
    with pytest.raises(InputError, match=name):
        parse_values({name: typed}, BOOK.notebooks.values())


def test_text_false_opens_the_live_cohort():
    assert not page.cohort({"cohort": "breast100", "recorded": "false", "rank": "3"}).recorded
