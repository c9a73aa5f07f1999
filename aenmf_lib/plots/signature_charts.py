"""Signatures as the field draws them, and how they cluster and match."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from ..catalogs.folding import summed
from ..catalogs.kinds import KINDS, Kind, kind_of
from ..catalogs.labels import STRAND_ORDER, Channel, finer_reading
from ..solvers.compiled import Array
from .theme import CATEGORIES, INK, WIDTH, colour, panels, plain, themed

# More labels than this cannot be read below the bars. From fewer, the tallest are named above.
_MOST_TICKS, _MANY_CHANNELS, _TALLEST = 64, 30, 5
_STRANDS = {
    "T": ("transcribed", "#014666"),
    "U": ("untranscribed", "#E42926"),
    "B": ("both strands transcribed", "#E69F00"),
    "N": ("not transcribed", "#36A12E"),
    "Q": ("strand undefined", "#999999"),
    "G": ("genic", "#014666"),
    "I": ("intergenic", "#E42926"),
}


def _kind(channels: pd.Index) -> Kind | None:
    finer = finer_reading(channels)
    return KINDS.get(finer.kind if finer else kind_of(channels) or "")


@functools.cache
def _slots(kind: Kind) -> pd.DataFrame:
    """The standard channels from left to right, with their captions and colours."""
    captions = list(map(kind.captions, kind.channels))
    slots = pd.DataFrame(captions, list(kind.channels), ["band", "class", "tick"])
    groups = slots.groupby(["band", "class"], sort=False)
    shades = [kind.colours.split()[number].split("/") for number in groups.ngroup()]
    slots["strip"] = [group[0] for group in shades]
    slots["colour"] = [(s[1:] or s * 16)[i] for s, i in zip(shades, groups.cumcount(), strict=True)]
    return slots.iloc[np.argsort(groups.ngroup(), kind="stable")]


def _strand_style(channel: Channel, both_strands: bool) -> tuple[str, str]:
    if channel.strand in _STRANDS:
        return _STRANDS[channel.strand]
    second = channel.strand in ("LAGGING", "RIGHT", "-") if channel.strand else channel.flipped
    unnamed = ("reverse complement" if second else "as labelled") if both_strands else ""
    return channel.strand.lower() or unnamed, _STRANDS["TU"[second]][1]


def drawing_order(channels: pd.Index) -> pd.DataFrame:
    """The channels from left to right, each with its class, its colour and its other captions.

    Channels that differ only in strand or wider context share a `slot`.
    """
    kind, finer = _kind(channels), finer_reading(channels)
    if kind is None:
        blank = {"band": "", "class": "", "strand": "", "colour": CATEGORIES[0]}
        ticks = [plain(name, 24) for name in channels] if len(channels) <= _MOST_TICKS else ""
        return pd.DataFrame(blank | {"tick": ticks, "slot": range(len(channels))}, channels)
    order = _slots(kind).assign(strand="")
    if finer is None:
        return order.assign(slot=range(len(order)))
    standard = [channel.standard for channel in finer.known]
    for label in filter(set(standard).__contains__, kind.extras):
        order.loc[label] = ["other", "", label, "#999999", "#999999", ""]
    order = order.assign(slot=range(len(order))).loc[standard].set_axis(channels)
    if finer.both_strands or finer.known[0].strand:
        order[["strand", "colour"]] = [_strand_style(c, finer.both_strands) for c in finer.known]
    strands = [STRAND_ORDER.index(channel.strand) + channel.flipped / 2 for channel in finer.known]
    return order.iloc[np.lexsort((strands, order["slot"]))]


@functools.lru_cache(1024)
def _outline(text: str, upright: bool) -> Path:
    """Text of size 1 as a shape: centred on the origin, or turned and hanging below it."""
    if not text.strip():
        return Path(np.zeros((1, 2)))
    family = "sans-serif" if upright else "monospace"
    path = TextPath((0, 0), text, 10, FontProperties(family=[family]))
    width = np.max(np.asarray(path.vertices)[:, 0], initial=0)
    move = Affine2D().translate(-width / 2 if upright else -width - 5, -3.6).scale(0.1)
    return move.rotate_deg(0 if upright else 90).transform_path(path)


def _stamp(
    ax: Axes,
    texts: Iterable[str],
    places: Any,
    size: float,
    ink: Any = "black",
    upright: bool = True,
) -> None:
    """Many short texts as one artist, which draws far faster than a `Text` for each.

    Places are cells of an image, or else a slot and a height as a share of the panel's.
    """
    paths = [_outline(text, upright) for text in texts]
    frame = ax.transData if ax.images else ax.get_xaxis_transform()
    stamps = PathCollection(paths, [size**2], offsets=places, offset_transform=frame, linewidths=0)
    stamps.set(transform=Affine2D(), facecolor=ink, clip_on=False, snap=False)
    ax.add_collection(stamps, autolim=False)


def _boxes(ax: Axes, left: Any, right: Any, bottom: Any, top: Any, **style: Any) -> None:
    corners = np.broadcast_arrays(left, bottom, left, top, right, top, right, bottom)
    boxes = np.transpose(corners).reshape(-1, 4, 2)
    ax.add_collection(PolyCollection(boxes, **style), autolim=False)  # type: ignore[arg-type]


def _spans(order: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The first row of each band or class, with the slots at its `left` and `right` ends."""
    slots = order.groupby(keys, sort=False)["slot"]
    ends = {"left": slots.transform("min"), "right": slots.transform("max")}
    return order.assign(**ends).drop_duplicates(keys)


