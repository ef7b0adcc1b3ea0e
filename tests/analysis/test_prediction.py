"""Prediction intervals under every keyword."""

import numpy as np
import pytest
from scipy import stats

from ..core.test_joint_tests import TEN
from ..dense import Dense
from ..support import ARMS, METHODS, analyse, arms, close, fit, load, tolerating

ENDS = ["lower", "upper"]


@pytest.mark.parametrize("method", ["lr", "score"])
@pytest.mark.parametrize("heterogeneity", ["shared", [(np.eye(3) + 1) / 2]])
def test_the_limits_are_where_the_dense_statistic_is_critical(method, heterogeneity):
    dense = Dense.of(fit("hasselblad1998").model)
    dense.spread = 1.0
    table = fit("hasselblad1998", heterogeneity=heterogeneity).prediction_intervals(method=method)
    for limit in table[ENDS].iloc[0]:
        close(dense.statistics(np.eye(3)[0], limit)[method], stats.chi2.isf(0.05, 1), 1e-5)


@pytest.mark.parametrize("name", ["woods2010", "franchini2012"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "options", [{}, {"adjust": "bartlett"}, {"bootstrap": 99}, {"adjust": "exact", "bootstrap": 99}]
)
def test_it_holds_the_confidence_interval_of_its_method(name, method, options):
    res, options = fit(name), {"method": method, "rng": 0, **options}
    with tolerating("infinite"):
        inner, outer = res.effects(**options), res.prediction_intervals(**options)
    assert (outer["lower"] <= inner["lower"]).all() and (outer["upper"] >= inner["upper"]).all()


def test_the_exact_interval_covers_where_the_t_interval_does_not():
    res = analyse(arms(TEN, np.random.default_rng(0)), ARMS)
    options = {"tau2": [0.03, 1], "check": "prediction", "runs": 2000, "rng": 0}
    plain = res.simulate_coverage(method="wald", adjust=None, **options)
    exact = res.simulate_coverage(method="lr", adjust="exact", bootstrap=999, **options)
    assert plain["coverage"].min() < 0.925
    assert (exact["coverage"] > 0.95 - 3 * exact["mc_se"]).all()


def test_a_seed_means_the_same_under_another_reference_row_order_and_unit():
    options = {"method": "lr", "adjust": "exact", "bootstrap": 199, "rng": 5}
    data = load("franchini2012")
    other = data.assign(mean=data["mean"] * 100, sd=data["sd"] * 100).sample(frac=1, random_state=0)
    formula = "mean_difference(mean, sd, n) ~ treatment"
    one = analyse(data, formula, reference="Placebo").prediction_intervals(**options)
    two = analyse(other, formula, reference="Ropinirole").prediction_intervals(**options)
    close(two.loc["Placebo", ENDS[::-1]] / -100, one.loc["Ropinirole", ENDS])


def test_df_belongs_to_the_t_interval():
    with pytest.raises(ValueError, match="df is for the plain t interval"):
        fit("bcg").prediction_intervals(df=3, method="lr")


def test_treatments_of_one_class_differ_in_a_new_study_by_heterogeneity_alone():
    data = arms("AB AB AC AC BC BC AC AB", np.random.default_rng(0), tau2=0.5)
    res = analyse(
        data.assign(active=data["treatment"] == "C"), "arm_estimate(y, se) ~ active", reference="A"
    )
    lower, upper = res.prediction_intervals(method="lr").loc["B", ["lower", "upper"]]
    y, x, grid = res.model.endog, res.model.exog[:, 0], np.geomspace(1e-8, 30, 20001)[:, None]
    weights = 1 / (np.ravel(res.model.cov_within) + grid)
    residuals = y - np.outer((weights @ (x * y)) / (weights @ x**2), x)
    deviance = (weights * residuals**2 - np.log(weights)).sum(axis=1) + np.log(weights @ x**2)
    rise = (deviance + upper**2 / grid[:, 0]).min() - deviance.min()
    close([rise, lower], [3.841459, -upper], 1e-3)


@pytest.mark.parametrize(("studies", "tau2"), [(15, 0), (100, 0), (400, 0), (100, 0.02)])
def test_the_limit_is_right_where_the_mean_is_far_more_precise_than_any_study(studies, tau2):
    data = arms("AB " * studies, np.random.default_rng(studies), tau2=tau2, spread=1.5)
    res = analyse(data, ARMS, reference="A")
    y, variances = res.model.endog, np.ravel(res.model.cov_within)
    grid = np.append(0, np.geomspace(1e-7, 1, 4001))
    weights = 1 / (variances + grid[:, None])
    total = weights.sum(axis=1)
    mean = weights @ y / total
    deviance = (weights * (y - mean[:, None]) ** 2 - np.log(weights)).sum(axis=1) + np.log(total)
    for method in ("lr", "score"):
        upper = res.prediction_intervals(method=method)["upper"].item()
        wald = (upper - mean) ** 2 / (1 / total + grid)
        best = (deviance + wald).argmin()
        statistic = wald[best] + (deviance[best] - deviance.min()) * (method == "lr")
        close(statistic, 3.841459, 1e-4 if method == "lr" else 1e-2)


@pytest.mark.parametrize("seed", range(6))
def test_in_a_network_both_engines_predict_alike(seed):
    data = arms("AB AB AC AC AD BC ABC ABCD", np.random.default_rng(seed), tau2=0, spread=1.1)
    shared, searched = (
        analyse(data, ARMS, reference="A", heterogeneity=kind).prediction_intervals(method="lr")
        for kind in ("shared", [(np.eye(3) + 1) / 2])
    )
    close(shared[ENDS], searched[ENDS])
