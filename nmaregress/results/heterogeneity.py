"""Variation between studies."""

import pandas as pd

from ..analysis.heterogeneity import heterogeneity_table
from ..analysis.prediction import prediction_intervals
from ..arguments import CovariateValues, Label
from .topic import Topic


class Heterogeneity(Topic):
    def heterogeneity(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return tau2, tau, I2, and Q split within and between designs.

        Parameters
        ----------
        alpha : float
            For the profile-likelihood interval of tau2 and the test-based one of I2.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower``, ``upper``, ``df``, ``pvalue`` and a ``note``. With several
            variance parameters there is a row for each comparison or weight, with no interval.

        Examples
        --------
        >>> res.heterogeneity().loc["tau2", "upper"].round(3).item()
        1.056
        """
        return heterogeneity_table(self._nma, alpha)

    def prediction_intervals(
        self,
        versus: Label | None = None,
        at: CovariateValues | None = None,
        exp: bool = False,
        *,
        alpha: float = 0.05,
        df: float | None = None,
    ) -> pd.DataFrame:
        """Return the range of true effects to expect in a new study.

        The limits are estimate -/+ t sqrt(se^2 + tau2).

        Parameters
        ----------
        versus, at, exp, alpha
            As in `effects`.
        df : float, optional
            The degrees of freedom of t. By default those of Q, as in netmeta; ``np.inf`` gives
            metafor's normal quantile.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``tau2`` (NaN if the studies leave it open), ``lower``,
            ``upper`` and ``df``.

        Examples
        --------
        >>> res.prediction_intervals().loc["self_help", ["lower", "upper", "df"]].round(2).tolist()
        [-1.15, 1.94, 23.0]
        """
        return prediction_intervals(self._nma, versus, at, exp, alpha, df)
