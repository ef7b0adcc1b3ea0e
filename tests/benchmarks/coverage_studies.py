"""Coverage under the normal model: exact intervals, and a structure with two variances."""

import numpy as np
import pandas as pd

import nmaregress as nr

from ..support import ARMS, analyse, arms, fit
from .paper_coverage import markdown

TAU2 = [0, 0.01, 0.03, 0.1, 0.3, 1, 5, 1000]


def exact():
    rng = np.random.default_rng(0)
    fits = {
        "3 studies, 2 treatments": analyse(arms("AB AB AB", rng, spread=30), ARMS),
        "copd: 3 studies, 4 treatments": fit("woods2010"),
        "5 studies in a triangle": analyse(arms("AB AB AC BC ABC", rng, spread=30), ARMS),
        "parkinson: 7 studies": fit("franchini2012"),
        "10 studies, 4 treatments": analyse(arms("AB AB AB AC AC AD AD BC BC BD", rng), ARMS),
    }
    rows = {}
    for name, res in fits.items():
        options = {"tau2": TAU2, "runs": 20_000, "width": True, "rng": 0, "n_jobs": -1}
        tables = {
            "Wald": res.simulate_coverage(method="wald", adjust=None, **options),
            "LR adj.": res.simulate_coverage(method="lr", adjust="bartlett", **options),
            "LR exact": res.simulate_coverage(method="lr", adjust="exact", **options),
        }
        cost = (
            tables["LR exact"]["median_width"].to_numpy()
            / tables["LR adj."]["median_width"].to_numpy()
        )
        rows[name] = {
            k: f"{100 * t['coverage'].min():.1f} to {100 * t['coverage'].max():.1f}"
            for k, t in tables.items()
        }
        rows[name]["width, exact over adjusted"] = f"{cost.min():.2f} to {cost.max():.2f}"
    markdown(pd.DataFrame(rows).T.rename_axis("design"))
    print(f"Monte Carlo error near 95%: {100 * tables['LR exact']['mc_se'].max():.2f}\n")


def two_variances():
    """Six trials each of A and of B against P, and two of A against B; A and B vary apart."""
    rng, design = np.random.default_rng(0), np.repeat(np.eye(2), 6, axis=0)
    design = np.vstack([design, [[1, -1]] * 2])
    matrices = [np.diag([1.0, 0]), np.diag([0, 1.0])]
    within = rng.uniform(0.02, 0.1, len(design))
    model = nr.NMAModel(
        rng.normal(size=14), design, groups=range(14), cov_within=within, heterogeneity=matrices
    )
    tables = {
        estimator: model.fit(estimator)
        .simulate_coverage([0.02, 0.1, 0.5], runs=5000, rng=0, n_jobs=-1)
        .xs("x1", level="coefficient")
        for estimator in ("ml", "reml")
    }
    table = pd.concat(tables, names=["estimator"])
    assert (table["runs"] == 5000).all()
    wide = (100 * table["coverage"]).round(1).droplevel("bootstrap").unstack(["method", "adjust"])
    markdown(wide.set_axis([f"{m}{' adj.' * (a != 'none')}" for m, a in wide.columns], axis=1))


if __name__ == "__main__":
    exact()
    two_variances()
