"""The report on repairable units."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.common.study import Reading
from lifedata.analyses.lives.overview import SIGNIFICANT
from lifedata.analyses.repairs.comparison import difference_table
from lifedata.analyses.repairs.summary import RepairSummary, summary
from lifedata.errors import FitError
from lifedata.output import words
from lifedata.output.plots import repairs, style
from lifedata.output.reports.findings import between
from lifedata.output.reports.page import Findings, Page, bounded, headings
from lifedata.records.assumptions import Assumption
from lifedata.records.repairs import Histories

_METHODS = (
    "The mean cumulative function is Nelson's, and assumes no model. Its bounds allow for unlike units where "
    "five or more were watched. The power law (Crow–AMSAA) is fitted by maximum likelihood, with "
    "likelihood-ratio bounds; it takes all units as alike, and a repair as leaving a unit as old as it was. "
    "Bounds are two-sided, at {level} confidence."
)


def repairs_page(histories: Histories, level: Level, reading: Reading, assumed: Sequence[Assumption]) -> Page:
    style.group_names(histories.keys)
    clock, counts = words.Clock.named(histories.age_name, histories.time_unit), replace(histories, cost=None)
    held = (
        f"{words.counted(len(histories.ends), 'unit')} had {words.counted(histories.events.sum(), 'repair')}."
    )
    page = Page(
        "Repair report",
        reading,
        held,
        assumed,
        methods=_METHODS.format(level=words.percent(level.confidence)),
    )
    summaries = [summary(histories, group, level) for group in range(len(histories.keys))]
    for found, title in zip(summaries, headings(histories.keys), strict=True):
        page.findings.append(_findings(found, clock, title))
        _tables(page, found, clock, title)
    curved = all(own.growth is not None for own in summaries)
    page.picture("The mean cumulative function", lambda ax: repairs.mcf(counts, ax, level, fitted=curved))
    if histories.cost is not None:
        page.picture("The mean cumulative cost", lambda ax: repairs.mcf(histories, ax, level))
    if curved:
        page.picture("The Duane plot", lambda ax: repairs.power_law(counts, ax, level, duane=True))
    if len(summaries) > 1:
        with contextlib.suppress(FitError):
            _differences(page, difference_table(counts, None, None, level), histories.keys.shape[1], clock)
    return page


def _findings(found: RepairSummary, clock: words.Clock, title: str) -> Findings:
    said, last = Findings(title), found.counts.iloc[-1]
    age = f"By the age of {clock.amount(last['time'])}"
    if np.isnan(last["estimate"]):
        said.answers.append(f"These data give no mean number of repairs. {last['note']}")
        return said
    said.answers.append(f"{age}, the mean number of repairs of a unit is {between(last)}.")
    if found.costs is not None:
        said.answers.append(f"{age}, the mean cost of a unit is {between(found.costs.iloc[-1])}.")
    said.remarks.append(last["note"])
    if (test := found.deciding_test) is not None:
        trend = "rises" if test["direction"] == "worsening" else "falls"
        verdict = f"On the whole the rate of repairs {trend} with age, and the plot shows where"
        if test["p_value"] >= SIGNIFICANT:
            verdict = "There is no clear sign that the rate of repairs changes with age"
        said.remarks.append(f"{verdict} ({words.p_value(test['p_value'])}).")
    if found.growth is not None:
        _, (_, shape), (_, now) = found.growth.iterrows()
        said.remarks.append(
            f"If the power law holds, as the plots let you judge, its shape β is {between(shape)}, and the "
            f"MTBF at the age of {clock.amount(now['time'])} is {between(now, clock)}."
        )
    return said


def _tables(page: Page, found: RepairSummary, clock: words.Clock, title: str) -> None:
    for name, table in (("repairs", found.counts), ("cost", found.costs)):
        if table is not None:
            columns = {clock.label(): table["time"], "Units watched": table["at_risk"]}
            page.table(
                f"Mean cumulative {name}",
                columns | bounded(table, f"{name.capitalize()} per unit"),
                table["note"],
                title,
            )
    if (table := found.tests) is not None:
        names = {"Test": [words.capitalised(words.method_name(own)) for own in table["test"]]}
        page.table(
            "Tests of trend",
            names | {"Statistic": table["statistic"], "p-value": table["p_value"]},
            table["note"],
            title,
        )
    if (table := found.growth) is not None:
        page.table(
            "Power law",
            {"Parameter": ["Scale", "Shape β", "MTBF now"]} | bounded(table),
            table["note"],
            title,
        )


def _differences(page: Page, table: pd.DataFrame, keys: int, clock: words.Clock) -> None:
    names, said = words.group_labels(table.iloc[:, :keys]), Findings("Between the groups")
    said.remarks += [
        f"{name} {'differs' if p_value * len(table) < SIGNIFICANT else 'does not clearly differ'} from "
        f"{reference} ({words.p_value(p_value)})."
        for name, reference, p_value in zip(names, table["reference"], table["p_value"], strict=True)
        if not np.isnan(p_value)
    ]
    page.findings += [said] * bool(said.remarks)
    columns = {"Group": names, "Against": table["reference"].astype(str), clock.label(): table["time"]}
    page.table(
        "Differences",
        columns | bounded(table, "More repairs per unit") | {"p-value": table["p_value"]},
        table["note"],
    )
