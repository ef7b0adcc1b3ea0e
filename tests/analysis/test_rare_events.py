"""Infinite estimates, studies without information, and the caution on the normal likelihood."""

import pickle
import re
import warnings

import numpy as np
import pytest

import nmaregress as nr

from ..brute_counts import Brute
from ..core.test_conditional import ADJUSTED, COUNTED, CRITICAL, LR, SPARSE
from ..support import OR, analyse, close, counts, load, tolerating

# Nobody on D has an event, and E is seen only where nobody at all has.
EXTREME = f"{SPARSE}; A 4/50 D 0/50; B 2/60 D 0/70; A 0/40 E 0/40"
DOUBLE_ZEROS = (
    "P 2/410 A 2/405; P 1/300 B 2/598; A 2/350 B 2/356; P 1/240 A 1/238 B 1/244; "
    "P 0/50 A 0/200; P 0/62 A 0/251; P 0/45 A 0/178; P 0/70 B 0/212"
)


@pytest.fixture(scope="module")
def res():
    with pytest.warns(nr.NMAWarning) as caught:
        res = analyse(counts(EXTREME), **COUNTED)
    assert [("'D'" in str(w.message), "'E'" in str(w.message)) for w in caught] == [(1, 0), (0, 1)]
    return res


def test_the_other_estimates_are_those_without_the_arms_at_infinity(res):
    rest = analyse(counts(SPARSE), **COUNTED)
    close(res.params, [*rest.params, -np.inf, np.nan])
    close([*res.bse, res.tau2, res.df_resid], [*rest.bse, np.inf, np.nan, rest.tau2, rest.df_resid])
    close(res.conf_int(**ADJUSTED).iloc[:2], rest.conf_int(**ADJUSTED), 1e-5)
    close(res.t_test([1, -1, 0, 0]).pvalue, rest.t_test([1, -1]).pvalue)
    close(
        res.heterogeneity().loc["Q", ["estimate", "df"]],
        rest.heterogeneity().loc["Q", ["estimate", "df"]],
        1e-5,
    )
    assert res.model.notes.query("action == 'no information'")["study"].tolist() == [10]
    with pytest.raises(ValueError, match="not finite"):
        res.t_test([0, 0, 1, 0])


def test_the_one_sided_limit_is_where_the_plain_deviance_is_critical():
    data = counts(EXTREME).query("study < 10")
    with tolerating("infinite"):
        res = analyse(data, estimator="ml", **COUNTED)
    lower, upper = res.conf_int(**LR).iloc[2]
    best, at_limit = (
        Brute(data).least([0, 0, 0.5], lambda free, m=m: np.append(free, m))[1]
        for m in (-40, upper)
    )
    assert lower == -np.inf
    close([at_limit - best, res.llf], [CRITICAL, -best / 2], 1e-4)


@pytest.mark.parametrize("options", [{}, ADJUSTED, {"method": "score"}])
def test_every_table_shows_it_as_infinite_with_one_limit(res, options):
    with tolerating("infinite"):
        tables = [res.effects(**options), res.prediction_intervals(**options)]
    for table in tables:
        assert table.loc["D", ["estimate", "lower"]].tolist() == [-np.inf] * 2
        assert table.loc["E", ["estimate", "lower", "upper"]].isna().all()
    assert np.isfinite(tables[0].loc["D", "upper"])
    assert tables[1].loc["D", "upper"] >= tables[0].loc["D", "upper"]


def test_wald_says_that_it_gives_way(res):
    with pytest.warns(nr.NMAWarning, match="are the likelihood ratio's"):
        close(res.effects().loc["D"], res.effects(**LR).loc["D"])


def test_the_other_tables_go_on(res):
    with tolerating():
        league = res.league_table(long=True, exp=True, **ADJUSTED)
        ranks, split = res.rank("lower", rng=0, **LR), res.node_split(**ADJUSTED)
        influence, test = res.influence(), res.inconsistency(**ADJUSTED)
    assert league.loc[("D", "A"), ["estimate", "lower", "direct"]].tolist() == [0, 0, 0]
    assert ranks.index[0] == "D" and 0.5 < ranks.loc["D", "rank_1"] < 0.99
    assert np.isnan(ranks.loc["E", "p_score"])
    close(ranks.drop("E").filter(like="rank_").sum(), [1] * 4)
    assert split["testable"].sum() >= 3 and test["testable"].item()
    assert test["df"].item() == 3  # the loop through D is closed at infinity, and adds nothing
    assert influence["change[B]"].notna().all() and influence.loc[10, "change[B]"] == pytest.approx(
        0, abs=1e-6
    )
    for table in (res.contributions(), res.contributions("studies"), res.heterogeneity()):
        assert "working model" in table.attrs["notes"][0]
    assert res.contributions("studies").loc[("D", "A")].isna().all()


def test_the_report_shows_the_infinite_and_the_missing(res, tmp_path):
    with tolerating():
        res.report(tmp_path / "r.html", better="lower", method="wald", adjust=None, threshold=2)
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "0 (0 to " in text and "For E, the effect or its interval was not estimable" in text
    assert not re.search(r">[^<]*\b(nan|inf)\b[^<]*</td>", text)


