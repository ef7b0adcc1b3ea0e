"""Models in which one comparison's own studies may differ from the rest of the network."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.linear.model import LinearModel
from ...core.numerics.arrays import Array, in_row_space, independent_columns
from ...data.outcomes.network import parts_of
from .meta_analysis import MetaAnalysis, NotApplicable

NO_INDIRECT = "not testable: no indirect evidence"
FIXED = "not testable: the formula makes these treatments equal"
NO_RESIDUAL = "not testable: no degrees of freedom would be left for heterogeneity"


@dataclass(frozen=True)
class Split:
    """(N, k) columns to add to the design, and (r, p + k) contrasts to ask about."""

    columns: Array
    contrasts: Array

    def model(self, linear: LinearModel) -> LinearModel:
        return replace(linear, design=np.column_stack([linear.design, self.columns]))


def node_split_model(nma: MetaAnalysis, pair: tuple[int, int], contrast: Array) -> Split:
    """Let the studies with both treatments differ from the rest, by half on each of the two arms.

    Sharing the parameter keeps the answer the same whichever treatment is named first, also
    in multi-arm studies (White 2015, Stata J 15:951). The contrasts are the direct effect, the
    indirect one and their difference.
    """
    network, linear = nma.network, nma.data.linear
    if not contrast.any():
        raise NotApplicable(FIXED)
    both = network.with_both(*pair)
    parts = parts_of(network.membership[~both])
    others = linear.design[~both[nma.data.study]]
    linked = parts[pair[0]] == parts[pair[1]] or in_row_space(contrast[None], others)[0]
    halves = (network.treatment == pair[0]) * 0.5 - (network.treatment == pair[1]) * 0.5
    column = network.differences(halves * both[network.study])[:, None]
    if not linked or not _new_columns(nma, column).all():
        raise NotApplicable(NO_INDIRECT)
    rows = np.column_stack([[contrast, contrast, np.zeros(len(contrast))], [1, 0, 1]])
    return _checked(nma, Split(column, rows))


def direct_model(nma: MetaAnalysis, pair: tuple[int, int], contrast: Array) -> Split:
    """Give the studies with both treatments effects of their own, and share only heterogeneity."""
    network = nma.network
    both = network.with_both(*pair)
    present = np.flatnonzero(network.membership[both].any(axis=0))
    present = present[present != pair[1]]
    own = (network.treatment[:, None] == present) & both[network.study, None]
    columns = network.differences(own.astype(float))
    new = _new_columns(nma, columns)
    return _checked(nma, Split(columns[:, new], np.append(contrast, present[new] == pair[0])[None]))


def _new_columns(nma: MetaAnalysis, columns: Array) -> Array:
    design = nma.data.linear.design
    return independent_columns(np.column_stack([design, columns]))[design.shape[1] :]


def _checked(nma: MetaAnalysis, split: Split) -> Split:
    linear = nma.data.linear
    left = len(linear.y) - linear.design.shape[1] - split.columns.shape[1]
    if (
        linear.structure.size
        and (left if linear.counts is None else split.model(linear).df_resid) < 1
    ):
        raise NotApplicable(NO_RESIDUAL)
    return split
