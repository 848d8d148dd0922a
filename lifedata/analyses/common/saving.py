"""The file of a fit: Parquet, with the records as its rows and the options as JSON. See docs/fitted.md.

It holds no estimate. Loading fits the records again, so the file does not depend on the engine's coordinates.
"""

import hashlib
import io
import json
from collections.abc import Hashable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TypedDict, cast

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.plain_json import Json, decode, encode
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.stored_frames import Description, flattened, restored
from lifedata.analyses.common.study import Reading, Selection, Specification, Study
from lifedata.analyses.lives.choosing import family_fit
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.modes.labels import laws_by_mode
from lifedata.analyses.regression.covariates import covariates_of
from lifedata.analyses.regression.fit import RegressionFit, regression_name
from lifedata.analyses.regression.informed import regression_fit
from lifedata.analyses.regression.plain_formulas import check_plain
from lifedata.errors import DataError
from lifedata.inference.laws.names import law_named
from lifedata.records import Records, group_rows
from lifedata.records.assumptions import Assumption
from lifedata.records.files import limits
from lifedata.records.fleet import Layout
from lifedata.records.timeline import ChartCalendar, DateCalendar, Timeline

FORMAT = 1
_FORMAT_KEY, _OPTIONS_KEY, _DIGEST_KEY = b"lifedata.format", b"lifedata.fit", b"lifedata.sha256"
_BLANK_DIGEST = b"0" * 64
_RECORDS, _TIMELINE = ["lower", "upper", "count", "entry"], ["now", "warranty", "gone"]


class _Bounds(TypedDict):
    confidence: float
    sides: str
    bounds: str | None
    simulations: int | None
    seed: int
    inspections: object


class _Model(TypedDict):
    dist: object
    method: str
    fixed: object
    formula: str | None
    stress: Mapping[Hashable, str] | None
    temperature_unit: str | None
    mode: Hashable
    prior: object
    pool: str | None


class _Options(TypedDict):
    identity: str
    model: _Model
    modes: list[str]
    bounds: _Bounds
    by: list[Hashable]
    time_unit: str | None
    charted: bool
    calendar: dict[str, str] | None
    columns: dict[str, Hashable]
    roles: dict[str, object]
    measure: str | None
    run_out_codes: list[str]
    assumed: list[str]
    understood: dict[str, list[object]]
    left_out: dict[str, list[object]]
    source: str
    group: int | None
    use: dict[Hashable, list[object]] | None
    mode: object


def file_content(selection: Selection) -> bytes:
    import pyarrow
    from pyarrow import parquet

    study, fit = selection.study, selection.study.fit
    records, model = fit.records, study.specification
    used = records.keys.columns.tolist() + (
        fit.given.basis.variables if isinstance(fit, RegressionFit) else []
    )
    if model.formula is not None:
        check_plain(model.formula, used, "Put the result in a column of its own, and fit on that.")
    columns, description = flattened(study.frame, used)
    standard = {name: records.in_frame_order(own.to_numpy()) for name, own in records.as_frame().items()}
    if records.timeline is not None:
        standard |= {name: records.in_frame_order(getattr(records.timeline, name)) for name in _TIMELINE}
    if isinstance(fit, ModesFit):
        standard["mode"] = records.in_frame_order(fit.modes)
    header = json.dumps({"options": encode(_options(selection), or_text=True), "frame": description})
    table = pyarrow.Table.from_pandas(pd.DataFrame(standard | columns), preserve_index=False)
    marks = {_FORMAT_KEY: str(FORMAT).encode(), _OPTIONS_KEY: header.encode(), _DIGEST_KEY: _BLANK_DIGEST}
    file = io.BytesIO()
    parquet.write_table(table.replace_schema_metadata(table.schema.metadata | marks), file)
    content = file.getvalue()
    place = content.rindex(_BLANK_DIGEST, 0, content.rindex(_DIGEST_KEY) + 2 * len(_BLANK_DIGEST))
    return (
        content[:place] + hashlib.sha256(content).hexdigest().encode() + content[place + len(_BLANK_DIGEST) :]
    )


def _options(selection: Selection) -> _Options:
    study, request, fit = selection.study, selection.request, selection.study.fit
    line = fit.records.timeline
    return {
        "identity": study.identity,
        "model": cast(_Model, asdict(study.specification)),
        "modes": fit.names if isinstance(fit, ModesFit) else [],
        "bounds": {
            "confidence": float(request.level.confidence),
            "sides": request.level.sides,
            "bounds": request.bounds,
            "simulations": request.simulations,
            "seed": request.seed,
            "inspections": request.inspections,
        },
        "by": fit.records.keys.columns.tolist(),
        "time_unit": fit.records.time_unit,
        "charted": bool(line and line.charted),
        "calendar": asdict(line.calendar) if line and line.calendar else None,
        "columns": dict(fit.records.columns),
        "roles": dict(study.layout.roles),
        "measure": study.layout.measure,
        "run_out_codes": study.layout.run_out_codes,
        "assumed": [own.sentence for own in study.assumed],
        "understood": study.reading.columns.to_dict("list"),
        "left_out": study.reading.left_out.to_dict("list"),
        "source": study.reading.source,
        "group": selection.group,
        "use": None if selection.use is None else selection.use.to_dict("list"),
        "mode": selection.mode,
    }


