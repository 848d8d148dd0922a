"""One sample's analyses for the report, and what they say in plain sentences."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lifedata.errors import FitError

PERCENTS = (1, 5, 10, 50)
FEW_FAILURES = 20  # below this, bounds are calibrated
_MOST_ROWS_TO_SIMULATE = 2000
_MOST_FAILURES_TO_SIMULATE = 20_000
_LEAST_FOR_TWO_POPULATIONS = 10


@dataclass(frozen=True)
class Findings:
    sentences: list[str]
    tables: dict[str, pd.DataFrame]


def number(value: float, digits: int = 3) -> str:
    if math.isnan(value) or math.isinf(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return (
        f"{float(f'{value:.{digits}g}'):,.0f}"
        if 10 ** (digits - 1) <= abs(value) < 1e9
        else f"{value:.{digits}g}"
    )


def _at_least(value: float) -> str:
    """A lower bound is rounded down."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2) if value < math.inf else 1.0
    return number(value // step * step if value < math.inf else value)


def _attempt(call: Callable[..., pd.DataFrame], *arguments: Any, **options: Any) -> pd.DataFrame | None:
    try:
        return call(*arguments, **options)
    except FitError:
        return None


def examine(
    records: pd.DataFrame, age: str, dist: str, confidence: float, options: dict[str, Any]
) -> Findings:
    """`records` is in the standard form; `options` holds `fixed` and `seed`."""
    life, counts, level = records.life, records["count"], f"{100 * confidence:g}%"
    failures = int(counts[records["upper"] < math.inf].sum())
    oldest = records[["lower", "upper"]].replace(math.inf, 0).to_numpy()[counts > 0].max(initial=0)
    small = len(records) <= _MOST_ROWS_TO_SIMULATE and failures <= _MOST_FAILURES_TO_SIMULATE
    bounds = "calibrated" if failures < FEW_FAILURES and small else "lr"
    asked = {"confidence": confidence, "bounds": bounds, **options}
    sentences = [
        f"{failures:,} of {counts.sum():,} units failed; the oldest age seen is {number(oldest)} ({age})."
    ]
    try:
        lives = life.b_life(PERCENTS, dist, sides="lower", **asked)
    except FitError as error:
        sentences.append(f"These data cannot give a life under {dist}. {error}")
        if not failures and oldest > 0:
            mtbf = life.chi2_bounds(confidence=confidence, sides="lower").set_index("term")["conf_low"][
                "mtbf"
            ]
            sentences.append(
                f"If the hazard is constant, the MTBF is at least {_at_least(mtbf)} with {level} confidence."
            )
        return Findings(sentences, {})

    b10 = lives.iloc[PERCENTS.index(10)]
    estimate = (
        f"is estimated at {number(b10.estimate)}" if b10.estimate < math.inf else "has no finite estimate"
    )
    bound = (
        f"is at least {_at_least(b10.conf_low)} with {level} confidence"
        if b10.conf_low > 0
        else "has no useful lower bound"
    )
    sentences.insert(
        0, f"B10, the life that 90% of units reach, {estimate} and {bound} ({age}, under {dist})."
    )
    tables = {"Percentiles": lives, "Parameters": life.fit(dist, **asked)}
    if failures:
        weibull = (
            tables["Parameters"]
            if dist == "weibull"
            else _attempt(life.fit, confidence=confidence, bounds=bounds)
        )
        sentences += _trend(weibull) + [_populations(life, failures, small, options["seed"])]
        tables["Comparison of models"] = (
            life.compare() if small else life.compare(["weibull", "lognormal", "exponential"])
        )
        if small and (fits := _attempt(life.gof, dist, **options)) is not None:
            tables["Goodness of fit"] = fits
            if fits["p_value"].min() * len(fits) < 0.05:
                sentences.append(
                    f"Caution: {dist} fits badly (p = {fits['p_value'].min():.2g}), so these "
                    "figures are not to be relied on."
                )
        elif not small:
            sentences.append(
                f"Goodness of fit is not tested beyond {_MOST_ROWS_TO_SIMULATE:,} rows or "
                f"{_MOST_FAILURES_TO_SIMULATE:,} failures: see the plots."
            )
        best = tables["Comparison of models"].set_index("distribution")["delta"]
        if best.get(dist, 0) > 6:
            sentences.append(f"The {best.index[0]} distribution fits clearly better than {dist}.")
    if 0 < failures < FEW_FAILURES:
        sentences.append(
            f"With {failures} failure{'s' * (failures > 1)} the data say little: go by the bounds, "
            "and expect no test to expose a wrong model."
        )
    if oldest < b10.estimate < math.inf:
        sentences.append(
            "B10 lies beyond the oldest unit, so it is an extrapolation that rests on the distribution."
        )
    return Findings(sentences, tables)


def _trend(fit: pd.DataFrame | None) -> list[str]:
    if fit is None:
        return []
    shape = fit.set_index("term").loc["shape"]
    if shape.bounds == "fixed":
        return [f"The Weibull shape was taken as known: {number(shape.estimate)}."]
    verdict = "The data cannot tell whether the hazard rises or falls"
    if shape.conf_low > 1 or shape.conf_high < 1:
        verdict = (
            "The hazard rises with age, as in wear-out"
            if shape.conf_low > 1
            else "The hazard falls with age, as with early defects"
        )
    return [
        f"{verdict}: the Weibull shape is {number(shape.estimate)} "
        f"(bounds {number(shape.conf_low)} to {number(shape.conf_high)})."
    ]


def _populations(life: Any, failures: int, small: bool, seed: int) -> str:
    if failures < _LEAST_FOR_TWO_POPULATIONS:
        return "There are too few failures to look for a second population."
    if small:
        test = _attempt(life.mixture_test, "weibull+weibull", simulations=99, seed=seed)
        two, evidence = (
            (False, "no test was possible")
            if test is None
            else (test["p_value"][0] <= 0.05, f"p = {test['p_value'][0]:.2f}")
        )
    else:
        two = life.compare(["weibull", "weibull+weibull"], criterion="bic")["distribution"][0] != "weibull"
        evidence = "by BIC"
    if two:
        return f"There seem to be two populations: two Weibulls fit better than one ({evidence})."
    return f"There is no sign of a second population ({evidence})."
