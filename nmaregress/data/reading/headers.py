"""Recognising a layout from its column names."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ...errors import DataError, listing, suggestion

# Headers are compared without case, spaces or punctuation.
_ALIASES = {
    "study": "study studlab studyname studylabel studyid trial trialname trialid id",
    "treatment": "treatment treatments treat trt t intervention",
    "events": "events event responders r d",
    "n": "n samplesize total participants patients",
    "time": "time exposure e persontime personyears",
    "mean": "mean y",
    "sd": "sd stddev stdev standarddeviation",
    "se": "se stderr stderror standarderror sete",
    "diff": "diff",
    "effect": "effect te lnor logor lnrr logrr lnhr loghr",
}
_ROLE_OF = {alias: role for role, aliases in _ALIASES.items() for alias in aliases.split()}
ROLES = (*_ALIASES, "y", "treat1", "treat2")

# The sets of columns that make an outcome; an earlier one wins over one that it overlaps.
OUTCOME_COLUMNS = {
    "contrast": ("effect", "se", "treat1", "treat2"),
    "relative_effect": ("diff", "se"),
    "odds_ratio": ("events", "n"),
    "rate_ratio": ("events", "time"),
    "mean_difference": ("mean", "sd", "n"),
    "arm_estimate": ("y", "se"),
}


class Unrecognised(DataError):
    """These cells are not the header of a known layout; ``score`` says how near they come."""

    def __init__(self, message: str, score: int = 0) -> None:
        super().__init__(message)
        self.score = score


@dataclass
class Layout:
    """Where things are in a row.

    Attributes
    ----------
    arms : dict
        For each arm of a wide row, or once under "" for a long one: names to positions. An arm
        with no treatment column is named by its key.
    shared : dict
        Other columns, which apply to the whole row.
    arm_count, baseline_variance : int or None
        The positions of BUGS's ``na[]`` and ``V[]``.
    """

    study: int | None
    arms: dict[str, dict[str, int]]
    shared: dict[str, int] = field(default_factory=dict)
    arm_count: int | None = None
    baseline_variance: int | None = None
    log_ratios: bool = False
    other_id: int | None = None

    @property
    def wide(self) -> bool:
        return "" not in self.arms


def key(header: str) -> str:
    folded = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded


def outcomes_in(names: Collection[str]) -> list[str]:
    """Return the outcomes that these standard columns allow, without weaker readings of them."""
    found: list[str] = []
    for outcome, columns in OUTCOME_COLUMNS.items():
        overlaps = any(
            columns[0] == OUTCOME_COLUMNS[name][0] or name in ("contrast", "relative_effect")
            for name in found
        )
        if set(columns) <= set(names) and not overlaps:
            found.append(outcome)
    return found


def recognise(headers: list[str], named: Mapping[str, str], need_outcome: bool) -> Layout:
    """Return the layout. ``named`` maps roles to headers, or to the stems of numbered ones."""
    keys = [key(header) for header in headers]
    role_of = {alias: role for alias, role in _ROLE_OF.items() if role not in named}
    for role, header in named.items():
        if not any(re.fullmatch(rf"{re.escape(key(header))}\d*", found) for found in keys):
            known = suggestion(header, [h for h in headers if h], "columns")
            raise Unrecognised(
                f"There is no column {header!r}. {known}", sum(k in _ROLE_OF for k in keys)
            )
        role_of[key(header)] = "mean" if role == "y" else role
    found: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, name in enumerate(keys):
        stem, number = _split_number(name)
        if role_of.get(name) in ("treat1", "treat2"):
            found[role_of[name][-1]]["treatment"].append(position)
        elif name in role_of:
            found[""][role_of[name]].append(position)
        elif number and role_of.get(stem, "study") != "study":
            found[number][role_of[stem]].append(position)
    score = sum(len(roles) for roles in found.values())
    plain = found.pop("", {})
    studies = sorted(
        plain.pop("study", []),
        key=lambda p: (_ALIASES["study"] + " " + keys[p]).split().index(keys[p]),
    )
    layout = Layout(studies[0] if studies else None, _arms(headers, plain, dict(found)))
    layout.other_id = next(
        (position for position in studies[1:] if keys[position].endswith("id")), None
    )
    if layout.wide and "na" in keys and "a" not in map(key, layout.arms):  # Stata's nA is a size
        layout.arm_count = keys.index("na")
    if layout.wide:
        _mark_contrasts(layout, keys)
    columns = {name for arm in layout.arms.values() for name in arm}
    row_per_study = layout.wide and (
        layout.arm_count is not None or len(layout.arms) > 2 or "[," in "".join(headers)
    )
    lacking = ["the study"] * (layout.study is None and not row_per_study)
    lacking += ["the treatment"] * (not layout.wide and not columns & {"treatment", "treat1"})
    lacking += ["an outcome"] * (need_outcome and not outcomes_in(columns))
    if lacking:
        raise Unrecognised(_explain(lacking, headers), score)
    _check_complete(layout, headers, keys, studies)
    _add_other_columns(layout, headers, keys)
    layout.log_ratios = "effect" in columns and keys[layout.arms[""]["effect"]].startswith(
        ("ln", "log")
    )
    return layout


def _split_number(name: str) -> tuple[str, str]:
    stem = name.rstrip("0123456789")
    return stem, str(int(name[len(stem) :][:9])) if stem != name else ""


def _arms(
    headers: list[str], plain: dict[str, list[int]], numbered: dict[str, dict[str, list[int]]]
) -> dict[str, dict[str, int]]:
    with_treatment = sorted((n for n in numbered if "treatment" in numbered[n]), key=int)
    if with_treatment and "treatment" in plain:
        first, second = plain["treatment"][0], numbered[with_treatment[0]]["treatment"][0]
        raise DataError(
            f"Both {headers[first]!r} and {headers[second]!r} look like treatments, so the layout "
            "is unclear. Number the columns of every arm, or rename the one that is no treatment."
        )
    if with_treatment == ["1", "2"] and "se" in plain and {"effect", "mean", "diff"} & set(plain):
        effect = plain.get("effect") or plain.get("diff") or plain["mean"]
        roles = {
            "treat1": numbered["1"]["treatment"],
            "treat2": numbered["2"]["treatment"],
            "effect": effect,
            "se": plain["se"],
        }
        return {"": _standard(headers, roles)}
    if len(with_treatment) > 1:
        return {
            number: _standard(headers, numbered[number]) for number in sorted(numbered, key=int)
        }
    by_suffix = {} if "treatment" in plain else _named_by_suffix(headers)
    return by_suffix or {"": _standard(headers, plain)}


def _standard(headers: list[str], roles: dict[str, list[int]]) -> dict[str, int]:
    """Keep the roles that make up outcomes, one column each, in the standard order."""
    if "mean" in roles and "se" in roles and not {"sd", "n"} <= set(roles):
        roles = {"y" if role == "mean" else role: positions for role, positions in roles.items()}
    wanted = [name for outcome in outcomes_in(roles) for name in OUTCOME_COLUMNS[outcome]] or list(
        roles
    )
    wanted += ["time"] * ("events" in wanted)
    chosen = {}
    for role in dict.fromkeys(["treatment", "treat1", "treat2", *wanted]):
        positions = roles.get(role, [])
        exact = [p for p in positions if _split_number(key(headers[p]))[0] == role]
        if len(exact or positions) > 1:
            raise DataError(
                f"The columns {listing(headers[p] for p in positions)} could each be {role}. "
                f"Rename or remove one, or choose with columns={{{role!r}: ...}}."
            )
        if positions:
            chosen[role] = (exact or positions)[0]
    return chosen


def _named_by_suffix(headers: list[str]) -> dict[str, dict[str, int]]:
    """Read Stata's wide form, dA nA dB nB, where the suffix is the treatment."""
    stems = [
        alias
        for alias, role in _ROLE_OF.items()
        if role not in ("study", "treatment", "diff", "effect")
    ]
    candidates: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    spelling: dict[str, str] = {}
    for position, header in enumerate(headers):
        for stem in stems:
            suffix = header[len(stem) :].strip("_. ")
            if header.casefold().startswith(stem) and suffix and "[" not in suffix:
                candidates[suffix.casefold()][_ROLE_OF[stem]].append(position)
                spelling.setdefault(suffix.casefold(), suffix)
    arms = {
        spelling[s]: _standard(headers, roles) for s, roles in candidates.items() if len(roles) > 1
    }
    arms = {suffix: arm for suffix, arm in arms.items() if outcomes_in(arm)}
    if len(arms) < 2:
        return {}
    used = {position for arm in arms.values() for position in arm.values()}
    prefixes = {
        re.escape(headers[p][: -len(suffix)]) for suffix, arm in arms.items() for p in arm.values()
    }
    for position, header in enumerate(headers):
        orphan = (
            re.fullmatch(rf"({'|'.join(prefixes)})([A-Z]\w*|\d+)", header) and not header.isupper()
        )
        numbered = _split_number(key(header))[1] in arms
        if position not in used and (orphan or numbered):
            raise DataError(
                f"The column {header!r} does not fit the others, whose endings {listing(arms)} "
                "would be the treatments. Complete its arm's columns; or, if it holds treatments, "
                "name its stem with columns={'treatment': ...}."
            )
    return arms


