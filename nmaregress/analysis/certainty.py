"""CINeMA's six domains, for each comparison."""

import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import CovariateValues
from ..data.columns import find_label
from ..errors import DataError, check_choice
from .contributions import contribution_table
from .inconsistency import inconsistency_table, nested_models
from .league import league_pairs
from .node_split import split_nodes
from .prediction import predict_pairs
from .shared import concerns, options
from .shared.answers import holding
from .shared.concerns import LEVELS, Concern
from .shared.direct import shared_studies
from .shared.meta_analysis import MetaAnalysis, NotApplicable
from .shared.questions import Judgements
from .shared.recommended import for_inconsistency, for_prediction, for_splits
from .shared.request import Request
from .shared.study_columns import level_of, ratings
from .shared.tables import exponentiate

DOMAINS = (
    "within_study_bias",
    "reporting_bias",
    "indirectness",
    "imprecision",
    "heterogeneity",
    "incoherence",
)
RATINGS = ("high", "moderate", "low", "very low")
_NO_ESTIMATE = Concern(0, "there is no estimate with an interval")
_ENDS = ["lower", "upper"]


def margin(nma: MetaAnalysis, threshold: Any) -> float:
    """Return the least important effect, on the analysis scale."""
    ratio, real = nma.specification.ratio, isinstance(threshold, numbers.Real)
    if (
        not real
        or isinstance(threshold, bool)
        or not np.isfinite(threshold)
        or (ratio and threshold <= 0)
    ):
        kind = "a ratio above 0, such as 1.25" if ratio else "a number, in the outcome's units"
        raise ValueError(f"threshold must be {kind}, not {threshold!r}.")
    return float(abs(np.log(threshold) if ratio else threshold))


def certainty_table(
    nma: MetaAnalysis,
    request: Request,
    threshold: float,
    judged: Judgements,
    at: CovariateValues | None,
    recommended: bool,
) -> pd.DataFrame:
    """With ``recommended``, prediction and tests are calibrated as in the report."""
    check_choice("rule", judged.rule, ("average", "majority", "highest"))
    delta, (first, second) = margin(nma, threshold), nma.all_pairs()
    reporting = _by_pair(nma, judged.reporting_bias, "reporting_bias")
    overall = [_rating(value) for value in _by_pair(nma, judged.overall, "overall")]
    ends = np.exp([-delta, delta]) if nma.specification.ratio else [-delta, delta]
    notes = [f"Effects between {ends[0]:.3g} and {ends[1]:.3g} are taken as unimportant."]
    domains = dict(_of_studies(nma, judged, at, notes))
    domains["reporting_bias"] = list(map(_reporting, reporting))
    table = league_pairs(nma, request, at, False, None).drop(columns=["se", "pvalue"])
    table.insert(0, "studies", shared_studies(nma.network)[first, second])
    values = table[["estimate", *_ENDS]].to_numpy()
    known = ~np.isnan(values).any(axis=1) & (values[:, 1] < values[:, 2])
    chosen = request.procedure
    predicting = request.again(for_prediction(nma, chosen).procedure if recommended else None)
    domains["imprecision"] = [concerns.imprecision(e, (a, b), delta) for e, a, b in values]
    domains["heterogeneity"] = _heterogeneity(nma, predicting, table, at, delta, notes)
    domains["incoherence"] = _incoherence(nma, request, recommended, table.index, at, delta, notes)
    attrs, table = table.attrs, exponentiate(table, nma, nma.specification.ratio)
    for name in DOMAINS:
        found = [
            concern if usable or name == "reporting_bias" else _NO_ESTIMATE
            for concern, usable in zip(domains[name], known, strict=True)
        ]
        table[name] = [LEVELS[concern.level] for concern in found]
        table[f"{name}_reason"] = [concern.reason for concern in found]
    table["overall"] = overall
    notes.append("Reporting bias and the overall rating are the reviewer's own judgements.")
    orientation = f"treat1 {'over' if nma.specification.ratio else 'minus'} treat2"
    table.attrs.update(attrs, notes=notes, threshold=threshold, orientation=orientation)
    return nma.noting_working_model(table, "The studies' shares rest")


def _by_pair(nma: MetaAnalysis, given: Any, name: str) -> list[Any]:
    """Spread one judgement, or one for some pairs in either order, over all the pairs."""
    first, second = nma.all_pairs()
    if not isinstance(given, Mapping | pd.Series):
        return [given] * len(first)
    treatments, found = nma.specification.treatments, dict[frozenset[int], Any]()
    for pair, value in given.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise DataError(f"{name} takes pairs of treatments, as in ('A', 'B'), not {pair!r}.")
        key = frozenset(find_label(label, treatments, "treatment") for label in pair)
        if not pd.isna(value) and found.setdefault(key, value) != value:
            raise DataError(f"{name} has two values for {pair!r}. Give one.")
    return [found.get(frozenset(pair)) for pair in zip(first, second, strict=True)]


