"""Plotly figures that carry every state they can show, and so need no kernel."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ..catalogs.folding import summed
from ..solvers.compiled import Array
from ..solvers.methods import CONVEX_METHODS, label
from .signature_charts import drawing_order
from .theme import COLOURS, INK

Spec = dict[str, Any]

_CORNERS = np.array([[0, 1, 0.5], [0, 0, np.sqrt(3) / 2]])
_LAYOUT = {
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "font": {"color": INK},
    "margin": {"l": 50, "r": 15, "t": 30, "b": 45},
    "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    "dragmode": False,
}


def _numbers(values: Any) -> list[float]:
    return [float(f"{value:.4g}") for value in values]


def _with_slider(states: Mapping[str, list[Spec]], prefix: str, active: int, layout: Spec) -> Spec:
    """Every state has the same traces; the slider swaps their coordinates."""
    steps = [
        {"label": name, "method": "restyle", "args": [{c: [t[c] for t in traces] for c in "xy"}]}
        for name, traces in states.items()
    ]
    slider = {
        "steps": steps,
        "active": active,
        "currentvalue": {"prefix": prefix},
        "pad": {"t": 45},
    }
    return {
        "data": list(states.values())[active],
        "layout": _LAYOUT | layout | {"sliders": [slider]},
    }


def _on_simplex(profiles: Array) -> Array:
    return np.asarray(_CORNERS @ (profiles / np.maximum(profiles.sum(axis=0), 1e-300)))


def _model(method: str) -> str:
    """The triangle comes before any optimiser is taught, so its legend names only the models."""
    return "convex NMF" if method in CONVEX_METHODS else "NMF"


def _polygon(points: Array, name: str, tint: str, **style: Any) -> Spec:
    x, y = np.column_stack([points, points[:, 0]])
    return {
        "x": _numbers(x),
        "y": _numbers(y),
        "name": name,
        "mode": "lines+markers",
        "line": {"color": tint},
        "hoverinfo": "name",
    } | style


def simplex(states: Mapping[float, Mapping[str, pd.DataFrame]]) -> Spec:
    """For each purity, three-channel "samples", the "truth", and each method's signatures."""
    drawn = {}
    for purity, tables in states.items():
        points = {name: _on_simplex(table.to_numpy()) for name, table in tables.items()}
        samples, truth = points.pop("samples"), points.pop("truth")
        hull = samples[:, scipy.spatial.ConvexHull(samples.T).vertices]
        drawn[f"{purity:g}"] = [
            _polygon(_CORNERS, "simplex", "#BBBBBB", mode="lines", showlegend=False),
            _polygon(hull, "convex hull", "#DDDDDD", mode="lines", fill="toself"),
            _polygon(samples, "samples", "#666666", mode="markers", marker={"size": 4}),
            _polygon(
                truth,
                "true signatures",
                "black",
                mode="markers",
                marker={"size": 13, "symbol": "star"},
            ),
            *(_polygon(found, _model(name), COLOURS[name]) for name, found in points.items()),
        ]
    corners = [
        {
            "x": x,
            "y": y,
            "text": f"channel {i + 1}",
            "showarrow": False,
            "yshift": 12 if y else -12,
            "xanchor": side,
        }
        for i, (x, y, side) in enumerate(
            zip(*_CORNERS.tolist(), ["left", "right", "center"], strict=True)
        )
    ]
    layout = {
        "height": 560,
        "xaxis": {"visible": False, "range": [-0.03, 1.03]},
        "yaxis": {"visible": False, "range": [-0.07, 0.94], "scaleanchor": "x"},
        "margin": {"l": 15, "r": 15, "t": 30, "b": 20},
        "annotations": corners,
    }
    return _with_slider(drawn, "purity of the purest sample: ", len(drawn) // 2, layout)


def training(
    truth: pd.DataFrame, paths: Mapping[str, Mapping[int, tuple[pd.DataFrame, float]]]
) -> Spec:
    """For each method and number of steps, the signatures so far and their loss."""
    states = {}
    for step in next(iter(paths.values())):
        traces: list[Spec] = []
        shown = {"truth": truth} | {method: path[step][0] for method, path in paths.items()}
        for name, signatures in shown.items():
            line = {"color": COLOURS.get(name, "#CCCCCC"), "width": 6 if name == "truth" else 2}
            style = {"name": label(name), "legendgroup": name, "mode": "lines"}
            style_line = line | {"dash": "dash" if name == "aenmf" else "solid"}
            x = [place for _ in signatures for place in (*range(1, len(signatures) + 1), None)]
            y = [share for k in signatures for share in (*_numbers(signatures[k]), None)]
            traces.append({"x": x, "y": y, "line": style_line, **style})
            if name in paths:
                past = {s: loss for s, (_, loss) in paths[name].items() if s <= step}
                place = {"xaxis": "x2", "yaxis": "y2", "showlegend": False, "mode": "lines+markers"}
                traces.append(
                    {"x": list(past), "y": _numbers(past.values()), "line": style_line, **style}
                    | place
                )
        states[f"{step:,}"] = traces
    losses = np.log10([loss for path in paths.values() for _, loss in path.values()])
    layout = {
        "height": 620,
        "xaxis": {"title": {"text": "channel"}, "dtick": 1},
        "yaxis": {
            "title": {"text": "share in each signature"},
            "domain": [0.56, 1],
            "range": [-0.02, 1.15 * truth.max(axis=None)],
        },
        "xaxis2": {
            "title": {"text": "step"},
            "type": "log",
            "anchor": "y2",
            "dtick": 1,
            "range": [-0.1, np.log10(step) + 0.1],
        },
        "yaxis2": {
            "title": {"text": "mean squared error"},
            "type": "log",
            "domain": [0, 0.38],
            "range": [losses.min() - 0.3, losses.max() + 0.3],
            "dtick": 1,
        },
    }
    return _with_slider(states, "steps: ", len(states) // 2, layout)


def explorer(entries: Sequence[tuple[Sequence[str], pd.Series, pd.Series, float]]) -> Spec:
    """Each entry is (cohort, method, name), a signature, its match and their cosine.

    Notebooks show one menu of all entries; the site splits it into one menu per part of the key.
    """
    buttons, first = [], list[Spec]()
    for key, signature, match, cosine in entries:
        if len(signature) != len(match):
            signature = summed(signature.to_frame()).iloc[:, 0]
        order = drawing_order(signature.index)
        ours, theirs = (
            _numbers(100 * s.loc[order.index] / (s.sum() or 1)) for s in (signature, match)
        )
        names = [
            html.escape(key[-1]),
            html.escape(f"{match.name}, cosine {cosine:.2f}", quote=False),
        ]
        x, colours = [html.escape(str(c), quote=False) for c in order.index], list(order["colour"])
        change = {"x": [x], "y": [ours, theirs], "name": names, "marker.color": [colours, "white"]}
        buttons.append(
            {"label": html.escape(" · ".join(key)), "method": "restyle", "args": [change]}
        )
        dot = {"color": "white", "size": 5, "line": {"color": "black", "width": 1}}
        bars = {"color": colours, "line": {"color": INK, "width": 0.3}}  # some shades are very pale
        first = first or [
            {"type": "bar", "x": x, "y": ours, "name": names[0], "marker": bars},
            {"mode": "markers", "x": x, "y": theirs, "name": names[1], "marker": dot},
        ]
    layout = {
        "height": 400,
        "xaxis": {
            "title": {"text": "channel"},
            "type": "category",
            "tickangle": -90,
            "tickfont": {"size": 8},
            "automargin": True,
        },
        "yaxis": {"title": {"text": "% of mutations"}, "rangemode": "tozero"},
        "updatemenus": [{"buttons": buttons, "x": 1, "y": 1.15}],
        "meta": {
            "menus": ["Cohort", "Method", "Signature"],
            "keys": [list(entry[0]) for entry in entries],
        },
    }
    return {"data": first, "layout": _LAYOUT | layout}
