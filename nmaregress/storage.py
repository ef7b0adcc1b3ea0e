"""Saved models and results, as plain values under a format number.

docs/architecture.md describes the format. A pickle names only `restore`, so that function must
keep its name and module; everything else here may change if the saved values keep their meaning.
"""

import importlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .analysis.fitted import MetaAnalysis
from .core.likelihoods.fit import Estimates, Fit
from .core.linear import structures
from .core.linear.canonical import canonical_form
from .core.linear.identification import Unidentified, find_unidentified
from .core.linear.model import LinearModel
from .core.numerics.blocks import BlockMatrix
from .core.numerics.cones import Cone
from .data.design.covariate_patterns import CovariatePattern
from .data.design.matrix import Design, NewArms
from .data.design.random_effects import RandomEffects
from .data.design.right_side import RightSide
from .data.outcomes.audit import Note
from .data.outcomes.network import Network
from .data.specification import Specification, StudyData
from .errors import DataError

FORMAT = 2
State = dict[str, Any]
_DESCRIPTION = [
    "formula",
    "options",
    "measure",
    "ratio",
    "names",
    "terms",
    "treatments",
    "n_studies",
    "nobs",
    "labelled",
]


def restore(state: State) -> Any:
    """Rebuild a model, or results if the state holds a fit."""
    from .model import NMAModel  # which imports this module to save itself
    from .results import NMAResults, NMAResultsWrapper

    if state["format"] > FORMAT:
        raise ValueError(
            f"This file has format {state['format']}, and this version of nmaregress reads up to "
            f"{FORMAT}. Upgrade nmaregress."
        )
    description = _load_description(state["model"])
    evidence = None if state["data"] is None else _load_evidence(state["data"], description)
    model = NMAModel._assemble(description, evidence)
    if "fit" not in state:
        return model
    return NMAResultsWrapper(NMAResults(model, _load_fit(state["fit"], description, evidence)))


def model_state(description: Specification, evidence: StudyData | None) -> State:
    between = description.between
    model = {name: getattr(description, name) for name in _DESCRIPTION}
    model["notes"] = [note._asdict() for note in description.notes]
    model["between"] = {
        "kind": between.kind,
        "labels": between.labels,
        "known": between.known,
        "frame": between.frame,
    }
    data = None if evidence is None else _evidence_state(evidence)
    return dict(_plain({"format": FORMAT, "model": model, "data": data}))


def results_state(fitted: MetaAnalysis) -> State:
    estimates, setting = fitted.fit.estimates, fitted.portable_setting()
    fit = {
        "estimator": fitted.fit.estimator,
        "theta": estimates.theta,
        "params": estimates.params,
        "cov": estimates.cov,
        "loglike": estimates.loglike,
        "n_variances": fitted.n_variances,
        "uninformed": fitted.uninformed,
        "unidentified": fitted.fit.unidentified and vars(fitted.fit.unidentified),
        "setting": setting
        and {"rows": setting.arms.rows, "excess": setting.arms.excess, "values": setting.values},
    }
    return model_state(fitted.description, fitted.evidence) | {"fit": _plain(fit)}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_plain, value))
    return value


def _array(value: Any) -> Any:
    return None if value is None else np.array(value)


def _load_description(state: State) -> Specification:
    between = state["between"]
    return Specification(
        **{name: state[name] for name in _DESCRIPTION},
        notes=[Note(**note) for note in state["notes"]],
        between=RandomEffects(
            between["kind"], between["labels"], _array(between["known"]), _array(between["frame"])
        ),
    )


def _load_fit(state: State, description: Specification, evidence: StudyData | None) -> MetaAnalysis:
    theta, params, cov = (np.array(state[name]) for name in ("theta", "params", "cov"))
    estimates = Estimates(theta, params, cov, state["loglike"])
    linear = evidence.linear if evidence else None
    fit = Fit(linear, state["estimator"], estimates, _load_unidentified(state, description, linear))
    saved = state["setting"]
    setting = saved and CovariatePattern(
        NewArms(np.array(saved["rows"]), np.array(saved["excess"])), saved["values"]
    )
    return MetaAnalysis(
        description, evidence, fit, state["n_variances"], state["uninformed"], setting
    )


def _load_unidentified(
    state: State, description: Specification, linear: LinearModel | None
) -> Unidentified | None:
    if not state["uninformed"]:
        return None
    if "unidentified" in state:
        return Unidentified(**{name: np.array(v) for name, v in state["unidentified"].items()})
    if linear is not None:
        return find_unidentified(canonical_form(linear))
    return _unidentified_from_words(" ".join(state["uninformed"]), len(state["theta"]), description)


def _unidentified_from_words(message: str, size: int, description: Specification) -> Unidentified:
    """Format 1 kept only the warning. Take all that it names as unknown, to be safe."""
    between, names = description.between, description.names
    if between.kind == "unstructured" and between.elements is not None:
        cells = list(zip(*np.triu_indices(len(between.labels)), strict=True))
        words = [f"({between.labels[a]}, {between.labels[b]})" for a, b in cells]
        functions = np.array([between.elements[:, a, b] for a, b in cells])
    else:
        words, functions = [f"heterogeneity[{k}]" for k in range(size)], np.eye(size)
    directions = np.linalg.qr(np.linalg.inv(functions)[:, [word in message for word in words]])[0]
    named = message.partition("standard errors of")[2]
    cut_short = named.endswith(" more.")
    unsettled = np.diag([float(cut_short or repr(name) in named) for name in names])
    slopes = directions[:, 0, None, None] * unsettled
    return Unidentified(np.ones(size), directions, np.eye(len(names)), slopes)


