"""Kenward-Roger intervals, against figures that pbkrtest confirms."""

import numpy as np
import pytest

import nmaregress as nr

from ..support import by_treatment, close, fit, further

KR = {"adjust": "kenward-roger"}


@pytest.mark.parametrize(
    "name", ["bcg", "franchini2012", "hasselblad1998", "senn2013", "woods2010"]
)
def test_reference_figures(name):
    expected = further(name)
    res = fit(name, expected["measure"], reference=expected["reference"])
    table = res.effects(**KR)
    for ours, theirs in {
        "se": "se",
        "df": "df",
        "lower": "lower",
        "upper": "upper",
        "pvalue": "p",
    }.items():
        close(table[ours], by_treatment(expected["kenward_roger"][theirs], res), rtol=1e-6)
    close(res.conf_int(**KR), table[["lower", "upper"]])


def test_it_joins_the_comparisons_on_request():
    res = fit("hasselblad1998")
    table = res.compare_intervals(estimator=["ml", "reml"], **KR)
    rows = table.xs("kenward-roger", level="adjust")
    assert set(rows.index.get_level_values("estimator")) == {"reml"}
    close(rows[["lower", "upper"]], res.conf_int(**KR))
    coverage = res.simulate_coverage(adjust=[None, "kenward-roger"], runs=3000, rng=0)["coverage"]
    close(coverage.xs("kenward-roger", level="adjust"), [0.95] * 3, 0.015)


def test_what_it_cannot_do_is_refused_with_a_remedy():
    with pytest.raises(ValueError, match="defined for REML"):
        fit("bcg", estimator="ml").conf_int(**KR)
    with pytest.raises(ValueError, match="method='wald'"):
        fit("bcg").conf_int(method="lr", **KR)
    with pytest.warns(nr.NMAWarning, match="next to none"):
        assert np.isinf(fit("woods2010").prediction_intervals(**KR)["upper"]).any()


def test_with_a_common_effect_it_is_plain_wald():
    res = fit("hasselblad1998", heterogeneity="none")
    close(res.conf_int(**KR), res.conf_int())
    close(res.test_terms(**KR)["pvalue"], res.test_terms()["pvalue"], 0, 1e-9)
