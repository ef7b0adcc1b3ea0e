"""The shared-variance likelihood, tabulated once for all outcomes and contrasts.

With one variance the canonical form is diagonal, and a fit is weighted least squares. In
s = log(1 + theta / smallest within-study variance), the deviance, estimates and variances are
analytic in the strip |Im s| < pi, so values at equally spaced s interpolate to about ten digits.
All outcomes share those nodes: refitting a batch is a matrix product, linear in the studies.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..linear.canonical import CanonicalForm
from ..numerics.arrays import Array, batches, inverse_root, transposed
from ..numerics.interpolation import MARGIN, Minima, minimise
from .hypotheses import Hypotheses
from .protocol import Likelihood, Points, Profile

SPACING = 0.25
_MOST_NODES = 2400  # theta of 1e260; further would overflow


class SharedVariance(Likelihood):
    """The parts of the likelihood that do not depend on the outcomes, at G nodes.

    Attributes
    ----------
    weights : (G, N) array
    roots : (G, p, p) array
        Phi = root' root.
    log_det : (G,) array
        The deviance without y'Py. It rises with theta, and bounds the deviance from below.
    """

    reach, stride = 1e8, 1.1

    def __init__(self, form: CanonicalForm, reml: bool) -> None:
        super().__init__(form, reml)
        rows, columns = form.design.shape
        self.largest_ratio = float(form.ratios.max())
        self.weights = np.empty((0, rows))
        self.roots = np.empty((0, columns, columns))
        self.log_det = np.empty(0)
        self._finer: SharedVariance | None = None
        self._whiteners: tuple[bytes, Array] = (b"", np.empty((0, 0, 0)))
        self._tabulated: tuple[object, Array] = (None, np.empty((0, 0)))

    def profile(self, outcomes: Array, hypotheses: Hypotheses) -> "SharedVarianceProfile":
        kind = SharedVarianceProfile if hypotheses.together is None else JointProfile
        return kind(self._resolving(hypotheses), outcomes, hypotheses)

    def _resolving(self, hypotheses: Hypotheses) -> "SharedVariance":
        """Return a grid that is fine enough near 0 for these hypotheses.

        A prediction's variance h2 + theta has a zero nearer to 0 than any study's variance has.
        """
        if hypotheses.spread is None:
            return self
        self.extend(MARGIN + 1)
        at_zero = ((hypotheses.contrasts @ self.roots[MARGIN].T) ** 2).sum(axis=1)
        steepest = hypotheses.spread[:, 0] / at_zero
        rate = self.largest_ratio + float(steepest.max(initial=0))
        if self._finer is None or self._finer.largest_ratio < rate:
            self._finer = SharedVariance(self.form, self.reml)
            self._finer.largest_ratio = rate
        return self._finer

    def theta_at(self, node: Array) -> Array:
        """Return theta, (n, 1), at whole or fractional nodes."""
        return np.expm1((node[:, None] - MARGIN) * SPACING) / self.largest_ratio

    def extend(self, count: int) -> None:
        """Tabulate at least ``count`` nodes."""
        if count <= len(self.log_det):
            return
        variances = 1 + self.theta_at(np.arange(len(self.log_det), count)) * self.form.ratios
        weights, design = 1 / variances, self.form.design
        grams = np.empty((len(weights), *self.roots.shape[1:]))
        for some in batches(len(weights), 32 * design.size):  # small enough to stay in cache
            grams[some] = (design.T * weights[some, None]) @ design
        roots, log_det_design = inverse_root(grams)
        log_det = np.log(variances).sum(axis=1) + self.reml * log_det_design
        self.weights = np.concatenate([self.weights, weights])
        self.roots = np.concatenate([self.roots, roots])
        self.log_det = np.concatenate([self.log_det, log_det])

    def scores(self, outcomes: Array, count: int) -> Array:
        """Return root X'S^-1 y, (count, p, B)."""
        design = self.form.design
        result = np.empty((count, design.shape[1], len(outcomes)))
        for some in batches(count, len(design) * min(result.shape[1:])):
            weights, roots = self.weights[some, None], self.roots[some]
            if len(outcomes) < design.shape[1]:
                result[some] = roots @ transposed((weights * outcomes) @ design)
            else:
                projector = (roots @ (design.T * weights)).reshape(-1, len(design))
                np.matmul(projector, outcomes.T, out=result[some].reshape(-1, len(outcomes)))
        return result

    def whiteners(self, contrasts: Array, count: int) -> Array:
        """Return T with T L Phi L' T' = I, (count, r, r). A bootstrap asks for it many times."""
        key, table = self._whiteners
        if key != contrasts.tobytes():
            key, table = contrasts.tobytes(), np.empty((0, len(contrasts), len(contrasts)))
        if len(table) < count:
            loadings = contrasts @ transposed(self.roots[len(table) : count])
            table = np.concatenate([table, inverse_root(loadings @ transposed(loadings))[0]])
        self._whiteners = (key, table)
        return table[:count]

    def tabulated(self, function: Callable[[Array], Array], count: int) -> Array:
        """Return a function of theta at ``count`` nodes. A bootstrap asks for it many times."""
        known, table = self._tabulated
        if known is not function or len(table) < count:
            table = function(self.theta_at(np.arange(count + MARGIN)))
            self._tabulated = (function, table)
        return table[:count]


