"""The likelihood of any linear covariance structure, maximised from several starts."""

from functools import cached_property

import numpy as np

from ..linear.canonical import CanonicalForm
from ..linear.deviance import Constraints, deviance_derivatives, residuals_under
from ..linear.least_squares import LeastSquares, working_size
from ..numerics.arrays import Array, batches, inverse_root, transposed
from ..numerics.newton import minimise, minimise_within
from .hypotheses import Hypotheses
from .protocol import Likelihood, Points, Profile
from .starts import best_starts, candidate_shapes, start_shapes

# The starts of each round. A search goes on to the next only if it has met several optima.
_FREE_ROUNDS, _CONSTRAINED_ROUNDS, _BATCH_ROUNDS = (32, 300), (10, 80), (3, 6)
# Fewer are tried where one Newton step for them all would cost more multiplications than this.
_STEP_BUDGET = 4e8
_MOST_LANDMARKS = 8
# For this many outcomes and so few variances, a table of candidates finds the best valley.
_MANY, _FEW_VARIANCES = 20, 3
_LARGE_MATRIX = 36  # elements


class AnyStructure(Likelihood):
    reach, stride = 1e3, 1.25

    def __init__(self, form: CanonicalForm, reml: bool) -> None:
        super().__init__(form, reml)
        self.optima: dict[bytes, Array] = {}  # by outcomes, so that intervals need not fit again

    def profile(self, outcomes: Array, hypotheses: Hypotheses) -> "AnyStructureProfile":
        return AnyStructureProfile(self, outcomes, hypotheses)

    @cached_property
    def shapes(self) -> Array:
        affordable = int(_STEP_BUDGET / (len(self.form.unit) * working_size(self.form)))
        return start_shapes(self.form, min(sum(_FREE_ROUNDS), max(3, affordable)))

    @cached_property
    def candidates(self) -> Array:
        return candidate_shapes(self.form.cone)


