"""The results, as statsmodels expects them."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.stats.contrast import WaldTestResults

from . import storage
from .analysis import effects, nesting
from .analysis.fitted import MetaAnalysis
from .analysis.request import Request
from .core.numerics.arrays import Array
from .data.design.covariate_patterns import against_reference
from .display import summary as summaries
from .errors import warn
from .results_output import OutputMethods

if TYPE_CHECKING:
    from .model import NMAModel


class NMAResults(OutputMethods, LikelihoodModelResults):
    """A fitted network meta-analysis, as returned by `NMAModel.fit`.

    ``params``, ``bse``, ``pvalues`` and ``t_test`` are plain Wald, as everywhere in statsmodels.
    For few studies, pass ``method="lr", adjust="bartlett"`` to `conf_int`, `summary` or a table.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The coefficients, on the analysis scale: ratios are logarithms.
    estimator : str
    converged : bool
        Always True: a fit that does not converge raises `ConvergenceError`.
    nobs, df_model, df_resid : int
        The number of contrasts, of coefficients, and their difference.

    Examples
    --------
    >>> res.params.round(3)
    treatment[T.grp_counseling]    0.869
    treatment[T.ind_counseling]    0.709
    treatment[T.self_help]         0.397
    dtype: float64
    """

    model: "NMAModel"

    def __init__(self, model: "NMAModel", fitted: MetaAnalysis) -> None:
        estimates = fitted.fit.estimates
        super().__init__(model, estimates.params.copy(), estimates.cov.copy(), use_t=False)
        self._fitted = fitted
        self.estimator, self.converged = fitted.fit.estimator, True
        self.nobs, self.df_model = fitted.description.nobs, len(estimates.params)
        self.df_resid = self.nobs - self.df_model
        model._remember(fitted.fit)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.restore, (storage.results_state(self._fitted),)

    @property
    def llf(self) -> float:
        """The maximised log-likelihood; restricted under REML, and NaN for moments."""
        return self._fitted.fit.estimates.loglike

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting variances. Under REML it cannot compare formulas."""
        return -2 * self.llf + 2 * (self.df_model + self._fitted.n_variances)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of contrasts as the sample size."""
        return float(-2 * self.llf + np.log(self.nobs) * (self.df_model + self._fitted.n_variances))

    @property
    def tau2(self) -> Any:
        """The shared variance. For several matrices, their weights; NaN if unstructured."""
        theta, between = self._fitted.fit.estimates.theta, self._fitted.description.between
        if between.frame is not None:
            return float(theta[0] * between.frame[0, 0] ** 2) if len(theta) == 1 else np.nan
        return float(theta.sum()) if len(theta) <= 1 else theta.copy()

    @property
    def cov_between(self) -> Any:
        """The between-study covariance of the effects against the reference.

        It is N by N if ``heterogeneity`` listed matrices over the contrasts.
        """
        description, theta = self._fitted.description, self._fitted.fit.estimates.theta
        labels = description.between.labels
        if description.between.elements is None:
            data = self._fitted.data
            matrix = data.linear.structure.covariance(theta).block(np.arange(self.nobs))
            labels = data.row_labels()
        else:
            matrix = np.tensordot(theta, description.between.elements, 1)
        return pd.DataFrame(matrix, labels, labels) if description.labelled else matrix

    @property
    def fittedvalues(self) -> Any:
        """The model's value of each contrast."""
        return None if self._fitted.evidence is None else self.predict()

    @property
    def resid(self) -> Any:
        """Each contrast minus its fitted value."""
        evidence = self._fitted.evidence
        return None if evidence is None else evidence.linear.y - self.predict()

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
        closed_form_at: Any = None,
    ) -> Any:
        """Return confidence intervals for the coefficients.

        Each is the smallest interval that holds every value that the test does not reject.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.
        method : {"wald", "lr", "score"}
        adjust : {None, "bartlett", "exact"}
            "bartlett" corrects the critical value for few studies. "exact" takes the largest
            simulated critical value over all tau2; it needs one variance parameter, and its
            guarantee holds under the normal model.
        bootstrap : int, optional
            The number of draws of a parametric bootstrap. "exact" defaults to 19,999 at 95%.
        rng : int or Generator, optional
            The same seed gives the same answer.
        closed_form_at : float or array_like, optional
            Give the paper's closed form at this null value. It is not a confidence interval
            when the test rejects that value, and may be empty.

        Returns
        -------
        DataFrame
            Lower and upper limits in columns 0 and 1. Infinite and NaN limits come with a warning.

        References
        ----------
        Kojima, M. (2022). Easy confidence interval formulas for network meta-analysis and
        adjustment of confidence intervals for a small number of studies. arXiv:2201.03657.

        Examples
        --------
        >>> res.conf_int(method="lr", adjust="bartlett").round(3)
                                         0      1
        treatment[T.grp_counseling]  0.122  1.669
        treatment[T.ind_counseling]  0.316  1.145
        treatment[T.self_help]      -0.274  1.103
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return effects.coefficients(self._fitted, request, closed_form_at).limits

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
        title: str | None = None,
    ) -> summaries.Summary:
        """Summarise the fit, and all that was done to the data.

        Parameters
        ----------
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.
        title : str, optional

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With ``as_text``, ``as_html``, ``as_latex`` (which needs booktabs) and ``as_csv``.

        Examples
        --------
        >>> "Bartlett" in res.summary(method="lr", adjust="bartlett").as_text()
        True
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return summaries.Summary(*summaries.contents(self._fitted, request, title)[:2])

    def summary2(
        self,
        alpha: float = 0.05,
        *,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
        title: str | None = None,
    ) -> summaries.Summary2:
        """Return the `summary` with its ``tables`` as DataFrames.

        Examples
        --------
        >>> res.summary2().tables[1].shape
        (3, 6)
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return summaries.Summary2(*summaries.contents(self._fitted, request, title))

    def predict(self, exog: Any = None, transform: bool = True) -> Any:
        """Predict effects against the reference.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            Arms, with a treatment and the formula's covariates; each is compared with a reference
            arm in the same study. Or rows of the design. By default, the fitted contrasts.
        transform : bool
            False reads a DataFrame as rows of the design.

        Returns
        -------
        Series or ndarray
            NaN for a row with a missing value.

        Examples
        --------
        >>> res.predict(pd.DataFrame({"treatment": ["self_help", "no_contact"]})).round(3).tolist()
        [0.397, 0.0]
        """
        description = self._fitted.description
        if exog is None:
            values = self.model.predict(self.params)
            return (
                pd.Series(values, self._fitted.data.row_labels())
                if description.labelled
                else values
            )
        if isinstance(exog, dict):
            exog = pd.DataFrame(
                exog, None if any(map(np.ndim, exog.values())) else [0], dtype=object
            )
        if isinstance(exog, pd.Series):
            exog = (
                exog.to_frame()
                if exog.name is not None and not isinstance(exog.index[0], str)
                else exog.to_frame().T
            )
        if not isinstance(exog, pd.DataFrame):
            return self.model.predict(self.params, exog)
        design = exog
        if transform and description.formula and not set(description.names) <= set(exog.columns):
            design = against_reference(self._fitted.design, exog)
        return pd.Series(self.model.predict(self.params, design), exog.index)

    def _constraint(self, r_matrix: Any) -> tuple[Array, Array]:
        # Parsed here, as statsmodels' formula engines read labels differently.
        matrix, constants, _ = effects.parse_contrasts(self._fitted.description.names, r_matrix)
        unidentified = self._fitted.fit.unidentified
        if unidentified is not None and unidentified.unsettles(matrix).any():
            warn(" ".join(self._fitted.uninformed))
        return matrix, constants

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test each linear hypothesis by plain Wald; `test_contrast` has the other methods.

        Examples
        --------
        >>> round(float(res.t_test("treatment[T.self_help] = 0").pvalue), 3)
        0.227
        """
        return super().t_test(self._constraint(r_matrix), cov_p=cov_p, use_t=use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test linear hypotheses jointly, by plain Wald.

        Examples
        --------
        >>> round(res.wald_test(np.eye(3)).statistic, 2)
        14.43
        """
        matrix, constants = self._constraint(r_matrix)
        if invcov is None:  # so that a covariate's units cannot pass for a loss of rank
            se = np.sqrt(self._fitted.fit.estimates.variance(matrix))
            matrix, constants = matrix / se[:, None], constants / se
        return super().wald_test((matrix, constants), cov_p, invcov, use_f, df_constraints, scalar)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formula as a whole, by plain Wald.

        Parameters
        ----------
        skip_single : bool
            Leave out terms with one coefficient.
        extra_constraints : list of (name, constraint), optional
        combine_terms : list of str, optional
            For each, also test together all the terms whose names contain it.
        scalar : bool

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults

        Examples
        --------
        >>> res.wald_test_terms().table.round(3)
                   statistic  pvalue  df_constraint
        treatment      14.43   0.002              3
        """
        terms, identity = self._fitted.description.terms, np.eye(self.df_model)
        tests = [
            (name, identity[columns])
            for name, columns in terms.items()
            if len(columns) > skip_single
        ]
        for part in combine_terms or []:
            tests.append(
                (part, identity[[c for name in terms if part in name for c in terms[name]]])
            )
        tests += extra_constraints or []
        outcomes = [self.wald_test(constraint, scalar=scalar) for _, constraint in tests]
        table = pd.DataFrame(
            [(test.statistic, float(test.pvalue), int(test.df_denom)) for test in outcomes],
            [name for name, _ in tests],
            ["statistic", "pvalue", "df_constraint"],
        )
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """Refer to `league_table`, which compares every pair."""
        raise NotImplementedError(
            "Use league_table(long=True) to compare every pair of treatments."
        )

    def get_prediction(self, *args: Any, **kwargs: Any) -> Any:
        """Refer to `effects`, `prediction_intervals` and `predict`."""
        raise NotImplementedError(
            "Use effects(at=...) for estimates with confidence intervals, "
            "prediction_intervals(at=...) for the effect in a new study, or predict(...)."
        )

    def compare_lr_test(self, restricted: "NMAResults") -> tuple[float, float, int]:
        """Test this fit against one nested in it, by the large-sample likelihood ratio.

        With few studies the test of coefficients rejects too often: `test_contrast` has
        calibrated ones. The test of variances is conservative, as 0 is on their boundary.

        Parameters
        ----------
        restricted : NMAResults
            A fit to the same data by the same estimator. Under REML only the heterogeneity may
            differ.

        Returns
        -------
        statistic, pvalue : float
        df : int

        Examples
        --------
        >>> slopes = nr.NMAModel.from_formula(formula + " * year", data).fit("ml")
        >>> slopes.compare_lr_test(model.fit("ml"))[2]
        3
        """
        if not isinstance(getattr(restricted, "_results", restricted), NMAResults):
            raise TypeError("restricted must be the result of NMAModel.fit().")
        return nesting.compare_fits(self._fitted, restricted._fitted)

    def remove_data(self) -> None:
        """Discard the studies' data, keeping estimates and all that plain Wald needs.

        Other results of the same model keep theirs.

        Examples
        --------
        >>> small = model.fit()
        >>> small.remove_data()
        >>> small.model.endog is None
        True
        """
        self._fitted = self._fitted.without_data()
        self.model = type(self.model)._assemble(self._fitted.description, None)


class NMAResultsWrapper(LikelihoodResultsWrapper):
    """Adds pandas labels to the results' arrays."""

    # Values for rows label themselves, as the base wrapper fails on them once they are None.
    _wrap_attrs = {k: v for k, v in LikelihoodResultsWrapper._wrap_attrs.items() if v != "rows"}
    _wrap_methods = {"conf_int": "columns"}

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple(self._results.__reduce__())

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, *args: Any, **kwargs: Any
    ) -> Any:
        """Return the covariance of the coefficients, or of chosen ones or their combinations."""
        cov = self._results.cov_params(r_matrix, column, *args, **kwargs)
        whole = r_matrix is None and column is None
        return self._results.model.data.wrap_output(cov, "cov") if whole else cov


wrapper.populate_wrapper(NMAResultsWrapper, NMAResults)
