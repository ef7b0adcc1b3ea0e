"""Fits and their intervals, beside peers that must give the same estimates."""

import numpy as np

import nmaregress as nr

from ...support import OR, close, fit, load
from .peers import glmm, metafor, of_example, unit, with_pimeta
from .timing import LR, seconds, show


def against_peers(name, source, reference, repeats):
    data = load(source)

    def build(**options):
        return nr.NMAModel.from_formula(OR, data, reference=reference, **options)

    def fresh():
        return (build().fit(),)

    res, peer, other = (
        build().fit(),
        of_example(source, reference, repeats),
        with_pimeta(data, reference),
    )
    close([*res.params, res.tau2, res.llf], [*peer.params, peer.tau2, peer.llf], 1e-4)
    close(res.params, np.ravel(other.beta), 1e-4)
    # Short times are taken in turns, so that a busy spell cannot fall on one program alone.
    rounds = []
    for turn in range(5 if repeats > 10 else 1):
        timed = metafor(data, reference, "shared", repeats) if turn else peer
        python = seconds(lambda: with_pimeta(data, reference), budget=0.5)
        fitting = seconds(nr.NMAModel.fit, lambda: (build(),), 0.5)
        rounds.append([timed.fit, timed.table, python, fitting, seconds(fresh, budget=0.5)])
    peer.fit, peer.table, python, fitting, ours = np.min(rounds, axis=0)
    show(f"{name}: metafor's fit", peer.fit)
    show(f"{name}: metafor from the table", peer.table)
    show(f"{name}: pimeta from the table", python)
    show(
        f"{name}: `fit()` on a new model", fitting, f"{peer.fit / fitting:.0f}x faster than metafor"
    )
    show(
        f"{name}: DataFrame to fitted result",
        ours,
        f"{peer.table / ours:.1f}x faster than metafor, {python / ours:.1f}x than pimeta",
    )
    jobs = {
        "adjusted LR intervals, all coefficients": lambda res: res.conf_int(**LR),
        "the same with `bootstrap=1001`": lambda res: res.conf_int(**LR, bootstrap=1001, rng=0),
        "bootstrap test of inconsistency": lambda res: res.inconsistency(
            **LR, bootstrap=1001, rng=0
        ),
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


def shared_variance():
    against_peers("smoking", "hasselblad1998", "no_contact", 31)
    against_peers("synthetic500", "synthetic500", "T01", 2)


def several_variances():
    for work, name, options in [
        ("cirrhosis, adjusted LR with `bootstrap=1001`", "pagliaro1992", {"bootstrap": 1001}),
        ("depression, adjusted LR", "linde2016", {}),
    ]:
        ours = seconds(
            lambda res, options=options: res.conf_int(**LR, **options, rng=0),
            lambda name=name: (fit(name, heterogeneity="unstructured"),),
        )
        show(f"unstructured: {work}", ours, f"{ours / unit():.2g} units")


def conditional():
    def analyse(data, reference, estimator="reml"):
        model = nr.NMAModel.from_formula(OR, data, reference=reference, likelihood="conditional")
        res = model.fit(estimator)
        res.conf_int(**LR)
        return res

    work = "conditional fit and adjusted LR intervals"
    data, (peer, *expected) = load("nielweise2007"), glmm("nielweise2007")
    res = analyse(data, "standard", "ml")
    close([*res.params, res.tau2], expected, 1e-3)
    ours = seconds(lambda: analyse(data, "standard"))
    show(f"nielweise2007: {work}", ours, f"{peer / ours:.0f}x faster than one `rma.glmm` fit")
    data = load("dogliotti2014")
    reference = data["treatment"].mode()[0]
    ours = seconds(lambda: analyse(data, reference))
    peer = of_example("dogliotti2014", reference, 101).fit
    show(f"dogliotti2014: {work}", ours, f"{ours / peer:.2g} metafor fits")
