"""Print the tables of projects-solutions.md, by carrying on from each starter notebook.

Usage: python book/projects/measure-solutions.py [topics] [noisy-digits] [halves] [detection]
"""

import contextlib
import io
import itertools
import json
import sys
import warnings
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import TfidfTransformer

import aenmf_lib as ae


def starter(name):
    """The variables that a starter notebook leaves."""
    notebook = json.loads(Path(__file__).with_name(f"{name}.ipynb").read_text("utf-8"))
    scope = {}
    with contextlib.redirect_stdout(io.StringIO()):
        for cell in notebook["cells"]:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), scope)
    plt.close("all")
    return SimpleNamespace(**scope)


def tf_idf(V):
    return pd.DataFrame(TfidfTransformer().fit_transform(V.T).T.toarray(), V.index, V.columns)


def without_shared_lines(texts):
    """The texts, less any line that is in five or more of them."""
    lines = {name: list(map(str.strip, text.splitlines())) for name, text in texts.items()}
    uses = Counter(line for own in lines.values() for line in set(own))
    return {name: " ".join(x for x in own if uses[x] < 5) for name, own in lines.items()}


def topics(repeats=5):
    start, rows = starter("topics"), []
    corpora = {"whole": start.texts, "less shared lines": without_shared_lines(start.texts)}
    for corpus, texts in corpora.items():
        V = start.count_words(texts)
        fits = {
            "NMF, counts": (V, {}),
            "NMF, counts, Poisson": (V, {"loss": "poisson", "starts": 1, "tol": 1e-5}),
            "NMF, tf-idf": (tf_idf(V), {}),
            "Convex NMF, tf-idf": (tf_idf(V), {"method": "cnmf-fast", "starts": 1, "tol": 1e-5}),
        }
        for name, (data, options) in fits.items():
            found = [ae.fit(data, 6, seed=seed, **options) for seed in range(repeats)]
            scores = list(map(start.agreement, found))
            leading = sorted(words.idxmax() for _, words in found[0].signatures.items())
            rows.append((corpus, name, min(scores), max(scores), ", ".join(leading)))
    columns = ["Texts", "Fit", "Least agreement", "Greatest", "Each topic's first word, seed 0"]
    return pd.DataFrame(rows, columns=columns).round(2)


def noisy_digits(repeats=20, sizes=(15, 100, 400), lights=(None, 0.25, 0.05)):
    start, rows = starter("noisy-digits"), []
    for size, light in itertools.product(sizes, lights):
        errors = []
        for seed in range(repeats):
            train, test = start.draw(size, light, seed)
            fits = [ae.fit(train, 10, method=m, seed=seed) for m in ("nmf-fast", "cnmf-fast")]
            patterns = [*(fit.signatures for fit in fits), train[:, :10]]
            errors.append([ae.held_out_error(test, H) for H in patterns])
        wins = sum(convex < nmf for nmf, convex, _ in errors)
        rows.append((size, str(light or "no noise"), *np.mean(errors, axis=0), wins))
    columns = ["Images", "Light", "NMF", "Convex NMF", "Ten images", "Draws won by convex NMF"]
    return pd.DataFrame(rows, columns=columns).round(1)


def halves(repeats=20, ranks=(2, 3, 4, 6, 8), losses=("frobenius", "poisson")):
    start, rows = starter("halves"), []
    for loss, rank in itertools.product(losses, ranks):
        found, names = [], Counter()
        for seed in range(repeats):
            here, there = start.halves(seed)
            ours, again, theirs = (
                ae.fit(half, rank, loss=loss, seed=own).signatures
                for half, own in [(here, seed), (here, seed + 1000), (there, seed)]
            )
            rerun, twice = (ae.match_signatures(ours, H)["cosine"] > 0.9 for H in (again, theirs))
            found.append((rerun.sum(), twice.sum()))
            nearest = ae.cosine_similarity(ours, start.cosmic).idxmax(axis=1)
            names.update(set(nearest[twice]))
        usual = [f"{name} ({n})" for name, n in names.most_common() if n >= repeats / 2]
        rows.append((loss, rank, *np.mean(found, axis=0), ", ".join(usual) or "none"))
    columns = ["Loss", "Rank", "Same half, new seed", "Other half", "Usually found twice"]
    return pd.DataFrame(rows, columns=columns).round(1)


def detection(repeats=200, burdens=(30, 100, 300, 1000, 3000, 10000)):
    start, rows = starter("detection"), []
    for planted, mutations in itertools.product(("SBS13", "SBS3"), burdens):
        cohorts = [
            start.simulate(planted, share, mutations, repeats, seed)
            for seed, share in enumerate((0.2, 0))
        ]
        rates = [
            round(100 * (method(counts, start.cosmic).loc[planted] > 0).mean())
            for method in (ae.assign, ae.refit)
            for counts in cohorts
        ]
        rows.append((planted, mutations, *rates))
    columns = ["Signature", "Mutations", "Assign: found", "Assign: false"]
    return pd.DataFrame(rows, columns=[*columns, "Refit: found", "Refit: false"])


PROJECTS = {
    "topics": topics,
    "noisy-digits": noisy_digits,
    "halves": halves,
    "detection": detection,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PROJECTS):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", ae.CatalogNote)  # some pixels never have ink
    for project in sys.argv[1:] or PROJECTS:
        table = PROJECTS[project]()
        rule = ["--:" if name in table.select_dtypes("number") else ":--" for name in table]
        print(f"\n{project}\n")
        for row in [table.columns, rule, *table.itertuples(index=False)]:
            print("|", " | ".join(map(str, row)), "|")
