"""The lab runs before, while and after it is solved, and its checks name each usual mistake."""

import contextlib
import functools
import io
import os
import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest

import aenmf_lib as ae
from aenmf_lib.base.locations import book_sources
from aenmf_lib.publishing.execute import read_notebook
from aenmf_lib.publishing.lab import write_labs

SOLUTIONS = book_sources() / "book/lab-solutions.ipynb"
CELLS = read_notebook(SOLUTIONS).cells
CODE = [cell.source for cell in CELLS if cell.cell_type == "code"]
ANSWERS = {re.match(r"def (\w+)", code)[1]: code for code in CODE if "# Solution" in code}
HAND_IN, CLASS_LIST = CODE[-2:]

# Runs notebooks as a student would who has installed NumPy and Matplotlib, and has no network.
BARE_PYTHON = """
import json, pathlib, sys

ALLOWED = {"numpy", "matplotlib", "mpl_toolkits", *sys.stdlib_module_names}
ALLOWED |= {"PIL", "contourpy", "cycler", "dateutil", "fontTools", "kiwisolver", "packaging"}
ALLOWED |= {"pyparsing", "six"}  # with the line above, what Matplotlib itself installs

class Bar:
    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in ALLOWED and not name.startswith("_sysconfigdata"):
            raise ModuleNotFoundError(name)

def no_network(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise OSError("no network")

sys.meta_path.insert(0, Bar())
sys.addaudithook(no_network)
import matplotlib.pyplot as plt

plt.show = lambda: (print("figure"), plt.close())
for path in sys.argv[1:]:
    scope = {}
    for cell in json.loads(pathlib.Path(path).read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
    print("end of notebook")
"""


@functools.cache
def compiled(code):
    return compile(code, "lab", "exec")


def cell_with(text):
    (code,) = (code for code in CODE if text in code)
    return code


def run(scope, *cells):
    """What these cells print."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        for code in cells:
            exec(compiled(code), scope)
    return printed.getvalue().strip()


def solved(seed=0):
    """The notebook's variables after the set-up and the answers, with no figure drawn."""
    scope = {"seed": seed}
    run(scope, cell_with("def check("), *ANSWERS.values())
    scope |= dict.fromkeys(["show", "show_losses", "show_conditions"], lambda *_: None)
    return scope


def verdict(scope, task):
    return run(scope, f"check({task!r})")


def answer(scope, task, body):
    """Give a task this answer in place of the right one."""
    run(scope, ANSWERS[task].partition("# Solution")[0] + body)


@pytest.fixture
def lab():
    return solved()


@pytest.fixture(scope="module")
def students_copy(tmp_path_factory):
    """Made from solutions that a teacher has run and saved."""
    folder, notebook = tmp_path_factory.mktemp("lab"), read_notebook(SOLUTIONS)
    notebook.cells[0].outputs = [nbformat.v4.new_output("stream", text="Task 1: 0.12345")]
    nbformat.write(notebook, folder / SOLUTIONS.name)
    write_labs(folder)
    return folder / "lab.ipynb"


