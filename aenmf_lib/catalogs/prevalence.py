"""How likely a tumour of unknown type is to have each signature, before its counts are seen.

The classes are our rough reading of the pan-cancer surveys, not measured frequencies. What matters
is their order: a cause that is seldom seen must make a stronger case.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import logit

from .causes import MISMATCH_REPAIR, POLYMERASE, process

_COMMON, _RARE = 0.3, 1e-4
# For substitutions, doublets and indels. Their other COSMIC signatures are rare.
_CLASSES = {
    0.9: "SBS1 SBS5 ID1 ID2",  # in every tissue
    0.5: "SBS40 SBS40a ID5",
    _COMMON: "SBS2 SBS13 SBS17a SBS17b SBS18 DBS2 DBS4 DBS6 DBS9 DBS11 ID4 ID8 ID9",
    # Common in a few tissues.
    0.01: "SBS3 SBS4 SBS7a SBS7b SBS8 SBS12 SBS16 SBS40b SBS40c SBS92 DBS1 ID3 ID6 ID13",
    # Seen now and then, in several tissues.
    0.003: "SBS6 SBS10a SBS10b SBS15 SBS20 SBS21 SBS22 SBS22a SBS24 SBS26 SBS28 SBS31 SBS35 SBS36 "
    "SBS41 SBS44 SBS88 SBS93 DBS3 DBS5 DBS7 DBS10 DBS13 ID7 ID10 ID11 ID14 ID18",
}
_COMPANIONS = ("SBS2 SBS13", "SBS7a SBS7b", "SBS10a SBS10b", "SBS17a SBS17b")
_CHANCE = {name: chance for chance, names in _CLASSES.items() for name in names.split()}
# About half of COSMIC's uncommon signatures. A shorter list was chosen by someone who knows.
_LONG_LIST = {"SBS": 40, "DBS": 8, "ID": 9}


def prior_log_odds(names: pd.Series, allowed: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Samples x signatures: the log odds that each is present, or NaN if it has no class.

    Args:
        names: For each signature, its name in COSMIC, or "".
        allowed: Samples x signatures: the candidates. The others get minus infinity.
    """
    log_odds = np.full(allowed.shape, np.nan)
    for prefix, long_list in _LONG_LIST.items():
        if (classed := np.array([name.startswith(prefix) for name in names])).any():
            chance = np.array([_CHANCE.get(name, _RARE) for name in names])
            uncommon = classed & (chance < _COMMON)
            # To be on a short list of candidates is itself evidence, and lessens the surprise.
            length = np.minimum((allowed & uncommon).sum(axis=1, keepdims=True) / long_list, 1)
            relief = uncommon * (1 - length) * (logit(_COMMON) - logit(chance))
            log_odds = np.where(classed, logit(chance) + relief, log_odds)
    return np.where(allowed, log_odds, -np.inf)


def companions(names: pd.Series) -> NDArray[np.bool_]:
    """Signatures x signatures: the pairs that are two sides of one process, by COSMIC's names."""
    pairs = np.array([names.isin(pair.split()) for pair in _COMPANIONS])
    return np.asarray(pairs.T @ pairs) & np.not_equal.outer(names.to_numpy(), names.to_numpy())


def copying_faults(names: pd.Series) -> tuple[NDArray[np.bool_], ...]:
    """For a faulty polymerase, and for failed mismatch repair: which signatures are its own.

    Only substitutions count. Among indels, slippage dwarfs the signature of the fault itself.
    """
    processes = np.array([process(name) if name.startswith("SBS") else "" for name in names])
    return tuple(processes == fault for fault in (POLYMERASE, MISMATCH_REPAIR))
