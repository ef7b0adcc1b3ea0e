"""Conversions on the left side, against values from R's meta and metafor and by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import nmaregress as nr

from ...support import HERE, MD, OR, PAIRS, analyse, close, load, same_fit

WORKED = json.loads((HERE / "reference" / "conversions.json").read_text())


def cases(*names):
    return [case for name in names for case in WORKED[name]["cases"]]


def build(left, rows):
    data = pd.DataFrame(rows).assign(study="Lee")
    return nr.NMAModel.from_formula(f"{left} ~ treatment", data, heterogeneity="none")


def derived_arm(keywords, case, **given):
    """Return the mean and SD that an arm gets, from its contrast with a known one."""
    known = {"treatment": "A", "m": 0.0, "s": 1.0, "n": 4}
    model = build(
        f"mean_difference(m, s, n, {keywords})", [known, case | given | {"treatment": "B"}]
    )
    return model.endog[0], np.sqrt((model.cov_within[0][0, 0] - 0.25) * case["n"]), model.notes


@pytest.mark.parametrize("case", cases("sd_from_se", "sd_from_ci"))
def test_sd_from_an_error_or_limits(case):
    keywords = "se=se" if "se" in case else "lower=lower, upper=upper, level=level"
    _, sd, notes = derived_arm(keywords, case, m=case.get("lower", 0))
    close(sd, case["sd"], 1e-9)
    assert notes[["study", "action"]].to_numpy().tolist() == [["Lee", "converted"]]


@pytest.mark.parametrize(
    "case", cases("median_quartiles", "median_range", "median_quartiles_range")
)
def test_medians(case):
    keywords = "median=median" + ", q1=q1, q3=q3" * ("q1" in case)
    keywords += ", minimum=min, maximum=max" * ("min" in case)
    mean, sd, notes = derived_arm(keywords, case)
    close([mean, sd], [case["mean"], case["sd"]], 1e-9)
    assert set(notes["action"]) == {"assumed"}


@pytest.mark.parametrize("case", cases("ratio_from_ci", "ratio_from_p"))
def test_ratios_with_limits_or_a_p_value(case):
    spread = "p=p" if "p" in case else "lower=lower, upper=upper, level=level"
    left = f"contrast(ratio, treat1=a, treat2=b, {spread}, logged=False, measure='hazard_ratio')"
    model = build(left, [case | {"a": "B", "b": "A"}])
    close([model.endog[0], model.cov_within[0][0, 0] ** 0.5], [case["log_ratio"], case["se"]], 1e-9)
    assert model.endog_names == "log hazard ratio"


@pytest.mark.parametrize("case", cases("sd_of_change"))
def test_change_from_baseline(case):
    left = (
        "mean_difference(after, sd_post, 10, baseline_mean=before, baseline_sd=sd_pre, "
        f"baseline_correlation={case['correlation']})"
    )
    arms = [
        {"treatment": "A", "before": 9, "after": 8},
        {"treatment": "B", "before": 7, "after": 3},
    ]
    model = build(left, [case | arm for arm in arms])
    close([model.endog[0], model.cov_within[0][0, 0]], [-3, case["sd_change"] ** 2 / 5], 1e-9)


@pytest.mark.parametrize("case", cases("cluster"))
def test_clusters(case):
    rows, clustered = [case | {"treatment": t} for t in "AB"], "icc=icc, cluster_size=cluster_size"
    effective = build("odds_ratio(effective_events, effective_n, fractional=True)", rows)
    for keywords in (clustered, "design_effect=design_effect", "icc=icc, clusters=n/cluster_size"):
        close(build(f"odds_ratio(events, n, {keywords})", rows).cov_within, effective.cov_within)
    given = build(f"arm_estimate(events, se, {clustered})", rows)
    close(given.cov_within[0], [[2 * case["inflated_se"] ** 2]], 1e-9)


def test_percentages_and_failures_give_the_counts_back(smoking):
    data = smoking.assign(share=(100 * smoking.events / smoking.n).round(2))
    for left in ("odds_ratio(n=n, percent=share)", "odds_ratio(events, failures=n - events)"):
        res = analyse(data, f"{left} ~ treatment")
        same_fit(res, analyse(smoking))
        assert (res.model.notes["action"] == "converted").sum() == 24


def test_a_reversed_scale():
    data = load("senn2013")
    odd = data["study"].isin(data["study"].unique()[::2])
    turned = data.assign(mean=data["mean"].where(~odd, -data["mean"]), odd=odd)
    same_fit(analyse(turned, MD.replace("n)", "n, reverse=odd)")), analyse(data, MD))


def test_published_effects_beside_counts(smoking):
    expected = analyse(smoking)
    pairs = expected.model.pairwise().query("study in (1, 2, 5)")
    pairs = pairs.rename(columns={"treat1": "treatment", "treat2": "other"})
    data = pd.concat([smoking.query("study not in (1, 2, 5)"), pairs], ignore_index=True)
    res = analyse(data, OR.replace("n)", "n, effect=effect, effect_se=se, versus=other)"))
    close(res.params, expected.params, 1e-8)
    close(res.bse, expected.bse, 1e-8)
    assert set(res.model.notes.query("action == 'converted'")["study"]) == {1, 2, 5}


def test_the_tolerance_that_a_refusal_names_is_enough():
    data = pd.DataFrame(
        {"study": 1, "treat1": [*"BCC"], "treat2": [*"AAB"], "effect": [0.11, 0.52, 0.235]}
    ).assign(se=0.1, n1=[20, 30, 30], n2=[10, 10, 20])
    with pytest.raises(nr.DataError, match=r"tolerance=0.18 "):
        analyse(data, PAIRS, heterogeneity="none")
    with pytest.raises(nr.DataError, match="do not add up"):
        analyse(data, PAIRS.replace(")", ", tolerance=0.17)"), heterogeneity="none")
    res = analyse(data, PAIRS.replace(")", ", tolerance=0.18, n1=n1, n2=n2)"), heterogeneity="none")
    close(res.params, [0.11 + 0.175 / 3, 0.52 - 0.175 / 3], 1e-9)
    assert res._nma.network.counts["n"].tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("left", "message"),
    [
        ("arm_estimate(x, lower=x + 1, upper=x + 2)", "not in rising order"),
        ("arm_estimate(x - 5, 1, logged=False)", "must be above 0"),
        ("arm_estimate(x, p=x)", "from 0 to 1"),
        ("arm_estimate(x, lower=x)", "needs all of lower, upper"),
        ("arm_estimate(x, 1, measure='hazard_ratio')", "ratio=True"),
        ("arm_estimate(x, 1, reverse=x > 2)", "differs between"),
        ("odds_ratio(x, 9, cluster_size=5)", "no ICC"),
        ("odds_ratio(x, 9, icc=0.1)", "no cluster size"),
        ("odds_ratio(n=9, percent=50 * x)", "from 0 to 100"),
    ],
)
def test_conversions_that_cannot_be_made(left, message):
    with pytest.raises(nr.DataError, match=message):
        build(left, {"treatment": ["A", "B"], "x": [2, 3]})
