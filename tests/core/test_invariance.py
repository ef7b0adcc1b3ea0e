"""Row order, labels, reference and units change nothing, seeded bootstraps included."""

import numpy as np
import pytest

from ..support import ARMS, MD, METHODS, OR, analyse, arms, close, load, tolerating

CASES = {"senn2013": (MD, "placebo"), "hasselblad1998": (OR, "no_contact")}


def answers(res, versus, rename=None, bootstrap=99):
    tables = [
        res.effects(versus, method=method, adjust="bartlett", bootstrap=draws, rng=1)
        for method in METHODS
        for draws in {None, bootstrap}
    ]
    return np.array([table.rename(index=rename or {}).sort_index() for table in tables])


@pytest.mark.parametrize("estimator", ["ml", "reml"])
@pytest.mark.parametrize("name", CASES)
def test_row_order_labels_and_reference(name, estimator):
    (formula, versus), data, rng = CASES[name], load(name), np.random.default_rng(0)
    res = analyse(data, formula, estimator, reference=versus)
    treatments = sorted(set(data["treatment"]))
    new = dict(zip(treatments, (f"t{k}" for k in rng.permutation(len(treatments))), strict=True))
    changed = data.sample(frac=1, random_state=1)
    changed = changed.assign(
        treatment=changed["treatment"].map(new), study="s" + changed["study"].astype(str)
    )
    other = analyse(changed, formula, estimator, reference=new[treatments[1]])
    close([other.tau2, other.llf], [res.tau2, res.llf], 1e-9)
    back = {label: old for old, label in new.items()}
    close(answers(other, new[versus], back), answers(res, versus), 1e-7)
    close(other.rank("lower").rename(index=back).sort_index(), res.rank("lower").sort_index(), 1e-7)


@pytest.mark.parametrize("heterogeneity", ["shared", "unstructured"])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_units(scale, heterogeneity):
    data = arms("AB AB AB AC AC AC BC BC BC ABC ABC ABC", np.random.default_rng(1), 0.3)
    scaled = data.assign(y=data["y"] * scale, se=data["se"] * scale)
    one, other = (analyse(table, ARMS, heterogeneity=heterogeneity) for table in (data, scaled))
    close(other.cov_between / scale**2, one.cov_between, 1e-8)
    draws = 99 if heterogeneity == "shared" else None
    with tolerating("infinite"):
        close(
            answers(other, "A", bootstrap=draws) / ([scale] * 4 + [1]),
            answers(one, "A", bootstrap=draws),
            1e-6,
        )


def test_a_large_common_shift_costs_no_precision():
    data = arms("AB AB AC BC ABC", np.random.default_rng(2))
    shifted = data.assign(y=data["y"] + 1e6 * (data["treatment"] == "B"))
    one, other = (analyse(table, ARMS, reference="A") for table in (data, shifted))
    close(other.conf_int(method="lr") - np.array([[1e6], [0]]), one.conf_int(method="lr"), 1e-8)


@pytest.mark.parametrize("estimator", ["ml", "reml"])
def test_unstructured_fit_ignores_the_reference(smoking, estimator):
    one = analyse(smoking, OR, estimator, heterogeneity="unstructured", reference="no_contact")
    other = analyse(
        smoking[::-1], OR, estimator, heterogeneity="unstructured", reference="self_help"
    )
    options = {"versus": "no_contact", "method": "lr", "adjust": "bartlett"}
    close(other.llf, one.llf, 1e-8)
    close(other.effects(**options).sort_index(), one.effects(**options), 1e-6)