def test_it_is_saved_whole(res):
    again = pickle.loads(pickle.dumps(res))
    close(again.params, res.params, 0)
    close(again.conf_int(**ADJUSTED), res.conf_int(**ADJUSTED))
    close(again.heterogeneity().iloc[:, :5], res.heterogeneity().iloc[:, :5])
    again.remove_data()
    small = pickle.loads(pickle.dumps(again))
    close(small.effects()["estimate"], res.params)
    assert "is infinite" in str(small.summary())


def test_infinity_is_found_for_any_right_side():
    data = counts("A 3/50 B 0/50; A 4/50 B 0/50; A 2/50 B 3/50; A 4/50 B 2/50; A 2/9 C 9/9")
    data["early"] = data["study"] < 3
    formula = "odds_ratio(events, n) ~ treatment + I((treatment == 'B') * early * 1e4)"
    with tolerating("infinite"):
        res = analyse(data, formula, heterogeneity="none", **COUNTED)
    late = analyse(data.query("study in (3, 4)"), heterogeneity="none", **COUNTED)
    close(res.params, [late.params.item(), np.inf, -np.inf])


def test_two_treatments_without_events_cannot_be_compared():
    with tolerating("infinite"):
        res = analyse(counts("A 3/50 B 0/50; A 4/50 C 0/50"), heterogeneity="none", **COUNTED)
        close(res.effects("B", **LR)["estimate"], [np.inf, np.nan])


def test_counts_too_sparse_for_reml_or_for_tau2_say_so():
    with pytest.warns(nr.NMAWarning, match="fitted by ML"):
        res = analyse(counts("A 2/90 B 1/90; A 1/90 B 0/90; A 0/90 B 1/90"), **COUNTED)
    assert res.estimator == "ml"
    apart = counts("A 9/90 B 0/90; A 0/90 B 9/90")
    with pytest.raises(nr.ConvergenceError, match="heterogeneity='none'"):
        analyse(apart, **COUNTED)
    close(analyse(apart, heterogeneity="none", **COUNTED).params, [0])


def test_the_caution_names_the_empty_studies_and_a_remedy_that_works():
    with pytest.warns(
        nr.NMAWarning, match="Study 5, 6, 7, 8 had no.*likelihood='conditional'"
    ) as caught:
        normal = analyse(counts(DOUBLE_ZEROS), reference="P")
        normal.effects(**ADJUSTED)
    assert len(caught) == 1 and "too rare" in str(normal.summary())
    close(analyse(counts(DOUBLE_ZEROS), reference="P", **COUNTED).params, [0, 0], 0.02)


@pytest.mark.parametrize(("risk", "least", "most"), [((0.01, 0.01), 28, 30), ((0.05, 0.65), 0, 0)])
def test_the_caution_fires_where_events_are_rare_and_not_on_the_papers_risks(risk, least, most):
    designs = {("P", "A"): 12, ("P", "B"): 8, ("P", "C"): 8, ("A", "B"): 8, ("A", "C"): 4}
    effects, rng = {"P": 0, "A": -1.4, "B": -0.7, "C": 0.3}, np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(30):
            analyse(nr.simulation.binomial_network(designs, effects, 0.09, risk=risk, rng=rng))
    assert least <= len(caught) <= most


def test_simulated_counts_show_which_likelihood_holds():
    options = {"counts": True, "rng": 0, **ADJUSTED}
    data = nr.simulation.binomial_network(
        {("P", "A"): 40}, {"P": 0, "A": -1.6}, 0, risk=(0.015, 0.015), rng=0
    )
    with tolerating("too rare"):
        normal = analyse(data, heterogeneity="none").simulate_coverage(runs=150, **options)
    exact = analyse(data, heterogeneity="none", **COUNTED).simulate_coverage(runs=150, **options)
    assert normal["coverage"].item() < 0.85 and exact["coverage"].item() > 0.9
    table = nr.simulation.coverage(
        {("P", "A"): 6}, {"P": 0, "A": 0.4}, 0.09, runs=20, rng=0, estimator="reml", **COUNTED
    )
    assert (table["runs"] == 20).all() and table["coverage"].min() >= 0.75


@pytest.mark.parametrize(
    ("formula", "options", "estimator", "message"),
    [
        ("risk_ratio(events, n) ~ treatment", COUNTED, "reml", "is for odds_ratio"),
        ("odds_ratio(events / 2, n, fractional=True) ~ treatment", COUNTED, "reml", "whole counts"),
        (OR, {"heterogeneity": "unstructured", **COUNTED}, "reml", "'shared' or 'none'"),
        (OR, COUNTED, "dl", "for the normal likelihood"),
        (OR, {}, "mh", "heterogeneity='none'"),
        (f"{OR} * center(year)", {"heterogeneity": "none"}, "mh", "neither covariates"),
    ],
)
def test_what_counts_cannot_do_is_refused(formula, options, estimator, message):
    with pytest.raises(ValueError, match=message):
        analyse(load("hasselblad1998"), formula, estimator, **options)