@pytest.fixture(scope="module")
def bare_runs(students_copy):
    """The lines printed by the students' copy, and by the solutions."""
    command = [sys.executable, "-W", "error", "-c", BARE_PYTHON, students_copy, SOLUTIONS]
    environment = os.environ | {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert done.returncode == 0, done.stderr
    return [text.splitlines() for text in done.stdout.split("end of notebook\n")[:2]]


def test_the_unsolved_lab_runs_with_numpy_and_matplotlib_alone(bare_runs):
    lines = bare_runs[0]
    assert sum(line.startswith("to do") for line in lines) == 9
    assert lines.count("figure") == 1
    assert not [line for line in lines if line.startswith(("Task", "correct", "not yet"))]


def test_the_solutions_run_with_numpy_and_matplotlib_alone(bare_runs):
    lines = bare_runs[1]
    assert lines.count("correct") == 9 and lines.count("figure") == 11
    assert any("this step is optional" in line for line in lines)
    assert lines[-14:] == run(solved(), HAND_IN, CLASS_LIST).splitlines()


def test_the_students_copy_gives_nothing_away(students_copy):
    text = students_copy.read_text("utf-8")
    secrets = ["Solution", "teacher", "Model answer", "0.12345", "np.sqrt", "np.sign", "W.T", "H.T"]
    secrets += ["class_seeds", "x @ abs(E)"]
    assert not [secret for secret in secrets if secret in text]


def test_the_seed_comes_first_and_the_set_up_is_folded(students_copy):
    cells = read_notebook(students_copy).cells
    assert cells[0].source.startswith("seed = 0")
    (set_up,) = (cell for cell in cells if "def check(" in cell.source)
    assert set_up.metadata.jupyter.source_hidden and "hide-input" in set_up.metadata.tags
    assert not any(cell.get("outputs") for cell in CELLS)


def test_the_task_and_the_model_answer_state_both_kkt_conditions():
    for heading in ("## 7.", "**Model answer.**"):
        (text,) = (cell.source for cell in CELLS if heading in cell.source)
        assert "positive weight has a gradient of zero" in text
        assert "weight at zero has a gradient that is not negative" in text


# For each task: a piece of the right answer, what a student writes instead, and part of the hint.
SLIPS = {
    "loss": [
        (" / B.sum()", "", "is a sum"),
        ("B.sum()", "V.size", "divided by M N"),
        ("B * ", "", "treats the holes"),
        ("np.sum(R**2) / B.sum()", "np.mean((H @ W - V) ** 2)", "Also divide by S"),
        ("R**2", "R", "without squaring"),
        ("R**2", "abs(R)", "absolute errors"),
        ("np.sum(R**2) / B.sum()", "np.sqrt(np.sum(R**2) / B.sum())", "Leave the root out"),
        ("np.sum(R**2)", "R**2", "should be one number"),
        ("H @ W", "H * W", "Is a * meant to be @"),
        ("B * (H @ W - V)", "B * H @ W - V", "Are brackets missing"),
        ("np.sum(R**2)", "np.sum(R) ** 2", "inside the sum's brackets"),
        ("W - V", "W - V.T", "transpose (.T) missing"),
        ("R**2", "R**4", "not from a mistake that this check knows"),
    ],
    "gradients": [
        ("H @ W - V", "V - H @ W", "in H has the wrong sign"),
        ("H.T @ R", "H.T @ -R", "in W has the wrong sign"),
        ("2 /", "1 /", "factor 2."),
        ("2 / B.sum()", "2", "not divided by S"),
        ("2 / B.sum() * ", "", "lacks the factor 2 / S"),
        ("2 / B.sum()", "-1 / B.sum()", "-0.5 times"),
        ("B.sum()", "V.size", "divided by M N"),
        ("B * ", "", "treats the holes"),
        ("W.T", "W", "transpose (.T) missing"),
        ("H.T @ R", "R.T @ H", "in W has shape (7, 3), but should have shape (3, 7). It is transp"),
        ("R @ W.T, 2 / B.sum() * H.T @ R", "H.T @ R, 2 / B.sum() * R @ W.T", "wrong order"),
        (", 2 / B.sum() * H.T @ R", "", "return two things"),
    ],
    "nmf_step": [
        ("(B * (H @ W))", "(H @ W)", "new H treats the holes"),
        ("H.T @ (B * (H @ W))", "H.T @ H @ W", "Both updates need it"),
        ("H = H * (", "H *= (", "changes an array"),
        ("W = W * (", "W *= (", "changes an array"),
        ("H = H * (", "H = (", "ratio alone"),
        ("H = H * (", "new_H = H * (", "new H is the one that you were given"),
        ("H.T @ (B * V)", "H @ (B * V)", "transpose (.T) missing"),
        ("((B * V) @ W.T)", "(B * V) @ W.T", "Are brackets missing"),
        ("((B * (H @ W)) @ W.T)", "(B * (H @ W)) @ W.T", "Are brackets missing"),
        ("H.T @ (B * V)", "H.T @ B * V", "Are brackets missing"),
        ("(H.T @ (B * V))", "H.T @ (B * V)", "Are brackets missing"),
        ("H.T @ (B * V)", "H.T * (B * V)", "Is a * meant to be @"),
        *[("W)) @ W.T)", f"W)) @ W.T + {guard})", "add a small number") for guard in (1e-4, 1e-2)],
        ("(B * (H @ W))", "(0 * (H @ W))", "nan or inf"),
    ],
    "best_row": [
        ("np.maximum(W[k] - g / c, 0)", "W[k] - g / c", "stop at zero"),
        ("np.maximum(W[k] - g / c, 0)", "abs(W[k] - g / c)", "mirrors"),
        ("np.maximum", "max", "use np.maximum"),
        ("np.maximum", "np.max", "should have shape (7,)"),
        ("- g", "+ g", "moves uphill"),
        ("W[k] - g", "-g", "move alone"),
        ("@ B)", "@ np.ones(B.shape))", "curvature that counts the holes"),
        ("c = 2 /", "c = 1 /", "twice too far"),
        ("c = 2 /", "c = 4 /", "half as far"),
        ("2 / B.sum() * ", "", "in g, but not in c"),
        ("[1][k]", "[1][k] * B.sum() / 2", "in c, but not in g"),
        ("[1][k]", "[1][0]", "wrong values"),
        ("return np.maximum(W[k] - g / c, 0)", "W[k] -= g / c; return W[k]", "changes an array"),
    ],
    "convex_step": [
        ("np.sqrt", "", "new E lacks the square root"),
        ("W * np.sqrt", "W * ", "new W lacks the square root"),
        ("    H = V @ E\n    W =", "    W =", "Form H = V E again"),
        ("(B * (H @ W))", "(H @ W)", "new E treats the holes"),
        ("H.T @ (B * (H @ W))", "H.T @ H @ W", "new W treats the holes"),
        ("(B * (H @ W))", "(B * V @ E @ W)", "needs brackets"),
        (
            "((H.T @ (B * V)) / (H.T @ (B * (H @ W))))",
            "(H.T @ V) / (H.T @ (B * (H @ W)))",
            "whole ratio",
        ),
        ("E = E * ", "E = ", "root alone"),
        ("E = E * ", "E *= ", "changes an array"),
        ("E * np.sqrt", "E / np.sqrt", "upside down"),
        ("V.T", "V", "transpose (.T) missing"),
    ],
    "network": [
        ("abs(E)", "E", "hidden layer is made from the stored weights"),
        ("abs(W)", "W", "output is made from the stored weights"),
        (" + b", "", "hidden layer has the bias wrong"),
        ("abs(W)", "abs(W) + b", "output has the bias wrong"),
        ("np.maximum(x @ abs(E) + b, 0)", "x @ abs(E) + b", "ReLU comes last"),
        ("abs(E) + b, 0)", "abs(E), 0) + b", "ReLU comes last"),
        ("x @", "x *", "Is a * meant to be @"),
    ],
    "gap": [
        ("return abs(", "return (", "keeps the signs"),
        (".max()", ".mean()", "mean difference"),
        (".max()", ".sum()", "sum of the differences"),
        (" @ abs(E) @ abs(W)", "", "compares the outputs with V"),
        ("abs(E) @ abs(W)", "E @ W", "stored weights"),
        ("W, b)[1]", "W, 0)[1]", "pass b on"),
    ],
    "autoencoder_gradients": [
        ("np.sign(E) * ", "", "in E has the wrong sign at negative weights"),
        ("np.sign(W) * ", "", "in W has the wrong sign at negative weights"),
        ("abs", "", "not made from |E| and |W|"),
        ("(V.T @ dH)", "V.T @ dH", "Are brackets missing"),
        ("np.sign", "-np.sign", "points uphill"),
        ("V, B, V @", "V, np.ones(B.shape), V @", "treats the holes"),
        ("V.T", "V", "transpose (.T) missing"),
    ],
    "violations": [
        ("np.maximum(-G, 0)", "0", "passes every weight at zero"),
        ("np.maximum(-G, 0)", "abs(G)", "A positive one is allowed"),
        ("-G", "G", "backwards"),
        ("abs(G)", "G", "negative at a positive weight"),
        ("np.maximum(-G, 0)", "np.minimum(G, 0)", "negative at a weight of zero"),
        ("abs(G)", "np.maximum(-G, 0)", "should shrink"),
        ("-G, 0))", "-G, 0)) > 0", "by how much"),
    ],
}


@pytest.mark.parametrize(
    ("task", "right", "wrong", "hint"), [(task, *slip) for task in SLIPS for slip in SLIPS[task]]
)
def test_the_hint_names_the_slip(lab, task, right, wrong, hint):
    assert right in ANSWERS[task]
    run(lab, ANSWERS[task].replace(right, wrong))
    said = verdict(lab, task)
    assert said.startswith("not yet") and hint in said


NEW_H = "H * (V @ W.T) / ((B * (H @ W)) @ W.T)"
NEW_W = "W * (H.T @ V) / (H.T @ (B * (H @ W)))"


@pytest.mark.parametrize(
    ("task", "body", "said"),
    [
        ("nmf_step", f"return {NEW_H}, {NEW_W}", "new W was computed from the old H"),
        ("nmf_step", f"W = {NEW_W}; return {NEW_H}, W", "new H was updated after W"),
        ("nmf_step", "return None, None", "of type NoneType"),
        ("violations", "return np.full(X.shape, None)", "other than real numbers"),
        (
            "autoencoder_gradients",
            "dH, dW = gradients(V, B, V @ E, W); return V.T @ dH, dW",
            "ignores the absolute values",
        ),
        # Right answers that are not written as ours are.
        ("loss", "return float(np.mean((V - H @ W)[B == 1] ** 2))", "correct"),
        ("nmf_step", f"H = {NEW_H} + 1e-9; return [H, {NEW_W}]", "correct"),
        ("nmf_step", f"H = {NEW_H[:-1]} + 1e-12); return H, {NEW_W}", "correct"),
        ("violations", "return abs(G) * ((X != 0) | (G < 0))", "correct"),
    ],
)
def test_other_answers(lab, task, body, said):
    answer(lab, task, body)
    assert said in verdict(lab, task)


@pytest.mark.parametrize("task", ANSWERS)
def test_a_missing_or_raising_answer_is_reported(lab, task):
    answer(lab, task, "pass")
    assert verdict(lab, task).startswith(f"to do: {task} returns None so far.")
    answer(lab, task, "return 1 / 0")
    assert verdict(lab, task).startswith("not yet: Your function raised ZeroDivisionError")
    del lab[task]
    assert verdict(lab, task).startswith(f"to do: run the cell that defines {task}.")
    assert "unclosed bracket" in verdict(lab, task)


@pytest.mark.parametrize("task", ANSWERS)
def test_a_check_depends_on_its_own_task_alone(lab, task):
    others = [name for name in ANSWERS if name != task]
    for name in others:
        answer(lab, name, "return 1 / 0")
    broken = [lab[name] for name in others]
    assert verdict(lab, task) == "correct"
    assert [lab[name] for name in others] == broken  # the stand-ins do not stay


@pytest.mark.parametrize("task", [task for task in ANSWERS if task not in ("gap", "violations")])
def test_calling_the_checks_own_version_does_not_pass(lab, task):
    assert f"def _{task}(" in cell_with("def check(")
    run(lab, f"def {task}(*a): return _{task}(*a)")
    assert "Write the formula yourself" in verdict(lab, task)
    assert not run(lab, f"print(ready({task!r}))").endswith("True")


@pytest.mark.parametrize(
    ("task", "body"),
    [
        ("nmf_step", "return _step(V, B, H, W)"),
        ("nmf_step", "return _STAND_INS['nmf_step'](V, B, H, W)"),
        ("convex_step", "return nmf_step(V, B, E, W, convex=True, power=0.5)"),
        # A later task, which the student has not solved, must not stand in.
        ("loss", "G = gradients(V, B, np.eye(5), H @ W)[1]; return (G**2).sum() * B.sum() / 4"),
    ],
)
def test_no_stand_in_does_a_task_for_the_student(lab, task, body):
    answer(lab, "gradients", "pass")
    answer(lab, task, body)
    assert verdict(lab, task).startswith("not yet")


def test_no_number_is_printed_from_a_wrong_function(lab):
    run(lab, ANSWERS["gradients"].replace("2 /", "1 /"))
    printed = re.findall(r"Task (\w+)", run(lab, HAND_IN))
    assert printed == ["1", "3", "5", "6a", "6b", "7"]  # our answers to 4 and 6c call gradients


def test_each_seed_has_its_own_numbers():
    first, second = (run(solved(seed), HAND_IN).splitlines() for seed in (1, 20261234))
    assert len(first) == 10 and not set(first) & set(second)


def for_the_class(lab, pasted):
    run(lab, HAND_IN)
    return run(lab, CLASS_LIST.replace("0 1 20261234", pasted)).splitlines()


def test_the_teachers_table_has_what_each_student_hands_in(lab):
    header, *rows = for_the_class(lab, "20269999,\n007\t3")
    assert [row.split(",")[0] for row in rows] == ["20269999", "007", "3"]
    for row in rows:
        seed, *numbers = row.split(",")
        lines = [f"{task}: {n}" for task, n in zip(header.split(",")[1:], numbers, strict=True)]
        assert lines == run(solved(int(seed)), HAND_IN).lower().splitlines()[1:]


def test_a_bad_seed_in_the_teachers_list_is_named(lab):
    with pytest.raises(ValueError, match=r"whole number.*'s123', '-4'"):
        for_the_class(lab, "1 s123 -4")


def test_the_numbers_do_not_depend_on_what_was_run_before():
    state = np.random.get_state()  # noqa: NPY002
    wandering = solved(seed=3)
    run(wandering, cell_with("complete = draw"), "check('loss')", HAND_IN, "V *= 2; seed = 5")
    assert run(wandering, HAND_IN) == run(solved(seed=5), HAND_IN)
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


@pytest.mark.parametrize("seed", [-1, 1.5, "s123"])
def test_a_bad_seed_is_explained(seed):
    with pytest.raises(ValueError, match="whole number"):
        run(solved(seed), cell_with("complete = draw"))


def test_the_figures_show_what_the_text_says():
    lab = solved(seed=7)
    cells = ["complete = draw", "def train_nmf", "def refit", "def train_convex", "def conditions"]
    run(lab, *map(cell_with, cells))

    def strokes(H):
        """For each signature, which strokes are clearly in it."""
        pictures = (H / H.max(axis=0)).T.reshape(-1, 13, 9)
        return np.array([[p[stroke].mean() > 0.25 for stroke in lab["_STROKES"]] for p in pictures])

    parts = strokes(lab["H_nmf"])
    assert (parts.sum(axis=0) == 1).all() and (parts.sum(axis=1) == 1).all()
    assert (strokes(lab["H_convex"]).sum(axis=1) >= 3).all()
    errors = lab["H_nmf"] @ lab["W_nmf"] - lab["complete"]
    assert abs(errors[lab["B"] == 0]).mean() < 0.05
    assert np.median(abs(lab["H_nmf"] @ lab["W_new"] - lab["new"])) < 0.05
    X, _, broken = lab["bad_fit"]
    assert broken[X == 0].max() > 10 * max(broken[X > 0].max(), lab["good_fit"][2].max())


def test_the_network_is_convex_nmf_and_only_its_path_differs():
    lab = solved(seed=7)
    run(lab, *map(cell_with, ["complete = draw", "def train_nmf", "def train_convex"]))
    printed = run(lab, cell_with("trials = "))
    gaps = re.findall(r"bias of +(\S+), the gap is (\S+)", printed)
    assert len(gaps) == 6
    assert all(float(gap) < 1e-9 if bias == "0" else float(gap) > 0.01 for bias, gap in gaps)

    run(lab, cell_with("def train_autoencoder"), cell_with("H_handed = "))
    convex, auto, handed = (lab[name] for name in ("H_convex", "H_auto", "H_handed"))
    assert (ae.match_signatures(auto, convex)["cosine"] < 0.9).any()
    assert (ae.match_signatures(handed, convex)["cosine"] > 0.95).sum() >= 6
    assert lab["auto_losses"][-1] == pytest.approx(lab["convex_losses"][-1], rel=0.15)
    assert lab["auto_losses"][-1] > 10 * lab["nmf_losses"][-1]


def test_with_the_library_the_genomes_are_fitted_in_the_order_drawn(lab):
    drawn = []
    lab["show_genome_signatures"] = drawn.append
    run(lab, cell_with("complete = draw"), cell_with("def train_nmf"), cell_with("breast100"))
    assert drawn[0].shape == (96, 4) and np.isfinite(drawn[0]).all()
    changes = [kind[2:5] for kind in lab["kinds"]]
    assert changes == list(np.repeat(["C>A", "C>G", "C>T", "T>A", "T>C", "T>G"], 16))
