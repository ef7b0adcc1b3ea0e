"""Bad tables are refused by study and row; ordinary ones simply work."""

import numpy as np
import pandas as pd
import pytest

import nmaregress as nr

from ...support import ARMS, MD, OR, analyse, arms, close, load, same_fit


def edited(data, row, **cells):
    data = data.astype(dict.fromkeys(cells, object))
    data.loc[row, list(cells)] = list(cells.values())
    return data


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"events": 141}, "events = 141 is above n = 140"),
        ({"events": -1}, "events = -1 is negative"),
        ({"n": np.inf}, "n = inf is infinite"),
        ({"n": 0}, "n = 0 must be above 0"),
        ({"events": "9*"}, r"events = '9\*' is not a number"),
        ({"events": 0.064}, "not proportions"),
    ],
)
def test_impossible_counts(smoking, cells, message):
    with pytest.raises(nr.DataError, match=f"Study 2, row 2: .*{message}"):
        analyse(edited(smoking, 2, **cells))


def test_zero_sd_and_se():
    with pytest.raises(nr.DataError, match="'Lieberman 1998', row 1: sd = 0 must be above 0"):
        analyse(edited(load("franchini2012"), 1, sd=0), MD)
    with pytest.raises(nr.DataError, match="row 1: se = 0 must be above 0"):
        analyse(edited(arms("AB AB", np.random.default_rng(0)), 1, se=0), ARMS)


def test_all_faults_are_reported_at_once(smoking):
    data = edited(edited(edited(smoking, 0, events=999), 7, n="many"), 9, treatment="No_Contact ")
    data = edited(edited(data, 20, year="c. 1990"), 1, treatment="no_contact")
    with pytest.raises(nr.DataError, match="5 faults") as caught:
        analyse(data, OR + " * year")
    for part in ("row 0: events", "row 7: n", "'No_Contact '", "row 20: year", "on rows 0, 1"):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    "label", ["No_contact", "no_contact ", "no_contact.", "ｎo_contact", "no_\u200bcontact"]
)
def test_labels_that_look_alike_are_never_two_treatments(smoking, label):
    with pytest.raises(nr.DataError, match="differ only in case, spaces"):
        analyse(edited(smoking, 0, treatment=label))


def test_missing_values_and_single_arms_are_dropped_with_one_warning(smoking):
    data = edited(edited(smoking, 0, events=None), 3, treatment=None)
    with pytest.warns(nr.NMAWarning, match="study 1, row 0: missing events") as caught:
        res = analyse(data, reference="no_contact")
    assert len(caught) == 1
    assert caught[0].filename.endswith("support.py")
    same_fit(res, analyse(smoking.drop([0, 1, 3]), reference="no_contact"))
    assert sorted(res.model.notes.query("action == 'dropped'")["row"]) == [0, 1, 3]
    assert "missing events" in res.summary().as_text()


def test_connectivity_is_checked_after_dropping():
    data = edited(arms("AB AB BC CD CD", np.random.default_rng(0)), 4, y=None)
    with pytest.warns(nr.NMAWarning), pytest.raises(nr.DataError, match="disconnected"):
        analyse(data, ARMS)


def test_a_disconnected_network_lists_its_parts_and_the_remedy_works():
    data = arms("AB AB CD CD CD", np.random.default_rng(0))
    with pytest.raises(nr.DataError, match="1. 'B', 'A'\n  2. 'C', 'D'") as caught:
        analyse(data, ARMS, reference="B")
    subset = eval(str(caught.value).split("subset=")[1].rstrip("."))
    dropped = analyse(data, ARMS, reference="B", disconnected="drop")
    same_fit(analyse(data, ARMS, reference="B", subset=subset), dropped)
    assert list(dropped.model.notes["study"]) == [2, 3, 4]


def test_two_trials_under_one_name_are_not_told_apart_by_their_year(smoking):
    data = smoking.assign(study=smoking["study"].replace(3, 1))
    for formula in (OR, OR + " * year"):
        with pytest.raises(nr.DataError, match="study 1: 'no_contact' is on rows.*repeated_arms="):
            analyse(data, formula)


def test_misspellings_get_a_suggestion(smoking):
    n = 100  # noqa: F841  (a caller's variable must not stand in for a missing column)
    with pytest.raises(nr.DataError, match="no column 'n'. Did you mean 'N'"):
        analyse(smoking.rename(columns={"n": "N"}))
    with pytest.raises(nr.DataError, match="Did you mean 'no_contact'"):
        analyse(smoking, reference="no contact")
    with pytest.raises(nr.DataError, match="Did you mean 'Study'.*study="):
        analyse(smoking.rename(columns={"study": "Study"}))
    with pytest.raises(nr.DataError, match="Did you mean 'odds_ratio'"):
        analyse(smoking, "odd_ratio(events, n) ~ treatment")
    with pytest.raises(nr.DataError, match="correction=0.5"):
        analyse(smoking, "odds_ratio(events, n, corection=1) ~ treatment")
    with pytest.raises(TypeError, match="refrence"):
        analyse(smoking, refrence="no_contact")


