"""Time nmaregress beside metafor and pimeta in one run, and check that the answers agree.

Needs R with metafor, and the Python package pimeta.
"""

import subprocess
import tempfile
import time
import tracemalloc
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pimeta

import nmaregress as nr

from ..support import OR, close, fit, load

LR = {"method": "lr", "adjust": "bartlett"}


def seconds(job, setup=tuple, budget=1.5):
    """Return the best time of `job(*setup())`, which noise from other work cannot improve."""
    times = []
    while len(times) < 4 or (sum(times[1:]) < budget and len(times) < 300):
        arguments, start = setup(), time.perf_counter()
        job(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def metafor(data, reference, structure, repeats):
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "trials.csv"), index=False)
        command = ["Rscript", Path(__file__).with_name("metafor.R"), Path(folder, "trials.csv")]
        output = subprocess.check_output([*command, reference, structure, str(repeats)], text=True)
    rows = np.loadtxt(output.splitlines())
    # The run from the table includes a fit, so noise must not make the fit alone look slower.
    return SimpleNamespace(
        fit=rows[:, :2].min(),
        table=rows[:, 1].min(),
        tau2=rows[0, 2],
        llf=rows[0, 3],
        params=rows[0, 4:],
    )


def with_pimeta(data, reference):
    """Fit the same model by REML from the table, with the least preparation we could write."""
    data = data.iloc[np.lexsort((data["treatment"] != reference, data["study"]))]
    study, treatment, events, n = (
        data[c].to_numpy() for c in ("study", "treatment", "events", "n")
    )
    zero = np.isin(study, study[(events == 0) | (events == n)])
    events, others = events + 0.5 * zero, n - events + 0.5 * zero
    first = np.searchsorted(study, study)
    arm = np.flatnonzero(first != np.arange(len(study)))
    base, variance, odds = first[arm], 1 / events + 1 / others, np.log(events / others)
    coded = (treatment[:, None] == np.array(sorted(set(treatment) - {reference}))).astype(float)
    return pimeta.rma_mv(
        odds[arm] - odds[base],
        V=np.diag(variance[arm]) + (base[:, None] == base) * variance[base],
        mods=coded[arm] - coded[base],
        intercept=False,
        data={"study": base, "contrast": (arm - base).astype(str)},
        random="~ contrast | study",
        rho=0.5,
    )


def show(work, ours, comparison=""):
    print(f"| {work} | {1e3 * ours:,.1f} ms | {comparison} |", flush=True)


def against_peers(name, data, reference, repeats):
    def build(**options):
        return nr.NMAModel.from_formula(OR, data, reference=reference, **options)

    def fresh():
        return (build().fit(),)

    res, peer, other = (
        build().fit(),
        metafor(data, reference, "shared", repeats),
        with_pimeta(data, reference),
    )
    close([*res.params, res.tau2, res.llf], [*peer.params, peer.tau2, peer.llf], 1e-4)
    close(res.params, np.ravel(other.beta), 1e-4)
    python = seconds(lambda: with_pimeta(data, reference))
    show(f"{name}: metafor's fit", peer.fit)
    show(f"{name}: metafor from the table", peer.table)
    show(f"{name}: pimeta from the table", python)
    ours = seconds(nr.NMAModel.fit, lambda: (build(),))
    show(f"{name}: `fit()` on a new model", ours, f"{peer.fit / ours:.0f}x faster than metafor")
    ours = seconds(lambda: build().fit())
    show(
        f"{name}: DataFrame to fitted result",
        ours,
        f"{peer.table / ours:.1f}x faster than metafor, {python / ours:.1f}x than pimeta",
    )
    jobs = {
        "adjusted LR intervals, all coefficients": lambda res: res.conf_int(**LR),
        "the same with `bootstrap=1001`": lambda res: res.conf_int(**LR, bootstrap=1001, rng=0),
        "adjusted LR intervals and p-values, all pairs": lambda res: res.league_table(
            long=True, **LR
        ),
    }
    for work, job in jobs.items():
        ours = seconds(job, fresh)
        show(f"{name}: {work}", ours, f"{ours / peer.fit:.2g} metafor fits")
    if name == "smoking":
        res, peer = (
            build(heterogeneity="unstructured").fit(),
            metafor(data, reference, "unstructured", 7),
        )
        assert res.llf >= peer.llf - 1e-9
        ours = seconds(nr.NMAModel.fit, lambda: (build(heterogeneity="unstructured"),))
        show(
            f"{name}: unstructured fit",
            ours,
            f"{peer.fit / ours:.1f}x faster than metafor; log-likelihood {res.llf:.7f} against "
            f"{peer.llf:.7f}",
        )


def scaling():
    names, rng = [f"T{k:02}" for k in range(30)], np.random.default_rng(0)
    effects, times = dict(zip(names, np.linspace(0, 1, 30), strict=True)), []
    for studies in (500, 5000):
        sizes = rng.choice([2, 3, 4], studies, p=[0.8, 0.15, 0.05])
        designs = Counter(tuple(rng.choice(names, size, replace=False)) for size in sizes)
        data = nr.simulation.binomial_network(designs, effects, 0.1, rng=rng)

        def job(data=data, **options):
            nr.NMAModel.from_formula(OR, data).fit().conf_int(**LR, **options)

        times.append(seconds(job))
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        show(
            f"{studies:,} studies: fit and adjusted LR intervals",
            times[-1],
            f"{times[-1] / times[0]:.1f}x the time of 500; {peak / 1e6:.0f} MB allocated at peak",
        )
    show(
        "5,000 studies: the same with `bootstrap=1001`", seconds(lambda: job(bootstrap=1001, rng=0))
    )


def questions():
    for name, arguments in {
        "league_table": (),
        "rank": ("higher",),
        "heterogeneity": (),
        "prediction_intervals": (),
        "inconsistency": (),
        "node_split": ("back-calculation", "refit"),
        "contributions": ("paths", "studies", "direct"),
        "influence": (),
        "describe": ("comparison",),
        "funnel_test": (),
    }.items():
        for argument in [(a,) for a in arguments] or [()]:
            ours = seconds(
                lambda res, name=name, a=argument: getattr(res, name)(*a),
                lambda: (fit("linde2016"),),
                0.2,
            )
            show(f"depression: `{name}({', '.join(map(repr, argument))})`", ours)


if __name__ == "__main__":
    print("| work | time | against peers |\n|---|---|---|")
    against_peers("smoking", load("hasselblad1998"), "no_contact", 101)
    against_peers("synthetic500", load("synthetic500"), "T01", 3)
    scaling()
    questions()