def _rating(value: Any) -> str:
    word = LEVELS[0] if value is None else " ".join(str(value).casefold().split())
    if word not in (*RATINGS, LEVELS[0]):
        raise DataError(f"The overall rating is {value!r}. Write one of {', '.join(RATINGS)}.")
    return word


def _reporting(value: Any) -> Concern:
    if value is None or value == LEVELS[0]:
        return Concern(0, "this is the reviewer's to judge")
    return Concern(level_of(value, "Reporting bias"), "the reviewer's judgement")


def _of_studies(
    nma: MetaAnalysis, judged: Judgements, at: CovariateValues | None, notes: list[str]
) -> Iterator[tuple[str, list[Concern]]]:
    shares, count = None, len(nma.all_pairs()[0])
    for domain, what in (("within_study_bias", "risk_of_bias"), ("indirectness", "indirectness")):
        try:
            rated = ratings(nma, what, getattr(judged, what), judged.data)
        except NotApplicable as reason:
            yield domain, [Concern(0, str(reason)[0].lower() + str(reason)[1:-1])] * count
            continue
        if shares is None:
            shares, how = _shares(nma, at)
            notes.append(f"Studies count by {how}, under the {judged.rule} rule.")
        notes.append(rated.source)
        words = what.replace("_", " ")
        yield (
            domain,
            [
                concerns.of_studies(row, rated.levels, judged.rule, words)
                if np.isfinite(row).all()
                else Concern(0, "the estimate is not finite, so the studies have no shares in it")
                for row in shares
            ],
        )


def _shares(nma: MetaAnalysis, at: CovariateValues | None) -> tuple[Any, str]:
    try:
        return contribution_table(
            nma, "study-paths", at
        ).to_numpy(), "their contribution along paths"
    except NotApplicable:
        return contribution_table(nma, "studies", at).to_numpy(), "their share of the variance"


def _heterogeneity(
    nma: MetaAnalysis,
    request: Request,
    table: pd.DataFrame,
    at: CovariateValues | None,
    delta: float,
    notes: list[str],
) -> list[Concern]:
    """Judge each row, and add its prediction interval to the table."""
    try:
        prediction = predict_pairs(nma, request, (*nma.all_pairs(), table.index), at, False)
    except NotApplicable:
        return [Concern(0, "this model gives no prediction interval")] * len(table)
    limits = table[_ENDS].to_numpy()
    wide = holding(prediction[_ENDS].to_numpy(), limits)
    table["prediction_lower"], table["prediction_upper"] = wide.T
    method = prediction.attrs["interval"].partition(", ")[2]
    notes.append(f"Heterogeneity is judged by prediction intervals ({method}).")
    return [
        Concern(0, "there is no prediction interval")
        if np.isnan(new).any()
        else concerns.heterogeneity(estimate, tuple(own), tuple(new), delta)
        for estimate, own, new in zip(table["estimate"], limits, wide, strict=True)
    ]


def _incoherence(
    nma: MetaAnalysis,
    request: Request,
    recommended: bool,
    index: pd.Index,
    at: CovariateValues | None,
    delta: float,
    notes: list[str],
) -> list[Concern]:
    if len(nma.specification.treatments) < 3:
        return [Concern(0, "two treatments have no indirect evidence")] * len(index)
    local = whole = request.procedure
    try:
        models = nested_models(nma)
        whole = for_inconsistency(nma, whole, models).procedure if recommended else whole
        test = inconsistency_table(nma, request.again(whole), models).iloc[0]
    except NotApplicable:
        test = pd.Series({"pvalue": np.nan, "note": ""})
    local = for_splits(nma, local).procedure if recommended else local
    split = split_nodes(nma, request.again(local), None, at, False)
    notes.append(
        f"Incoherence is judged by node splitting ({options.method_name(local)}), or else by the "
        f"design-by-treatment test ({options.method_name(whole)})."
    )
    found = dict.fromkeys(index, _with_caveat(concerns.global_incoherence(test["pvalue"]), test))
    for pair, row in split[split["testable"]].iterrows():
        direct, indirect = (
            (row[f"{part}_lower"], row[f"{part}_upper"]) for part in ("direct", "indirect")
        )
        concern = concerns.local_incoherence(row["pvalue"], direct, indirect, delta)
        found[pair] = _with_caveat(concern, row)
    return list(found.values())


def _with_caveat(concern: Concern, test: pd.Series) -> Concern:
    weak = concern.level < 3 and "cannot tell" in test["note"]
    return concern._replace(reason=concern.reason + "; the test has little power" * weak)