def _mark_contrasts(layout: Layout, keys: list[str]) -> None:
    """In BUGS's contrast form the first arm has no result, and the others are against it."""
    first, *others = layout.arms.values()
    if set(first) == {"treatment"} and all({"y", "diff", "effect"} & set(arm) for arm in others):
        for arm in others:
            name = next(name for name in ("y", "diff", "effect") if name in arm)
            arm["diff"], arm["se"] = arm.pop(name), arm.pop("se", -1)
        layout.baseline_variance = keys.index("v") if "v" in keys else None


def _check_complete(
    layout: Layout, headers: list[str], keys: list[str], studies: list[int]
) -> None:
    if len(studies) > 1 and keys[studies[0]] == keys[studies[1]]:
        raise DataError(
            f"More than one column is called {headers[studies[0]]!r}. Rename all but one."
        )
    names = {name for arm in layout.arms.values() for name in arm}
    for place, (number, arm) in enumerate(layout.arms.items()):
        absent = sorted(name for name in names if arm.get(name, -1) < 0)
        if absent and not (place == 0 and "diff" in names):
            raise DataError(
                f"Arm {number} has no column for {', '.join(absent)}. Add it, or check the "
                "headers' spelling."
            )


def _add_other_columns(layout: Layout, headers: list[str], keys: list[str]) -> None:
    """Keep everything else as covariates; dose1, dose2, ... become each arm's dose."""
    used = {layout.study, layout.arm_count, layout.baseline_variance}
    used |= {position for arm in layout.arms.values() for position in arm.values()}
    taken = {"study", "treatment"} | {name for arm in layout.arms.values() for name in arm}
    endings = [_split_number(name) for position, name in enumerate(keys) if position not in used]
    for position, header in enumerate(headers):
        if position in used or not header:
            continue
        stem, number = _split_number(keys[position])
        per_arm = (
            number
            and {(stem, arm) for arm in list(layout.arms)[:2]} <= set(endings)
            and number in layout.arms
        )
        name = re.sub(
            r"^covar\.(?=.)|\[\]$", "", re.sub(r"[\W_]*\d+\W*$", "", header) if per_arm else header
        )
        target = layout.arms[number] if per_arm else layout.shared
        while name in taken or name in target or not name:
            name += "_"
        target[name] = position


def _explain(lacking: list[str], headers: list[str]) -> str:
    near = [
        f"{header!r} for {_ROLE_OF[match]!r}"
        for header in headers
        if key(header) not in _ROLE_OF
        for match in difflib.get_close_matches(key(header), _ROLE_OF, n=1, cutoff=0.75)
    ]
    return (
        f"No column was recognised as {' or '.join(lacking)}. The columns are "
        f"{listing(h[:40] for h in headers if h)}. "
        + (f"Did you mean {', '.join(near)}? " if near else "")
        + "Name them with columns={'study': ..., 'treatment': ..., 'events': ...}. "
        + "An outcome needs "
        + "; ".join(", ".join(columns) for columns in list(OUTCOME_COLUMNS.values())[::-1])
        + "."
    )
