"""Which report suits the options and the data."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import fields, replace
from typing import Literal, TypeAlias, TypeVar, get_args

import pandas as pd

from lifedata._options import as_percents, check_choice
from lifedata.analyses.checking.ranking import Ranking
from lifedata.analyses.checking.splits import Split, plain_splits
from lifedata.analyses.checking.unit_splits import plain_unit_split
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Reading, Selection, Specification, Study
from lifedata.analyses.degradation.options import DriftModel
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.analyses.lives.overview import Freedom
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.modes.labels import mode_header
from lifedata.analyses.regression.covariates import named_temperature_scale
from lifedata.errors import DataError, FitError
from lifedata.output import words
from lifedata.output.plots import style
from lifedata.output.plots.kinds import Options, among, check_options
from lifedata.output.reports import lives
from lifedata.output.reports.degradation import degradation_page
from lifedata.output.reports.forecast import forecast_page
from lifedata.output.reports.page import Page
from lifedata.output.reports.ranking import ranking_page
from lifedata.output.reports.repairs import repairs_page
from lifedata.records import Roles, assumptions, by_names, read_records
from lifedata.records.advice import OtherTable, table_refused
from lifedata.records.assumptions import Assumption
from lifedata.records.nevada.records import chart_keywords, from_nevada
from lifedata.records.readings import READING_KEYWORDS, Readings, read_readings
from lifedata.records.repairs import LOG_KEYWORDS, Histories, read_histories

Kind: TypeAlias = Literal[
    "lives", "mixture", "modes", "accelerated", "degradation", "repairs", "forecast", "ranking"
]
KindOfFit: TypeAlias = Literal["lives", "forecast", "ranking"]

_Read = TypeVar("_Read")
_Units = TypeVar("_Units", Histories, Readings)

_ROLES, _MODEL = tuple(Roles.__annotations__), tuple(own.name for own in fields(Specification))
_FORECAST = ("horizon", "warranty", "shipments", "unit_cost", "usage", "breakdown", "cutoffs")
_RANKING = ("exposure", "failures", "fdr")
_DRIFT = ("limit", "drift_path", "rates", "process", "stress", "use", "temperature_unit")
# The first kind that has one of these among the options is the one meant.
_TELLING = {
    "degradation": ("limit", "value", "drift_path", "rates", "process"),
    "repairs": ("unit", "events", "gaps", "cost"),
    "ranking": _RANKING,
    "forecast": (*_FORECAST, "in_service"),
    "accelerated": ("stress", "formula"),
    "modes": ("mode",),
}
_KIND_OF_TABLE: dict[OtherTable | None, str] = {
    "readings": "degradation",
    "repairs": "repairs",
    "chart": "forecast",
}


def _read(frame: pd.DataFrame, reader: Callable[[], _Read]) -> tuple[_Read, Reading, list[Assumption]]:
    with assumptions.collecting() as accounts:
        found = reader()
    assumptions.register(accounts[0])
    return found, Reading.of(accounts[0], frame), assumptions.gathered(accounts)


def _percent(options: Options) -> float:
    if len(percents := as_percents(options.get("percent", 10))) > 1:
        raise ValueError("percent is the one B-life that a report leads with, such as 10.")
    return float(percents[0])


def _advised(frame: pd.DataFrame, options: Options) -> str | None:
    """The kind of report for a table that holds no lives."""
    try:
        with assumptions.collecting():
            read_records(
                frame, among(options, _ROLES), reserved=Outlook(None, usage=options.get("usage")).columns
            )
    except DataError as error:
        return _KIND_OF_TABLE.get(table_refused(error))
    return None


def kind_of_table(frame: pd.DataFrame, options: Options) -> str | None:
    """None for lives, whose kind of report depends on what is found in them."""
    told = next((kind for kind, names in _TELLING.items() if among(options, names)), None)
    return told or _advised(frame, options)


def report_on_frame(frame: pd.DataFrame, kind: str | None, request: Request, options: Options) -> Page:
    options = {name: value for name, value in options.items() if value is not None}
    if kind is not None:
        check_choice("kind", kind, get_args(Kind))
    kind = kind or kind_of_table(frame, options)
    if kind == "degradation":
        return _of_readings(frame, request, options)
    if kind == "repairs":
        return _of_repairs(frame, request, options)
    if kind == "ranking":
        return _of_groups(frame, request, options)
    if kind is not None and _advised(frame, options) == "forecast":
        return _of_chart(frame, kind, request, options)
    return _of_lives(frame, kind, request, options)


def report_on_fit(chosen: Selection, kind: str | None, options: Options) -> Page:
    """The model is the user's own, so it stays, and whatever speaks against it is said first."""
    options = {name: value for name, value in options.items() if value is not None}
    many = chosen.fit.records.n_groups > style.MOST_GROUPS or "fdr" in options
    kind = kind or ("forecast" if among(options, _FORECAST) else "ranking" if many else "lives")
    check_choice("kind", kind, get_args(KindOfFit))
    check_options(kind, options, {"forecast": _FORECAST, "ranking": ("fdr",)}.get(kind, ("percent",)))
    if kind == "ranking":
        ranked = Ranking.of(chosen.fit.lives, chosen.request.level, **options)
        return ranking_page(ranked, chosen.study.reading, chosen.study.assumed, totals=False)
    return _page_of(chosen, kind, Freedom.NONE, options, _splits(chosen))


