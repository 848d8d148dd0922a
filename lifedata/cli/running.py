"""Reading the input, making the call, and writing its result."""

import io
import sys
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import pandas as pd

from lifedata._help import Option
from lifedata._labels import SOURCE
from lifedata.analyses.fleet.predict import FAILED
from lifedata.cli import commands
from lifedata.cli.commands import Command, Source
from lifedata.cli.inputs import refuse_overwriting, source_apart_from
from lifedata.cli.messages import in_flags, log, say
from lifedata.cli.parser import Given
from lifedata.cli.values import value_of
from lifedata.fitted import Fitted
from lifedata.output.files import FORMATS, encoded, write_whole
from lifedata.output.reports.kinds import kind_of_table
from lifedata.records import assumptions
from lifedata.records.files.log import Log
from lifedata.records.files.reader import read_with_lines
from lifedata.records.nevada.records import chart_keywords, from_nevada

_PICTURES = ("png", "svg", "pdf")
_OWN_ROWS = ("records", "membership", "from_nevada")  # a column "note" in these is the user's own
_MOST_LINES_NAMED = 10


def run(given: Given) -> int:
    """Returns the number of units that got no prediction. A group with no answer is warned of instead."""
    command, form = given.command, _format(given)
    for source in filter(
        None, [given.fit, *(given.texts.get(name, [""])[-1] for name in ("plan", "model", "prior"))]
    ):
        refuse_overwriting(source, given.output)
    call, options = {Source.FILE: _of_file, Source.SAVED_FIT: _of_saved_fit}.get(command.source, _of_plan)(
        given
    )
    shown = ", ".join(
        f"{name}={value!r}" for name, value in options.items() if not isinstance(value, pd.DataFrame | Fitted)
    )
    log.info("Running %s(%s).", command.verb, shown)
    if command.verb == "plot":
        result: object = _picture(call, options, given.output or "", form)
    else:
        result = call(*[given.output] * (command.verb == "report"), **options)
    if isinstance(result, pd.DataFrame):
        return _write(result, given, form)
    if isinstance(result, Fitted):
        _put(in_flags(repr(result)).encode() + b"\n", None)
        result = result.save(given.output) if given.output else None
    if result is not None:
        log.info("Wrote %s.", result)
    return 0


def _format(given: Given) -> str:
    suffix, verb = Path(given.output or "").suffix.lower().lstrip("."), given.command.verb
    if verb == "plot" and suffix not in _PICTURES:
        raise ValueError("Name the picture .png, .svg or .pdf.")
    if verb == "fitted" and given.output and suffix in (*FORMATS[:3], "xlsx", "txt"):
        raise ValueError(
            "A saved fit is a Parquet file. Name it .parquet, or for a table use `lifedata fit`."
        )
    if verb in ("report", "plot", "fitted"):
        return suffix
    form = given.form or (suffix if suffix in FORMATS else "table" if suffix in ("", "txt") else None)
    if form is None or (form in FORMATS[3:] and not given.output):
        raise ValueError(
            "Name the output .csv, .json, .parquet, .xlsx or .txt, or give both -o and --format."
        )
    return form


_Call = tuple[Callable[..., object], dict[str, object]]


def _values(given: Given, options: Iterable[Option], whole: Collection[object] = ()) -> dict[str, object]:
    return {
        own.name: value_of(own, given.texts[own.name], whole) for own in options if own.name in given.texts
    }


def _of_plan(given: Given) -> _Call:
    return given.command.call, _values(given, given.command.options)


def _read(given: Given, file: str) -> tuple[pd.DataFrame, Log]:
    source = source_apart_from(file, given.output)
    frame, lines = read_with_lines(source, **_values(given, commands.reading_options()))  # type: ignore[arg-type]
    frame.attrs.setdefault(SOURCE, "standard input")
    log.info("Read %s rows of %s from %s.", f"{len(frame):,}", [*frame.columns], frame.attrs[SOURCE])
    for line, role, why, _ in lines.entries:
        log.info("%s: %s. %s", "The file" if line is None else f"Line {line}", role, why)
    if given.command.verb == "explain":
        return frame, lines
    left_out = sorted(line for line, role, *_ in lines.entries if line and role in ("summary", "note"))
    if left_out and not given.explain:
        named = ", ".join(map(str, left_out[:_MOST_LINES_NAMED])) + ", ..." * (
            len(left_out) > _MOST_LINES_NAMED
        )
        say(f"Left out as summaries or notes: line{'s' * (len(left_out) > 1)} {named}. --explain says why.")
    assumptions.warn_of(lines.assumptions)
    return frame, lines


