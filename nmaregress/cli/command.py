"""Running the analysis that the flags ask for."""

import argparse
import io
import os
import re
import sys
import warnings
from pathlib import Path

import pandas as pd

from .. import datasets
from ..analysis.review import Review
from ..analysis.shared.options import Keywords
from ..core.likelihoods.estimates import ConvergenceError
from ..display.export import export, side_file
from ..display.files import check_writable, resolved, write_files
from ..display.report.output import report_file
from ..display.text import screen
from ..display.text.escaping import printable
from ..errors import warn
from .models import describe, model_for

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
    r"|likelihood|bootstrap|better|outcome|where|measure|missing|column)s?=(?! cannot)"
)


def execute(arguments: argparse.Namespace) -> int:
    """Print the results, or one message, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status, failure = 0, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            print(_run(arguments), flush=True)
        except BrokenPipeError:  # the reader, such as head, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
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
    found = re.search(r"\n  1\. .*:\n     nmaregress ", message)
    message, commands = (
        (message[: found.start()], message[found.start() :]) if found else (message, "")
    )
    flags = [f"--{name.replace('_', '-')}" for name in dict.fromkeys(_ARGUMENTS.findall(message))]
    if re.search(r"\((\.\.\.|events), ", message) and "--formula" not in message:
        flags.append("--formula")
    hint = f" [On the command line: {', '.join(flags)}.]" if flags else ""
    return printable(message + hint + commands)


def _run(arguments: argparse.Namespace) -> str:
    """Do the analysis, write any files, and return what to print."""
    if arguments.export and arguments.export.suffix.lower() not in (".xlsx", ".csv"):
        raise ValueError("--export takes a file name that ends in .xlsx or .csv.")
    if arguments.seed < 0:
        raise ValueError("--seed must be 0 or more.")
    outputs = [path for path in (arguments.export, arguments.report) if path]
    check_writable(outputs, [arguments.file] if arguments.file else [])  # before the long part
    model = model_for(arguments, arguments.outcome)
    if arguments.check:
        return describe(model)
    better = arguments.better or (arguments.example and datasets._EXAMPLES[arguments.example][2])
    nma = model.fit(arguments.estimator)._nma
    at = {name: _number_or_text(value) for name, value in arguments.at.items()} or None
    adjust = None if arguments.adjust == "none" else arguments.adjust
    keywords = Keywords(
        arguments.alpha, arguments.method, adjust, arguments.bootstrap, arguments.seed
    )
    review = Review.of(nma, keywords, better, at)
    printed = [screen.overview(review, ranked=bool(arguments.better))]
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
        contents = export(tables | {"notes": notes}, arguments.export)
    if arguments.report:
        contents.append(report_file(review, "Network meta-analysis", arguments.report))
    write_files(contents, [arguments.file] if arguments.file else [])
    written = [path for path, _ in contents]
    if arguments.export and arguments.export.suffix.lower() == ".csv":
        _warn_of_leftovers(arguments.export, written)
    return written


def _warn_of_leftovers(export: Path, written: list[Path]) -> None:
    beside = [side_file(export, name) for name in _EXPORTED]
    stale = [str(path) for path in beside if path not in written and resolved(path).exists()]
    if stale:
        warn(
            f"This analysis has no table for {', '.join(stale)}. What is there is left from an "
            "earlier run: do not read it with these results."
        )


def _number_or_text(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value
