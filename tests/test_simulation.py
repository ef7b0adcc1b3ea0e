"""The simulators, against theory and a slice of the paper's tables."""

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import nmaregress as nr

from .benchmarks.paper_designs import TAU2, scenario
from .support import HERE, analyse, close, fit


def test_coverage_and_width_match_the_t_distribution():
    y = np.array([0.3, 1.9, -0.8, 1.1])
    res = nr.NMAModel(y, np.ones(4), groups=range(4), cov_within=np.full(4, 1e-8)).fit()
    table = res.simulate_coverage(
        2.0, runs=4000, method=["wald", "lr"], adjust=None, width=True, rng=0
    )
    quantiles = np.array([1.959964, np.sqrt(3 * np.expm1(3.841459 / 3))])
    assert (abs(table["coverage"] - (1 - 2 * stats.t.sf(quantiles, 3))) < 3 * table["mc_se"]).all()
    close(table["median_width"], 2 * quantiles * np.sqrt(2 / 4 * stats.chi2.median(3) / 3), 0, 0.03)


@pytest.mark.parametrize("heterogeneity", ["none", "unstructured"])
def test_other_structures_are_simulated(heterogeneity):
    res = fit("pagliaro1992", heterogeneity=heterogeneity)
    table = res.simulate_coverage(runs=400, method="lr", adjust="bartlett", rng=0)
    assert (abs(table["coverage"] - 0.95) < 0.035).all()
    assert (table["runs"] == 400).all()


def simulations(res, n_jobs):
    own = res.simulate_coverage([0, 0.3], runs=1500, bootstrap=[None, 39], rng=1, n_jobs=n_jobs)
    return own, nr.simulation.coverage(*scenario(1, 10), TAU2, runs=150, rng=1, n_jobs=n_jobs)


@pytest.fixture(scope="module")
def on_one_worker(res):
    return simulations(res, 1)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])  # the second cannot stream
def test_workers_and_backends_change_nothing(res, on_one_worker, backend):
    with joblib.parallel_config(backend):
        for table, other in zip(simulations(res, 2), on_one_worker, strict=True):
            pd.testing.assert_frame_equal(table, other)


def test_a_dask_cluster_changes_nothing(res, on_one_worker):
    distributed = pytest.importorskip("distributed")
    # Workers in this process, but over loopback, so that every task is serialised.
    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local, **quiet) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config("dask"),
    ):
        tables = simulations(res, -1)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 0
    for table, other in zip(tables, on_one_worker, strict=True):
        pd.testing.assert_frame_equal(table, other)


@pytest.mark.parametrize(("draws", "runs"), [(None, 1500), (1001, 200)])
def test_a_slice_of_the_papers_table(draws, runs):
    designs, effects = scenario(1, 10)
    ours = nr.simulation.coverage(
        designs, effects, TAU2, runs=runs, bootstrap=draws, rng=0
    ).reset_index()
    ours["coefficient"] = ours["treatment"].map(list(effects).index)
    paper = pd.read_csv(HERE / "reference" / "paper_coverage.csv").query(
        "simulation == 1 and studies == 10"
    )
    both = ours.merge(
        paper,
        on=["estimator", "coefficient", "method", "adjust", "bootstrap"],
        suffixes=("", "_paper"),
    )
    both = both.query(
        "not (estimator == 'ml' and method == 'lr' and adjust == 'bartlett' and bootstrap > 0)"
    )
    published = both["coverage_paper"] / 100
    error = np.sqrt(published * (1 - published) * (1 / runs + 1 / both["runs_paper"]))
    assert len(both) >= 33
    assert (abs(both["coverage"] - published) < 3.5 * error).all()


def test_generated_networks_have_the_stated_truth():
    designs = pd.DataFrame(
        {"treat1": ["P", "A"], "treat2": ["A", "B"], "treat3": ["B", None], "studies": 1000}
    )
    effects = {"P": 0, "A": 0.4, "B": -0.3}
    data = nr.simulation.binomial_network(
        designs, effects, 0.2, n=(5000, 6000), risk=(0.3, 0.3), rng=0
    )
    res = analyse(data, reference="P")
    assert (abs(res.params - [0.4, -0.3]) < 3 * res.bse).all()
    close(res.tau2, 0.2, 3 * 0.2 * np.sqrt(2 / res.df_resid))
    placebo = data[data["treatment"] == "P"]
    close(special.logit(placebo["events"].sum() / placebo["n"].sum()), special.logit(0.3), 0.005)


@pytest.mark.parametrize(
    ("designs", "effects", "message"),
    [
        ({("P", "A"): 3}, {"A": 0.4, "P": 0}, "reference first"),
        ({("P", "X"): 3}, {"P": 0, "A": 1}, "'X' is not in the network"),
        ({("P", "A"): 3, ("B", "C"): 2}, {"P": 0, "A": 1, "B": 1, "C": 1}, "disconnected"),
        ({("P", "A"): 2.5}, {"P": 0, "A": 1}, "whole number"),
    ],
)
def test_bad_plans_are_refused(designs, effects, message):
    with pytest.raises(ValueError, match=message):
        nr.simulation.coverage(designs, effects, 0.1, runs=5)