def _of_file(given: Given) -> _Call:
    command, (frame, lines) = given.command, _read(given, given.file or "-")
    whole = list(frame.columns)
    if "failure_codes" in given.texts and (status := given.texts.get("status", [""])[-1]) in whole:
        whole += frame[status].astype(str).unique().tolist()  # a code may hold a comma
    options = _values(given, command.options, whole)
    if command.verb == "explain":
        return lambda **roles: _explanation(frame, lines, roles), options
    if command.verb == "from_nevada":
        _explain(given, frame, lines, options | {"kind": "nevada"})
        return lambda **own: from_nevada(frame, **own), options
    chart = _values(given, (own for own in commands.chart_options() if not command.takes(own.name)), whole)
    if chart.pop("nevada", bool(chart)):
        chart |= {name: options.pop(name) for name in chart_keywords(options)} | {"by": options.get("by")}
        _explain(given, frame, lines, chart | {"kind": "nevada"})
        frame = from_nevada(frame, **chart)  # type: ignore[arg-type]
    elif given.explain or given.verbose:
        _explain(given, frame, lines, _roles(command, frame, options))
    forecasts = command.verb == "degradation" and options.keys() & {"limit", "at", "percent"}
    if forecasts:
        return frame.life.degradation_forecast, {"limit": None} | options
    return getattr(frame.life, command.verb), options


def _of_saved_fit(given: Given) -> _Call:
    fit, command = Fitted.load(given.fit or ""), given.command
    log.info("Opened %s: %s.", given.fit, "; ".join(repr(fit).splitlines()[:2]))
    units = None if given.file is None else _read(given, given.file)[0]
    options = _values(given, command.options, [*(fit._selection.frame if units is None else units).columns])
    keys = fit._selection.fit.records.keys
    # A file does not say that a name such as 7 is text, but the fit knows.
    worded = [name for name in keys.columns if keys[name].map(lambda own: isinstance(own, str)).any()]
    if units is not None:
        units = units.astype(
            {name: str for name in worded if name in units and units[name].dtype.kind == "i"}
        )
    if "group" in options and len(worded) == keys.shape[1] == 1:
        options["group"] = given.texts["group"][-1]
    fit = fit.select(options.pop("group", None), mode=options.pop("mode", None))  # type: ignore[arg-type]
    return getattr(fit, command.verb), options | ({} if units is None else {"units": units})


def _roles(command: Command, frame: pd.DataFrame, options: dict[str, object]) -> dict[str, object]:
    """The keywords with which to explain the file, as this call reads it."""
    asked = options.get("kind") if command.verb in ("plot", "report") else None
    asked = asked or (kind_of_table(frame, options) if command.verb == "report" else None)
    repairs = asked in ("mcf", "duane", "crow_amsaa", "repairs") or (
        command.takes("gaps") and not command.takes("value")
    )
    readings = asked == "degradation" or (command.takes("value") and not command.takes("gaps"))
    explained = commands.of_files()["explain"]
    roles = {name: own for name, own in options.items() if explained.takes(name) and (name != "kind")}
    return roles | {"kind": "repairs" if repairs else "readings" if readings else "lives"}


def _explain(given: Given, frame: pd.DataFrame, lines: Log, roles: dict[str, object]) -> None:
    if not (given.explain or given.verbose):
        return
    table = _explanation(frame, lines, roles)
    columns = table[["part", "role"]].head(frame.shape[1]).to_numpy()
    log.info("Took %s.", "; ".join(f"{part} as {role}" for part, role in columns))
    if given.explain:
        sys.stderr.write(encoded(table.assign(why=table["why"].map(in_flags)), "table").decode())


def _explanation(frame: pd.DataFrame, lines: Log, roles: dict[str, object]) -> pd.DataFrame:
    """The columns, and then the lines."""
    columns, left_out = frame.life.explain(**roles).rename(columns={"column": "part"}), lines.table()
    columns["part"] = "column " + columns["part"]
    parts = ["file" if pd.isna(line) else f"line {line}" for line in left_out.pop("line")]
    return pd.concat([columns, left_out.assign(part=parts)], ignore_index=True) if parts else columns


def _picture(draw: Callable[..., object], options: dict[str, object], output: str, form: str) -> Path:
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(8, 5), layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots(), **options)
    figure.savefig(content, format=form, dpi=150)
    return write_whole(output, content.getvalue())


def _write(result: pd.DataFrame, given: Given, form: str) -> int:
    for column in {"note", "why"}.intersection(result.columns) if given.command.verb not in _OWN_ROWS else ():
        result[column] = result[column].map(
            {
                note: in_flags(note, given.command.source)
                for note in result[column].unique()
                if isinstance(note, str)
            }
        )
    shown = result
    if given.command.source is Source.NOTHING and form == "table":
        shown = result.loc[:, ~(result.isna() | (result == "")).all()]
    _put(encoded(shown, form), given.output)
    statuses = result["status"].value_counts().to_dict() if {"status", "note"} <= {*result.columns} else {}
    log.info(
        "Wrote %s rows to %s%s.",
        f"{len(result):,}",
        given.output or "standard output",
        f", with the statuses {statuses}" * bool(statuses),
    )
    return _unanswered(result) if given.command.verb == "predict" else 0


def _unanswered(predictions: pd.DataFrame) -> int:
    """A unit that has failed needs no answer."""
    return int((predictions["failure_probability"].isna() & (predictions["status"] != FAILED)).sum())


def _put(content: bytes, output: str | None) -> None:
    if output:
        write_whole(output, content)
    elif not hasattr(sys.stdout, "buffer"):  # as in a notebook
        sys.stdout.write(content.decode())
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
