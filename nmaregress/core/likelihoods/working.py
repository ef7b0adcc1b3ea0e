"""The normal model that stands in for counts: in REML, the adjustment, I2 and contributions."""

from dataclasses import replace

import numpy as np

from ..counts.arms import Arms
from ..counts.tables import Tables
from ..linear.counts import NO_INFORMATION, Counts
from ..linear.model import LinearModel
from ..numerics.arrays import Array
from ..numerics.blocks import BlockMatrix


def working_model(
    linear: LinearModel, counts: Counts, arms: Arms, params: Array, core: Array
) -> LinearModel:
    """Make R the inverse of the conditional information at ``params``, and y one step from there.

    ``params`` are in the arms' own coordinates, and only the ``core`` arms carry information.
    """
    effects, y, stacks = arms.rows @ params, np.empty(len(linear.y)), []
    informative = np.empty(counts.events.shape, dtype=bool)
    for rows, group in zip(linear.within.rows, arms.groups, strict=True):
        kept, count = core[group], group.shape[1]
        tables = Tables(arms.rates, arms.events[group] * kept, arms.size[group] * kept)
        mean, cov = tables.moments(effects[group])
        cov = cov + (np.eye(count) - 1 / count) / NO_INFORMATION
        inverse = np.linalg.inv(cov[:, 1:, 1:])
        stacks.append((inverse + inverse.swapaxes(1, 2)) / 2)
        step = stacks[-1] @ ((tables.events - mean) * kept)[:, 1:, None]
        y[rows] = effects[group][:, 1:] + step[..., 0]
        informative[rows, 0], informative[rows, 1] = kept[:, :1], kept[:, 1:]
    within = BlockMatrix(linear.within.rows, tuple(stacks))
    return replace(linear, y=y, within=within, counts=replace(counts, informative=informative))
