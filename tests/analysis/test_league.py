"""League tables and ranks."""

import numpy as np
import pytest

from ..support import NETMETA, NETWORKS, close, fit, reference, tolerance


def test_league_table_agrees_with_effects_in_one_orientation(res):
    options = {"method": "lr", "adjust": "bartlett", "exp": True}
    long, square = res.league_table(long=True, **options), res.league_table(**options)
    assert len(long) == 6
    assert square.index.name == "row over column"
    for versus in res.model.treatments:
        for treatment, row in res.effects(versus, **options).iterrows():
            assert square.loc[treatment, versus] == "{:.2f} ({:.2f}, {:.2f})".format(
                *row.iloc[[0, 2, 3]]
            )
            if (treatment, versus) in long.index:
                close(long.loc[(treatment, versus)].iloc[:5], row, 1e-9)
    direct = -res.league_table(long=True).loc[("self_help", "no_contact"), "direct"]
    assert (
        res.league_table(direct=True).loc["no_contact", "self_help"].startswith(f"{direct:.2f} (")
    )


@pytest.mark.parametrize("block", NETMETA)
@pytest.mark.parametrize("name", NETWORKS)
def test_p_scores_match_netmeta_and_sucra(name, block):
    better = "lower" if reference(name)["small_values"] == "desirable" else "higher"
    table = fit(name, **NETMETA[block]).rank(better)
    close(
        table["p_score"],
        table.index.map(reference(name)["netmeta"]["pscore"][block]),
        tolerance(name),
    )
    close(table["sucra"], table["p_score"], 4 * 0.5 / np.sqrt(100_000))
    chances = table.filter(like="rank_")
    close([chances.sum(), chances.sum(axis=1)], 1, 1e-12)
    assert better in str(table)


def test_rank_has_no_default_direction(res):
    with pytest.raises(TypeError):
        res.rank()
    with pytest.raises(ValueError, match="'higher', 'lower'"):
        res.rank("best")
    close(
        res.rank("lower")["p_score"].sort_index(),
        1 - res.rank("higher")["p_score"].sort_index(),
        1e-12,
    )
