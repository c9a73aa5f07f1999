"""Which of a reference's signatures are COSMIC's. The profile decides, and never the name alone."""

import functools

import numpy as np
import pandas as pd

from .datasets import package_data
from .folding import summed
from .kinds import KINDS, kind_of

# The cosine from which a profile is a COSMIC signature: under any name, and under that one's own.
# The second leaves room for a rescaling, as to a gene panel.
_SAME, _SAME_NAMESAKE = 0.99, 0.95


@functools.cache
def _cosmic_profiles(kind: str) -> pd.DataFrame:
    """Every profile from version 3 on, newest first, in every build and for exomes too."""
    folder = package_data("SigProfilerAssignment", "data/Reference_Signatures")
    files = folder.glob(f"*/COSMIC_v3*_{kind.rstrip('0123456789')}_*.txt")
    newest_first = sorted(files, key=lambda path: path.name.replace("v3_", "v3.0_"), reverse=True)
    channels = list(KINDS[kind].channels)
    tables = [pd.read_csv(path, sep="\t", index_col=0) for path in newest_first]
    usable = [table.loc[channels] for table in tables if set(table.index) == set(channels)]
    every = pd.concat([pd.DataFrame(index=channels), *usable], axis=1)
    profiles = every.to_numpy(float)
    profiles = profiles / np.linalg.norm(profiles, axis=0)
    new = ~pd.Index(map(bytes, profiles.T.round(3))).duplicated()
    return pd.DataFrame(profiles[:, new], channels, every.columns[new])


def cosmic_names(signatures: pd.DataFrame) -> pd.Series:
    """The COSMIC signature that each column (channels x K) is, or "" if it is none of them."""
    table, names = summed(signatures), pd.Series("", signatures.columns, dtype=object)
    if not (kind := kind_of(table.index)) or (known := _cosmic_profiles(kind)).empty:
        return names
    profiles = table.loc[known.index].to_numpy(float)
    similarity = profiles.T @ known.to_numpy()
    similarity /= np.maximum(np.linalg.norm(profiles, axis=0), 1e-300)[:, None]
    for k, (own_name, row) in enumerate(zip(table.columns, similarity, strict=True)):
        namesake = row[known.columns == own_name].max(initial=0)
        if namesake >= max(_SAME_NAMESAKE, row.max() - 1e-3):
            names.iloc[k] = own_name
        elif row.max() >= _SAME:
            names.iloc[k] = known.columns[row.argmax()]
    return names
