"""The result frames of the degradation verbs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import MOST_DRAWS_AT_ONCE, Level, Numbers, as_percents, check_whole
from lifedata._special import special
from lifedata.analyses.common.tidy import stacked_frame
from lifedata.analyses.degradation.fits import GroupPath, fit_groups
from lifedata.errors import DataError
from lifedata.inference.degradation import crossing, draws
from lifedata.inference.degradation.draws import Populations
from lifedata.inference.degradation.fitting import PathFit, bic
from lifedata.inference.degradation.paths import PATHS
from lifedata.inference.degradation.posterior import drawn_for_units
from lifedata.records.readings import Readings

_FAR_BEYOND = 3.0  # times the age at the last reading
_FAR_NOTE = "This lies far beyond the last reading, so it rests on the form of the path."
_FEW_UNITS, _FEW_READINGS = 10, 8
_SPARSE_NOTE = "With few units and few readings of each, this interval is somewhat too narrow."
_CELLS_AT_ONCE, _MOST_CELLS = 200_000, 10_000_000

Columns = dict[str, Any]


@dataclass(frozen=True)
class Drawing:
    level: Level
    simulations: int
    seed: int

    def __post_init__(self) -> None:
        tail = min(self.level.tail, 1 - self.level.tail)
        check_whole(
            "At this confidence, simulations",
            self.simulations,
            least=math.ceil(5 / tail - 1e-9),
            most=MOST_DRAWS_AT_ONCE,
        )
        check_whole("seed", self.seed, least=0)

    def populations(self, fit: PathFit) -> Populations:
        return draws.drawn(fit, self.simulations, self.seed)

    def columns(self, estimate: Floats, values: Floats | None, least: Any, most: Any) -> Columns:
        """`values` is (questions, draws); `least` and `most` are the natural limits."""
        low = high = error = np.full(len(estimate), np.nan)
        if values is not None:
            shares = [self.level.tail, 1 - self.level.tail, *special.ndtr([-1, 1])]
            low, high, below, above = np.quantile(values, shares, axis=1, method="inverted_cdf")
            if self.level.tail < 0.5:
                low, high = np.minimum(low, estimate), np.maximum(high, estimate)
            low, high = low if self.level.has_lower else least, high if self.level.has_upper else most
            error = np.where(np.isfinite(above - below + estimate), (above - below) / 2, np.nan)
        answers = {"estimate": estimate, "std_error": error, "conf_low": low, "conf_high": high}
        return answers | {"confidence": float(self.level.confidence), "bounds": "pivotal"}


def path_table(readings: Readings, path: str, drawing: Drawing) -> pd.DataFrame:
    def rows(group: GroupPath) -> Columns:
        fit, terms = group.fit, path_terms(group.path)
        least = (
            np.array([-np.inf if "mean" in term else -float(term == "correlation") for term in terms]) + 0.0
        )
        most = np.where(np.array(terms) == "correlation", 1.0, np.inf)
        estimate = _parameters(fit, draws.estimated(fit))[:, 0] if fit else np.full(len(terms), np.nan)
        values = _parameters(fit, drawing.populations(fit)) if fit else None
        return {
            "term": terms,
            **drawing.columns(estimate, values, least, most),
            "status": group.status,
            "note": group.note,
            "units": len(group.series.sloped),
            "readings": len(group.series.time),
            "loglik": fit.loglik if fit else np.nan,
            "aic": 2 * fit.parameters - 2 * fit.loglik if fit else np.nan,
            "bic": bic(fit) if fit else np.nan,
            "first_time": np.median(group.series.time[group.series.firsts]),
        }

    return _stack(readings, fit_groups(readings, path), rows)


def path_terms(path: str) -> list[str]:
    start, rate = (
        "log_start" if path == "exponential" else "start",
        "change" if path == "saturating" else "rate",
    )
    bend = PATHS[path].bend_term if path in PATHS else None
    spreads = [f"{start}_mean", f"{start}_sd", f"{rate}_mean", f"{rate}_sd", "correlation"]
    return [*spreads, *([bend] if bend else []), "residual_sd"]


def _parameters(fit: PathFit, populations: Populations) -> Floats:
    """(terms, populations), in the units of the readings."""
    span, bend = fit.series.span, populations.bend
    per_slope, bends = span**-bend, [bend] if fit.path.bend_term else []
    if fit.path.name == "saturating":
        per_slope, bends = -1 / np.expm1(-1 / bend), [bend * span]
    var_a, cov, var_g = populations.covariance
    both_vary = np.minimum(var_a, var_g) > 1e-12 * populations.noise  # or the ratio is one of rounding errors
    correlation = np.clip(np.where(both_vary, cov / np.sqrt(var_a * var_g), 0.0), -1, 1)
    lines = [populations.intercept, np.sqrt(var_a), populations.slope * per_slope, np.sqrt(var_g) * per_slope]
    return np.stack([*lines, correlation, *bends, np.sqrt(populations.noise)])


def forecast_table(
    readings: Readings, path: str, limit: object, at: object, percent: Numbers | None, drawing: Drawing
) -> pd.DataFrame:
    asked_ages = np.empty(0) if at is None else readings.ages("at", at)
    percents = (
        np.empty(0) if percent is None and at is not None else as_percents(10 if percent is None else percent)
    )
    asked = (len(asked_ages) + len(percents)) * drawing.simulations
    check_whole("The number of ages and percents times simulations", asked, least=1, most=_MOST_CELLS)

    def rows(group: GroupPath) -> Columns:
        fit, levels_off = group.fit, group.path == "saturating"
        ages = np.append(asked_ages, [np.inf] * levels_off)
        terms = ["b_life"] * len(percents) + ["reliability"] * len(asked_ages) + ["never_fails"] * levels_off

        def answers(populations: Populations) -> Floats:
            assert fit
            lives = crossing.b_life(fit, populations, group.barriers, percents)
            return np.vstack([lives, crossing.reliability_at(fit, populations, group.barriers, ages)])

        estimate = answers(draws.estimated(fit))[:, 0] if fit else np.full(len(terms), np.nan)
        values = answers(drawing.populations(fit)) if fit else None
        most = np.append(np.full(len(percents), np.inf), np.ones(len(ages)))
        return {
            "percent": np.append(percents, ages * np.nan),
            "time": np.append(percents * np.nan, ages),
            "term": terms,
            **drawing.columns(estimate, values, 0.0, most),
            "status": group.status,
            "note": _far_notes(group, np.append(estimate[: len(percents)], ages)),
        }

    return _stack(readings, fit_groups(readings, path, _required(limit)), rows)


def remaining_table(
    readings: Readings, path: str, limit: object, horizon: object, drawing: Drawing
) -> pd.DataFrame:
    horizons = np.array([np.nan]) if horizon is None else readings.ages("horizon", horizon)
    if len(horizons) != 1:
        raise ValueError("horizon must be one running time, counted from each unit's last reading.")

    def rows(group: GroupPath) -> Columns:
        fit, series = group.fit, group.series
        size, last = len(series.sloped), series.time[series.lasts]
        answers, chance = drawing.columns(np.full(size, np.nan), None, 0, 0), np.full(size, np.nan)
        past = crossing.read_beyond(fit, group.barriers) if fit else np.zeros(size, dtype=bool)
        if fit:
            populations, parts = drawn_for_units(fit, drawing.simulations, drawing.seed), []
            scores = np.random.default_rng([drawing.seed, 1]).standard_normal((2, drawing.simulations))
            step = max(_CELLS_AT_ONCE // drawing.simulations, 1)
            for units in (slice(begin, begin + step) for begin in range(0, size, step)):
                a, g = draws.own_coefficients(fit, populations, units, scores)
                ages = crossing.own_crossing(fit, group.barriers, units, a, g, populations.bend[:, None])
                left = np.where(past[units], 0.0, np.maximum(ages - last[units], 0.0)).T
                median = np.quantile(left, 0.5, axis=1, method="inverted_cdf")
                parts.append(pd.DataFrame(drawing.columns(median, left, 0.0, np.inf)))
                chance[units] = (
                    ((left <= horizons) & (left < np.inf)).mean(axis=1) if horizon is not None else np.nan
                )
            answers = {name: column.to_numpy() for name, column in pd.concat(parts).items()}
        notes = _far_notes(group, last + answers["estimate"])
        if fit and size < _FEW_UNITS and len(series.time) < _FEW_READINGS * size:
            notes = [f"{note} {_SPARSE_NOTE}".strip() for note in notes]
        return {
            "term": ["remaining_life"] * size,
            **answers,
            "horizon": horizons[0],
            "crossing_probability": chance,
            "past_limit": past,
            "status": group.status,
            "note": [
                f"A reading is already past the limit. {n}".strip() if p else n
                for n, p in zip(notes, past, strict=True)
            ],
            "last_time": last,
            "last_value": series.value[series.lasts],
        }

    return _stack(readings, fit_groups(readings, path, _required(limit)), rows, by_unit=True)


def pseudo_lives_table(readings: Readings, path: str, limit: object) -> pd.DataFrame:
    def rows(group: GroupPath) -> Columns:
        fit, series = group.fit, group.series
        ages, last = np.full(len(series.sloped), np.nan), series.time[series.lasts]
        if fit:
            a, g = fit.lines.intercept[0], fit.lines.slope[0]
            ages = crossing.own_crossing(fit, group.barriers, slice(None), a, g, fit.bends[0])
        if (ages == 0).any():
            unit = readings.units[group.units][ages == 0].tolist()[0]
            raise DataError(
                f"Unit {unit!r} starts beyond the limit, so it has no life. Check the limit, or drop it."
            )
        # A group with no answer keeps its rows, which count for nothing and so leave other groups usable.
        counted = {"count": int(fit is not None), "note": "" if fit else group.note}
        return {"time": np.where(ages < np.inf, ages, last), "failed": ages < np.inf, **counted}

    return _stack(readings, fit_groups(readings, path, _required(limit)), rows, by_unit=True)


def _required(limit: object) -> Any:
    if limit is None:
        raise ValueError("Pass limit=, the value at which a unit counts as failed, such as 312.5 or '+25%'.")
    return limit


def _far_notes(group: GroupPath, ages: Floats) -> list[str]:
    far = np.isfinite(ages) & (ages > _FAR_BEYOND * group.series.span) & (group.fit is not None)
    return [f"{group.note} {_FAR_NOTE}".strip() if is_far else group.note for is_far in far]


def _stack(readings: Readings, groups: list[GroupPath], rows: Any, *, by_unit: bool = False) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        tables = [{"path": group.path, **rows(group)} for group in groups]
    return stacked_frame(readings.keys, tables, **({"unit": readings.units.array} if by_unit else {}))
