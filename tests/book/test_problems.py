"""Each number in bold in the answers follows from the data in its question, and the marks add up.

The data are read from the sheets and the answers from their page. Where an answer is worked by
algebra, the code here takes another way: a general solver, a search, or SciPy's distributions.
"""

import itertools
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, spatial, stats

from aenmf_lib import textbook
from aenmf_lib.base.locations import book_sources

SHEETS = (book_sources() / "book/problems.md").read_text("utf-8")
ANSWERS = (book_sources() / "book/problems-solutions.md").read_text("utf-8")


def split(text, heading):
    """The text after each match of a pattern, by the pattern's group."""
    _, *pieces = re.split(heading, text, flags=re.MULTILINE)
    assert len(set(pieces[::2])) == len(pieces[::2])
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def problems(text):
    found = split(text, r"^### Problem (\d\.\d)")
    return {number: body.partition("\n## ")[0] for number, body in found.items()}


def parts(text):
    return split(text, r"^\(([a-z])\) ")


QUESTIONS, WORKED = problems(SHEETS), problems(ANSWERS)


def given(problem, *names):
    """The numbers, lists and matrices that a question calls by these names."""
    values = []
    for name in names:
        value = r"(?:\\begin\{pmatrix\}(.*?)\\end|\(([\d., ]+)\)|([\d.]*\d))"
        found = re.search(rf"(?:^|\$|quad ){re.escape(name)} = {value}", QUESTIONS[problem], re.M)
        matrix, entries, number = found.groups()
        if matrix:
            values.append(np.array([row.split("&") for row in matrix.split(r"\\")], float))
        else:
            values.append(np.array(entries.split(","), float) if entries else float(number))
    return values


def table(problem):
    """The rows of a question's table that hold only numbers, by their first cell."""
    rows = re.findall(r"^\| ([\w ]+) \|([\d%| ]+)$", QUESTIONS[problem], re.MULTILINE)
    return {name: np.array(re.findall(r"\d+", cells), float) for name, cells in rows}


def refit(H, v):
    """The best non-negative exposures, and their squared error."""
    w, distance = optimize.nnls(H, v)
    return w, distance**2


def slope(f, w):
    return np.array([(f(w + step) - f(w - step)) / 2e-4 for step in 1e-4 * np.eye(len(w))])


def log_likelihood(v, expected):
    return stats.poisson.logpmf(v, expected).sum()


def problem_1_1():
    V, E, W, M, N, K = given("1.1", "V", "E", "W", "M", "N", "K")
    H = V @ E
    squares = (H @ W - V) ** 2
    signature, weights = H[:, 0] / H[:, 0].sum(), E[:, 0] * V.sum(axis=0) / H[:, 0].sum()
    assert V / V.sum(axis=0) @ weights == pytest.approx(signature)
    return {
        "a": [V[1] @ E, V[1] @ E @ W],
        "b": [H.T, H[0] @ W, squares.sum(), textbook.mse(V, H, W)],
        "c": [signature, weights],
        "d": [N * K + K * N, M * K + K * M],
    }


def problem_1_2():
    V = np.transpose(given("1.2", "v_1", "v_2", "v_3"))
    fits = {name: refit(V, *given("1.2", name)) for name in "pqr"}
    inside = [name for name, (_, error) in fits.items() if error < 1e-12]
    assert inside == re.findall(r"Only \$(\w)\$ lies", WORKED["1.2"])
    return {"a": [min(V[1] / V[0]), max(V[1] / V[0])], "b": [V @ fits["q"][0], fits["q"][1]]}


def one_sample():
    H, v = given("1.3", "H", "v")
    return H, v, lambda w: np.sum((H @ w - v) ** 2) / 2


def problem_1_3():
    (H, v, f), (w, eta) = one_sample(), given("1.3", "w", r"\eta")
    g, multiplied = slope(f, w), w * (H.T @ v) / (H.T @ H @ w)

    def growth(rate):
        return np.linalg.norm(np.eye(2) - rate * H.T @ H, 2) - 1

    return {
        "a": [H @ w - v, f(w), g],
        "b": [w - eta * g, w - textbook.Adam(eta).step(g)],
        "c": [H.T @ v, H.T @ H @ w, multiplied, f(multiplied)],
        "d": [np.linalg.eigvalsh(H.T @ H), optimize.brentq(growth, 0.01, 10)],
    }