class SharedVarianceProfile(Profile):
    """Tables of the deviance (G, B), estimates (G, r B) and variances (G, r)."""

    def __init__(self, grid: SharedVariance, outcomes: Array, hypotheses: Hypotheses) -> None:
        super().__init__(grid, outcomes, hypotheses)
        self.grid = grid
        self._squares = outcomes**2
        # A guess at how far theta must run; `_minimise` goes further when that is not enough.
        guess = 5 * (self._squares @ (1 / self.form.ratios)).max() / outcomes.shape[1]
        guess += 2 * np.exp(-np.log(self.form.ratios).mean())
        self._tabulate(2 * MARGIN + 2 + int(np.log1p(guess * grid.largest_ratio) / SPACING))

    def _tabulate(self, count: int) -> None:
        grid = self.grid
        grid.extend(count)
        scores = grid.scores(self.outcomes, count)
        self._deviance = grid.weights[:count] @ self._squares.T
        self._deviance -= np.einsum("gpb,gpb->gb", scores, scores)
        self._deviance += grid.log_det[:count, None]
        self._tabulate_hypotheses(scores)

    def _tabulate_hypotheses(self, scores: Array) -> None:
        count = len(scores)
        loadings = self.hypotheses.contrasts @ transposed(self.grid.roots[:count])
        self._estimate = (loadings @ scores).reshape(count, len(self.rows))
        self._variance = np.einsum("grp,grp->gr", loadings, loadings)
        if self.hypotheses.spread is not None:
            self._variance += self.hypotheses.added_variance(self.grid.theta_at(np.arange(count)))

    def _covers(self, level: float) -> bool:
        """Say whether the deviance exceeds ``level`` beyond the tables; if not, lengthen them."""
        count = len(self._deviance)
        before, last = self.grid.log_det[count - MARGIN - 2 : count - MARGIN]
        if last >= level or count >= _MOST_NODES:
            return True
        slope = max((last - before) / SPACING, 0.1)
        further = int(np.log1p((level - last) / slope) / SPACING) + 4
        self._tabulate(min(count + further, _MOST_NODES))
        return False

    def _minimise(self, table: Callable[[], Array]) -> Minima:
        while True:
            minima = minimise(table())
            if self._covers(minima.value.max()):
                return minima

    @cached_property
    def _free(self) -> Minima:
        return self._minimise(lambda: self._deviance)

    @cached_property
    def theta(self) -> Array:
        return self.grid.theta_at(self._free.node + self._free.shift)

    @cached_property
    def free(self) -> Points:
        minima, count = self._free, len(self.hypotheses)
        node, shift, weights, value = (
            np.tile(field, count)
            for field in (minima.node, minima.shift, minima.weights, minima.value)
        )
        return Points(
            theta=np.tile(self.theta, (count, 1)),
            estimate=Minima(node, shift, weights, value).read(self._estimate, self.rows),
            variance=minima.read(self._variance).ravel(),
            deviance=value,
        )

    def constrained(self, rows: Array, nulls: Array) -> Points:
        fields = np.empty((4, len(rows)))
        for some in batches(len(rows), 30 * len(self._deviance)):  # to stay in cache
            fields[:, some] = self._constrained(rows[some], nulls[some])
        return Points(fields[0, :, None], *fields[1:])

    def _constrained(self, rows: Array, nulls: Array) -> tuple[Array, Array, Array, Array]:
        contrast, outcome = np.divmod(rows, len(self.outcomes))

        def objective() -> Array:
            table = self._estimate.take(rows, axis=1)
            table -= nulls
            table *= table
            table /= self._variance.take(contrast, axis=1)
            table += self._deviance.take(outcome, axis=1)
            return table

        minima = self._minimise(objective)
        estimate = minima.read(self._estimate, rows)
        variance = minima.read(self._variance, contrast)
        theta = self.grid.theta_at(minima.node + minima.shift)[:, 0]
        return theta, estimate, variance, minima.value - (estimate - nulls) ** 2 / variance

    def landmarks(self, rise: float) -> tuple[Array, Array, Array]:
        while not self._covers(self._free.value.max() + rise):
            pass
        return (
            self._estimate[MARGIN:],
            np.repeat(self._variance[MARGIN:], len(self.outcomes), axis=1),
            np.tile(self._deviance[MARGIN:], len(self.hypotheses)),
        )

    def at_estimates(self, function: Callable[[Array], Array]) -> Array:
        minima, count = self._free, len(self._deviance)
        if len(self.outcomes) <= count:
            return super().at_estimates(function)
        return minima.read(self.grid.tabulated(function, count)).T


class JointProfile(SharedVarianceProfile):
    """Tabulates the joint W itself, which is smooth where its square root is not."""

    def _tabulate_hypotheses(self, scores: Array) -> None:
        contrasts, count = self.hypotheses.contrasts, len(scores)
        gaps = contrasts @ transposed(self.grid.roots[:count]) @ scores
        gaps -= self.hypotheses.joint_nulls
        gaps = self.grid.whiteners(contrasts, count) @ gaps
        self._wald = np.einsum("grb,grb->gb", gaps, gaps)

    @cached_property
    def free(self) -> Points:
        wald = np.maximum(self._free.read(self._wald, self.rows), 0)
        return Points(self.theta, np.sqrt(wald), np.ones(len(wald)), self._free.value)

    def _constrained(self, rows: Array, nulls: Array) -> tuple[Array, Array, Array, Array]:
        minima = self._minimise(lambda: (self._deviance + self._wald).take(rows, axis=1))
        wald = np.maximum(minima.read(self._wald, rows), 0)
        theta = self.grid.theta_at(minima.node + minima.shift)[:, 0]
        return theta, np.sqrt(wald), np.ones(len(rows)), minima.value - wald