def _draw_header(ax: Axes, order: pd.DataFrame, narrow: bool) -> None:
    """A coloured strip with the name of each class, and the names of the bands above them."""
    frame, classes = ax.get_xaxis_transform(), _spans(order, ["band", "class"])
    size = max(45 / len(classes), 4.7) if narrow else 7.5
    left, right = classes["left"] - 0.42, classes["right"] + 0.42
    style = {"facecolors": list(classes["strip"]), "linewidths": 0, "clip_on": False}
    _boxes(ax, left, right, 1.02, 1.2, transform=frame, **style)
    inks = ["black" if np.dot(to_rgb(c), (3, 6, 1)) > 5.4 else "white" for c in classes["strip"]]
    _stamp(ax, classes["class"], [(x, 1.11) for x in (left + right) / 2], size, inks)
    bands = _spans(order, ["band"])
    _stamp(ax, bands["band"], [(x, 1.3) for x in (bands["left"] + bands["right"]) / 2], size)


def _framed(height: float, left: float, right: float, top: float, bottom: float) -> Figure:
    """A figure with margins in inches. With this many labels, automatic layout takes seconds."""
    figure = Figure((WIDTH, height + top + bottom))
    total = figure.get_figheight()
    figure.subplots_adjust(
        left / WIDTH, bottom / total, 1 - right / WIDTH, 1 - top / total, 0.12, 0.15
    )
    return figure


def _draw_spectra(shares: Array, titles: list[list[str]], order: pd.DataFrame) -> Figure:
    """A grid of bar charts. `shares` is rows x columns x channels, and a row has one scale."""
    kind, (count, columns, _) = _kind(order.index), shares.shape
    slots, strands = order.drop_duplicates("slot"), order.drop_duplicates("strand")
    ticks = slots["tick"] if len(slots) * columns <= 96 else []
    size = min(8, 0.85 * 72 * (WIDTH - 0.75) / columns / len(slots), 6 if kind else 8)
    below = 0.3 + max(map(len, ticks), default=0) * size / 118
    above = 0.1 + 0.12 * bool(kind) + 0.13 * any(slots["band"]) + 0.22 * (len(strands) > 1)
    figure = _framed(0.92 * count - 0.12, 0.65, 0.1, above, below)
    axes = figure.subplots(count, columns, squeeze=False)
    within = order.groupby("slot")["slot"]
    width = 0.8 / within.transform("size").to_numpy()
    left = order["slot"].to_numpy() - 0.4 + width * within.cumcount().to_numpy()
    # The palest shades would vanish without an outline.
    style = {"edgecolors": INK, "linewidths": 0.3 * bool(kind and "/" in kind.colours)}
    style["snap"] = len(order) * columns < 400  # snapping to pixels would drop the thinnest bars
    borders = _spans(order, ["band"])["left"].to_numpy()[1:] - 0.5
    for (row, column), ax in np.ndenumerate(axes):
        heights = shares[row, column]
        _boxes(ax, left, left + width, 0, heights, facecolors=list(order["colour"]), **style)
        if len(borders):
            _boxes(ax, borders, borders, 0, 1000, edgecolors="#DDDDDD", linewidths=0.6, zorder=0)
        ax.set(xlim=(-0.7, len(slots) - 0.3), ylim=(0, 1.36 * shares[row].max() or 1), xticks=[])
        place: dict[str, Any] = {"loc": "left", "x": 0.008 * columns, "y": 0.81, "pad": 0}
        ax.set_title(titles[row][column], fontsize=10.5 if kind else 9, **place)
        ax.yaxis.set_major_locator(MaxNLocator(3))
        ax.tick_params(labelsize=8)
    for top, bottom in zip(axes[0], axes[-1], strict=True):
        if kind:
            _draw_header(top, order, narrow=columns > 1)
        if len(ticks):
            upright = all(len(tick.rstrip("+")) == 1 for tick in ticks)
            places = [(slot, -0.09 * upright) for slot in range(len(ticks))]
            _stamp(bottom, ticks, places, size, upright=upright)
    if len(strands) > 1:
        handles = [Patch(color=tint) for tint in strands["colour"]]
        figure.legend(handles, strands["strand"], loc="upper center", ncols=5, fontsize=8)
    label = kind.axis if kind and len(ticks) else "channel"
    figure.supxlabel(label, fontsize=9, x=0.54, y=0.06 / figure.get_figheight())
    figure.supylabel(f"% of {kind.counted if kind else 'the signature'}", fontsize=9, x=0.01)
    return figure


