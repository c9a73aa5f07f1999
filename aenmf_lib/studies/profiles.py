"""How much work a study does."""

from dataclasses import dataclass

from ..base.errors import require_choice


@dataclass(frozen=True)
class Profile:
    """Numbers of resamples, and iteration caps for the paper's three optimisers."""

    name: str
    splits: int  # 80/20 splits for errors, consistency and COSMIC
    precision_splits: int  # of those, the ones on which AE-NMF is run in both precisions
    constraint_splits: int
    count_splits: int  # splits under the two count losses
    bootstraps: int  # for the rank; a Wilcoxon test needs six to reach p < 0.05
    max_rank: int
    tol: float
    max_iter: int
    short_max_iter: int  # for the rank and the count losses, which take many or costly fits
    dtype: str  # of AE-NMF under squared error
    repeats: int  # of each simulation
    # The rest are the paper's in every profile, unless a notebook's parameters change them.
    count_dtype: str = "float64"  # of AE-NMF under the count losses
    learning_rate: float | None = None
    constraint: str = "fp-abs"
    test_share: float | None = None


PROFILES = {
    profile.name: profile
    for profile in (
        Profile("smoke", 3, 2, 2, 2, 6, 4, 1e-6, 2_000, 500, "float32", 1),
        Profile("standard", 10, 5, 6, 4, 8, 7, 1e-10, 100_000, 30_000, "float32", 3),
        Profile("paper", 30, 10, 50, 10, 10, 12, 1e-10, 200_000, 50_000, "float32", 8),
    )
}


def get_profile(name: str) -> Profile:
    """The profile of that name."""
    require_choice("profile", name, PROFILES)
    return PROFILES[name]
