"""What one sample's analyses say, in plain sentences."""

import math
from collections.abc import Iterator

import pandas as pd

from lifedata.analyses.common.fit import CALIBRATED_BELOW
from lifedata.analyses.lives.overview import (
    LEAST_FOR_TWO_POPULATIONS,
    MOST_FAILURES_TO_SIMULATE,
    MOST_ROWS_TO_SIMULATE,
    Overview,
)

_SIGNIFICANT = 0.05
_CLEARLY_BETTER = 6.0  # in AICc: odds of 20 to 1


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


def sentences(found: Overview) -> list[str]:
    failures, level = found.failures, f"{100 * found.confidence:g}%"
    counted = (
        f"{failures:,} of {found.units:,} units failed; the oldest age seen is {number(found.oldest)} "
        f"({found.age_name})."
    )
    if found.error:
        said = [counted, f"These data cannot give a life under {found.name}. {found.error}"]
        if found.least_mtbf is not None:
            said.append(
                f"If the hazard is constant, the MTBF is at least {_at_least(found.least_mtbf)} with "
                f"{level} confidence."
            )
        return said
    b10s = (
        []
        if found.percentiles is None
        else [row for _, row in found.percentiles.query("percent == 10").iterrows()]
    )
    said = [*(_b10(found, row, level) for row in b10s), counted, *filter(None, [found.caveat])]
    if not b10s:
        said.insert(0, "Life depends on the covariates, so there is no one B10: report again with use=.")
    if failures:
        said += _checks(found) if found.plain else _structure(found)
    if 0 < failures < CALIBRATED_BELOW:
        said.append(
            f"With {failures} failure{'s' * (failures > 1)} the data say little: go by the bounds, "
            "and expect no test to expose a wrong model."
        )
    if any(found.oldest < row["estimate"] < math.inf for row in b10s):
        said.append(
            "B10 lies beyond the oldest unit, so it is an extrapolation that rests on the distribution."
        )
    return said


def _b10(found: Overview, row: pd.Series, level: str) -> str:
    value, least = row["estimate"], row["conf_low"]
    estimate = f"is estimated at {number(value)}" if value < math.inf else "has no finite estimate"
    bound = (
        f"is at least {_at_least(least)} with {level} confidence"
        if least > 0
        else "has no useful lower bound"
    )
    where = f"At {row['condition']}, " if "condition" in row else ""
    if "mode" in row and row["mode"] != "all":
        where = f"If {row['mode']} were the only mode, "
    return (
        f"{where}B10, the life that 90% of units reach, {estimate} and {bound} ({found.age_name}, under "
        f"{found.name})."
    )


def _checks(found: Overview) -> Iterator[str]:
    yield from _trend(found.weibull)
    yield _populations(found)
    if found.goodness is not None and found.goodness["p_value"].min() * len(found.goodness) < _SIGNIFICANT:
        yield (
            f"Caution: {found.name} fits badly (p = {found.goodness['p_value'].min():.2g}), so these "
            "figures are "
            "not to be relied on."
        )
    if not found.small:
        yield (
            f"Goodness of fit is not tested beyond {MOST_ROWS_TO_SIMULATE:,} rows or "
            f"{MOST_FAILURES_TO_SIMULATE:,} failures: see the plots."
        )
    if found.comparison is not None:
        ranked = found.comparison.set_index("distribution")
        # In a tiny sample AICc's penalty alone can put a simpler model far ahead, although it fits no better.
        own, best = ranked.reindex([found.name]).iloc[0], ranked.iloc[0]
        if own["delta"] > _CLEARLY_BETTER and own["aic"] - best["aic"] > _CLEARLY_BETTER:
            yield f"The {best.name} distribution fits clearly better than {found.name}."


def _structure(found: Overview) -> Iterator[str]:
    """Of a regression, or of labelled modes."""
    table = found.parameters
    assert table is not None
    if "mode" in table:
        yield "The modes are taken to act independently, which these data cannot test."
    for p_value in (
        table.loc[table["term"] == "common_shape", "p_value"].dropna() if "p_value" in table else ()
    ):
        if p_value < _SIGNIFICANT:
            yield (
                f"Caution: the shape seems to change with the conditions (p = {p_value:.2g}), "
                "which the model does not allow for."
            )
        else:
            yield f"There is no sign that the shape changes with the conditions (p = {p_value:.2f})."
    yield "Goodness of fit is not tested for this model: see the plots."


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


def _populations(found: Overview) -> str:
    if found.failures < LEAST_FOR_TWO_POPULATIONS:
        return "There are too few failures to look for a second population."
    p_value = found.two_populations_p_value
    evidence = (
        "by BIC"
        if not found.small
        else "no test was possible"
        if math.isnan(p_value)
        else f"p = {p_value:.2f}"
    )
    if found.two_populations:
        return f"There seem to be two populations: two Weibulls fit better than one ({evidence})."
    return f"There is no sign of a second population ({evidence})."
