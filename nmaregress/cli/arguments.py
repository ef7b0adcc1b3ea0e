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


class _Single(argparse.Action):
    """Stores a value, and says so when it overrides an earlier one."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: Any = None) -> None:
        given = vars(namespace).setdefault("given", {})
        if given.get(self.dest, value) != value:
            message = f"{flag} takes one value: {value} is used, and {given[self.dest]} is not."
            print(f"warning: {message}", file=sys.stderr)
        given[self.dest] = value
        setattr(namespace, self.dest, value)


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
    add("--outcome", metavar="TEXT", help="which outcome, visit or analysis: part of its name")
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

    add = parser.add_argument_group("output").add_argument
    add("--better", choices=["higher", "lower"], help="the good direction, for a ranking")
    add("--report", type=Path, metavar="FILE", help="the report, as .html or .docx")
    add("--export", type=Path, metavar="FILE", help="tables, as .xlsx or as several .csv files")
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = parser.parse_args(words, argparse.Namespace(words=words))
    if arguments.heterogeneity is None:
        arguments.heterogeneity = "none" if arguments.estimator in COUNT_ESTIMATORS else "shared"
    return arguments