def load(path: Path) -> Selection:
    import pyarrow
    from pyarrow import parquet

    damaged = (
        f"{str(path)!r} is damaged, or is not a file of Fitted.save. Restore it from a copy, or fit again."
    )
    if path.stat().st_size > limits.MOST_BYTES:
        raise DataError(
            f"{str(path)!r} is over {limits.MOST_BYTES:,} bytes, the most that is read. Fit fewer rows."
        )
    content = path.read_bytes()
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        marks = file.metadata.metadata or {}
    except (pyarrow.ArrowException, OSError, ValueError, KeyError):
        raise DataError(damaged) from None
    if _FORMAT_KEY not in marks:
        raise DataError(
            f"{damaged} A result frame opens with lifedata.model, and records with lifedata.read."
        )
    if marks[_FORMAT_KEY].isdigit() and int(marks[_FORMAT_KEY]) > FORMAT:
        raise DataError(
            f"{str(path)!r} has format {int(marks[_FORMAT_KEY])}, and this lifedata reads up to format "
            f"{FORMAT}. Open it with a newer lifedata."
        )
    digest = marks.get(_DIGEST_KEY, _BLANK_DIGEST)
    if hashlib.sha256(content.replace(digest, _BLANK_DIGEST)).hexdigest().encode() != digest:
        raise DataError(damaged)
    try:
        header = json.loads(marks[_OPTIONS_KEY])
        return _selection(file.read().to_pandas(), header["options"], header["frame"])
    except DataError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise DataError(damaged) from error


def _timeline(rows: pd.DataFrame, options: _Options) -> Timeline:
    kind, own = ChartCalendar if options["charted"] else DateCalendar, options["calendar"]
    now, warranty, gone = (rows[name].to_numpy() for name in _TIMELINE)
    return Timeline(now, warranty, gone, kind(**own) if own else None, options["charted"])


def _selection(stored: pd.DataFrame, header: Json, description: Description) -> Selection:
    options, frame = cast(_Options, decode(header)), restored(stored, description)
    order, offsets, keys = group_rows(frame, options["by"])
    rows = stored if order is None else stored.iloc[order]
    lower, upper, count, entry = (rows[name].to_numpy(float) for name in _RECORDS)
    if not ((lower >= 0) & (upper >= lower) & (count >= 0) & (entry >= 0)).all():
        raise ValueError("These are no records.")
    counts, entries = None if (count == 1).all() else count, entry if entry.any() else None
    records = Records(
        lower,
        upper,
        counts,
        entries,
        offsets,
        keys,
        order,
        frame.index,
        options["time_unit"],
        options["columns"],
        _timeline(rows, options) if _TIMELINE[0] in rows else None,
    )
    model = Specification(**options["model"])
    fit: LifeFit
    if model.is_regression:
        if model.formula is not None:
            check_plain(model.formula, [*frame.columns, *frame.index.names], "Fit the records again.")
        dist = regression_name(model.dist)
        given = covariates_of(
            frame, model.formula, model.stress, model.temperature_unit, law_named(dist).on_log_time
        )
        fit = regression_fit(records, given, dist, model.fixed, model.prior)
    elif names := options["modes"]:
        fit = ModesFit(
            records, names, rows["mode"].to_numpy(np.intp), laws_by_mode(names, model.dist, model.fixed)
        )
    else:
        fit = family_fit(records, law_named(model.dist, model.fixed), model.method, model.prior, model.pool)
    fit.warned = True  # when it was first fitted

    reading = Reading(
        pd.DataFrame(options["understood"]), pd.DataFrame(options["left_out"]), str(options.get("source", ""))
    )
    layout, assumed = (
        Layout(options["roles"], options["measure"], frame.columns.tolist(), options["run_out_codes"]),
        [*map(Assumption, options["assumed"])],
    )
    study, own = Study(frame, model, fit, layout, assumed, reading, options["identity"]), options["bounds"]
    level = Level(own["confidence"], own["sides"])
    request = Request(level, own["bounds"], own["simulations"], own["seed"], own["inspections"])
    use = None if options["use"] is None else pd.DataFrame(options["use"])
    return replace(Selection(study, request).narrowed(use=use, mode=options["mode"]), group=options["group"])