def _described(reading: Reading, labels: Collection[str], role: str, why: str) -> Reading:
    columns = reading.columns.copy()
    columns.loc[columns["column"].isin(labels), ["role", "why"]] = role, why
    return replace(reading, columns=columns)


def _unused(frame: pd.DataFrame, reading: Reading) -> list[Hashable]:
    names = set(reading.columns.loc[reading.columns["role"] == "unused", "column"])
    return [label for label in frame.columns if str(label) in names]


def _units(
    frame: pd.DataFrame, options: Options, read_by: Callable[[Hashable], _Units]
) -> tuple[_Units, Reading, list[Assumption], list[str]]:
    """In the groups of an unused column if one plainly parts them, with what to say of that."""
    by = options.get("by")
    split: Split | None
    units, reading, assumed = _read(frame, lambda: read_by(by))
    if among(options, ("by", "stress")) or not (
        split := plain_unit_split(units, frame, _unused(frame, reading), read_by)
    ):
        return units, reading, assumed, []
    said = (
        f"The units differ plainly with “{split.column}” ({words.p_value(split.p_value)}), so each value "
        f"is analysed apart. To pool them, drop that column."
    )
    column = split.column
    units, reading, assumed = _read(frame, lambda: read_by(column))
    return units, reading, assumed, [said]


def _of_repairs(frame: pd.DataFrame, request: Request, options: Options) -> Page:
    check_options("repairs", options, LOG_KEYWORDS)
    histories, reading, assumed, alerts = _units(
        frame, options, lambda by: read_histories(frame, {**options, "by": by}, by_age=True)
    )
    return replace(repairs_page(histories, request.level, reading, assumed), alerts=alerts)


def _of_readings(frame: pd.DataFrame, request: Request, options: Options) -> Page:
    check_options("degradation", options, ("percent", *_DRIFT, *READING_KEYWORDS))
    model = DriftModel(options.get("drift_path", "auto"), **among(options, set(_DRIFT) - {"drift_path"}))
    columns, asked = among(options, READING_KEYWORDS), (request.level, request.seed, _percent(options))
    readings, reading, assumed, alerts = _units(
        frame, options, lambda by: read_readings(frame, **columns | {"by": by}, stress=model.stresses)
    )
    return replace(degradation_page(readings, model, asked, reading, assumed), alerts=alerts)


def _of_groups(frame: pd.DataFrame, request: Request, options: Options) -> Page:
    check_options("ranking", options, (*_RANKING, *_ROLES))
    if "by" not in options:
        raise ValueError("A ranking compares groups. Name their column in by=.")
    roles, own = among(options, _ROLES), among(options, _RANKING)
    ranked, reading, assumed = _read(frame, lambda: Ranking.read(frame, roles, request.level, **own))
    for role in own.keys() - {"fdr"}:
        reading = _described(reading, [str(own[role])], role, f"Named by {role}=.")
    return ranking_page(ranked, reading, assumed, totals="exposure" in options)


def _of_chart(frame: pd.DataFrame, kind: str, request: Request, options: Options) -> Page:
    """A Nevada chart as it stands. A warranty that is one number is the chart's own."""
    own = among(options, chart_keywords(options))
    records, reading, _ = _read(frame, lambda: from_nevada(frame, **own, by=options.get("by")))
    page = _of_lives(records, kind, request, {name: options[name] for name in options.keys() - own.keys()})
    kept = (reading.columns["role"] == "by") & ("by" not in options)  # in the records, but not as groups
    page.reading = _described(reading, reading.columns["column"][kept], "unused", "Name it in by= to use it.")
    return page


def _splits(chosen: Selection) -> list[Split]:
    return plain_splits(chosen.fit, chosen.frame, _unused(chosen.frame, chosen.study.reading))


def _page_of(chosen: Selection, kind: str, freedom: Freedom, options: Options, splits: list[Split]) -> Page:
    if kind == "forecast":
        page = forecast_page(chosen, freedom, among(options, _FORECAST))
    else:
        page = lives.lives_page(chosen, freedom, _percent(options))
    page.alerts += lives.pooled_alerts(splits)
    return page


