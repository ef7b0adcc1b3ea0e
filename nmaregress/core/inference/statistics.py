"""The Wald, likelihood-ratio and score statistics."""

import numpy as np

from ..likelihoods.protocol import Points, Profile
from ..numerics.arrays import Array


def test_statistic(
    profile: Profile, method: str, rows: Array, nulls: Array, tilde: Points | None
) -> Array:
    """Return the statistic of the given rows; all but Wald's need the constrained fit."""
    if method == "wald" or tilde is None:
        return profile.free.wald(nulls, rows)
    score = tilde.wald(nulls)
    if method == "score":
        return score
    return np.maximum(tilde.deviance + score - profile.free.deviance[rows], 0)
