"""Cohorts with known signatures."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.errors import InputError, require_integer, require_number
from .validation import Matrix, as_signatures


@dataclass(frozen=True, eq=False)
class Simulation:
    """Counts with mean ``signatures @ exposures``."""

    counts: pd.DataFrame
    signatures: pd.DataFrame
    exposures: pd.DataFrame


def _distributions(signatures: Matrix) -> pd.DataFrame:
    table = as_signatures(signatures)
    if not table.sum().all():
        raise InputError("A signature to simulate from is all zero.")
    return table / table.sum()


def _draw(
    signatures: pd.DataFrame,
    exposures: Matrix,
    rng: np.random.Generator,
    dispersion: float = np.inf,
) -> Simulation:
    if not (isinstance(dispersion, numbers.Real) and dispersion > 0):
        raise InputError(f"dispersion must be positive, not {dispersion!r}.")
    shape = (len(signatures), exposures.shape[1])
    wobble = rng.gamma(dispersion, 1 / dispersion, shape) if dispersion < np.inf else 1
    samples = range(1, exposures.shape[1] + 1)
    table = pd.DataFrame(exposures, signatures.columns, samples)
    counts = pd.DataFrame(rng.poisson(signatures @ table * wobble), signatures.index, samples)
    return Simulation(counts, signatures, table)


def paper_example(
    *,
    signatures: Sequence[Sequence[float]] = ((2, 2, 1, 1, 0, 0), (0, 0, 0, 1, 1, 1)),
    mixtures: Sequence[Sequence[float]] = ((180, 20), (100, 100), (20, 180)),
    group_size: int = 10,
    seed: int = 0,
    dispersion: float | None = None,
) -> Simulation:
    """The paper's simulated example: `group_size` samples from each mixture of the signatures.

    The counts are Poisson, or negative binomial if a `dispersion` is given.
    """
    require_integer("group_size", group_size, 1)
    require_integer("seed", seed, 0)
    if len({len(signature) for signature in signatures}) != 1:
        raise InputError("The signatures differ in length.")
    if any(len(mixture) != len(signatures) or min(mixture) < 0 for mixture in mixtures):
        raise InputError(f"Each mixture must be {len(signatures)} non-negative exposures.")
    names = [f"S{k + 1}" for k in range(len(signatures))]
    table = pd.DataFrame(np.transpose(signatures), range(1, len(signatures[0]) + 1), names)
    exposures = np.repeat(np.transpose(mixtures).astype(float), group_size, axis=1)
    noise = np.inf if dispersion is None else dispersion
    return _draw(_distributions(table), exposures, np.random.default_rng(seed), noise)


def mixed_cohort(
    signatures: Matrix, *, samples: int, burden: float, purity: float, seed: int = 0
) -> Simulation:
    """Samples of `burden` expected mutations, of which no signature causes more than `purity`.

    Shares are drawn from a Dirichlet distribution, one pure sample per signature is planted, and
    all are then moved towards the even mixture until the purest has the share `purity`.
    """
    table = _distributions(signatures)
    rank = table.shape[1]
    require_integer("samples", samples, rank)
    require_number("burden", burden)
    if rank < 2 or not 1 / rank < purity <= 1:
        raise InputError(f"purity must be above 1/{rank} and at most 1, not {purity!r}.")
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.full(rank, 0.5), samples).T
    shares[:, :rank] = np.eye(rank)
    stretch = (purity - 1 / rank) / (1 - 1 / rank)
    return _draw(table, burden * (stretch * shares + (1 - stretch) / rank), rng)


def noisy_cohort(
    signatures: Matrix, *, samples: int, burden: float, dispersion: float, seed: int = 0
) -> Simulation:
    """Negative binomial counts, in which only the first signature acts in every sample.

    The others act in 70 % of the samples down to 10 %, in their order. Exposures are log-normal,
    and `burden` is about the median sample's. An infinite `dispersion` gives Poisson counts.
    """
    table, rng = _distributions(signatures), np.random.default_rng(seed)
    require_integer("samples", samples, 1)
    require_number("burden", burden)
    prevalence = np.r_[1, np.geomspace(0.7, 0.1, table.shape[1] - 1)]
    present = rng.random((len(prevalence), samples)) < prevalence[:, None]
    exposures = present * rng.lognormal(np.log(burden / prevalence.sum()), 0.8, present.shape)
    return _draw(table, exposures, rng, dispersion)