def _evidence_state(evidence: StudyData) -> State:
    linear, index = evidence.linear, evidence.index
    implied = linear.structure.kind in ("none", "shared")
    return {
        "y": linear.y,
        "design": linear.design,
        "study": evidence.study,
        "studies": evidence.studies,
        "block_rows": linear.within.rows,
        "within": linear.within.stacks,
        "between": None if implied else linear.structure.matrices.stacks,
        "index": None if index is None else {"labels": index.tolist(), "names": list(index.names)},
        "trials": evidence.design and _trials_state(evidence.design, evidence.table),
    }


def _load_evidence(state: State, description: Specification) -> StudyData:
    rows, kind = tuple(map(np.array, state["block_rows"])), description.between.kind
    if state["between"] is None:
        structure = (structures.shared if kind == "shared" else structures.common_effect)(rows)
    else:
        matrices = BlockMatrix(rows, tuple(map(np.array, state["between"])))
        cone = (
            description.between.cone
            if kind == "unstructured"
            else Cone.of_weights(len(matrices.stacks[0]))
        )
        structure = structures.Structure(kind, matrices, cone)
    within = BlockMatrix(rows, tuple(map(np.array, state["within"])))
    linear = LinearModel(np.array(state["y"]), np.array(state["design"]), within, structure)
    index = state["index"] and pd.Index(state["index"]["labels"]).set_names(state["index"]["names"])
    design = state["trials"] and _load_trials(
        state["trials"], state["studies"], description, linear
    )
    table = state["trials"]["table"] if design else {}
    return StudyData(linear, np.array(state["study"]), state["studies"], design, table, index)


def _trials_state(design: Design, table: State) -> State:
    network = design.network
    return {
        "study": network.study,
        "treatment": network.treatment,
        "counts": network.counts,
        "covariates": {
            name: {
                "codes": column.codes,
                "levels": column.categories.tolist(),
                "ordered": column.ordered,
            }
            if isinstance(column, pd.Categorical)
            else column
            for name, column in network.covariates.items()
        },
        "table": table,
        "text_as_categories": design.right.text_as_categories,
        "by_treatment": design.by_treatment,
        "treatment_names": design.right.treatment_names,
        "namespace": _namespace_state(design.right.namespace),
    }


def _load_trials(
    state: State, studies: list[Any], description: Specification, linear: LinearModel
) -> Design:
    covariates = {
        name: pd.Categorical.from_codes(column["codes"], column["levels"], column["ordered"])
        if isinstance(column, dict)
        else np.array(column)
        for name, column in state["covariates"].items()
    }
    counts = {name: np.array(column) for name, column in state["counts"].items()}
    network = Network(
        studies,
        description.treatments,
        np.array(state["study"]),
        np.array(state["treatment"]),
        counts,
        covariates,
    )
    right = RightSide(
        str(description.formula),
        state["treatment_names"],
        _SavedNames(state["namespace"]),
        state.get("text_as_categories", True),
    )
    return Design(
        linear.design,
        description.names,
        description.terms,
        _array(state["by_treatment"]),
        right,
        network,
    )


def _is_plain(value: Any) -> bool:
    if type(value) in (list, tuple, set, frozenset, dict):
        return all(map(_is_plain, value.items() if isinstance(value, dict) else value))
    return value is None or type(value) in (bool, int, float, str)


def _namespace_state(namespace: Mapping[str, Any]) -> State:
    """Save the formula's constants by value, and its modules and functions by name."""
    if isinstance(namespace, _SavedNames):
        return namespace.entries
    entries: State = {}
    for name, value in namespace.items():
        if isinstance(value, types.ModuleType):
            entries[name] = {"module": value.__name__, "path": ""}
        elif _is_plain(_plain(value)):
            entries[name] = {"array" if isinstance(value, np.ndarray) else "value": _plain(value)}
        else:
            module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
            entries[name] = {
                "module": module,
                "path": getattr(value, "__qualname__", getattr(value, "__name__", "?")),
            }
    return entries


class _SavedNames(Mapping[str, Any]):
    """Finds a saved formula's functions only when it must be evaluated again."""

    def __init__(self, entries: State) -> None:
        self.entries = entries

    def __getitem__(self, name: str) -> Any:
        entry = self.entries[name]
        if "module" not in entry:
            return np.array(entry["array"]) if "array" in entry else entry["value"]
        try:
            value = importlib.import_module(entry["module"] or "?")
            for part in filter(None, entry["path"].split(".")):
                value = getattr(value, part)
        except (ImportError, AttributeError):
            raise DataError(
                f"New covariate values need the formula's {name!r}, which could not be saved with "
                "the results. Define it at the top level of a module, or fit the model again."
            ) from None
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)
