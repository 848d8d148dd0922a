"""The mean cumulative function and its slope, the failure flow."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level, check_whole
from lifedata.analyses.common.tidy import stacked_frame
from lifedata.inference.nonparametric.cumulative import FEW_UNITS, Rise, Spells, rise_over
from lifedata.records.repairs import Histories
from lifedata.records.units import as_ages

OPEN_ENDED = (
    "No row closes a unit's history, so each is taken to end at its last repair, which overstates the rate."
)
_MOST_CLASSES = 100_000  # each takes a pass over its group's rows
_FEW = f"With under {FEW_UNITS} units, the bounds assume that repairs are a Poisson process."
_THIN = f"Where under {FEW_UNITS} units were watched, the bounds take their repairs as a Poisson process."
_UNWATCHED = "No unit was watched at some earlier ages, so the repairs of those ages are left out."
_WITHIN = "Repairs were taken to lie evenly within their periods."


def each_group(histories: Histories, rows: Callable[[Histories], Mapping[str, object]]) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        return stacked_frame(
            histories.keys, [rows(histories.of_group(group)) for group in range(len(histories.keys))]
        )


def caveat(own: Histories) -> str:
    return OPEN_ENDED if len(own.ends) > 1 and own.ends_on_event.all() else ""


def spells_of(own: Histories, ages: Floats) -> Spells:
    """With these ages among the steps."""
    steps = np.unique(np.concatenate([[0.0], own.begin, own.time, ages[ages < np.inf]]))
    value = own.events if own.cost is None else own.cost
    return Spells(own.begin, own.time, own.events, value, own.unit, own.grouped, steps)


def _columns(
    own: Histories, rise: Rise, per: Floats, level: Level, notes: list[list[str]]
) -> dict[str, object]:
    """`per` divides the rise, and is NaN where nothing was watched. Each of `notes` has a sentence a row."""
    few = len(own.ends) < FEW_UNITS
    said = [
        [caveat(own), _FEW * few, _THIN * bool(thin), *more]
        for thin, *more in zip(rise.thin, *notes, strict=True)
    ]
    return {
        "estimate": rise.estimate / per,
        "std_error": np.sqrt(rise.variance) / per,
        "conf_low": (rise.low if level.has_lower else 0.0) / per,
        "conf_high": (rise.high if level.has_upper else np.inf) / per,
        "confidence": float(level.confidence),
        "bounds": "poisson" if few else "robust",
        "status": np.full(len(per), "ok" if own.events.any() else "no_failures", object),
        "note": np.where(
            per > 0, [" ".join(filter(None, row)) for row in said], "No unit was watched at this age."
        ),
    }


def _within(own: Histories, ages: Floats) -> list[str]:
    """For each age, a sentence if it cuts a period in two."""
    if not own.grouped:
        return [""] * len(ages)
    cut = np.sort(own.begin).searchsorted(ages) > np.sort(own.time).searchsorted(ages, "right")
    return [_WITHIN * bool(inside) for inside in cut]


def mcf_columns(own: Histories, ages: Floats, level: Level) -> dict[str, object]:
    spells = spells_of(own, ages)
    steps = spells.ages.searchsorted(ages).clip(0, len(spells.ages) - 1)
    at_risk = np.where(
        ages > 0, spells.watched[steps] * (ages < np.inf), len(np.unique(own.unit[own.begin == 0]))
    )
    rise = rise_over(spells, np.ones(len(spells.ages), bool), steps, level.tail)
    missed = ((spells.watched == 0) * spells.lengths).cumsum()[steps] > 0
    notes = [[_UNWATCHED * bool(gap) for gap in missed], _within(own, ages)]
    columns = _columns(own, rise, np.where(at_risk > 0, 1.0, np.nan), level, notes)
    columns["status"] = np.where(missed & (at_risk > 0), "incomplete", np.asarray(columns["status"]))
    return columns | {"at_risk": at_risk.astype(np.int64)}


def mcf_table(histories: Histories, at: object, level: Level) -> pd.DataFrame:
    def rows(own: Histories) -> dict[str, object]:
        marked = (own.events > 0) | own.grouped
        ages = np.unique(own.time[marked]) if marked.any() else own.ends.max(keepdims=True)
        ages = ages if at is None else as_ages("at", at, own.time_unit)
        return {"time": ages, "term": "mcf" if own.cost is None else "cost", **mcf_columns(own, ages, level)}

    return each_group(histories, rows)


def flow_table(histories: Histories, bins: object, level: Level) -> pd.DataFrame:
    if np.array(bins, object).ndim == 0:
        classes = check_whole("bins", bins, least=1, most=_MOST_CLASSES)
        edges = np.linspace(histories.begin.min(), histories.time.max(), classes + 1)
    else:
        edges = as_ages("bins", bins, histories.time_unit)
    if len(edges) < 2 or not (np.diff(edges) > 0).all() or edges[-1] == np.inf:
        raise ValueError("bins must be a number of classes, or finite edges that rise.")
    check_whole(
        "bins times the number of groups", (len(edges) - 1) * len(histories.keys), least=1, most=_MOST_CLASSES
    )

    def rows(own: Histories) -> dict[str, object]:
        begin, oldest = edges[:-1], own.ends.max()
        end = np.where(begin < oldest, np.minimum(edges[1:], oldest), edges[1:])
        spells = spells_of(own, np.append(begin, end))
        firsts, lasts = spells.ages.searchsorted(begin), spells.ages.searchsorted(end)
        places = np.arange(len(spells.ages))
        rises = [
            rise_over(spells, places > first, np.array([last]), level.tail)
            for first, last in zip(firsts, lasts, strict=True)
        ]
        rise = replace(
            rises[0], **{name: np.hstack([vars(one)[name] for one in rises]) for name in vars(rises[0])}
        )
        idle, seen = (
            (chosen * spells.lengths).cumsum() for chosen in (spells.watched == 0, spells.watched > 0)
        )
        partly = idle[lasts] > idle[firsts]
        per = np.where(partly, seen[lasts] - seen[firsts], end - begin)
        cuts = zip(_within(own, begin), _within(own, end), strict=True)
        notes = [
            ["Only a part of this class was watched." * bool(own) for own in partly],
            [a or b for a, b in cuts],
        ]
        return {
            "start": begin,
            "end": end,
            "term": "failure_flow" if own.cost is None else "cost_flow",
            **_columns(own, rise, np.where(per > 0, per, np.nan), level, notes),
            "at_risk": spells.watched[lasts].astype(np.int64),
        }

    return each_group(histories, rows)
