"""Q by design, the net heat matrix, SIDDE and the measures of flow, against netmeta."""

import numpy as np
import pytest

from ..support import ARMS, NETMETA, analyse, arms, close, fit, further, oriented

BOTH = pytest.mark.parametrize("name", ["senn2013", "hasselblad1998"])
MODELS = pytest.mark.parametrize("kind", NETMETA)


def by_design(rows):
    return {frozenset(row["design"].split(":")): row for row in rows}


@BOTH
def test_q_by_design_and_with_each_detached(name):
    expected, table = further(name)["decomp_design"], fit(name).inconsistency(by="design")
    table.index = [frozenset(label.split(":")) for label in table.index]
    for key, part in (
        ("by_design", "within"),
        ("detach", "detached"),
        ("detach_random", "detached_random"),
    ):
        rows = by_design(expected[key])
        found = table.reindex(list(rows))[
            [f"Q_{part}", f"df_{part.split('_')[0]}", f"pvalue_{part}"]
        ]
        close(found, [[row["Q"], row["df"], row["p"]] for row in rows.values()])
    assert table["Q_detached"].count() == len(expected["detach"])
    for design, q in expected["between_by_design"].items():
        close(table["Q_between"].to_dict()[frozenset(design.split(":"))], q)
    close(table["Q_between_random"].sum(), expected["between_random"]["Q"])


@BOTH
def test_with_a_common_effect_a_designs_test_is_the_fall_in_q(name):
    table = fit(name, heterogeneity="none").inconsistency(by="design", method="lr")
    close(table["statistic"], table["Q_between"].sum() - table["Q_detached"])


@BOTH
@MODELS
def test_net_heat(name, kind):
    res, expected = fit(name, **NETMETA[kind]), further(name)["netheat"][kind]
    rows = res.net_heat("estimates")
    keys = [(frozenset(design.split(":")), one, other) for design, one, other in rows.index]
    order = [
        keys.index((frozenset(row["design"].split(":")), row["treatment"], row["baseline"]))
        for row in expected["rows"]
    ]
    close(rows.iloc[order], [[row[column] for column in rows.columns] for row in expected["rows"]])
    close(res.net_heat().iloc[order, order], expected["Q_change"])
    close(res.net_heat("hat").iloc[order, order], expected["hat"])


@BOTH
@MODELS
def test_measures_of_flow(name, kind):
    table = fit(name, **NETMETA[kind]).contributions("measures").drop(columns="studies")
    for row in further(name)["netmeasures"][kind]:
        found = oriented(table, row["treat1"], row["treat2"])[0]
        close(found, [row[key] for key in ("proportion", "meanpath", "minpar", "minpar_study")])


@BOTH
@MODELS
def test_sidde(name, kind):
    table = fit(name, **NETMETA[kind]).node_split("sidde")
    for row in further(name)["sidde"][kind]:
        found, sign = oriented(table, row["treat1"], row["treat2"])
        close(
            sign * found[["direct", "indirect", "difference"]],
            [row[key] for key in ("direct", "indirect", "diff")],
        )
        close(
            found[["direct_se", "indirect_se", "difference_se", "pvalue"]],
            [row[key] for key in ("direct_se", "indirect_se", "diff_se", "p")],
        )


def test_siddes_single_model_agrees_where_it_should():
    common = fit("senn2013", heterogeneity="none")
    columns = ["indirect", "indirect_lower", "difference_upper", "pvalue"]
    tested = common.node_split("sidde").query("testable")[columns]
    close(common.node_split("sidde", method="lr").query("testable")[columns], tested)
    two_arm = analyse(arms("AB AB AB AC AC BC BC CD", np.random.default_rng(0)), ARMS)
    options = {"method": "lr", "adjust": "bartlett"}
    close(two_arm.node_split("sidde", **options)[columns], two_arm.node_split(**options)[columns])


def test_studies_share_their_comparisons_contribution_by_precision():
    data = arms("AB AB AC BC CD", np.random.default_rng(1), tau2=0)
    res = analyse(data, ARMS, heterogeneity="none", reference="A")
    paths, studies = res.contributions(), res.contributions("study-paths")
    weights = 1 / res.model.pairwise()["se"][:2].to_numpy() ** 2
    close(studies[[0, 1]], np.outer(paths["B", "A"], weights / weights.sum()))
    close(studies[4], paths["D", "C"])
    close(fit("senn2013").contributions("study-paths").sum(axis=1), np.ones(45))
