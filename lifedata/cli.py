"""The `lifedata` command. Its options are made from the keywords of the calls behind it."""

import argparse
import contextlib
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from lifedata import plan
from lifedata._options import check_choice
from lifedata.accessor import LifeAccessor
from lifedata.models.registry import FAMILIES
from lifedata.output.files import FORMATS, encoded, write_whole
from lifedata.output.flags import in_flags
from lifedata.output.inputs import refuse_overwriting, source_apart_from
from lifedata.records import Roles, assumptions
from lifedata.records.advice import for_shell
from lifedata.records.files.log import Log
from lifedata.records.files.reader import read, read_with_lines
from lifedata.records.repairs import LogRoles

_VERBS = {
    "fit": ("fit", "a distribution's parameters"),
    "b-life": ("b_life", "the age by which a percentage has failed"),
    "mixture": ("mixture", "a mixed population"),
    "chi2": ("chi2_bounds", "exact bounds on a constant failure rate and MTBF"),
    "gof": ("gof", "goodness of fit"),
    "compare": ("compare", "distributions, ranked"),
    "degradation": (
        "degradation_forecast",
        "the path of repeated readings or, with --limit, a forecast of life",
    ),
    "forecast": ("forecast", "further failures among the survivors"),
    "backtest": ("backtest", "forecasts from earlier dates, beside what happened"),
    "failure-modes": ("failure_modes", "a distribution for each labelled failure mode"),
    "rank-groups": ("rank_groups", "which groups fail more than the fleet does"),
    "rate-regression": ("rate_regression", "failure rates from totals, against covariates"),
    "mcf": ("mcf", "the mean cumulative repairs of a unit"),
    "compare-mcf": ("compare_mcf", "the difference between groups' mean cumulative repairs"),
    "explain": ("explain", "what was made of each column, and which lines were left out"),
    "report": ("report", "one HTML file with findings, plots and tables"),
}
_HELP = {
    "by": "columns whose groups are analysed apart",
    "time": "the column of ages",
    "failed": "the column in which 1 is a failure, or 'true' if every row is one",
    "count": "the column of units in each row, or 'false' if each row is one",
    "entry": "the column of ages at which observation began, or 'false' if all were seen from new",
    "censored": "the column in which 1 is a run-out",
    "status": "the column of status words or codes",
    "failure_codes": "the statuses that mean failure",
    "as_of": "the date of the data, for units with no end date",
    "fixed": "known parameters, as in shape=2",
    "prior": "95%% ranges from outside knowledge, as in shape=1.5,3",
    "pool": "shape or partial: what the groups share",
    "formula": "the covariates, as in 'log(load) + supplier'",
    "fdr": "the false discovery rate",
    "bounds": "auto, lr, wald, posterior, calibrated or none",
    "sides": "two, lower or upper",
    "limit": "a value, a change such as +25%%, or low,high; write a fall as --limit=-30%%",
    "stress": "column=law pairs, as in celsius=arrhenius",
    "use": "column=value pairs, as in celsius=40 or celsius=40,55",
    "shipments": "time=units pairs, as in 0=500,30=450",
    "model": "a life model, as in weibull:scale=1000,shape=2",
    "plan": "a CSV file that holds one plan",
}
_WORDS = {"dist", "method", "sides", "terminated", "criterion", "path", "title", "time_unit", "as_of"}
_WORDS |= {"encoding", "separator", "decimal", "sheet", "kind", "rates", "process", "temperature_unit"}
_WORDS |= {"pool", "formula", "policy", "law"}
_COLUMNS = {
    "time",
    "censored",
    "status",
    "lower",
    "upper",
    "count",
    "entry",
    "start",
    "end",
    "unit",
    "value",
    "exposure",
    "mode",
    "events",
    "cost",
}
_LISTS = {"by", "failure_codes", "components", "dists", "tests", "breakdown"}
_SWITCHES = {"failed", "count", "entry", "unit", "events", "dayfirst"}  # these may be true or false
_SWITCHES |= {"per_period", "total", "gaps", "warranty"}
_READING = [name for name in inspect.signature(read).parameters if name not in ("path", "explain")]
_KEYWORDS = {*Roles.__annotations__, *_WORDS, *_COLUMNS, *_LISTS, *_READING, *_HELP}
_KEYWORDS |= {
    "failures",
    "confidence",
    "simulations",
    "inspections",
    "percent",
    "at",
    "horizon",
    "usage",
    "cutoffs",
    *_SWITCHES,
}
_COMMANDS = {verb: name for name, (verb, _) in _VERBS.items()} | {"degradation": "degradation"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if match := re.fullmatch(r"argument (--[\w-]+): expected one argument", message):
            message += f" (write one that begins with a minus as {match[1]}=-...)"
        self.exit(2, f"lifedata: {message}. See '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lifedata",
        description="Life-data analysis of a file. Lists are parted by commas.",
        allow_abbrev=False,
    )
    with contextlib.suppress(metadata.PackageNotFoundError):
        parser.add_argument("--version", action="version", version=metadata.version("pandas-lifedata"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (verb, summary) in _VERBS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument(
            "file",
            nargs="?",
            default="-",
            help="text, a workbook, JSON or Parquet; standard input if left out",
        )
        _add_output(command, name == "report")
        _add_keywords(
            command, getattr(LifeAccessor, verb), {"self", "path"} if name == "report" else {"self"}
        )
        if name == "explain":
            for keyword in ("unit", "events", "value"):
                command.add_argument(
                    f"--{keyword}", action="append", default=argparse.SUPPRESS, metavar="X", help="a column"
                )
        reading = command.add_argument_group("reading the file")
        _add_keywords(reading, read, {"path", "explain"})
        reading.add_argument(
            "--explain", action="store_true", help="also say on standard error how it was read"
        )
    plans = commands.add_parser("plan", help="size a test").add_subparsers(
        dest="question", required=True, metavar="QUESTION"
    )
    for name in plan.__all__:
        summary = (getattr(plan, name).__doc__ or "").splitlines()[0].replace("%", "%%")
        command = plans.add_parser(
            name.replace("_", "-"), help=summary, description=summary, allow_abbrev=False
        )
        _add_output(command, False)
        _add_keywords(command, getattr(plan, name), set())
    return parser


def _add_output(command: argparse.ArgumentParser, is_report: bool) -> None:
    command.add_argument(
        "-o", "--output", metavar="FILE", required=is_report, help="write here, not to standard output"
    )
    if not is_report:
        command.add_argument(
            "--format", choices=FORMATS, help="by default as the file's name ends, else table"
        )


def _add_keywords(command: Any, call: Callable[..., Any], left_out: set[str]) -> None:
    parameters = inspect.signature(call).parameters
    roles = [name for name in Roles.__annotations__ if name not in parameters]
    for name, parameter in parameters.items():
        for keyword in {"roles": roles, "log": LogRoles.__annotations__}.get(name, {name} - left_out):
            default = None if parameter.kind is parameter.VAR_KEYWORD else parameter.default
            stated = "" if default in (None, parameter.empty, ()) else f" (default: {default})"
            command.add_argument(
                "--" + keyword.replace("_", "-"),
                action="append",
                default=argparse.SUPPRESS,
                required=default is parameter.empty and keyword != "limit",
                metavar="X",
                help=_HELP.get(keyword, "a column" if keyword in _COLUMNS else "") + stated,
            )


def _number(text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text.strip()


def _pairs(name: str, items: list[str]) -> dict[Any, Any]:
    if not all("=" in item for item in items):
        raise ValueError(f"--{name} takes name=value pairs, such as shape=2.")
    pairs = {_number(key): _number(value) for key, _, value in (item.partition("=") for item in items)}
    if len(pairs) < len(items):
        raise ValueError(f"--{name} gives one name twice. Give each once.")
    return pairs


def _listed_pairs(option: str, items: list[str]) -> dict[str, list[object]]:
    """As in celsius=40,55,volts=12."""
    found: dict[str, list[object]] = {}
    name = ""
    for item in items:
        own, _, value = item.rpartition("=")
        if not (name := own or name):
            raise ValueError(f"--{option} takes {_HELP[option].replace('%%', '%')}.")
        found.setdefault(name, []).append(_number(value))
    return found


def _value(name: str, texts: list[str], columns: Sequence[Any], of_a_plan: bool) -> Any:
    last = texts[-1]
    items = [item.strip() for text in texts for item in ([text] if text in columns else text.split(","))]
    if name in _SWITCHES and last not in columns and last.lower() in ("true", "false"):
        return last.lower() == "true"
    if name == "dayfirst":
        raise ValueError("--dayfirst takes true or false.")
    if name == "bounds" or (name == "failures" and last == "none" and of_a_plan):
        return None if last == "none" else last
    if name == "value" and len(items) > 1:
        return items
    if name == "prior" and not of_a_plan:
        return {term: own if len(own) > 1 else own[0] for term, own in _listed_pairs(name, items).items()}
    if name in ("stress", "use") and not of_a_plan:
        return _pairs(name, items) if name == "stress" else _listed_pairs(name, items)
    if name in _WORDS | _COLUMNS | {"failed"} or (name == "failures" and not of_a_plan):
        return "\t" if last in (r"\t", "tab") and name == "separator" else last
    if name in _LISTS:
        return items
    if name in ("fixed", "shipments") or (name in ("upkeep", "warranty") and "=" in last):
        return _pairs(name, items)
    if name == "plan":
        return pd.read_csv(last)
    if name == "model":
        family, _, terms = last.partition(":")
        check_choice("The family in --model", family, FAMILIES)
        return FAMILIES[family].model(**_pairs(name, terms.split(",")))
    return _number(items[0]) if len(items) == 1 else [_number(item) for item in items]


def _run(given: dict[str, Any]) -> None:
    command, output, form = given.pop("command"), given.pop("output"), given.pop("format", None)
    suffix = Path(output or "").suffix.lower().lstrip(".")
    form = form or (suffix if suffix in FORMATS else "table" if suffix in ("", "txt") else None)
    if command != "report" and (form is None or (form in FORMATS[3:] and not output)):
        raise ValueError(
            "Name the output .csv, .json, .parquet, .xlsx or .txt, or give both -o and --format."
        )
    if command == "plan":
        for source in given.get("plan", ()):
            refuse_overwriting(source, output)
        call = getattr(plan, given.pop("question").replace("-", "_"))
        result = call(**{name: _value(name, texts, (), True) for name, texts in given.items()})
    else:
        result = _analyse(command, given, output)
        if result is None:
            return
    for column in {"note", "why"}.intersection(result.columns):
        result[column] = result[column].map({note: _in_flags(note) for note in result[column].unique()})
    content = encoded(result, form or "table")
    if output:
        write_whole(output, content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()


def _analyse(command: str, given: dict[str, Any], output: str | None) -> pd.DataFrame | None:
    """None for a report, which writes itself."""
    reading = {name: _value(name, given.pop(name), (), False) for name in _READING if name in given}
    frame, log = read_with_lines(source_apart_from(given.pop("file"), output), **reading)
    explaining, whole = given.pop("explain"), list(frame.columns)
    if "failure_codes" in given and (status := given.get("status", [None])[-1]) in whole:
        whole += frame[status].astype(str).unique().tolist()  # a code may hold a comma
    options = {name: _value(name, texts, whole, False) for name, texts in given.items()}
    if command == "explain":
        return _explanation(frame, log, options)
    if explaining:
        kind = {"mcf": "repairs", "compare-mcf": "repairs", "degradation": "readings"}.get(command, "lives")
        roles = {
            name: options[name]
            for name in {*Roles.__annotations__, "unit", "events", "value", "gaps", "cost"} & options.keys()
        }
        table = _explanation(frame, log, roles | {"kind": kind})
        sys.stderr.write(encoded(table.assign(why=table["why"].map(_in_flags)), "table").decode())
    elif left_out := [str(line) for line, role, *_ in log.entries if role in ("summary", "note")]:
        lines = ", ".join(sorted(left_out, key=int)[:10]) + ", ..." * (len(left_out) > 10)
        _say(f"Left out as summaries or notes: line{'s' * (len(left_out) > 1)} {lines}. --explain says why.")
    assumptions.warn_of(log.assumptions)
    if command == "report":
        frame.life.report(output, **options)
        return None
    path_only = command == "degradation" and not options.keys() & {"limit", "at", "percent"}
    defaults = {"limit": None} if command == "degradation" and not path_only else {}
    return getattr(frame.life, "degradation" if path_only else _VERBS[command][0])(**defaults | options)


def _explanation(frame: pd.DataFrame, log: Log, roles: dict[str, Any]) -> pd.DataFrame:
    """The columns, and then the lines."""
    columns, lines = frame.life.explain(**roles).rename(columns={"column": "part"}), log.table()
    columns["part"] = "column " + columns["part"]
    parts = ["file" if pd.isna(line) else f"line {line}" for line in lines.pop("line")]
    return pd.concat([columns, lines.assign(part=parts)], ignore_index=True) if parts else columns


def _in_flags(message: str) -> str:
    return in_flags(message, _KEYWORDS, _COMMANDS)


def _say(message: object) -> None:
    """On one line, with keywords spelt as options."""
    print("lifedata:", " ".join(_in_flags(str(message)).splitlines()), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    given = vars(_parser().parse_args(arguments))
    try:
        with warnings.catch_warnings(record=True) as caught, for_shell():
            warnings.simplefilter("always", UserWarning)
            _run(given)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            _say(message)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        _say(f"{error.strerror}: {error.filename}." if error.filename else error)
        return 1
    except (ValueError, TypeError, ArithmeticError, MemoryError) as error:
        _say(str(error) or "There is not enough memory. Split the file.")
        return 1
    return 0