def problem_1_4():
    (H, v, f), (stalled,) = one_sample(), given("1.4", "w")
    free, best = np.linalg.lstsq(H, v)[0], refit(H, v)[0]
    return {
        "a": [free, slope(f, free.clip(0))],
        "b": [best, slope(f, best)],
        "c": [slope(f, stalled), f(stalled), f(best)],
    }


def problem_1_5():
    (H, v, f), (stalled,) = one_sample(), given("1.4", "w")
    return {"b": [v @ v, np.sum((H @ stalled) ** 2), 2 * f(stalled)]}


def problem_2_1():
    (V,) = given("2.1", "V")
    U, s, Vt = np.linalg.svd(V)
    h, w = U[:, 0] / U[:, 0].sum(), s[0] * Vt[0] * U[:, 0].sum()

    def clustered(labels):
        groups = [V[:, np.equal(labels, k)] for k in set(labels)]
        return sum(group.var(axis=1).sum() * group.shape[1] for group in groups)

    two = min(map(clustered, itertools.product((0, 1), repeat=3)))
    return {
        "a": [s**2, np.sum((np.outer(h, w) - V) ** 2)],
        "b": [h, w],
        "c": [V.mean(axis=1), clustered((0, 0, 0)), two],
    }


def problem_2_2():
    (V,) = given("2.2", "V")
    perfect, convex = [], []
    for b, a in itertools.combinations(np.linspace(0, 1, 41), 2):
        H = np.array([[a, b], [1 - a, 1 - b]])
        if (W := np.linalg.solve(H, V)).min() > -1e-9:
            perfect.append((a, b, W[0, 1], abs(np.linalg.det(H))))
            if all(refit(V, h)[1] < 1e-12 for h in H.T):
                convex.append((a, b))
    a, b, exposure, volume = np.transpose(perfect)
    assert convex == [perfect[volume.argmin()][:2]]
    return {"a": [min(a), max(b)], "b": [min(exposure), max(exposure)], "c": [convex, min(volume)]}


def problem_2_3():
    H, (x, y, z) = np.transpose(given("2.3", "h_1", "h_2")), given("2.3", "x", "y", "z")
    assert (x + y == z).all()
    guess = np.linalg.solve(H, y)
    error, least = np.sum((H @ guess.clip(0) - y) ** 2), refit(H, y)[1]
    return {
        "a": [refit(H, v)[0] for v in (x, y, z)],
        "b": [refit(H, x)[0] + refit(H, y)[0]],
        "c": [guess, guess.clip(0), error, least, error - least],
    }


def problem_2_4():
    H, (v,) = np.transpose(given("2.4", "h_1", "h_2", "h_3")), given("2.4", "v")
    fits = [refit(H[:, :rank], v) for rank in (1, 2, 3)]
    return {"a": [fits[0][0], [error for _, error in fits], np.linalg.solve(H, v)[2]]}


def problem_2_5():
    svd, nmf, convex, auto = table("2.5").values()
    excess, mended = auto[0] - nmf[0], auto[0] - convex[0]
    possible = itertools.product(np.linspace(svd[0], nmf[0], 9), np.linspace(svd[0], convex[0], 8))
    ratios = [best_convex / best for best, best_convex in possible if best_convex >= best]
    return {
        "a": [auto / nmf, np.mean(auto / nmf), auto.mean() / nmf.mean()],
        "b": [excess, mended, mended / excess],
        "c": [min(ratios), max(ratios), convex[0] / nmf[0]],
    }


def problem_3_1():
    named = []
    for before, new in re.findall(r"`(\w{3})`.*?`(\w)`", QUESTIONS["3.1"]):
        left, old, right, new = (before[::-1] + new).translate(str.maketrans("ACGT", "TGCA"))
        named.append(f"{left}[{old}>{new}]{right}")
    assert len(named) == 2 and named == re.findall(r"`(.*?)`", WORKED["3.1"])
    words = itertools.product("ACGT", repeat=6)  # five letters, and what the middle one becomes
    channels = sum(word[2] in "CT" and word[5] != word[2] for word in words)
    (n,) = given("3.1", "n")
    return {"b": [channels, n / channels, stats.binom.pmf(0, n, 1 / channels)]}


def problem_3_2():
    *catalogue, x, c = given("3.2", "s_1", "s_2", "s_3", "x", "c")
    shares, error = refit(np.transpose(catalogue), x)
    assert error < 1e-12
    return {
        "a": [1 - spatial.distance.cosine(x, s) for s in catalogue],
        "b": [shares],
        "c": [refit([[1], [0]], [c, np.sin(np.arccos(c))])[1]],
    }


