"""The command's flags. Nothing slow is imported here, so that --help is instant."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..choices import COUNT_ESTIMATORS, ESTIMATORS, EXAMPLES, LIKELIHOODS, METHODS
from ..version import __version__


class _Assignments(argparse.Action):
    """Collects NAME=VALUE in a dict, refusing two values for one name."""

    def __call__(self, parser: Any, namespace: Any, argument: Any, flag: Any = None) -> None:
        name, equals, value = (part.strip() for part in argument.partition("="))
        if not equals:
            raise argparse.ArgumentError(self, f"{argument!r} is not of the form NAME=VALUE")
        given = dict(getattr(namespace, self.dest))
        if given.setdefault(name, value) != value:
            raise argparse.ArgumentError(
                self, f"{name} is given as both {given[name]!r} and {value!r}. Give one a run."
            )
        setattr(namespace, self.dest, given)


class _Conditions(argparse.Action):
    """Collects COLUMN=VALUE in a dict. Several values of one column are alternatives."""

    def __call__(self, parser: Any, namespace: Any, argument: Any, flag: Any = None) -> None:
        name, equals, value = (part.strip() for part in argument.partition("="))
        if not equals:
            raise argparse.ArgumentError(self, f"{argument!r} is not of the form COLUMN=VALUE")
        given = dict(getattr(namespace, self.dest))
        earlier = given.get(name, [])
        values = [*([earlier] if isinstance(earlier, str) else earlier), value]
        setattr(namespace, self.dest, given | {name: values if earlier != [] else value})


def _overridden(flag: str, value: Any, earlier: Any) -> None:
    print(
        f"warning: {flag} takes one value: {value} is used, and {earlier} is not.", file=sys.stderr
    )


class _Single(argparse.Action):
    """Stores a value, and says so when it overrides an earlier one."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: Any = None) -> None:
        given = vars(namespace).setdefault("given", {})
        if given.get(self.dest, value) != value:
            _overridden(flag, value, given[self.dest])
        given[self.dest] = value
        setattr(namespace, self.dest, value)


def _pair_directions(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    """Leave an outcome, or None, and a direction, or None, for each analysis."""
    outcomes, better = arguments.outcome or [None], arguments.better
    if len(outcomes) == 1:
        for earlier in set(better[:-1]) - set(better[-1:]):
            _overridden("--better", better[-1], earlier)
        better = better[-1:]
    if better and len(better) != len(outcomes):
        parser.error(f"give a --better for each of the {len(outcomes)} outcomes, in their order")
    if len({str(name).casefold() for name in outcomes}) < len(outcomes):
        parser.error("--outcome names an outcome twice")
    arguments.analyses = list(zip(outcomes, better or [None] * len(outcomes), strict=True))


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="nmaregress",
        description="Network meta-analysis with intervals that hold when studies are few.",
        allow_abbrev=False,
    )
    parser.register("action", None, _Single)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", type=Path, help="CSV or other text, a workbook, or a RevMan file"
    )
    source.add_argument("--example", choices=EXAMPLES, help="a built-in data set")
    parser.add_argument("--version", action="version", version=f"nmaregress {__version__}")

    add = parser.add_argument_group("reading").add_argument
    add("--check", action="store_true", help="say how the file was read, and stop")
    add(
        "--outcome",
        action="append",
        default=[],
        metavar="TEXT",
        help="which outcome, visit or analysis: part of its name; repeat it for several",
    )
    add(
        "--where",
        action=_Conditions,
        default={},
        metavar="COLUMN=VALUE",
        help="keep only these rows",
    )
    add(
        "--measure",
        metavar="NAME",
        help="as risk_ratio; or what effects are: hazard_ratio, ratio, log_ratio, difference",
    )
    add(
        "--column",
        action=_Assignments,
        default={},
        metavar="ROLE=NAME",
        help="name a column, as in events=Deaths; or none, as in icc=",
    )
    add("--sheet", help="the workbook's sheet")
    add("--encoding", help="the code page of text that is not Unicode")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if it is unclear")
    add("--missing", choices=["drop", "raise", "keep"], help="for empty cells, and labels like NR")

    add = parser.add_argument_group("model").add_argument
    add("--formula", help="whole, or its right side; run as Python")
    add("--ratio", action="store_true", help="the given effects are logarithms of ratios")
    add("--reference", help="by default the treatment in most studies")
    add(
        "--heterogeneity",
        choices=["shared", "none", "unstructured", "shared+design"],
        help="default: shared; none with --estimator mh or firth",
    )
    add("--likelihood", choices=LIKELIHOODS, help="conditional is for rare events")
    add("--estimator", choices=ESTIMATORS, default="reml")
    add("--repeated-arms", choices=["raise", "pool", "keep"], default="raise")
    add("--disconnected", choices=["raise", "drop"], default="raise")

    add = parser.add_argument_group("intervals").add_argument
    add("--method", choices=METHODS, help="default: lr; wald with --estimator dl or mh")
    add(
        "--adjust",
        choices=["bartlett", "exact", "kenward-roger", "none"],
        default="default",
        help="default: bartlett; none with --estimator dl, mh or firth",
    )
    add("--bootstrap", type=int, metavar="DRAWS")
    add("--alpha", type=float, default=0.05, help="default: 0.05")
    add("--seed", type=int, default=0, help="default: 0")
    add("--at", action=_Assignments, default={}, metavar="COVARIATE=VALUE")

    add = parser.add_argument_group("for a guideline panel").add_argument
    several: dict[str, Any] = {"action": "append", "default": []}
    named: dict[str, Any] = {"action": _Assignments, "default": {}}
    add("--baseline", **several, type=float, metavar="RISK", help="for absolute effects, as 0.2")
    add("--scale", **named, metavar="NAME=SD", help="put a standardized difference back on it")
    add("--subgroups", **several, metavar="COLUMN", help="effects within its levels")
    add("--exclude", **several, metavar="STUDY", help="leave it out in a sensitivity analysis")
    add("--threshold", type=float, help="the least effect that matters, to rate certainty")
    add(
        "--judge",
        **named,
        metavar="NAME=VALUE",
        help="risk_of_bias or indirectness, a column; reporting_bias or overall, a level or an "
        "exported certainty table that you have filled in; rule",
    )

    add = parser.add_argument_group("output").add_argument
    add(
        "--better",
        **several,
        choices=["higher", "lower"],
        help="the good direction; one for each outcome",
    )
    add("--order", **several, help="effect, name, or treatments separated by commas")
    add("--report", type=Path, metavar="FILE", help="the report, as .html or .docx")
    add("--export", type=Path, metavar="FILE", help="tables, as .xlsx or as several .csv files")
    add("--figures", type=Path, metavar="FILE", help="fig.svg, .pdf or .png gives fig-1-network...")
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = parser.parse_args(words, argparse.Namespace(words=words))
    _pair_directions(parser, arguments)
    if arguments.heterogeneity is None:
        arguments.heterogeneity = "none" if arguments.estimator in COUNT_ESTIMATORS else "shared"
    return arguments
