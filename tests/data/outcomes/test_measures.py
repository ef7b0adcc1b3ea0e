"""Every left side, and the same trials as arms, as relative rows and as pairs."""

import numpy as np
import pandas as pd
import pytest

import nmaregress as nr

from ...support import (
    ARMS,
    MD,
    OR,
    PAIRS,
    RELATIVE,
    analyse,
    arms,
    close,
    fit,
    load,
    model,
    same_fit,
)


@pytest.fixture
def trials():
    return arms("AB AB AC BC ABC ABCD CD", np.random.default_rng(0))


def relative_rows(data):
    baseline = data.groupby("study")[["y", "se"]].transform("first")
    first, two_arms = ~data["study"].duplicated(), data.groupby("study")["y"].transform("size") == 2
    se = np.hypot(data["se"], baseline["se"]).mask(first, data["se"]).mask(first & two_arms)
    return data.assign(diff=(data["y"] - baseline["y"]).mask(first), se=se).drop(columns="y")


def pair_rows(data):
    return nr.NMAModel.from_formula(ARMS, data).pairwise()


def test_arms_relative_rows_and_pairs_give_one_fit(trials):
    expected, pairs = analyse(trials, ARMS, reference="C"), pair_rows(trials)
    turned = pairs.assign(treat1=pairs["treat2"], treat2=pairs["treat1"], effect=-pairs["effect"])
    mixed = pd.concat([pairs[::2], turned[1::2]]).sample(frac=1, random_state=0)
    for data, formula in ((relative_rows(trials)[::-1], RELATIVE), (mixed, PAIRS)):
        res = analyse(data, formula, reference="C")
        same_fit(res, expected)
        assert res.model.notes.empty


@pytest.mark.parametrize(("name", "measure"), [("hasselblad1998", "OR"), ("senn2013", "SMD")])
def test_a_models_pairwise_table_refits_to_the_same(name, measure):
    original = model(name, measure)
    same_fit(analyse(original.pairwise(), PAIRS, reference=original.reference), original.fit())


def test_pairwise_table_carries_study_covariates():
    original = model("hasselblad1998", right="treatment * center(year)")
    same_fit(
        analyse(original.pairwise(), PAIRS + " * center(year)", reference="no_contact"),
        original.fit(),
    )


def test_ratio_of_means_is_the_delta_method():
    data = load("franchini2012").assign(mean=lambda d: d["mean"] + 10)
    by_hand = data.assign(y=np.log(data["mean"]), se=data["sd"] / data["mean"] / np.sqrt(data["n"]))
    res = analyse(data, "ratio_of_means(mean, sd, n) ~ treatment")
    expected = analyse(by_hand, "arm_estimate(y, se, ratio=True) ~ treatment")
    close(res.effects(exp=True), expected.effects(exp=True), 1e-10)
    with pytest.raises(ValueError, match="exp=True is for ratios"):
        analyse(data, MD).effects(exp=True)


def test_continuity_correction_is_an_argument(smoking):
    zero = smoking.groupby("study")["events"].transform("min") == 0
    by_hand = smoking.assign(events=smoking["events"] + 0.1 * zero, n=smoking["n"] + 0.2 * zero)
    res = analyse(smoking, "odds_ratio(events, n, correction=0.1) ~ treatment")
    same_fit(res, analyse(by_hand, "odds_ratio(events, n, fractional=True) ~ treatment"))
    with pytest.raises(nr.DataError, match=r"study 5, row \d+: a zero cell"):
        analyse(smoking, "odds_ratio(events, n, correction=0) ~ treatment")


def test_zero_events_in_a_rate_leave_the_time_alone():
    data = load("nielweise2008")
    data.loc[0, "events"] = 0
    close(
        analyse(data, "rate_ratio(events, time) ~ treatment", reference="standard").model.endog[0],
        np.log(7.5 / 1344 / (0.5 / 1988)),
    )


def test_studies_without_events_can_be_dropped():
    data = load("dogliotti2014")
    res = analyse(data, "odds_ratio(events, n, double_zero='drop') ~ treatment")
    same_fit(res, analyse(data[data["study"] != "WASPO, 2007"]))
    assert res.model.notes[["study", "action"]].to_numpy().tolist() == [["WASPO, 2007", "dropped"]]


def test_rounded_pairs_are_reconciled_and_noted():
    res = analyse(load("linde2016").round(2), PAIRS, reference="Placebo")
    close(res.params, fit("linde2016").params, 0.02)
    assert set(res.model.notes["action"]) == {"reconciled"}


def three_pairs(effects=(0.5, 0.8, 0.3), se=(0.3, 0.3, 0.3)):
    return pd.DataFrame(
        {"study": "x", "treat1": list("BCC"), "treat2": list("AAB"), "effect": effects, "se": se}
    )


