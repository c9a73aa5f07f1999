"""An extracted signature in known terms. A cause is named only if nothing else could stand in."""

import numpy as np
import pandas as pd

from ..base.wording import listing
from ..catalogs.causes import PROCESSES, UNKNOWN, UNLISTED, cause, families, process, processes_of
from ..catalogs.validation import aligned
from ..solvers.compiled import Array
from ..solvers.refitting import nnls
from .assignment import decompose
from .compare import cosine_similarity, paired_cosines

# A signature is possibly new if even a mixture of the whole reference has a lower cosine than this.
EXPLAINED = 0.95
UNSTABLE = 0.5
# A signature is large in a sample that owes it this share of its mutations.
LARGE = 0.2
# A process is named if it is this much of the signature, and the misfit without it is so many
# times as large. Any smaller misfit than the last figure counts as that.
_LEAST_PART, _NEEDED, _EXACT = 1 / 3, 3, 1e-4
# A signature of unknown cause accuses nothing, so from this share on it is named in any case.
_NEARLY_ALL = 0.8

OPEN, ONLY_POSSIBLE = "cause open", "only possible"
KEY = (
    "The reading names a cause only if it makes up a third of the signature, and no mixture of the "
    "other known signatures can stand in for it. A known signature whose cause nobody knows is "
    "named in the same way. Otherwise the cause is open, as it mostly is for flat signatures. "
    f"A signature is possibly new if no mixture at all reaches a cosine of {EXPLAINED}."
)
LARGE_KEY = (
    "A signature is large in a sample that owes it a fifth of its total. Its reading says "
    "nothing about the other samples, in which it may only patch the fit."
)


def mixed(shares: pd.Series) -> str:
    """The parts of a mixture, largest first.

    >>> mixed(pd.Series({"SBS2": 0.4, "SBS5": 0, "SBS13": 0.6}))
    '60% SBS13 + 40% SBS2'
    """
    parts = shares[shares > 0].sort_values(ascending=False, kind="stable")
    return " + ".join(
        f"{share:.{0 if share > 0.0095 else 1}%} {name}" for name, share in parts.items()
    )


def _best_mixture(H: Array, signature: Array) -> tuple[Array, float]:
    """The weights with the highest cosine, and the misfit: one minus that cosine's square."""
    weights = nnls(H, signature) if H.size else np.zeros(0)
    return weights, float(np.square(H @ weights - signature).sum() / np.square(signature).sum())


def _reading(signature: Array, H: Array, known: pd.DataFrame) -> tuple[str, str]:
    """The reading in a word or two, and its cause at more length. `known` is of `processes_of`."""
    weights, misfit = _best_mixture(H, signature)
    if 1 - misfit < EXPLAINED**2:
        return "possibly new", ""
    listed = known["process"] != UNLISTED
    if not listed.any():
        return "", ""
    shares, family = pd.Series(weights / weights.sum(), known.index), families(known)[listed]
    parts = shares.groupby(family).sum().sort_values(ascending=False)
    named = {}
    for name, part in parts[parts >= _LEAST_PART].items():
        own = known.index.isin(family.index[family == name])
        without = _best_mixture(H[:, ~own], signature)[1]
        evident = part > _NEARLY_ALL and name not in PROCESSES
        if evident or without >= _NEEDED * max(misfit, _EXACT):
            named[name] = shares[own].groupby(known["cause"]).sum().idxmax()
    if not named:
        return OPEN, ""
    degree = "" if parts[list(named)].sum() > 0.5 else "partly "
    names = [name if name in PROCESSES else f"{name} (cause unknown)" for name in named]
    return degree + listing(names), "; ".join(named.values())


def one_sample_signatures(exposures: pd.DataFrame) -> pd.Series:
    """The signatures that are essentially one sample, with that sample. `exposures` is K x N.

    It holds most of the signature's mutations, and the signature is large in no other.
    """
    large = exposures > LARGE * exposures.sum()
    greatest = exposures.eq(exposures.max(axis=1), axis=0)
    mostly = exposures.max(axis=1) > exposures.sum(axis=1) / 2
    return exposures.idxmax(axis=1)[mostly & ~(large & ~greatest).any(axis=1)]


def describe(
    signatures: pd.DataFrame,
    reference: pd.DataFrame,
    *,
    stability: pd.Series | None = None,
    exposures: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for each signature: its `reading`, a small `mixture` that fits it, and the `nearest`.

    Args:
        signatures: Channels x K.
        reference: Channels x known signatures.
        stability: Of each signature. The reading then says if one is unstable.
        exposures: K x samples. They add the number of samples that a signature is `large_in`, and
            the reading then says if that is essentially one.
    """
    ours, known = aligned(signatures, reference)
    known = (known / known.sum()).fillna(0)
    shares, similarity = decompose(ours, known), cosine_similarity(ours, known)
    processes, H = processes_of(known), known.to_numpy()
    readings = [
        _reading(profile.to_numpy(float), H, processes) if profile.any() else ("dead", "")
        for _, profile in ours.items()
    ]
    table = pd.DataFrame(readings, ours.columns, ["reading", "cause"]).assign(
        mixture=shares.apply(mixed),
        cosine=paired_cosines(ours, known @ shares).fillna(0),
        nearest=similarity.idxmax(axis=1),
        nearest_cosine=similarity.max(axis=1),
    )
    table["cause"] = table.pop("cause")
    if stability is not None:
        unstable = stability[table.index] < UNSTABLE
        table.loc[unstable, "reading"] = ("unstable, " + table["reading"]).str.rstrip(", ")
    if exposures is not None:
        table["large_in"] = (exposures > LARGE * exposures.sum()).sum(axis=1)
        single = one_sample_signatures(exposures).index
        table.loc[single, "reading"] = (table["reading"][single] + ", one sample").str.lstrip(", ")
    return table


def causes(names: pd.Index) -> pd.DataFrame:
    """The family and proposed cause of those of COSMIC's signatures that have one listed."""
    listed = names[[process(name) != UNLISTED for name in names]]
    return pd.DataFrame({"process": listed.map(process), "cause": listed.map(cause)}, listed)


def clear_causes(calls: pd.DataFrame) -> pd.DataFrame:
    """Causes x samples, from `Assignment.calls`. Mutations of a doubtful cause are pooled."""
    named = ~calls["process"].isin([UNKNOWN, UNLISTED])
    causes = calls["process"].where(named, UNKNOWN)
    causes = causes.mask(named & (calls["process_call"] != "clear"), ONLY_POSSIBLE)
    summed = calls["mutations"].groupby([causes, calls["sample"]], sort=False).sum()
    return summed.unstack(fill_value=0).rename_axis(index=None, columns=None)
