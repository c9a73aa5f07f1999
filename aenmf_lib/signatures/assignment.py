"""`assign` and `decompose`: a sample, or a signature, as a mixture of a few known signatures."""

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..base.errors import InputError, require_integer, some, suggestion
from ..base.progress import tracked
from ..base.wording import listing
from ..base.workers import one_thread
from ..catalogs.causes import MISMATCH_REPAIR, families, processes_of
from ..catalogs.identity import cosmic_names
from ..catalogs.kinds import in_standard_order
from ..catalogs.prevalence import companions, copying_faults, prior_log_odds
from ..catalogs.validation import Matrix, aligned, as_catalog, as_signatures, require_counts
from ..solvers.attribution import Attribution, attribute, mixtures, resampled, share_out, support
from ..solvers.compiled import Array
from ..solvers.stepwise import BACKGROUND
from .quality import FAILED_FIT, fit_quality, shortfall

Allowed: TypeAlias = Matrix | pd.Series | Mapping[str, bool] | Iterable[str] | bool | None

# A call is clear if its fit is this many times as probable as the best fit without it.
CLEAR_ODDS = 100
# What a faulty polymerase and failed mismatch repair leave when they act together.
_BOTH_FAULTS = ("SBS14", "SBS20")


def require_known(names: Iterable[object], known: pd.Index) -> None:
    """Refuse names of signatures that the reference lacks."""
    if unknown := [name for name in names if name not in known]:
        first, choices = str(unknown[0]), list(map(str, known))
        parts = [name for name in choices if re.fullmatch(f"{re.escape(first)}[a-z]", name)]
        hint = (
            f" It has {first} in parts: {listing(parts)}." if parts else suggestion(first, choices)
        )
        raise InputError(f"The reference has no signature named {some(unknown)}.{hint}")


def _as_flags(allowed: Allowed, signatures: pd.Index) -> Matrix | pd.Series:
    """Whichever way the candidates were given, as an array or table of flags."""
    if allowed is None or isinstance(allowed, bool | np.bool_):
        return np.full(len(signatures), allowed is None or allowed)
    if isinstance(allowed, Mapping):
        require_known(allowed, signatures)
        # Naming only what is forbidden allows the rest; naming anything allowed does not.
        rest = all(np.ndim(flag) == 0 and not flag for flag in allowed.values())
        return pd.Series([allowed.get(name, rest) for name in signatures], signatures, dtype=object)
    if not isinstance(allowed, Iterable):
        raise InputError(f"allowed must be names of signatures, or booleans, not {allowed!r}.")
    if not isinstance(allowed, pd.DataFrame | pd.Series | np.ndarray):
        allowed = np.array([allowed] if isinstance(allowed, str) else list(allowed), dtype=object)
    if allowed.ndim == 1 and all(isinstance(name, str) for name in allowed):
        require_known(allowed, signatures)
        return np.asarray(signatures.isin(allowed))
    return allowed


def _mask(allowed: Allowed, signatures: pd.Index, samples: pd.Index) -> Array:
    """Signatures x samples."""
    flags, shape = _as_flags(allowed, signatures), (len(signatures), len(samples))
    if isinstance(flags, pd.DataFrame | pd.Series):
        axes = zip(flags.axes, (signatures, samples), ("signatures", "samples"), strict=False)
        for given, wanted, what in axes:
            if missing := [name for name in wanted if name not in given]:
                raise InputError(f"allowed says nothing about the {what} {some(missing)}.")
            if given.has_duplicates:
                raise InputError(f"allowed repeats some {what}: {some(given[given.duplicated()])}.")
        flags = flags.loc[signatures, samples] if flags.ndim == 2 else flags.loc[signatures]
    values = np.asarray(flags)
    if values.shape not in (shape, shape[:1]):
        raise InputError(f"allowed must be signatures x samples, {shape}, not {values.shape}.")
    if not pd.Series(values.ravel()).isin([False, True, 0, 1]).all():
        raise InputError("allowed must hold only True and False, or else names of signatures.")
    return np.broadcast_to(values.astype(bool).reshape(shape[0], -1), shape)


