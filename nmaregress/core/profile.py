"""What inference needs from a likelihood, whichever way it is maximised."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array
from .bartlett import Terms, expectations
from .problem import StandardForm


@dataclass(frozen=True)
class Points:
    """A value of theta for each of n rows, and the fit there. NaN marks a failed search.

    Attributes
    ----------
    theta : (n, q) array
    estimate, variance, deviance : (n,) arrays
        r' mu_hat(theta), h2(theta) and D(theta).
    """

    theta: Array
    estimate: Array
    variance: Array
    deviance: Array

    def wald(self, nulls: Array, rows: Array | slice = slice(None)) -> Array:
        """Return W(theta, m)."""
        return (self.estimate[rows] - nulls) ** 2 / self.variance[rows]


class Likelihood(ABC):
    """The ML or REML likelihood of one design, for any outcomes."""

    # How many standard errors from the estimate a constrained fit can be trusted.
    reach: float

    def __init__(self, form: StandardForm, reml: bool) -> None:
        self.form, self.reml = form, reml

    @abstractmethod
    def profile(self, outcomes: Array, contrasts: Array) -> "Profile":
        """Prepare (B, N) outcomes for questions about (r, p) contrasts."""


class Profile(ABC):
    """Free and constrained fits. Row ``j * B + b`` is contrast j of outcome b."""

    def __init__(self, likelihood: Likelihood, outcomes: Array, contrasts: Array) -> None:
        self.form, self.reml = likelihood.form, likelihood.reml
        self.outcomes, self.contrasts = outcomes, contrasts
        self.listener: Callable[[int], None] = lambda refits: None  # for slow searches to call
        self.rows = np.arange(len(outcomes) * len(contrasts))

    @property
    @abstractmethod
    def theta(self) -> Array:
        """theta_hat, (B, q)."""

    @property
    @abstractmethod
    def free(self) -> Points:
        """Every row at theta_hat."""

    @abstractmethod
    def constrained(self, rows: Array, nulls: Array) -> Points:
        """Return the given rows at theta_tilde(m)."""

    @abstractmethod
    def landmarks(self, rise: float) -> tuple[Array, Array, Array]:
        """Return (k, rows) estimates, variances and deviances at further values of theta.

        They lie in each valley of the deviance that is within ``rise`` of its minimum.
        """

    @cached_property
    def terms(self) -> Terms:
        """The Bartlett terms of every row, at theta_hat."""
        return Terms(*self._expectations().reshape(3, -1))

    def _expectations(self) -> Array:
        found = np.isfinite(self.theta).all(axis=1)
        result = np.full((3, len(self.outcomes), len(self.contrasts)), np.nan)
        result[:, found] = expectations(self.form, self.reml, self.theta[found], self.contrasts)
        return result.swapaxes(1, 2)

    def statistic(self, method: str, rows: Array, nulls: Array, tilde: Points | None) -> Array:
        """Return the Wald, LR or score statistic; the last two need the constrained fit."""
        if method == "wald" or tilde is None:
            return self.free.wald(nulls, rows)
        score = tilde.wald(nulls)
        if method == "score":
            return score
        return np.maximum(tilde.deviance + score - self.free.deviance[rows], 0)
