"""The analyses of repeated readings that a report shows."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.common.tidy import warn
from lifedata.analyses.degradation import notes, tables, unit_tables
from lifedata.analyses.degradation.fits import GroupPath, fit_groups
from lifedata.analyses.degradation.options import Drawing, DriftModel
from lifedata.analyses.lives.overview import PERCENTS
from lifedata.errors import FitWarning
from lifedata.records.advice import in_shell
from lifedata.records.readings import Readings

_DRAWS = 4000


@dataclass
class DriftSummary:
    """Of one group. A table is None where it has no answer."""

    group: GroupPath
    doubts: list[str]
    weights: list[tuple[str, float]]
    lives: pd.DataFrame | None = None  # `note` says only how far each lies beyond the readings
    remaining: pd.DataFrame | None = None
    terms: pd.DataFrame | None = None
    refusal: str = ""  # why there are no lives


@np.errstate(all="ignore")
def summaries(
    readings: Readings, model: DriftModel, level: Level, seed: int, percent: float
) -> list[DriftSummary]:
    """The groups are numbered, so that even a lone one with no answer raises nothing."""
    numbered = replace(readings, keys=pd.DataFrame({"group": np.arange(len(readings.keys))}))
    both, lower = (Drawing(Level(level.confidence, sides), _DRAWS, seed) for sides in ("two", "lower"))
    lives = remaining = None
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        groups = fit_groups(numbered, model, needs=None)
        one = replace(
            model, limit=None, rates=_named(model.rates, "normal"), process=_named(model.process, "none")
        )
        terms = tables.path_table(numbered, one, both)
        if model.limit is not None:
            lives = tables.forecast_table(numbered, model, None, sorted({*PERCENTS, percent}), lower)
            if not all(group.series.destructive for group in groups):
                remaining = unit_tables.remaining_table(numbered, replace(model, use=None), None, both)
    found = []
    if in_shell() and (missing := sum(group.fit is None for group in groups)):
        warn(f"No estimate for {missing:,} of {len(groups):,} groups.")
    for place, group in enumerate(groups):
        averaged, drifts = model.choice.averages, group.drifts.weighted if group.fit else []
        doubts = [group.note, *notes.doubts(group, readings, averaged=averaged)] if group.fit else []
        own = DriftSummary(
            group, list(filter(None, doubts)), [(notes.drift_name(one), one.weight) for one in drifts]
        )
        own.lives, own.remaining, own.terms = (_answered(table, place) for table in (lives, remaining, terms))
        if own.lives is not None:
            common = notes.group_note(group, readings, averaged=averaged)
            own.lives = own.lives.assign(note=own.lives["note"].str.removeprefix(common).str.strip())
        elif lives is not None:
            own.refusal = lives.loc[lives["group"] == place, "note"].iloc[0]
        found.append(own)
    return found


def _named(choice: str | None, usual: str) -> str:
    return usual if choice in (None, "auto") else str(choice)


def _answered(table: pd.DataFrame | None, group: int) -> pd.DataFrame | None:
    rows = None if table is None else table[table["group"] == group]
    return rows if rows is not None and rows["estimate"].notna().any() else None