def _unit_columns(table: pd.DataFrame) -> Array:
    values = np.ascontiguousarray(table, float)
    return np.asarray(values / np.maximum(values.sum(axis=0), 1e-300))


def _verdict(log_odds: pd.Series) -> Array:
    return np.where(log_odds >= np.log(CLEAR_ODDS), "clear", "possible")


def _repair_in_doubt(exposures: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """The samples in which failed mismatch repair may only patch a polymerase's signature.

    That signature varies between people and tissues, in ways that those of mismatch repair can
    imitate. Where both faults are real they leave a mark of their own, or repair is a large part.
    """
    polymerase, repair = (exposures[fault].sum() for fault in copying_faults(known["cosmic"]))
    both = exposures[known["cosmic"].isin(_BOTH_FAULTS)].any()
    return (polymerase > 0) & ~both & (repair < exposures.sum() / 3)


@dataclass(frozen=True, eq=False)
class Assignment:
    """A cohort's fit to known signatures, for those who want more than `assign` returns."""

    counts: pd.DataFrame
    signatures: pd.DataFrame  # columns sum to one
    fitted: Attribution  # of the samples that have mutations

    @property
    def _arrays(self) -> tuple[Array, Array, pd.Index]:
        used = self.counts.loc[:, self.counts.any()]
        return np.ascontiguousarray(used), self.signatures.to_numpy(), used.columns

    @functools.cached_property
    def exposures(self) -> pd.DataFrame:
        V, H, samples = self._arrays
        with one_thread():
            table = pd.DataFrame(
                share_out(V, H, self.fitted.shares), list(self.signatures), samples
            )
        return table.reindex(columns=self.counts.columns, fill_value=0.0)

    def calls(self) -> pd.DataFrame:
        """A row for each exposure that is not zero, which says whether it is clear or possible.

        `call` is the verdict on the signature, and `log_odds` its evidence against the best fit
        without it. `process_call` is the verdict on its whole process, which can be clear even
        where the choice among that process's signatures is not. Nothing is clear in a sample that
        the reference fails to fit, and beside a faulty polymerase mismatch repair seldom is.
        """
        (V, H, samples), exposures = self._arrays, self.exposures
        known = processes_of(self.signatures)
        processes, family_of = known["process"], families(known)

        @functools.cache
        def log_odds(group: tuple[object, ...]) -> pd.Series:
            return pd.Series(support(V, H, self.fitted, processes.index.isin(group)), samples)

        tables = []
        with one_thread():
            for name, process in processes[exposures.any(axis=1)].items():
                own = exposures.loc[name][exposures.loc[name] > 0]
                family = tuple(family_of.index[family_of == family_of[name]])
                odds = log_odds((name,))[own.index]
                # To bar a whole process is to bar this signature too, whatever the search finds.
                family_odds = np.maximum(log_odds(family)[own.index], odds)
                columns = {"signature": name, "mutations": own, "log_odds": odds}
                columns |= {"call": _verdict(odds), "process": process}
                tables.append(pd.DataFrame(columns | {"process_call": _verdict(family_odds)}))
        table = pd.concat(tables).loc[samples]
        failed = shortfall(fit_quality(self.counts, self.signatures, exposures)) > FAILED_FIT
        patch = _repair_in_doubt(exposures, known)[table.index] & (
            table["process"] == MISMATCH_REPAIR
        )
        table.loc[failed[table.index] | patch, ["call", "process_call"]] = "possible"
        return table.rename_axis("sample").reset_index()

    def probabilities(self) -> pd.DataFrame:
        """The chance that a mutation came from each signature: (sample, channel) x signatures.

        Weighted by a sample's counts, these sum to its exposures. Empty samples are left out.
        """
        H, samples = in_standard_order(self.signatures), self._arrays[2]
        joint = self.fitted.shares[:, None, :] * (H.to_numpy() + BACKGROUND / len(H))
        joint /= joint.sum(axis=2, keepdims=True)
        rows = pd.MultiIndex.from_product([samples, H.index], names=["sample", "channel"])
        return pd.DataFrame(joint.reshape(len(rows), -1), rows, H.columns)

    def intervals(self, draws: int, seed: int = 0) -> pd.DataFrame:
        """For each exposure that is not zero, its 95 % range and how often it is found again.

        Each draw simulates the sample from its own fit and noise, and selects signatures anew.
        """
        require_integer("The number of bootstrap draws", draws, 2)
        require_integer("seed", seed, 0)
        (V, H, samples), exposures, rows = self._arrays, self.exposures, []
        with one_thread():
            for n, sample in enumerate(tracked(samples, "bootstrap", len(samples))):
                W = resampled(V, H, self.fitted, n, draws, np.random.default_rng([seed, n]))
                rows += [
                    (sample, name, value, *np.quantile(row, [0.025, 0.975]), np.mean(row > 0))
                    for (name, value), row in zip(exposures[sample].items(), W, strict=True)
                    if value > 0
                ]
        columns = ["sample", "signature", "mutations", "low", "high", "found"]
        return pd.DataFrame(rows, columns=columns)


def assignment(counts: Matrix, signatures: Matrix, allowed: Allowed = None) -> Assignment:
    """The fit behind `assign`, which takes the same arguments."""
    table, reference = aligned(as_catalog(counts), as_signatures(signatures))
    require_counts(table, "assign")
    H, used = _unit_columns(reference), table.any().to_numpy()
    mask = _mask(allowed, reference.columns, table.columns).T & H.any(axis=0)
    if len(stranded := table.columns[used & ~mask.any(axis=1)]):
        raise InputError(f"No signature is allowed in the samples {some(stranded)}.")
    with one_thread():
        V, names = np.ascontiguousarray(table.loc[:, used]), cosmic_names(reference)
        log_odds = prior_log_odds(names, mask[used])
        fitted = attribute(V, H, mask[used], log_odds, companions(names), copying_faults(names))
    return Assignment(table, pd.DataFrame(H, reference.index, reference.columns), fitted)


def assign(counts: Matrix, signatures: Matrix, allowed: Allowed = None) -> pd.DataFrame:
    """Which of the signatures are in each sample? Exposures, K x samples, most of them zero.

    A sample's exposures sum to its count. A signature needs the more evidence, the rarer it is.
    For COSMIC's substitutions, doublets and indels that rarity is known, so a sample gets the same
    answer alone as in any cohort. Any other signature is doubted more if the other samples lack it.

    Args:
        counts: Channels x samples.
        signatures: Channels x K, such as `load_cosmic()`.
        allowed: Booleans, K x samples, that say which signatures each sample may have. One
            column of them, a list of names, or a dictionary from names to booleans applies to every
            sample. A dictionary that only forbids allows the rest.

    Example:
        >>> known = np.array([[8, 1, 1], [1, 8, 1], [1, 1, 8]])
        >>> assign(known @ [[100], [0], [50]], known)[0].round(-1).tolist()
        [1000.0, 0.0, 500.0]
    """
    return assignment(counts, signatures, allowed).exposures


def decompose(signatures: Matrix, reference: Matrix) -> pd.DataFrame:
    """Each signature as a mixture of at most four of the reference: reference x signatures.

    Shares sum to one, and a dead signature has none. There is always a best mixture, so check how
    well it fits. Other mixtures often fit as well, so a part is no proof of its cause.
    """
    ours, known = aligned(as_signatures(signatures), as_signatures(reference))
    S, H = _unit_columns(ours), _unit_columns(known)
    if not H.any():
        raise InputError("The reference signatures are all zero.")
    shares, alive = np.zeros((H.shape[1], S.shape[1])), S.any(axis=0)
    if alive.any():
        with one_thread():
            log_odds = prior_log_odds(cosmic_names(known), np.tile(H.any(axis=0), (alive.sum(), 1)))
            shares[:, alive] = mixtures(S[:, alive], H, log_odds)
    return pd.DataFrame(shares, known.columns, ours.columns)
