"""The studies' own results by comparison, each followed by what they and the network say."""

import numpy as np
import pandas as pd

from .shared.answers import Answer
from .shared.direct import by_arm, pair_covariance
from .shared.meta_analysis import MetaAnalysis
from .shared.tables import exponentiate


def study_results(nma: MetaAnalysis, quantile: float, exp: bool) -> pd.DataFrame:
    """Return every pair of arms, with its counts and its Wald interval.

    After a fit to counts, a study with a zero cell has none: nothing is added to it.
    """
    network, linear = nma.network, nma.data.linear
    different = np.not_equal(*network.treatment[np.array(network.arm_pairs)])
    one, other = pairs = network.arm_pairs[0][different], network.arm_pairs[1][different]
    values, counts = by_arm(network, linear.y), network.counts
    variance = pair_covariance(network, linear.within, pairs, pairs)
    size = counts.get("time", counts.get("n"))
    with np.errstate(divide="ignore", invalid="ignore"):
        if nma.fit.from_counts and size is not None:
            events = counts["events"]
            others = size if "time" in counts else size - events
            values, each = np.log(events / others), 1 / events + ("time" not in counts) / others
            variance = each[one] + each[other]
        answer = Answer.wald(values[one] - values[other], variance, quantile)
    table = pd.DataFrame(answer.columns(), nma.pair_index(*network.treatment[np.array(pairs)]))
    table.insert(0, "study", [network.studies[code] for code in network.study[one]])
    for name, column in (("events", counts.get("events")), ("size", size)):
        if column is not None:
            table[f"{name}1"], table[f"{name}2"] = column[one], column[other]
    return exponentiate(table, nma, exp)
