"""Designs: the sets of treatments that studies compare."""

import numpy as np

from ... import limits
from ...core.numerics.arrays import Array
from ...data.outcomes.network import Network
from .meta_analysis import NotApplicable


def design_columns(network: Network) -> Array:
    """Return contrasts for a separate effect of each treatment in each design."""
    design = network.design_of_study
    cell = np.unique(
        design[network.study] * len(network.treatments) + network.treatment, return_inverse=True
    )[1]
    if cell.max() - design.max() > limits.COEFFICIENTS:
        raise NotApplicable(
            f"The designs would need more than the limit of {limits.COEFFICIENTS} coefficients. "
            "Use node_split()."
        )
    return network.differences((cell[:, None] == np.arange(cell.max() + 1)).astype(float))
