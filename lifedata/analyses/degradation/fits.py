"""Readings and options in, a fitted path for each group out, with its status and note."""

import math
import re
from dataclasses import dataclass
from numbers import Real

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import Level, check_choice
from lifedata._progress import progress
from lifedata.analyses.common.tidy import Text, report_unanswered
from lifedata.errors import DataError
from lifedata.inference.degradation import crossing, draws
from lifedata.inference.degradation.crossing import Limit
from lifedata.inference.degradation.fitting import LEAST_UNITS, PathFit, Series, Trouble, fit_path
from lifedata.inference.degradation.paths import PATHS
from lifedata.models.path_drift import Barrier
from lifedata.records.readings import Readings

_BAND_DRAWS = 4000
_RELATIVE = re.compile(r"\s*([+-]|±|\+-|\+/-)\s*(\d+\.?\d*|\.\d+)\s*%\s*")
_VERDICTS = {
    None: ("ok", ""),
    Trouble.FEW_UNITS: ("no_maximum", f"The spread between units needs at least {LEAST_UNITS} of them."),
    Trouble.FEW_READINGS: (
        "no_maximum",
        f"Too few readings: {LEAST_UNITS} units need two ages each, and a curved path needs third ones too.",
    ),
    Trouble.CONSTANT: ("no_maximum", "No unit's value ever changes, so there is no path to fit."),
    Trouble.FAR_FROM_ZERO: (
        "no_maximum",
        "The ages differ too little for their size, as clock times do. Subtract the time of the start.",
    ),
    Trouble.NOT_POSITIVE: ("no_maximum", "An exponential path needs values above zero. Choose another path."),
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
    Trouble.NOISE_UNKNOWN: ("boundary", "Two readings a unit cannot show noise, so it counts as spread."),
}


@dataclass(frozen=True)
class GroupPath:
    """One group. Without a `fit` it has no answer."""

    series: Series
    units: slice
    fit: PathFit | None
    barriers: list[Barrier]
    path: str
    status: str
    note: str


def as_limits(limit: object) -> list[Limit]:
    """A number, a relative change such as "+25%" or "±10%", or a pair of those."""
    limits = []
    for part in limit if isinstance(limit, list | tuple | np.ndarray) else [limit]:
        if isinstance(part, Real) and not isinstance(part, bool) and math.isfinite(part):
            limits.append(Limit(float(part), relative=False))
        elif isinstance(part, str) and (match := _RELATIVE.fullmatch(part)) and float(match[2]) > 0:
            signs = {"+": [1], "-": [-1]}.get(match[1], [-1, 1])
            limits += [Limit(sign * float(match[2]) / 100, relative=True) for sign in signs]
        else:
            limits = []
            break
    if not 1 <= len(limits) <= 2:
        raise ValueError(
            "limit must be a value such as 312.5, a signed change from each unit's first reading such as "
            f"'+25%' or '±10%', or a pair (low, high); not {limit!r}."
        )
    return limits


def fit_groups(readings: Readings, path: str, limit: object = None) -> list[GroupPath]:
    """Raises for a lone sample with no answer, and warns once for groups."""
    check_choice("path", path, ("auto", *PATHS))
    limits = [] if limit is None else as_limits(limit)
    if any(own.relative for own in limits):
        zero = readings.value[readings.unit_offsets[:-1]] == 0
        if zero.any():
            raise DataError(
                f"Unit {readings.units[zero].tolist()[0]!r} is first read as 0, so a limit relative to that "
                "means nothing. Give the limit as a value."
            )
    groups = []
    with np.errstate(all="ignore"), progress(len(readings.keys), "Fitting paths") as advance:
        for first, end in zip(readings.group_offsets[:-1], readings.group_offsets[1:], strict=True):
            offsets = readings.unit_offsets[first : end + 1]
            rows = slice(offsets[0], offsets[-1])
            series = Series(readings.time[rows], readings.value[rows], offsets - offsets[0])
            groups.append(_fit_group(series, slice(first, end), path, limits))
            advance(1)
    unanswered = np.array([group.fit is None for group in groups])
    statuses, codes = np.unique([group.status for group in groups], return_inverse=True)
    report_unanswered(readings.keys, unanswered, Text(statuses.tolist(), codes), Text.each([groups[0].note]))
    return groups


def _fit_group(series: Series, units: slice, path: str, limits: list[Limit]) -> GroupPath:
    fit = fit_path(series, path)
    if isinstance(fit, Trouble):
        return GroupPath(series, units, None, [], path, *_VERDICTS[fit])
    barriers = crossing.barriers(fit, limits)
    if limits and crossing.is_misplaced(fit, barriers):
        return GroupPath(series, units, None, [], fit.path.name, *_VERDICTS[Trouble.WRONG_SIDE])
    status, note = _VERDICTS[fit.trouble]
    if path == "auto":
        note = f"The {fit.path.name} path was chosen by BIC. {note}".strip()
    return GroupPath(series, units, fit, barriers, fit.path.name, status, note)


def limit_levels(group: GroupPath) -> Floats:
    """The limits of a typical unit, in the units of the readings."""
    return np.empty(0) if group.fit is None else crossing.typical_levels(group.fit, group.barriers)


def new_unit_band(fit: PathFit, ages: Floats, level: Level, seed: int) -> Floats:
    """The prediction interval of a new unit's readings, as (2, ages)."""
    return np.quantile(draws.new_units(fit, ages, _BAND_DRAWS, seed), [level.tail, 1 - level.tail], axis=1)
