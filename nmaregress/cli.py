"""The ``nmaregress`` command."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from . import __version__, datasets
from .analysis.review import Review
from .core.fit import ESTIMATORS, ConvergenceError
from .core.procedure import METHODS
from .data import formula as formulas
from .data.reading.headers import key, outcomes_in
from .data.reading.reader import formula_for, read_lines
from .display import output, report, summary, text
from .display.files import check_writable, resolved, write_files
from .errors import DataError, warn
from .model import NMAModel

_EXPORTED = [
    "effects",
    "coefficients",
    "league",
    "ranking",
    "heterogeneity",
    "prediction",
    "inconsistency",
    "node_split",
    "treatments",
    "comparisons",
]
# Messages name Python's arguments; these have flags of the same name.
_ARGUMENTS = re.compile(
    r"\b(repeated_arms|disconnected|heterogeneity|estimator|decimal|encoding|sheet|method|adjust"
    r"|bootstrap|better|column)s?="
)


def _assignment(argument: str) -> tuple[str, str]:
    name, equals, value = argument.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{argument!r} is not of the form NAME=VALUE")
    return name.strip(), value.strip()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="nmaregress",
        description="Network meta-analysis with intervals that hold when studies are few.",
        allow_abbrev=False,
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, help="CSV, TSV, xlsx or BUGS text")
    source.add_argument("--example", choices=list(datasets._EXAMPLES), help="a built-in data set")
    parser.add_argument("--version", action="version", version=f"nmaregress {__version__}")

    add = parser.add_argument_group("reading").add_argument
    add(
        "--column",
        action="append",
        default=[],
        type=_assignment,
        metavar="ROLE=NAME",
        help="name a column, as in events=Deaths",
    )
    add("--sheet", help="the workbook's sheet")
    add("--encoding", help="the code page of text that is not Unicode")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if it is unclear")

    add = parser.add_argument_group("model").add_argument
    add("--formula", help="run as Python; by default chosen from the columns")
    add("--ratio", action="store_true", help="the given effects are logarithms of ratios")
    add("--reference", help="by default the treatment in most studies")
    add("--heterogeneity", choices=["shared", "none", "unstructured"], default="shared")
    add("--estimator", choices=ESTIMATORS, default="reml")
    add("--repeated-arms", choices=["raise", "pool", "keep"], default="raise")
    add("--disconnected", choices=["raise", "drop"], default="raise")

    add = parser.add_argument_group("intervals").add_argument
    add("--method", choices=METHODS, help="default: lr; wald with --estimator dl")
    add(
        "--adjust",
        choices=["bartlett", "exact", "none"],
        default="default",
        help="default: bartlett; none with --estimator dl",
    )
    add("--bootstrap", type=int, metavar="DRAWS")
    add("--alpha", type=float, default=0.05, help="default: 0.05")
    add("--seed", type=int, default=0, help="default: 0")
    add("--at", action="append", default=[], type=_assignment, metavar="COVARIATE=VALUE")

    add = parser.add_argument_group("output").add_argument
    add("--better", choices=["higher", "lower"], help="the good direction, for a ranking")
    add("--report", type=Path, metavar="FILE.html")
    add("--export", type=Path, metavar="FILE", help="tables, as .xlsx or as several .csv files")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status, failure = 0, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            print(_run(arguments), flush=True)
        except BrokenPipeError:  # the reader, such as head, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except KeyboardInterrupt:
            status, failure = 130, "Interrupted."
        except OSError as error:
            status, failure = (
                1,
                f"{error.filename}: {error.strerror}." if error.filename else str(error),
            )
        except (ValueError, ImportError, ConvergenceError, MemoryError) as error:
            status, failure = 1, str(error) or "Out of memory."
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"warning: {_with_flags(message)}", file=sys.stderr)
    if failure:
        print(f"nmaregress: error: {_with_flags(failure)}", file=sys.stderr)
    return status


def _with_flags(message: str) -> str:
    flags = [f"--{name.replace('_', '-')}" for name in dict.fromkeys(_ARGUMENTS.findall(message))]
    if re.search(r"\((\.\.\.|events), ", message) and "--formula" not in message:
        flags.append("--formula")
    return text.printable(message) + (
        f" [On the command line: {', '.join(flags)}.]" if flags else ""
    )


def _run(arguments: argparse.Namespace) -> str:
    """Do the analysis, write any files, and return what to print."""
    if arguments.export and arguments.export.suffix.lower() not in (".xlsx", ".csv"):
        raise ValueError("--export takes a file name that ends in .xlsx or .csv.")
    if arguments.ratio and (arguments.formula or arguments.example):
        raise ValueError(
            "--ratio is for a formula chosen from a file's columns. In your own, write ratio=True."
        )
    if arguments.seed < 0:
        raise ValueError("--seed must be 0 or more.")
    outputs = [path for path in (arguments.export, arguments.report) if path]
    check_writable(outputs, [arguments.file] if arguments.file else [])  # before the long part
    data, formula, reference, better = _input(arguments)
    model = NMAModel.from_formula(
        formula,
        data,
        reference=reference,
        heterogeneity=arguments.heterogeneity,
        repeated_arms=arguments.repeated_arms,
        disconnected=arguments.disconnected,
        eval_env={},
    )
    fitted = model.fit(arguments.estimator)._fitted
    at = {name: _number_or_text(value) for name, value in arguments.at} or None
    adjust = None if arguments.adjust == "none" else arguments.adjust
    review = Review.of(
        fitted,
        better,
        at,
        arguments.alpha,
        arguments.method,
        adjust,
        arguments.bootstrap,
        arguments.seed,
    )
    printed = [
        str(summary.Summary(*summary.contents(fitted, review.request(), None)[:2])),
        _effects(review),
    ]
    if arguments.better:
        printed.append(_ranking(review))

    files = _write(arguments, review, model.notes)
    for name in _EXPORTED:  # not the report's comparison of methods that nobody asked for
        for message in review.cautions.get(name, []):
            warnings.warn(message, stacklevel=1)
    return "\n\n".join(printed + ([f"Wrote {', '.join(map(str, files))}"] if files else []))


def _write(arguments: argparse.Namespace, review: Review, notes: pd.DataFrame) -> list[Path]:
    contents = []
    if arguments.export:
        tables = {name: review.table(name) for name in _EXPORTED}
        tables = {name: table for name, table in tables.items() if not isinstance(table, str)}
        contents = output.export(tables | {"notes": notes}, arguments.export)
    if arguments.report:
        contents.append((arguments.report, report.render(review, "Network meta-analysis").encode()))
    write_files(contents, [arguments.file] if arguments.file else [])
    written = [path for path, _ in contents]
    if arguments.export and arguments.export.suffix.lower() == ".csv":
        _warn_of_leftovers(arguments.export, written)
    return written


def _warn_of_leftovers(export: Path, written: list[Path]) -> None:
    beside = [output.side_file(export, name) for name in _EXPORTED]
    stale = [str(path) for path in beside if path not in written and resolved(path).exists()]
    if stale:
        warn(
            f"This analysis has no table for {', '.join(stale)}. What is there is left from an "
            "earlier run: do not read it with these results."
        )


def _input(arguments: argparse.Namespace) -> tuple[pd.DataFrame, str, Any, str | None]:
    """Return the data, formula, reference and good direction."""
    if arguments.example:
        formula, reference, better = datasets._EXAMPLES[arguments.example]
        data = datasets.load(arguments.example)
        return (
            data,
            arguments.formula or formula,
            arguments.reference or reference,
            arguments.better or better,
        )
    formula = arguments.formula
    data = read_lines(
        arguments.file,
        dict(arguments.column),
        arguments.sheet,
        arguments.encoding,
        arguments.decimal,
        need_outcome=formula is None,
    )
    if formula is None:
        outcome, *others = outcomes_in(data.columns)
        if others:
            choices = " or ".join(repr(formula_for(name)) for name in (outcome, *others))
            raise DataError(
                f"The columns allow more than one outcome. Choose with --formula {choices}."
            )
        if arguments.ratio and "ratio" not in formulas.OUTCOMES[outcome].options:
            raise ValueError("--ratio is for published effects, and this file has arms' results.")
        formula = formula_for(outcome, arguments.ratio or data.attrs.get("ratio", False))
    else:
        data = _with_formula_names(data, formula)
    return data, formula, arguments.reference, arguments.better


def _with_formula_names(data: pd.DataFrame, formula: str) -> pd.DataFrame:
    """Let a formula name columns as the file does, in any case, as well as by standard names."""
    parsed = formulas.parse(formula)
    codes = [*(parsed.arguments[name] for name in parsed.outcome.columns), *parsed.factor_codes]
    wanted = {
        name
        for code in codes
        for name in (formulas.column_named(code), *formulas.names_in(code)[0])
        if name
    }
    known = {
        key(header): name
        for header, name in ({c: c for c in data.columns} | data.attrs["originals"]).items()
    }
    return data.assign(
        **{
            name: data[known[key(name)]]
            for name in wanted - {*data.columns, "np"}
            if key(name) in known
        }
    )


def _number_or_text(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value


def _effects(review: Review) -> str:
    table = review.table("effects")
    if isinstance(table, str):
        return table
    at = text.setting(table.attrs["at"], review.fitted.description.treatments)
    title = f"{table.attrs['scale'].capitalize()} against {table.attrs['versus']}"
    title += f", at {at}" if at else ""
    shown = text.formatted(table[["estimate", "lower", "upper", "pvalue"]])
    return _as_text(shown, f"{title} ({table.attrs['interval']})")


def _ranking(review: Review) -> str:
    table = review.table("ranking")
    if isinstance(table, str):
        return table
    return _as_text(
        text.formatted(table[["p_score", "sucra", "mean_rank"]]), f"Ranking ({table.columns.name})"
    )


def _as_text(table: pd.DataFrame, title: str) -> str:
    rows = [[str(cell) for cell in row] for row in output.cells(table)]
    return summary.Table(rows, True, text.printable(title)).as_text()
