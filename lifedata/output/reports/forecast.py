"""The report on returns to come, their cost, and how the same forecast fared before."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from lifedata.analyses.common.study import Selection
from lifedata.analyses.fleet.budget import Budget, budget
from lifedata.analyses.fleet.forecast import within_warranty
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.analyses.fleet.service import OWN_WARRANTY
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.lives.overview import Freedom, overview
from lifedata.errors import FitError
from lifedata.output import words
from lifedata.output.plots import forecasts
from lifedata.output.plots.kinds import Options, among
from lifedata.output.reports import findings, lives
from lifedata.output.reports.page import Findings, Page, bounded

_MOST_GROUPS_LISTED = 200
_METHODS = (
    "Each unit in service has its own chance of failing, given its age. The prediction interval allows for "
    "chance in the count and for the uncertainty of the fit. The intervals of periods do not add up to that "
    "of the whole. Failed units are not replaced. "
)


def forecast_page(chosen: Selection, freedom: Freedom, options: Options) -> Page:
    fit, study, said = chosen.fit, chosen.study, Findings()
    page = Page("Forecast of failures", study.reading, lives.held(fit.lives), study.assumed, findings=[said])
    cutoffs = options.get("cutoffs")
    outlook = Outlook(**{"horizon": None} | among(options, options.keys() - {"cutoffs"}))
    found, page.methods = None, _METHODS
    if fit.records.n_groups == 1:
        alone = within_warranty(fit, outlook, fit.records.time_unit).of_group(0, keyed=False)
        found = overview(alone, chosen.request, chosen.use, freedom, 10)
        fit = FamilyFit(fit.records, found.fit.unit_law) if found.replaced else fit
        page.methods += lives.methods(found, study.specification, chosen.request)
    try:
        ahead = budget(fit, chosen, outlook, cutoffs)
    except FitError as error:
        said.answers.append(f"These data cannot give a forecast. {findings.reason(error)}")
        return page
    clock = (
        words.Clock.of(fit.records)
        if outlook.usage is None
        else words.Clock(ahead.calendar_unit or "periods")
    )
    said.answers += _answer(ahead.whole.iloc[-1], clock)
    said.remarks += [_scope(ahead.whole.iloc[-1], outlook), *_terms(outlook, chosen)]
    page.name = "Warranty forecast" if _warranty(outlook, chosen) else page.name
    _backtest_words(said, ahead)
    said.remarks.append(ahead.whole["note"].iloc[-1].replace(OWN_WARRANTY, "").strip())
    page.picture(
        "The forecast by period", lambda ax: forecasts.by_period(ahead.periods, ax, clock, outlook.cost)
    )
    if (earlier := ahead.earlier) is not None:
        page.picture("The backtest", lambda ax: forecasts.by_period(earlier, ax, clock, np.nan), 3.8)
    _tables(page, ahead, clock)
    if found is not None and found.error is None:
        said.cautions += findings.cautions(found)
        said.remarks += [
            f"The forecast rests on the {words.model_name(fit.name)} model.",
            *findings.model_remarks(found),
        ]
        said.remarks += findings.few_failures(found)
        lives.pictures(page, found.fit, [found], chosen, "", most=1)
        lives.tables(page, replace(found, percentiles=None), "")
    elif found is None:
        said.remarks.append(
            f"The forecast rests on the {words.model_name(fit.name)} model in each of "
            f"{fit.records.n_groups:,} groups. Its fit "
            'was not tested: a report of kind="lives" does that.'
        )
    return page


def _count(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < np.inf else words.number(value)


def _answer(row: pd.Series, clock: words.Clock) -> list[str]:
    when = f"In {row['period']}" if row["period"] else f"Within the next {clock.amount(row['horizon'])}"
    level = words.percent(row["confidence"])
    if np.isnan(row["estimate"]):
        return ["There is no forecast for the whole fleet."]
    if row["status"] == "no_failures" and not row["estimate"]:
        return [f"{when}, at most {_count(row['conf_high'])} failures are to be expected ({level} interval)."]
    expected, low, high = (_count(row[name]) for name in ("estimate", "conf_low", "conf_high"))
    article = "an" if level.startswith("8") else "a"
    said = [
        f"{when}, {expected} further failures are expected, with {article} {level} prediction interval of "
        f"{low} to {high}."
    ]
    cost, low, high = (words.number(row[name]) for name in ("cost", "cost_low", "cost_high"))
    return said + [f"They are expected to cost {cost}, with an interval of {low} to {high}."] * bool(cost)


def _scope(row: pd.Series, outlook: Outlook) -> str:
    shipped = (
        "Shipments to come are included as given"
        if outlook.shipments is not None
        else "No further shipment is included"
    )
    return f"{words.counted(row['at_risk'], 'unit')} can fail within the forecast. {shipped}."


def _warranty(outlook: Outlook, chosen: Selection) -> str:
    """In words; empty if there is none."""
    given, line, clock = outlook.warranty, chosen.fit.records.timeline, words.Clock.of(chosen.fit.records)
    if isinstance(given, Mapping):
        return " or ".join(
            f"{'an age' if name == 'age' else 'a usage'} of {own:,g}" for name, own in given.items()
        )
    if given is None:
        ends = np.empty(0) if line is None else np.unique(line.warranty[line.warranty < np.inf])
        return " or ".join(map(clock.amount, ends))
    return "" if given is False else clock.amount(chosen.fit.records.ages("warranty", given)[0])


def _terms(outlook: Outlook, chosen: Selection) -> Iterator[str]:
    if warranty := _warranty(outlook, chosen):
        yield f"Only failures within the warranty count, which ends at {warranty}."
    if isinstance(outlook.usage, Real):
        yield (
            f"Each unit is taken to run {words.Clock.of(chosen.fit.records).amount(float(outlook.usage))} in "
            "a period."
        )
    elif outlook.usage is not None:
        yield f"Each unit is taken to run as much in a period as “{outlook.usage}” says."


def _backtest_words(said: Findings, ahead: Budget) -> None:
    if ahead.earlier is None:
        said.remarks.append(
            "These records allow no backtest, so the forecast has not been held against what happened."
        )
        return
    held = ahead.earlier["within"].to_numpy(bool)
    sentence = f"In a backtest, the actual count lay within its interval {held.sum()} of {len(held)} times"
    if 2 * held.sum() < len(held):
        said.cautions.append(f"{sentence}, so this one is likely to be too narrow.")
    else:
        said.remarks.append(f"{sentence}.")


def _figures(table: pd.DataFrame) -> dict[str, Iterable[object]]:
    costs = {"Cost": "cost", "Cost, lower": "cost_low", "Cost, upper": "cost_high"}
    return bounded(table, "Expected failures") | {name: table[own] for name, own in costs.items()}


def _tables(page: Page, ahead: Budget, clock: words.Clock) -> None:
    table = ahead.periods
    when = (
        {"Period": table["period"]} if table["period"].iloc[0] else {clock.label("Until"): table["horizon"]}
    )
    page.table("Forecast by period", when | _figures(table))
    if len(groups := ahead.whole.iloc[:-1]):
        table, size = (
            groups.sort_values("estimate", ascending=False, na_position="first").head(_MOST_GROUPS_LISTED),
            ahead.keys,
        )
        more = [f"{len(groups) - len(table):,} smaller groups are not listed."] * (len(groups) > len(table))
        names = {words.key_names(table.iloc[:, :size]): words.group_labels(table.iloc[:, :size])}
        page.table("Forecast by group", names | _figures(table), [*more, *table["note"]])
    if (table := ahead.earlier) is not None:
        outcome = {"Actual": table["actual"], "Within": ["yes" if own else "no" for own in table["within"]]}
        made = {"Forecast from": table["cutoff"], "Period": table["period"]}
        page.table("Backtest", made | bounded(table, "Expected failures") | outcome)
