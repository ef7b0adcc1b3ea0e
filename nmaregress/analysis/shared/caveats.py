"""What a reader must know to read a test: whether it can tell, and whether it holds its level."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special, stats

from ...core.inference.procedure import Procedure
from ...core.likelihoods.estimates import ConvergenceError
from ...core.likelihoods.fit import Fit, fit_linear
from ...core.numerics.arrays import Array
from . import options
from .request import Request

# A test cannot tell if not knowing tau2 costs it half of this power.
_POWER = 0.8


@cache
def kept_power(df: int, df_resid: int) -> float:
    """Return the F test's power against what a known variance would let a test find."""
    needed = special.chndtrinc(special.chdtri(df, 0.05), df, 1 - _POWER)
    return float(stats.ncf.sf(stats.f.isf(0.05, df, df_resid), df, df_resid, needed))


def cannot_tell(fit: Fit, df: int) -> str:
    """Say so if the fit leaves too few degrees of freedom for a test on ``df``."""
    if fit.linear is None or not len(fit.estimates.theta):
        return ""
    left = fit.linear.df_resid
    if left > 0 and kept_power(df, left) >= _POWER / 2:
        return ""
    return (
        f"cannot tell: with {left} residual degree{'' if left == 1 else 's'} of freedom a valid "
        "test has little or no power, so a large p-value is no reassurance"
    )


def calibration_gap(
    fit: Fit, chosen: Procedure, contrasts: Array, pvalue: float, nulls: Array | float = 0.0
) -> str:
    """Say so if a plain Wald test's calibrated counterpart would differ materially."""
    linear, variances = fit.linear, len(fit.estimates.theta)
    # The calibrated p-value is as a rule the larger, so a large one settles it.
    if not (chosen.is_plain_wald and variances and linear and linear.df_resid and pvalue < 0.2):
        return ""
    # With several variances a constrained fit takes too long for a footnote.
    better = replace(chosen, method="lr" if variances == 1 else "wald", adjust="bartlett")
    try:
        refit = fit_linear(linear, "reml") if fit.estimator == "dl" else fit
    except ConvergenceError:
        return ""
    calibrated = Request([better]).joint(refit, contrasts, "", nulls).pvalue
    crosses = (pvalue < chosen.alpha) != (calibrated < chosen.alpha)
    if np.isnan(calibrated) or not (crosses or calibrated > max(2 * pvalue, 0.001)):
        return ""
    return (
        f"plain Wald rejects too often with so few studies: p = {calibrated:.2g} by "
        f"{'REML, ' * (refit is not fit)}{options.method_name(better)}"
    )


def caveats(
    fit: Fit, chosen: Procedure, contrasts: Array, pvalue: float, nulls: Array | float = 0.0
) -> str:
    """Return both caveats about a test of (r, p) contrasts, as a table's note."""
    # A calibrated test that rejects has told, however little its power.
    told = not chosen.is_plain_wald and pvalue < chosen.alpha
    weak = "" if told else cannot_tell(fit, len(contrasts))
    return joined(weak, calibration_gap(fit, chosen, contrasts, pvalue, nulls))


def joined(*notes: str) -> str:
    return "; ".join(note for note in notes if note)