def problem_3_3():
    v, fit = np.reshape(given("3.3", "v_1", "v_2", r"\hat v_1", r"\hat v_2"), (2, 2))
    (alpha,) = given("3.3", r"\alpha")
    deviances = 2 * (stats.poisson.logpmf(v, v) - stats.poisson.logpmf(v, fit))
    variances = stats.nbinom.var(alpha, alpha / (alpha + fit))
    floor = stats.nbinom.std(alpha, alpha / (alpha + 1e9)) / 1e9
    return {"a": [(v - fit) ** 2, deviances], "b": [variances, (v - fit) ** 2 / variances, floor]}


def problem_3_4():
    background, other, v, penalty, n = given("3.4", "s_1", "s_2", "v", r"\lambda", "n")
    H = np.transpose([background, other])

    def gain(v):  # where the first channel has at least half, both signatures fit exactly
        return log_likelihood(v, v) - log_likelihood(v, v.sum() * background)

    def slope_alone(w):
        return slope(lambda w: log_likelihood(v, w * background), [w])[0]

    smallest = v / np.gcd.reduce(v.astype(int))
    called = next(k * smallest for k in itertools.count(1) if gain(k * smallest) > penalty)
    tumours = [np.array([k, n - k]) for k in range(int(n))]
    positive = [tumour for tumour in tumours if refit(H, tumour)[0][1] > 1e-9]
    despite = next(tumour for tumour in positive if gain(tumour) > penalty)
    rates = 100 * stats.binom.sf([positive[0][0] - 1, despite[0] - 1], n, background[0])
    assert f"about {rates[0]:.0f}% and {rates[1]:.1f}%" in QUESTIONS["3.4"]
    return {
        "a": [optimize.brentq(slope_alone, 1, 1000), refit(H, v)[0], gain(v)],
        "b": [v.sum() * penalty / gain(v), called.sum()],
        "c": [positive[0][0], despite[0], gain(despite)],
        "d": [round(rates[0]), rates[1]],
    }


def problem_3_5():
    (M, N), (ranks, deviances) = given("3.5", "M", "N"), table("3.5").values()
    parameters = M * ranks + ranks * N - ranks
    each = parameters[1] - parameters[0]
    return {
        "a": [each, 2 * each, -np.diff(deviances), ranks[np.argmin(deviances + 2 * parameters)]]
    }


def problem_3_6():
    A, B = (row[0] * row[1:] / 100 for row in table("3.6").values())
    return {"a": [A[0], B[0]], "b": [A[3], A[1]]}


def in_bold(text):
    bold = " ".join(re.findall(r"\*\*(.*?)\*\*", text)).replace("−", "-")
    return re.findall(r"-?\d[\d./]*", bold)


@pytest.mark.parametrize("problem", [number for number in WORKED if in_bold(WORKED[number])])
def test_every_number_in_bold_is_right(problem):
    computed = globals()[f"problem_{problem.replace('.', '_')}"]()
    printed = {part: in_bold(text) for part, text in parts(WORKED[problem]).items()}
    assert list(computed) == [part for part in printed if printed[part]]
    for part, values in computed.items():
        numbers = np.concatenate([np.ravel(value) for value in values])
        for text, number in zip(printed[part], numbers, strict=True):
            # A decimal may be rounded. A whole number or a fraction is exact.
            allowed = 0.5 / 10 ** len(text.partition(".")[2]) if "." in text else 1e-6
            assert abs(Fraction(text) - number) <= allowed, f"({part}) has {text} for {number}"


def marks(text):
    return [int(count) for count in re.findall(r"\((\d+) marks?\)", text)]


def test_the_marks_add_up_on_each_sheet():
    sheets = split(SHEETS, r"^## Sheet (\d)")
    assert list(sheets) == ["1", "2", "3"]
    for sheet in sheets.values():
        totals = [marks(text)[0] for text in problems(sheet).values()]
        assert marks(sheet)[0] == sum(totals) == int(re.search(r"worth (\d+) marks", SHEETS)[1])


@pytest.mark.parametrize("problem", sorted(QUESTIONS | WORKED))
def test_the_parts_add_up_and_the_rubric_gives_each_its_marks(problem):
    offered = {part: marks(text) for part, text in parts(QUESTIONS[problem]).items()}
    assert marks(QUESTIONS[problem])[0] == sum(count for (count,) in offered.values())
    awarded = {
        part: [sum(map(int, re.findall(r"(\d+) for ", text.partition("*Marks:")[2])))]
        for part, text in parts(WORKED[problem]).items()
    }
    assert awarded == offered
