"""The library's layers, and the textbook that needs none of them."""

import ast
import graphlib
import importlib.util

from aenmf_lib.base.locations import LIBRARY
from aenmf_lib.moved import MOVED

# From the bottom up. Each imports only from those before it.
LAYERS = ["version", "textbook", "base", "solvers", "catalogs", "signatures", "plots", "studies"]
LAYERS += ["reports", "notebook", "publishing"]
PATHS = {
    ".".join(path.relative_to(LIBRARY).with_suffix("").parts): path
    for path in LIBRARY.rglob("*.py")
}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in PATHS.items()}


def imports(name):
    """The modules of ours that one names, in any import statement."""
    package = f"aenmf_lib.{name}".rpartition(".")[0]
    for node in ast.walk(TREES[name]):
        if isinstance(node, ast.ImportFrom):
            full = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{full}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [f"{alias.name}._" for alias in node.names]
        else:
            continue
        for own in [n.removeprefix("aenmf_lib.") for n in names if n.startswith("aenmf_lib.")]:
            yield own if own in PATHS or own in LAYERS else own.rpartition(".")[0]


def test_no_import_runs_upward_or_in_a_circle_or_through_an_old_name():
    graph = {name: set(imports(name)) for name in PATHS}
    graphlib.TopologicalSorter(graph).prepare()
    for name, used in graph.items():
        assert not used & set(MOVED), name
        if (layer := name.split(".")[0]) in LAYERS:
            below = LAYERS[: LAYERS.index(layer) + 1]
            assert {module.split(".")[0] for module in used} <= set(below), name


def test_every_folder_has_its_place_among_the_layers():
    assert {name.split(".")[0] for name in PATHS if "." in name} <= set(LAYERS)


def test_the_textbook_stands_alone():
    assert not list(imports("textbook"))
