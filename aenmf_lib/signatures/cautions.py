"""The cautions of the reports: plain sentences on what cannot be trusted."""

import pandas as pd

from ..base.errors import some
from ..base.wording import counted, listing
from .extraction import Extraction
from .quality import FEW_MUTATIONS
from .readings import UNSTABLE, one_sample_signatures

_FEW_SAMPLES = 20
_DEPARTURE = 0.1

NOT_CLINICAL = "This is a research tool. Nothing here is for clinical use."


def too_few_samples(samples: int, rank: int) -> bool:
    """Whether a signature may well be one sample's own blend."""
    return bool(samples < max(_FEW_SAMPLES, 3 * rank))


def sample_cautions(quality: pd.DataFrame) -> list[str]:
    """Plain sentences on the samples whose exposures cannot be trusted."""
    reasons = {
        "few mutations": f"Fewer than {FEW_MUTATIONS} mutations, too few to tell similar "
        "signatures apart",
        "poor fit": "A poor fit, so that a signature may be missing or the counts unusual",
    }
    flagged = {flag: quality.index[quality["flag"].str.contains(flag)] for flag in reasons}
    return [
        f"{reasons[flag]}, in {len(names):,} of {counted(len(quality), 'sample')}: {some(names)}."
        for flag, names in flagged.items()
        if len(names)
    ]


def departure_cautions(mismatch: float, *, mutations: bool = True) -> list[str]:
    """A sentence if the relative error in a channel, beyond counting noise, is large."""
    sentence = (
        f"The samples depart from their fits by about {mismatch:.0%} in a channel, beyond counting "
        "noise. The calls allow for that."
    )
    if mutations:
        sentence += (
            " It is usual in real tumours. But if these are exomes, a panel or another species, "
            "make sure that the reference is too."
        )
    return [sentence] if mismatch > _DEPARTURE else []


def signature_cautions(exposures: pd.DataFrame, found: Extraction | None) -> list[str]:
    """The same for extracted signatures, which are named as in `exposures`."""
    used = exposures.loc[:, exposures.any()]
    rank, samples = used.shape
    cautions = []
    if too_few_samples(samples, rank):
        cautions.append(
            f"Only {counted(samples, 'sample')} for {counted(rank, 'signature')}. With so few, a "
            "signature is often just one sample's own blend. To look for known signatures, use "
            "assign instead."
        )
    if samples > 1 and len(single := one_sample_signatures(used)):
        pairs = listing(f"{name} ({str(sample)!r})" for name, sample in single.items())
        cautions.append(f"Essentially one sample each, and so perhaps its own blend: {pairs}.")
    if found is not None:
        if rank == found.ranks.index[-1] > found.ranks.index[0] or rank == samples > 1:
            cautions.append(
                f"The rank, {rank}, is the highest that was tried. There may be more signatures."
            )
        if len(unstable := used.index[found.stability.to_numpy() < UNSTABLE]):
            cautions.append(
                f"Unstable, in that independent fits seldom find them: {some(unstable, 25)}. "
                "Their readings say what they are made of, but that cause may have been split "
                "among several signatures, or blended with another."
            )
    return cautions
