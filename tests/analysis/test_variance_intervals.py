"""Intervals for tau2, for several variances, and the random-inconsistency model."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import nmaregress as nr

from ..dense import Dense
from ..support import ARMS, MD, analyse, arms, berkey, by_treatment, close, fit, further, load

ENDS = ["lower", "upper"]


@pytest.mark.parametrize("estimator", ["reml", "ml", "dl"])
def test_the_q_profile_limits_put_q_at_its_chi_square_points(estimator):
    res = fit("hasselblad1998", estimator=estimator)
    dense, limits = Dense.of(res.model), res.heterogeneity(adjust="exact").loc["tau2", ENDS]
    for tau2, point in zip(limits, stats.chi2.isf([0.025, 0.975], res.df_resid), strict=True):
        residual = dense.y - dense.X @ dense.at(tau2)[0]
        close(residual @ np.linalg.solve(dense.covariance(tau2), residual), point)


def test_the_q_profile_is_metafors():
    """confint(rma(yi, vi, method="DL"), control=list(tol=1e-12)) in metafor 3.8-1."""
    table = fit("bcg", "RR", estimator="dl").heterogeneity(adjust="exact")
    close(table.loc["tau2", ENDS], [0.11971836, 1.11147908])
    close(table.loc["I2", ENDS], [0.81920575, 0.97678075])


def test_an_empty_q_profile_is_zero_and_says_so():
    data = arms("AB AB AB AB", np.random.default_rng(0))
    data["y"] = (data["treatment"] == "B") + 1e-3 * data["y"]
    row = analyse(data, ARMS).heterogeneity(adjust="exact").loc["tau2"]
    assert row[ENDS].tolist() == [0, 0] and "empty" in row["note"]


def test_q_between_designs_states_its_assumption():
    assert "assumes no heterogeneity" in fit("senn2013").heterogeneity().loc["Q_between", "note"]


def shifted():
    data = load("senn2013")
    design = data.groupby("study")["treatment"].transform(lambda names: " ".join(sorted(names)))
    data.loc[(design == "metformin placebo") & (data["treatment"] == "metformin"), "mean"] += 1.5
    return analyse(data, MD, reference="placebo", heterogeneity="shared+design")


@pytest.mark.parametrize(
    ("name", "block"),
    [("hasselblad1998", ""), ("senn2013", ""), ("senn2013", "_shifted")],
)
def test_random_inconsistency_matches_metafor(name, block):
    expected = further(name)["random_inconsistency" + block]
    res = shifted() if block else fit(name, heterogeneity="shared+design")
    table = res.heterogeneity()
    close([res.tau2, res.llf], [expected["tau2"], expected["loglik_without_logdet_XtX"]])
    close(res.params, by_treatment(expected["params"], res))
    close(res.bse, by_treatment(expected["se"], res))
    for row in ("tau2", "omega2"):
        close(table.loc[row, ["estimate", *ENDS]], [expected[row], *expected[f"{row}_profile_ci"]])


def test_random_inconsistency_is_a_whole_result():
    res = shifted()
    again = pickle.loads(pickle.dumps(res))
    options = {"method": "lr", "adjust": "bartlett"}
    close(again.conf_int(**options), res.conf_int(**options))
    close(res.cov_between.iloc[0, :2], [res.tau2, res.tau2 / 2])
    new = res.prediction_intervals(df=np.inf).iloc[0]
    variance = new["se"] ** 2 + new["tau2"] + new["omega2"]
    close(new["upper"] - new["estimate"], stats.norm.isf(0.025) * np.sqrt(variance))
    assert (
        res.inconsistency(method="lr", adjust="exact", bootstrap=199, rng=0)["pvalue"].item() < 0.1
    )


def test_a_network_without_loops_cannot_inform_omega2():
    with pytest.warns(nr.NMAWarning, match="cannot inform omega2"):
        res = analyse(
            arms("AB AB AC AC", np.random.default_rng(0)), ARMS, heterogeneity="shared+design"
        )
    assert np.isnan(res.heterogeneity().loc["omega2", "estimate"])


def test_each_unstructured_variance_has_its_profile_interval():
    res, data = berkey(heterogeneity="unstructured").fit(), load("berkey1998")
    same = np.equal.outer(*[data["study"].to_numpy()] * 2)
    first = (data["outcome"] == "PD").to_numpy() * 1.0
    cross = np.outer(first, 1 - first)
    parts = [np.outer(first, first), cross + cross.T, np.outer(1 - first, 1 - first)]
    dense = Dense.of(res.model, matrices=[same * part for part in parts])

    def profile(variance):
        def deviance(c):
            return dense.objective([variance, np.sqrt(variance) * c[0], c @ c])

        return optimize.minimize(deviance, [0.1, 0.1], method="Nelder-Mead", tol=1e-10).fun

    best, *ends = map(profile, res.heterogeneity().loc["tau2[PD]", ["estimate", *ENDS]])
    close(np.array(ends) - best, [stats.chi2.isf(0.05, 1)] * 2, 1e-5)
    with pytest.raises(ValueError, match="needs one variance"):
        res.heterogeneity(adjust="exact")