def _percentages(table: pd.DataFrame, order: pd.DataFrame) -> Array:
    values = table.loc[order.index].to_numpy(dtype=float).T
    return np.asarray(100 * values / np.maximum(values.sum(axis=1, keepdims=True), 1e-300))


def _title(name: object, signature: pd.Series) -> str:
    """Among many labels of no known kind, such as words, the tallest bars say what it is."""
    if len(signature) <= _MANY_CHANNELS or _kind(signature.index) or not signature.any():
        return plain(name)
    tallest = signature[signature > 0].nlargest(_TALLEST).index
    return f"{plain(name, 20)}: {', '.join(plain(label, 16) for label in tallest)}"


@themed
def spectra(signatures: pd.DataFrame | pd.Series) -> Figure:
    """One row of bars for each column, as shares of its sum."""
    table = pd.DataFrame(signatures)
    order = drawing_order(table.index)
    titles = [[_title(name, signature)] for name, signature in table.items()]
    return _draw_spectra(_percentages(table, order)[:, None], titles, order)


@themed
def matched_signatures(
    signatures: pd.DataFrame, reference: pd.DataFrame, matches: pd.DataFrame
) -> Figure:
    """Each signature on the left, and its match on the right, on one scale."""
    if len(signatures) != len(reference):
        signatures, reference = summed(signatures), summed(reference)
    order, found = drawing_order(signatures.index), matches.loc[signatures.columns]
    pairs = [_percentages(table, order) for table in (signatures, reference[found["match"]])]
    titles = [
        [plain(name), f"{plain(match)}, cosine {cosine:.2f}"]
        for name, match, cosine in zip(signatures, found["match"], found["cosine"], strict=True)
    ]
    return _draw_spectra(np.stack(pairs, axis=1), titles, order)


@themed
def signature_cloud(clouds: Mapping[str, tuple[pd.DataFrame, Array]]) -> Figure:
    """Signatures on two principal axes, coloured by cluster, with the medoids ringed and named."""
    figure, axes = panels(list(clouds), 3.4 if len(clouds) <= 2 else 2.4)
    for ax, (points, shares) in zip(axes, clouds.values(), strict=True):
        for name, cluster in points.groupby("cluster"):
            k = int(str(name)[1:]) - 1
            marker, tint = "os^"[k % 3], colour("", k)
            ax.plot(cluster["x"], cluster["y"], marker, color=tint, ms=4, alpha=0.7)
        chosen = points[points["medoid"]]
        ax.plot(chosen["x"], chosen["y"], "ko", mfc="none", ms=9)
        for name, x, y in chosen[["cluster", "x", "y"]].to_numpy():
            ax.annotate(name, (x, y), (6, 5), textcoords="offset points")
        ax.margins(0.12)
        ax.set(xlabel=f"PC1 ({shares[0]:.0%})", ylabel=f"PC2 ({shares[1]:.0%})")
    return figure


@themed
def match_chart(matches: pd.DataFrame, names: Sequence[str]) -> Figure:
    """A column per split and a row per reference signature, with the cosine where they matched."""
    table = matches.pivot(index="match", columns="split", values="cosine")
    table = table.loc[[name for name in names if name in table.index]]
    longest = max(len(plain(name)) for name in table.index)
    figure = _framed(0.24 * max(len(table), 4), 0.45 + 0.075 * longest, 0.5, 0.1, 0.45)
    ax = figure.subplots()
    image = ax.imshow(table, cmap="viridis", vmin=0.5, vmax=1, aspect="auto")
    if table.shape[1] <= 40:
        places = np.argwhere(table.notna())
        cosines = table.to_numpy()[*places.T]
        texts, inks = [f"{100 * c:.0f}" for c in cosines], np.where(cosines > 0.8, "black", "white")
        _stamp(ax, texts, places[:, ::-1], 7, list(inks))
    ax.set_yticks(range(len(table)), map(plain, table.index), fontsize=8.5)
    ax.set_xticks(range(table.shape[1]), table.columns + 1, fontsize=7)
    ax.set(xlabel="split", ylabel="match")
    figure.colorbar(image, label="cosine", fraction=0.03, pad=0.015)
    return figure