def _of_lives(frame: pd.DataFrame, kind: str | None, request: Request, options: Options) -> Page:
    own = _FORECAST if kind == "forecast" else ("percent",)
    check_options(kind or "lives", options, (*own, "use", *_MODEL, *_ROLES))
    roles, model = among(options, _ROLES), Specification(**among(options, _MODEL))
    if kind == "accelerated" and not model.is_regression:
        raise ValueError("Name the stress and its law, as in stress={'celsius': 'arrhenius'}.")
    if kind == "modes" and model.mode is None:
        model = replace(model, mode=mode_header(frame, roles))
    reserved = Outlook(None, usage=options.get("usage")).columns

    def selection(model: Specification, roles: Options = roles) -> Selection:
        """Only the one that is reported states its assumptions."""
        with assumptions.collecting():
            return Selection(Study.of(frame, model, roles, reserved), request)

    chosen, plain, alerts = selection(model), not among(options, _MODEL), list[str]()
    timeline, many = chosen.fit.records.timeline, chosen.fit.records.n_groups > style.MOST_GROUPS
    if kind is None and timeline is not None and timeline.charted and "percent" not in options:
        kind = "forecast"
    if kind is None and many and not plain:
        raise ValueError(
            f"A report on over {style.MOST_GROUPS} groups ranks them, and fits no model. Leave out "
            f"{words.listed([f'{name}=' for name in among(options, _MODEL)])}, or report on one group with "
            "fitted(...).select(group).report()."
        )
    if kind is None and many:
        return _of_groups(frame, request, options)
    if kind is None and plain:
        chosen = _by_modes(chosen, selection, roles)
    splits = _splits(chosen)
    if kind is None and splits:
        by = [*by_names(frame, roles.get("by")), *(own.column for own in splits)]
        if plain and len(splits) == 1 and splits[0].levels > style.MOST_GROUPS and not splits[0].measured:
            page = _of_groups(frame, request, {**roles, "by": by})
            page.alerts.append(
                f"{lives.split_words(splits[0])}, so no one life describes them, and its groups are ranked. "
                f"{_POOL}"
            )
            return page
        chosen, alerts, splits = _allowing_for(chosen, splits, by, selection, roles)
    if not isinstance(account := chosen.study.account, Reading):
        assumptions.register(account)
    freedom = Freedom.NONE if among(options, ("dist", "fixed", "prior", "pool", "method")) else Freedom.ANY
    if kind == "mixture" and not any(joiner in str(model.dist) for joiner in "+*"):
        if freedom is Freedom.NONE or model.is_regression or model.mode is not None:
            raise ValueError(
                "For kind='mixture', name no model, or a combined one such as dist='weibull+weibull'."
            )
        freedom = Freedom.MIXTURE
    page = _page_of(chosen.narrowed(use=options.get("use")), kind or "lives", freedom, options, splits)
    page.alerts[:0] = alerts
    return page


_POOL = 'If that column is known only once a unit has failed, pool the units with kind="lives".'
_Selector: TypeAlias = Callable[..., Selection]


def _by_modes(chosen: Selection, selection: _Selector, roles: Options) -> Selection:
    """If a column labels several modes, and together they give the unit's life in every group."""
    try:
        labelled = selection(Specification(mode=mode_header(chosen.frame, roles)))
    except (DataError, FitError):
        return chosen
    fit = labelled.fit
    return (
        labelled
        if isinstance(fit, ModesFit) and len(fit.names) > 1 and fit.verdict.estimated.all()
        else chosen
    )


def _allowing_for(
    chosen: Selection, splits: list[Split], by: list[Hashable], selection: _Selector, roles: Options
) -> tuple[Selection, list[str], list[Split]]:
    """A selection that uses the columns which part the lives; what to say of it; and those still unused."""
    model, first = chosen.study.specification, splits[0]
    said = words.listed(
        [
            lives.split_words(first),
            *(f"with “{own.column}” ({words.p_value(own.p_value)})" for own in splits[1:]),
        ]
    )
    thermal = len(splits) == 1 and first.is_temperature and named_temperature_scale(first.column)
    try:
        if thermal and model == Specification():
            accelerated = selection(replace(model, stress={first.column: "arrhenius"}))
            if accelerated.fit.verdict.estimated.all():
                taken = (
                    "so this is reported as an accelerated test, with the Arrhenius law assumed. For "
                    "another law, pass stress=."
                )
                return accelerated, [f"{said}, {taken}"], []
        if (apart := selection(model, {**roles, "by": by})).fit.records.n_groups <= style.MOST_GROUPS:
            joined = " To join its levels by a law, pass stress=." * any(own.measured for own in splits)
            return apart, [f"{said}, so each value is analysed apart.{joined} {_POOL}"], []
    except DataError:  # such as blanks in the column
        pass
    return chosen, [], splits
