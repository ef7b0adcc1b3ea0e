"""Reproduce all 432 cells of the paper's coverage tables, into docs/paper-cells.csv."""

import time

import numpy as np
import pandas as pd

import nmaregress as nr

from ..support import HERE
from .paper_designs import TAU2, scenario

KEYS = ["simulation", "studies", "estimator", "coefficient", "method", "adjust", "bootstrap"]


def simulate(paper):
    tables = []
    for (simulation, studies, draws, runs), _ in paper.groupby(
        ["simulation", "studies", "bootstrap", "runs"]
    ):
        designs, effects = scenario(simulation, studies)
        options = {"bootstrap": draws} if draws else {"closed_form_at": 0}
        table = nr.simulation.coverage(
            designs,
            effects,
            TAU2,
            runs=runs,
            rng=[simulation, studies, draws],
            n_jobs=-1,
            **options,
        ).reset_index()
        coefficient = table["treatment"].map(list(effects).index)
        tables.append(
            table.assign(
                simulation=simulation,
                studies=studies,
                coefficient=coefficient,
                truth=table["treatment"].map(effects),
            )
        )
    both = pd.concat(tables).merge(paper, on=KEYS, suffixes=("", "_paper"))
    both["gap"] = 100 * both["coverage"] - both["coverage_paper"]
    pooled = (both["coverage"] + both["coverage_paper"] / 100) / 2
    both["z"] = both["gap"] / 100 / np.sqrt(2 * pooled * (1 - pooled) / both["runs"])
    return both


def markdown(table):
    table = table.reset_index()
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy().tolist()]
    print("".join(f"| {' | '.join(map(str, row))} |\n" for row in rows))


def main():
    start = time.perf_counter()
    both = simulate(pd.read_csv(HERE / "reference" / "paper_coverage.csv"))
    print(f"{len(both)} cells in {time.perf_counter() - start:.0f} seconds\n")
    both["cell"] = [
        f"{100 * a:.1f} ({b})" for a, b in both[["coverage", "coverage_paper"]].to_numpy()
    ]
    both["column"] = both["method"].map({"wald": "W", "lr": "LR", "score": "S"}) + both[
        "adjust"
    ].map({"none": "", "bartlett": " adj."})
    odd = both.eval("estimator == 'ml' and column == 'LR adj.' and bootstrap > 0")
    groups = np.select(
        [odd, both["bootstrap"] > 0], ["ML, LR adj., bootstrap", "other bootstrap"], "no bootstrap"
    )
    markdown(
        both.groupby(pd.Series(groups, name="cells"))
        .agg(
            count=("gap", "size"),
            mean=("gap", "mean"),
            least=("gap", "min"),
            most=("gap", "max"),
            beyond_2_se=("z", lambda z: (z.abs() > 2).sum()),
            beyond_3_se=("z", lambda z: (z.abs() > 3).sum()),
        )
        .round(2)
    )
    markdown(both[~odd & (both["z"].abs() > 3)].set_index(KEYS)[["cell"]])
    cells = both[[*KEYS, "runs", "coverage_paper"]].assign(
        coverage=(100 * both["coverage"]).round(1)
    )
    cells.to_csv(HERE.parent / "docs" / "paper-cells.csv", index=False)
    closed = both.query(
        "simulation == 1 and estimator == 'reml' and column == 'LR adj.' and bootstrap == 0"
    )
    markdown(
        (
            100
            * closed.set_index(["studies", "truth"])[
                ["coverage", "closed_form_coverage", "closed_form_empty"]
            ]
        ).round(1)
    )


if __name__ == "__main__":
    main()
