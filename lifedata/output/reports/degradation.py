"""The report on repeated readings that drift towards a limit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.common.study import Reading
from lifedata.analyses.degradation.notes import OddReading
from lifedata.analyses.degradation.options import DriftModel
from lifedata.analyses.degradation.summary import DriftSummary, summaries
from lifedata.output import words
from lifedata.output.plots import drift, style
from lifedata.output.reports.findings import between, life_sentence
from lifedata.output.reports.page import Findings, Page, bounded, headings
from lifedata.records.assumptions import Assumption
from lifedata.records.readings import Readings

_MOST_UNITS, _MOST_DRIFTS = 25, 6
_METHODS = (
    "Each unit follows its own path, drawn from one population, and fails when that path meets the limit. "
    "{averaged}Bounds come from simulated populations (seed {seed}), at {level} confidence: one-sided for "
    "percentiles, and two-sided elsewhere. Any life beyond the last reading rests on the form of the path."
)
_AVERAGED = "Lives are averaged over the forms of drift that the readings leave plausible. "


def degradation_page(
    readings: Readings,
    model: DriftModel,
    asked: tuple[Level, int, float],
    reading: Reading,
    assumed: Sequence[Assumption],
) -> Page:
    """`asked` is the level, the seed and the percent of the B-life."""
    (level, seed, percent), clock = asked, words.Clock.named(readings.names[0], readings.time_unit)
    style.group_names(readings.keys)
    held = f"{words.counted(len(readings.time), 'reading')} of {words.counted(len(readings.units), 'unit')}"
    page = Page(
        "Degradation report",
        reading,
        f"There are {held}, up to the age of {clock.amount(readings.time.max())}.",
        assumed,
    )
    found = summaries(readings, model, level, seed, percent)
    for own, title in zip(found, headings(readings.keys), strict=True):
        page.findings.append(_findings(own, model, clock, percent, title))
        _tables(page, own, clock, title)
    groups, confidence = [own.group for own in found], level.confidence
    page.picture(
        "The readings",
        lambda ax: drift.degradation(readings, model, ax, confidence=confidence, seed=seed, groups=groups),
    )
    averaged = _AVERAGED * (model.choice.averages and model.limit is not None)
    page.methods = _METHODS.format(averaged=averaged, seed=seed, level=words.percent(confidence))
    return page


def _findings(
    found: DriftSummary, model: DriftModel, clock: words.Clock, percent: float, title: str
) -> Findings:
    odd = [own for own in found.doubts if isinstance(own, OddReading)]
    said, group = Findings(title, cautions=[own for own in found.doubts if own not in odd]), found.group
    if group.fit is None:
        said.answers.append(f"These readings give no answer. {group.note}")
        return said
    form = "averaged over the plausible drifts" if model.choice.averages else f"{group.path} path"
    if found.lives is not None:
        for _, row in found.lives[found.lives["percent"] == percent].iterrows():
            said.answers.append(life_sentence(row, clock, form))
            said.remarks.append(row["note"])
        for _, row in found.lives[
            (found.lives["term"] == "never_fails") & (found.lives["estimate"] > 0.01)
        ].iterrows():
            where = f" at {words.condition_name(row['condition'])}" * bool(row["condition"])
            said.remarks.append(
                f"About {row['estimate']:.0%} of units{where} may level off short of the limit."
            )
    elif model.limit is None:
        said.answers.append(
            "No limit was given, so there is no life. Report again with limit=, such as 312.5 or '+25%'."
        )
    else:
        said.answers.append(f"These readings give no life for a population. {found.refusal}")
    if model.limit is not None:
        limits = [
            f"a change of {100 * own.level:+g}%" if own.relative else f"{own.level:g}" for own in group.limits
        ]
        said.remarks.append(f"A unit counts as failed at {' or at '.join(limits)}.")
    if (units := found.remaining) is not None:
        said.remarks.append(
            f"At their last readings, {units['past_limit'].sum():,} of {len(units):,} units were past the "
            "limit."
        )
    said.remarks += odd
    said.remarks += [f"The {group.path} path fits the readings best."] * (model.path == "auto")
    for _, row in () if found.terms is None else found.terms.drop_duplicates("term").iterrows():
        if row["term"].startswith(("activation_ev", "stress_")):
            said.remarks.append(f"The {words.term_name(row['term'])} is {between(row)}.")
    return said


def _conditions(table: pd.DataFrame) -> dict[str, pd.Series]:
    return {"Condition": table["condition"].map(words.condition_name)}


def _tables(page: Page, found: DriftSummary, clock: words.Clock, title: str) -> None:
    if found.lives is not None:
        table = found.lives[found.lives["term"] == "b_life"]
        lives = {
            "Percent failed": table["percent"],
            clock.label(): table["estimate"],
            "One-sided lower bound": table["conf_low"].map(words.rounded_down),
        }
        page.table("Percentiles", _conditions(table) | lives, heading=title)
    if (units := found.remaining) is not None:
        table = units.iloc[np.lexsort([units["conf_low"], units["estimate"], units["past_limit"]])].head(
            _MOST_UNITS
        )
        last = {
            "Unit": table["unit"].astype(str),
            clock.label("Last read"): table["last_time"],
            "Reading": table["last_value"],
        }
        more = [f"These are the nearest to the limit. remaining_life() lists all {len(units):,}."] * (
            len(table) < len(units)
        )
        past = {"Past the limit": ["yes" * own for own in table["past_limit"]]}
        page.table("Remaining life of each unit", last | bounded(table, "Median") | past, more, title)
    if (table := found.terms) is not None:
        names = {"Parameter": [words.capitalised(words.term_name(own)) for own in table["term"]]}
        about = (
            f"These are of the {found.group.path} path alone, in the units of the readings and their ages."
        )
        page.table("Parameters of the path", _conditions(table) | names | bounded(table), [about], title)
    if len(found.weights) > 1:
        drifts, weights = zip(*found.weights[:_MOST_DRIFTS], strict=True)
        page.table(
            "Plausible drifts",
            {"Path": map(words.capitalised, drifts), "Weight": np.round(weights, 3)},
            heading=title,
        )