def test_an_implied_negative_arm_variance_is_fine():
    built = nr.NMAModel.from_formula(PAIRS, three_pairs(se=(0.3, 0.3, 0.5)), heterogeneity="none")
    close(built.cov_within[0], [[0.09, -0.035], [-0.035, 0.09]], 1e-12)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (three_pairs((0.5, 0.8, -0.3)), "do not add up.*mismatch of 0.6"),
        (three_pairs(se=(0.1, 0.1, 0.5)), "'x'.*not positive definite"),
        (three_pairs()[:2], "no row for 'B' against 'C'.*correlation=0.5"),
        (three_pairs().iloc[[0, 1, 2, 0]].reset_index(), "row 3.*repeats row 0"),
        (three_pairs()[:2].assign(treat2=["A", "D"]), "separate names"),
        (three_pairs()[:1].assign(treat1="A"), "is one treatment"),
    ],
)
def test_impossible_pairs_are_refused(data, message):
    with pytest.raises(nr.DataError, match=message):
        nr.NMAModel.from_formula(PAIRS, data, heterogeneity="none")


def test_the_remedy_for_disconnected_pairs_names_their_column():
    data = three_pairs()[:2].assign(study=[1, 2], treat2=["A", "D"])
    with pytest.raises(nr.DataError, match=r"subset=data\['treat1'\].isin\(\['A', 'B'\]\)"):
        nr.NMAModel.from_formula(PAIRS, data, heterogeneity="none")


def test_an_assumed_correlation_completes_a_study():
    pairs = three_pairs(se=(0.3, 0.4, 0))[:2]
    relative = pd.DataFrame(
        {"study": "x", "treatment": list("ABC"), "diff": [None, 0.5, 0.8], "se": [None, 0.3, 0.4]}
    )
    with pytest.raises(nr.DataError, match="baseline 'A' needs its own standard error"):
        nr.NMAModel.from_formula(RELATIVE, relative, heterogeneity="none")
    for data, formula in ((pairs, PAIRS), (relative, RELATIVE)):
        built = nr.NMAModel.from_formula(
            formula.replace(")", ", correlation=0.25)"), data, heterogeneity="none"
        )
        close(built.cov_within[0], [[0.09, 0.03], [0.03, 0.16]], 1e-12)
        assert list(built.notes["action"]) == ["assumed"]


@pytest.mark.parametrize("diff", [[0, 0.5, 0.8], [None, None, 0.8]])
def test_an_unclear_baseline_is_refused(diff):
    data = pd.DataFrame({"study": "x", "treatment": list("ABC"), "diff": diff, "se": 0.3})
    with pytest.raises(nr.DataError, match="exactly one of rows 0, 1, 2"):
        nr.NMAModel.from_formula(RELATIVE, data, heterogeneity="none")


def test_pooling_matches_the_undivided_arm(smoking, res):
    halves = smoking.iloc[[0, 0]].assign(events=[30, 45], n=[331, 400])
    split = pd.concat([halves, smoking[1:]])
    same_fit(analyse(split, OR, reference="no_contact", repeated_arms="pool"), res)
    assert analyse(split, OR, repeated_arms="keep").nobs == res.nobs + 1

    data, people = load("franchini2012"), np.random.default_rng(0).normal(size=54)
    whole, *parts = ([x.mean(), x.std(ddof=1), len(x)] for x in (people, people[:20], people[20:]))
    split = data.iloc[[0, *range(len(data))]].reset_index(drop=True)
    data.loc[0, ["mean", "sd", "n"]], split.loc[[0, 1], ["mean", "sd", "n"]] = whole, parts
    same_fit(analyse(split, MD, repeated_arms="pool"), analyse(data, MD))


def test_pooled_and_kept_estimates_agree_under_a_common_effect():
    data = arms("AB ABB AABC BC", np.random.default_rng(0))
    fits = [
        analyse(table, formula, heterogeneity="none", repeated_arms=policy)
        for table, formula in ((data, ARMS), (relative_rows(data), RELATIVE))
        for policy in ("pool", "keep")
    ]
    for other in fits[1:]:
        close(other.league_table(long=True), fits[0].league_table(long=True), 1e-10)


def test_a_baseline_less_precise_than_a_difference_is_named():
    data = pd.DataFrame(
        {
            "study": [1, 1, 1, 2, 2, 3, 3],
            "treatment": [*"ABCABAC"],
            "diff": [None, 0.5, 0.3, None, 0.4, None, 0.2],
            "se": [0.25, 0.2, 0.6, None, 0.3, None, 0.3],
        }
    )
    with pytest.warns(nr.NMAWarning, match="Study 1, row 0.*negative variance"):
        assert nr.NMAModel.from_formula(RELATIVE, data).notes["study"].tolist() == [1]
