"""What inference needs from a likelihood, whichever way it is maximised."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..linear.canonical import CanonicalForm
from ..linear.least_squares import simulate
from ..numerics.arrays import Array
from .hypotheses import Hypotheses


@dataclass(frozen=True)
class Points:
    """A value of theta for each of n rows, and the fit there. NaN marks a failed search.

    Attributes
    ----------
    theta : (n, q) array
    estimate, variance, deviance : (n,) arrays
        r' mu_hat(theta), h2(theta) and D(theta). Where the likelihood is not quadratic in the
        coefficients, they describe the quadratic that touches it at the fit.
    params : (n, p) array or None
        The coefficients of the fit, if null distributions depend on them.
    """

    theta: Array
    estimate: Array
    variance: Array
    deviance: Array
    params: Array | None = None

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

    @property
    def observed(self) -> Array:
        """The studies' own outcomes."""
        return self.form.y

    @property
    def normals_per_draw(self) -> int:
        return len(self.form.y)

    @abstractmethod
    def profile(self, outcomes: Array, hypotheses: Hypotheses) -> "Profile":
        """Fit a batch of B outcomes."""

    def draw(self, theta: Array, normals: Array, params: Array | None = None) -> Array:
        """Turn rows of standard normals into outcomes. The true coefficients are 0 by default."""
        noise = simulate(self.form, theta, normals)
        return noise if params is None else noise + self.form.design @ params


class Profile(ABC):
    """Free and constrained fits. Row ``j * B + b`` is hypothesis j of outcome b."""

    def __init__(self, likelihood: Likelihood, outcomes: Array, hypotheses: Hypotheses) -> None:
        self.form, self.reml = likelihood.form, likelihood.reml
        self.outcomes, self.hypotheses = outcomes, hypotheses
        self.listener: Callable[[int], None] = lambda refits: None  # for slow searches to call
        self.rows = np.arange(len(outcomes) * len(hypotheses))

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
