"""What inference needs from a likelihood, whichever way it is maximised."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..linear.canonical import CanonicalForm
from ..linear.least_squares import simulate
from ..numerics.arrays import Array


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
    # The ratio of successive distances in a search for limits: small where fits are cheap.
    stride: float

    def __init__(self, form: CanonicalForm, reml: bool) -> None:
        self.form, self.reml = form, reml

    @abstractmethod
    def profile(self, outcomes: Array, contrasts: Array) -> "Profile":
        """Fit (B, N) outcomes, for questions about (r, p) contrasts."""

    def draw(self, theta: Array, normals: Array) -> Array:
        """Turn (B, N) standard normals into outcomes whose true coefficients are 0."""
        return simulate(self.form, theta, normals)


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

    def at_estimates(self, function: Callable[[Array], Array]) -> Array:
        """Return (B, k) values, at each outcome's theta_hat, of a smooth function of theta."""
        found = np.isfinite(self.theta).all(axis=1)
        values = function(self.theta[found])
        result = np.full((len(self.theta), values.shape[1]), np.nan)
        result[found] = values
        return result
