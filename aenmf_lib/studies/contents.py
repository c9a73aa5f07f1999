"""What a cohort holds: its extracted signatures and exposures, stored without sample names."""

import pandas as pd

from ..catalogs.cosmic import load_cosmic
from ..catalogs.hypermutation import by_burden
from ..signatures.assignment import assignment
from ..signatures.extraction import extract
from ..signatures.readings import clear_causes
from .protocols import Protocols
from .store import Study


def _without_names(exposures: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each sample, from the most mutations to the fewest."""
    return exposures[by_burden(counts)].T.round(1).reset_index(drop=True)


def assigned_study(protocols: Protocols) -> Study:
    """`assign` of a cohort of substitutions to the default COSMIC set."""
    result = assignment(protocols.counts, load_cosmic())
    tables = {
        "exposures": result.exposures[result.exposures.any(axis=1)],
        "causes": clear_causes(result.calls()),
    }
    unnamed = {name: _without_names(table, protocols.counts) for name, table in tables.items()}
    return Study(protocols.about("assigned", {}), unnamed)


def contents_study(protocols: Protocols) -> Study:
    """`extract` on the whole cohort. The smoke profile stops at its highest rank."""
    quick = protocols.profile.name == "smoke"
    settings = {"max_rank": protocols.profile.max_rank, "replicates": 2} if quick else {}
    found = extract(protocols.counts, seed=int(protocols.seed), **settings)  # type: ignore[arg-type]
    assert found.evidence is not None
    signatures = found.signatures.T.rename(columns=str).rename_axis(index="signature", columns=None)
    keys = pd.DataFrame({"method": "extract", "split": 0, "signature": signatures.index})
    tables = {
        "signatures": keys.join(signatures, on="signature"),
        "exposures": _without_names(found.exposures, protocols.counts),
        "stability": found.stability.rename_axis("signature").reset_index(),
        "ranks": found.evidence.join(found.ranks).reset_index(),
    }
    return Study(protocols.about("contents", settings), tables)