def test_no_residual_degrees_of_freedom():
    data = arms("AB BC", np.random.default_rng(0))
    with pytest.raises(nr.DataError, match='heterogeneity="none"'):
        analyse(data, ARMS)
    res = analyse(data, ARMS, heterogeneity="none")
    close(res.resid, 0, 1e-12)
    assert res.heterogeneity().loc["Q", "df"] == 0


def test_limits_refuse_quickly():
    data = pd.DataFrame(
        {"study": np.arange(2000) // 2, "treatment": np.arange(2000), "y": 0, "se": 1}
    )
    with pytest.raises(nr.DataError, match="limit of 300"):
        analyse(data, ARMS)
    data["treatment"] = (data["study"] % 50 + 1) * (data.index % 2)
    with pytest.raises(nr.DataError, match="limit of 40"):
        analyse(data, ARMS, heterogeneity="unstructured")


def test_default_reference_is_in_most_studies_then_first_by_name(smoking):
    assert nr.NMAModel.from_formula(OR, smoking).reference == "ind_counseling"
    assert (
        nr.NMAModel.from_formula(OR, smoking, smoking["study"] != 1).reference == "ind_counseling"
    )
    assert (
        nr.NMAModel.from_formula(ARMS, arms("AC BC BC", np.random.default_rng(0))).reference == "C"
    )


@pytest.mark.parametrize(
    "labels",
    [
        [10, 2, 3, 4],
        ["a b", 'say "hi"', "it's", "x+y"],
        ["[0]", "a:b", "a]", "a, b = 1"],
        ["None", "NA", "偽薬", "плацебо"],
    ],
)
def test_any_labels_work(smoking, res, labels):
    new = dict(zip(res.model.treatments, labels, strict=True))
    other = analyse(smoking.assign(treatment=smoking["treatment"].map(new)), reference=labels[0])
    close(other.effects().loc[labels[1:]], res.effects(), 1e-9)
    contrast = f"treatment[T.{labels[3]}] - treatment[T.{labels[1]}]"
    close(other.t_test(contrast).effect, res.params.iloc[2] - res.params.iloc[0], 1e-9)
    assert str(labels[3]) in other.summary().as_text()


@pytest.mark.parametrize(
    "events", ["Q('no. of events')", "'no. of events'", "raw.events", "Q('n total') - failures"]
)
def test_column_names_with_spaces_or_dots(smoking, res, events):
    data = smoking.rename(
        columns={
            "study": "Trial name",
            "treatment": "Drug.name",
            "n": "n total",
            "events": "no. of events",
        }
    )
    data = data.assign(
        **{"raw.events": smoking["events"], "failures": smoking["n"] - smoking["events"]}
    )
    for right in ("treatment", "Q('Drug.name')"):
        formula = f"odds_ratio({events}, Q('n total')) ~ {right}"
        same_fit(
            analyse(
                data, formula, study="Trial name", treatment="Drug.name", reference="no_contact"
            ),
            res,
        )


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.convert_dtypes(),
        lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
        lambda d: d.astype(object),
        lambda d: d.astype({"study": "category", "n": "category", "events": "uint16"}),
        lambda d: d.astype({"treatment": pd.CategoricalDtype(["unused", *set(d["treatment"])])}),
        lambda d: d.set_axis([0] * len(d)),
        lambda d: d.sample(frac=1, random_state=0),
    ],
)
def test_dtypes_and_indexes_change_nothing_and_the_data_are_untouched(smoking, change):
    formula, data = OR + " * center(year)", change(smoking)
    before = data.copy(deep=True)
    same_fit(analyse(data, formula), analyse(smoking, formula))
    pd.testing.assert_frame_equal(data, before)


def test_nullable_missing_values_are_missing(smoking):
    data = smoking.convert_dtypes()
    data.loc[3, "year"] = pd.NA
    with pytest.warns(nr.NMAWarning, match="row 3: missing year"):
        assert analyse(data, OR + " * year").nobs == 25


def test_subset_takes_a_mask_or_labels(smoking):
    mask = smoking["year"] > 1980
    for subset in (mask, mask[::-1], mask.to_numpy(), smoking.index[mask]):
        same_fit(analyse(smoking, subset=subset), analyse(smoking[mask]))
    with pytest.raises(nr.DataError, match="every row"):
        analyse(smoking, subset=mask[:10])


def test_a_network_of_only_multi_arm_studies():
    data = arms("ABC ABC ABC", np.random.default_rng(0)).assign(se=0.2)
    means = data.groupby("treatment")["y"].mean()
    close(analyse(data, ARMS).params, means[1:] - means["A"], 1e-10)
