"""Readings and options in, the fitted drifts of each group out, with its status and note."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import check_whole
from lifedata._progress import progress
from lifedata.analyses.common.tidy import Text, report_unanswered
from lifedata.analyses.degradation.options import DriftModel, as_limits
from lifedata.analyses.regression.covariates import condition_labels, conditions_of
from lifedata.errors import DataError
from lifedata.inference.degradation import crossing
from lifedata.inference.degradation.averaging import AUTO, Drifts
from lifedata.inference.degradation.crossing import Limit
from lifedata.inference.degradation.fitting import LEAST_DESTROYED, PathFit, Trouble
from lifedata.inference.degradation.series import LEAST_UNITS, Series
from lifedata.records.readings import Readings

MOST_CONDITIONS = 100
_VERDICTS = {
    None: ("ok", ""),
    Trouble.FEW_UNITS: (
        "no_maximum",
        f"The spread between units needs at least {LEAST_UNITS} that were read at two ages. With fewer, "
        "remaining_life() and pseudo_lives() answer for each unit alone, at its own stress.",
    ),
    Trouble.FEW_READINGS: (
        "no_maximum",
        "Too few readings: a straight path needs two ages, a curve or a process more, and a destructive test "
        f"{LEAST_DESTROYED} units.",
    ),
    Trouble.ONE_AGE_EACH: (
        "no_maximum",
        "Each unit was read at one age only, which shows no path or process of its own. Use "
        "degradation_forecast(), without process=.",
    ),
    Trouble.CONSTANT: ("no_maximum", "No unit's value ever changes, so there is no path to fit."),
    Trouble.FAR_FROM_ZERO: (
        "no_maximum",
        "The ages differ too little for their size, as clock times do. Subtract the time of the start.",
    ),
    Trouble.NOT_POSITIVE: ("no_maximum", "An exponential path needs values above zero. Choose another path."),
    Trouble.FEW_STRESSES: (
        "no_maximum",
        "Each stress needs units that aged at two of its levels, apart from the others. Leave it out of "
        "stress=.",
    ),
    Trouble.NOT_ONE_WAY: (
        "no_maximum",
        "Lognormal rates and a gamma process need units that all clearly drift one way. Leave them out.",
    ),
    Trouble.NOT_CONVERGED: ("not_converged", "The search found no verified maximum. Try another path."),
    Trouble.WRONG_SIDE: (
        "no_failures",
        "The limit is on the wrong side: the paths lead away from it, or a pair does not enclose the start.",
    ),
    Trouble.SINGULAR: (
        "boundary",
        "The fit is singular: a spread between units is estimated as zero, or the correlation as 1 or -1.",
    ),
    Trouble.BEND_AT_LIMIT: ("boundary", "The curvature runs to the end of its range: try another path."),
    Trouble.VAGUE_EFFECT: (
        "boundary",
        "The readings hardly tell the effect of stress, so answers at other stresses rest on its prior.",
    ),
    Trouble.COARSE: (
        "boundary",
        "Most units change by one step of the gauge or none, so rounding passes for drift and the bounds do "
        "not hold. Read them more finely, or for longer.",
    ),
    Trouble.NOISE_UNKNOWN: ("boundary", "So few readings a unit cannot show noise, so it counts as spread."),
}

# What the answer is about; None takes whatever the readings can give.
Needs: TypeAlias = Literal["population", "units"] | None


@dataclass(frozen=True)
class Conditions:
    labels: list[str]
    stress: Floats  # as `Series.stress`, with a column for each


@dataclass(frozen=True)
class GroupPath:
    """One group. Without a `fit`, which is of the best form, it has no answer."""

    drifts: Drifts
    units: slice  # among all of the readings'
    fit: PathFit | None
    model: DriftModel
    limits: list[Limit]
    tested: pd.DataFrame  # each unit's stresses
    path: str
    status: str
    note: str

    @property
    def series(self) -> Series:
        return self.drifts.series

    def conditions(self, *, tested: bool = False) -> Conditions:
        """Those of use, or else the tested ones."""
        laws, use = self.model.laws, None if tested else self.model.use
        if laws is None:
            return Conditions([""], np.zeros((1, 1)))
        if use is None:
            table = self.tested.drop_duplicates().sort_values(laws.variables)
        else:
            table = conditions_of(laws.variables, use)
        what = (
            "The number of conditions in use"
            if use is not None
            else "Without use=, the number of stress levels"
        )
        check_whole(what, len(table), least=1, most=MOST_CONDITIONS)
        return Conditions(condition_labels(table), laws.columns(table))

    def labels(self) -> dict[str, object]:
        """The law of the rates and the process, or "auto" where the answer averages over them."""
        return {"rates": self.drifts.choice.rates, "process": self.drifts.choice.process}


def fit_groups(readings: Readings, model: DriftModel, *, needs: Needs) -> list[GroupPath]:
    """Raises for a lone sample with no answer, and warns once for groups."""
    limits = [] if model.limit is None else as_limits(model.limit)
    with np.errstate(all="ignore"), progress(len(readings.keys), "Fitting paths") as advance:
        groups = []
        for series, units in _each_series(readings, model):
            if any(own.relative for own in limits):
                _check_starts(series, readings.units[units])
            groups.append(_fit_group(series, units, model, limits, readings.conditions.iloc[units], needs))
            advance(1)
    unanswered = np.array([group.fit is None for group in groups])
    statuses, codes = np.unique([group.status for group in groups], return_inverse=True)
    report_unanswered(readings.keys, unanswered, Text(statuses.tolist(), codes), Text.each([groups[0].note]))
    return groups


def _each_series(readings: Readings, model: DriftModel) -> Iterator[tuple[Series, slice]]:
    stress = model.laws.columns(readings.conditions) if model.laws else np.zeros((1, len(readings.units)))
    for first, end in zip(readings.group_offsets[:-1], readings.group_offsets[1:], strict=True):
        offsets, units = readings.unit_offsets[first : end + 1], slice(first, end)
        rows = slice(offsets[0], offsets[-1])
        yield Series(readings.time[rows], readings.value[rows], offsets - offsets[0], stress[:, units]), units


def _check_starts(series: Series, units: pd.Series) -> None:
    """For a percent limit."""
    firsts = series.time[series.firsts] == series.time.min() if series.destructive else slice(None)
    signs = np.sign(series.value[series.firsts][firsts])
    if not signs.all():
        fault = (
            f"Unit {units[firsts][signs == 0].tolist()[0]!r} is first read as 0, so a limit relative to that"
        )
    elif np.ptp(signs):
        fault = "Some units are first read above 0 and some below, so a percent of that"
    else:
        return
    raise DataError(f"{fault} means nothing. Give the limit as a value.")


def _fit_group(
    series: Series, units: slice, model: DriftModel, limits: list[Limit], tested: pd.DataFrame, needs: Needs
) -> GroupPath:
    drifts = Drifts(series, model.choice)

    def group(fit: PathFit | None, path: str, trouble: Trouble | None) -> GroupPath:
        return GroupPath(drifts, units, fit, model, limits, tested, path, *_VERDICTS[trouble])

    if needs == "population" and series.too_few:
        found = group(None, model.path, Trouble.FEW_UNITS)
        return replace(
            found, note=found.note + " If each row is another unit, pass unit=False." * (series.units == 1)
        )
    if needs == "units" and series.destructive:
        return group(None, model.path, Trouble.ONE_AGE_EACH)
    if isinstance(fit := drifts.best, Trouble):
        return group(None, model.path, fit)
    if limits and crossing.is_misplaced(fit, limits):
        may_wander_there = len(limits) == 1 and model.choice.process in (AUTO, "wiener")
        if not (may_wander_there and crossing.is_seen_crossed(fit, limits)):
            return group(None, fit.path.name, Trouble.WRONG_SIDE)
    return group(fit, fit.path.name, Trouble.COARSE if series.coarse else fit.trouble)