class AnyStructureProfile(Profile):
    multistart = True

    def __init__(self, likelihood: AnyStructure, outcomes: Array, hypotheses: Hypotheses) -> None:
        super().__init__(likelihood, outcomes, hypotheses)
        self._likelihood, self._single = likelihood, len(outcomes) == 1

    @cached_property
    def _optima(self) -> Array:
        """The distinct ends of the free searches, best first, (B, k, q)."""
        if not self._single:
            return self._search(self.outcomes, None)
        key, known = self.outcomes.tobytes(), self._likelihood.optima
        if key not in known:
            known[key] = self._search(self.outcomes, None)
        return known[key]

    @property
    def theta(self) -> Array:
        return self._optima[:, 0]

    @cached_property
    def free(self) -> Points:
        return self._points(self.rows, np.tile(self.theta, (len(self.hypotheses), 1)))

    def constrained(self, rows: Array, nulls: Array) -> Points:
        contrast, outcome = np.divmod(rows, len(self.outcomes))
        constraints = self._constraints(contrast, nulls)
        optima = self._search(self.outcomes[outcome], constraints, self._optima[outcome])
        self.listener(len(rows))
        return self._points(rows, optima[:, 0])

    def nearest(self, rows: Array, nulls: Array, theta: Array) -> Points:
        contrast, outcome = np.divmod(rows, len(self.outcomes))
        starts = theta[:, None] + 1e-6 * self.form.cone.identity
        ends = self._descend(self.outcomes[outcome], self._constraints(contrast, nulls), starts)[0]
        return self._points(rows, ends[:, 0])

    def landmarks(self, rise: float) -> tuple[Array, Array, Array]:
        theta = np.tile(self._optima.swapaxes(0, 1), (1, len(self.hypotheses), 1))
        rows = np.tile(self.rows, len(theta))
        points = self._points(rows, theta.reshape(len(rows), theta.shape[-1]))
        fields = np.reshape(
            [points.estimate, points.variance, points.deviance], (3, len(theta), -1)
        )
        return fields[0], fields[1], fields[2]

    def _constraints(self, numbers: Array, nulls: Array) -> Constraints:
        asked = self.hypotheses.take(numbers)
        if asked.together is None:
            return Constraints(asked.contrasts[:, None], nulls[:, None], asked.spread)
        contrasts = np.broadcast_to(asked.contrasts, (len(numbers), *asked.contrasts.shape))
        return Constraints(contrasts, np.broadcast_to(asked.together, contrasts.shape[:2]))

    def _points(self, rows: Array, theta: Array) -> Points:
        contrast, outcome = np.divmod(rows, len(self.outcomes))
        fields = np.full((3, len(rows)), np.nan)
        found = np.flatnonzero(np.isfinite(theta).all(axis=1))
        for batch in batches(len(found), self.form.design.size):
            some = found[batch]
            gls = LeastSquares(self.form, theta[some], self.reml)
            y, asked = self.outcomes[outcome[some]], self._constraints(contrast[some], 0.0 * some)
            gaps = asked.contrasts @ gls.coefficients(y)[..., None] - asked.nulls[..., None]
            loadings = asked.contrasts @ transposed(gls.root)
            cov = loadings @ transposed(loadings) + asked.added_variance(theta[some])
            if self.hypotheses.together is None:
                fields[:2, some] = gaps[:, 0, 0], cov[:, 0, 0]
            else:
                fields[0, some] = np.linalg.norm(inverse_root(cov)[0] @ gaps, axis=(1, 2))
                fields[1, some] = 1
            fields[2, some] = gls.deviance(y)
        return Points(theta, *fields)

    def _search(
        self, y: Array, constraints: Constraints | None, known: Array | None = None
    ) -> Array:
        """Minimise D, or D + W under constraints. Return (n, k, q) optima, best first."""
        if not len(self.form.unit):
            return np.empty((len(y), 1, 0))
        if len(self.outcomes) >= _MANY and len(self.form.unit) <= _FEW_VARIANCES:
            starts = best_starts(self.form, self.reml, self._candidates, y, constraints)
            theta = self._descend(y, constraints, starts[:, None])[0]
            lost = np.flatnonzero(np.isnan(theta).any(axis=(1, 2)))
            if len(lost):
                theta[lost] = self._from_many(y[lost], constraints and constraints[lost], None)
            return theta
        return self._from_many(y, constraints, known)

    @cached_property
    def _candidates(self) -> Array:
        return np.median(self._scale(self.outcomes, None)) * self._likelihood.candidates

    def _from_many(self, y: Array, constraints: Constraints | None, known: Array | None) -> Array:
        rounds = _BATCH_ROUNDS
        if self._single:
            rounds = _FREE_ROUNDS if constraints is None else _CONSTRAINED_ROUNDS
        shapes, scale = self._likelihood.shapes, self._scale(y, constraints)[:, None, None]
        starts = scale * shapes[: rounds[0]]
        if known is not None:
            starts = np.concatenate([np.nan_to_num(known) + 1e-6 * starts[:, :1], starts], axis=1)
        theta, value = self._descend(y, constraints, starts)
        rugged = np.flatnonzero(~(np.ptp(value, axis=1) < 1e-6) | np.isnan(theta).any(axis=(1, 2)))
        further = scale[rugged] * shapes[rounds[0] : sum(rounds)]
        if further.size:
            padding = [(0, 0), (0, further.shape[1])]
            theta, value = np.pad(theta, [*padding, (0, 0)], "edge"), np.pad(value, padding, "edge")
            theta[rugged, starts.shape[1] :], value[rugged, starts.shape[1] :] = self._descend(
                y[rugged], constraints and constraints[rugged], further
            )
        # Ties go to the earliest start, which treats all treatments alike.
        order = np.argsort(value + 1e-9 * np.arange(value.shape[1]), axis=1)
        if self._single and constraints is None:
            fresh = np.diff(value[0, order[0]], prepend=-np.inf) > 1e-6
            return theta[:, order[0, fresh][:_MOST_LANDMARKS]]
        return np.take_along_axis(theta, order[:, :1, None], axis=1)

    def _scale(self, y: Array, constraints: Constraints | None) -> Array:
        """Guess the size of theta from the common-effect residuals."""
        none = np.zeros((1, len(self.form.unit)))
        gls = LeastSquares(self.form, none, self.reml)
        residuals = residuals_under(gls, none, y, constraints)[0][..., 0]
        ratios = self.form.ratios
        spread = (1 + residuals**2) / np.maximum(ratios, 1e-6) @ (ratios > 1e-6)
        return (spread + 1) / len(ratios) / 2

    def _descend(
        self, y: Array, constraints: Constraints | None, starts: Array
    ) -> tuple[Array, Array]:
        """Return where each of (n, k, q) starts ends, NaN if it fails, and the value there."""
        flat = starts.reshape(-1, starts.shape[-1])
        owners = np.arange(len(flat)) // starts.shape[1]
        ends = [
            self._minimise(y, constraints, owners[some], flat[some])
            for some in batches(len(flat), 4 * working_size(self._searched(constraints)))
        ]
        table = np.concatenate(ends).reshape(*starts.shape[:2], -1)
        return table[..., :-1], table[..., -1]

    def _searched(self, constraints: Constraints | None) -> CanonicalForm:
        """Refits of a large matrix look only at the few directions that the studies inform."""
        form = self.form
        refit = not self._single if constraints is None else constraints.spread is None
        count, order = form.cone.elements.shape[:2]
        large_matrix = count > order and count >= _LARGE_MATRIX  # weights have count == order
        if refit and large_matrix and form.informed.shape[1] < 0.7 * count:
            return form.in_informed
        return form

    def _minimise(
        self, y: Array, constraints: Constraints | None, owners: Array, starts: Array
    ) -> Array:
        """Return theta with the value beside it, (n, q + 1)."""
        form, cone = self._searched(constraints), self.form.cone

        def objective(problems: Array, theta: Array) -> tuple[Array, Array, Array]:
            self.listener(0)  # nothing is finished yet, but the run may already be long
            rows, gls = owners[problems], LeastSquares(form, theta, self.reml)
            return deviance_derivatives(gls, theta, y[rows], constraints and constraints[rows])

        tolerance = 1e-17 if self._single else 1e-9
        try:
            theta, value, converged = (
                minimise(objective, cone, starts, tolerance)
                if form is self.form
                else minimise_within(objective, cone, self.form.informed, starts, 1e-11)
            )
        except np.linalg.LinAlgError:  # theta too large to factorise S: find whose it is
            if len(starts) == 1:
                return np.append(starts * np.nan, 1e300)[None]
            halves = np.array_split(np.arange(len(starts)), 2)
            return np.concatenate(
                [self._minimise(y, constraints, owners[h], starts[h]) for h in halves]
            )
        theta[~converged] = np.nan
        # An unfinished search that is already lower shows that the finished ones are not global.
        return np.column_stack([theta, value + 1e-5 * ~converged])
