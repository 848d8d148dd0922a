"""Exact chi-square bounds on a constant failure rate, and on what follows from it."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import Level, Numbers, as_percents, check_choice, check_result_rows
from lifedata._special import special
from lifedata.analyses.common.tidy import Text, grid_frame, report_unanswered
from lifedata.analyses.common.totals import add_up, read_exposure
from lifedata.analyses.lives.pooled_rates import pooled_rates
from lifedata.analyses.lives.shared import SPREAD

_OK, _NONE_FAILED, _NOT_STOPPED_BY_FAILURE, _NOTHING_SEEN, _NO_EXPOSURE = range(5)
_STATUSES = ["ok", "ok", "no_failures", "no_failures", "no_maximum"]
_NOTES = [
    "",
    "No failures: quote the lower bound on MTBF or the upper bound on the rate, not the estimate.",
    "A test with no failures cannot have stopped at one: use terminated='time'.",
    "There is no exposure and no failure, so nothing was observed: check the ages and counts.",
    "There are failures but no exposure, so the rate has no finite estimate: check the ages.",
]


def chi2_bounds(
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    *,
    terminated: str,
    at: object,
    percent: Numbers | None,
    exposure: Hashable,
    failures: Hashable,
    level: Level,
    pool: str | None = None,
) -> pd.DataFrame:
    """For each group: the rate, the MTBF, the reliability at each age and the B-life at each percent."""
    check_choice("terminated", terminated, ("time", "failure"))
    percents = np.empty(0) if percent is None else as_percents(percent)
    records, row_exposure, row_failures = read_exposure(frame, roles, exposure, failures)
    ages = np.empty(0) if at is None else records.ages("at", at)
    check_result_rows(records.n_groups, len(ages) + len(percents))
    total, failed = add_up(records, row_exposure, row_failures)

    case = np.select(
        [(total == 0) & (failed > 0), total == 0, failed > 0, np.full(total.shape, terminated == "failure")],
        [_NO_EXPOSURE, _NOTHING_SEEN, _OK, _NOT_STOPPED_BY_FAILURE],
        _NONE_FAILED,
    )
    answered = (case == _OK) | (case == _NONE_FAILED)
    words, codes = np.unique(_STATUSES, return_inverse=True)
    status, note = Text(words.tolist(), codes[case]), Text(_NOTES, case)
    terms = ["rate", "mtbf", *["reliability"] * len(ages), *["b_life"] * len(percents)]
    with np.errstate(all="ignore"):  # 0 and inf are answers here; groups with none are blanked below
        if pool is None:
            answers = _answers(total, failed, terminated, level, ages, percents)
        else:
            answers, pooled = pooled_rates(
                records, total * answered, failed * answered, pool, level, ages, percents
            )
            status, note = (_either(answered, *own) for own in ((pooled.status, status), (pooled.note, note)))
            answered, terms = answered & pooled.answered[:, None], [*terms, SPREAD]
    report_unanswered(records.keys, ~answered, status, note)
    shown = {name: np.full(len(terms), np.nan) for name in ("time", "percent")}
    shown["time"][2 : 2 + len(ages)], shown["percent"][2 + len(ages) :][: len(percents)] = ages, percents
    return grid_frame(
        records.keys,
        len(terms),
        {
            "distribution": "exponential",
            **shown,
            "term": Text.each(terms),
            **{name: np.where(answered, values, np.nan) for name, values in answers.items()},
            "confidence": float(level.confidence),
            "bounds": "chi2" if pool is None else "posterior",
            "status": status,
            "note": note,
            "exposure": total,
            "failures": failed,
        },
    )


def _either(chosen: Bools, first: Text, second: Text) -> Text:
    return Text([*first.words, *second.words], np.where(chosen, first.codes, second.codes + len(first.words)))


def totals(
    frame: pd.DataFrame, roles: Mapping[str, object], exposure: Hashable, failures: Hashable
) -> tuple[float, float, str | None]:
    """The frame's whole exposure and failures, and the unit of time."""
    records, row_exposure, row_failures = read_exposure(frame, roles, exposure, failures)
    return row_exposure.sum(), row_failures.sum(), records.time_unit


def _answers(
    total: Floats, failed: Ints, terminated: str, level: Level, ages: Floats, percents: Floats
) -> dict[str, Floats]:
    """Estimates, standard errors and bounds, with a row for each group and a column for each question."""
    hazards = -np.log1p(-percents / 100)

    def falling(rate: Floats) -> Floats:
        """MTBF, reliabilities and B-lives, all of which fall as the rate rises."""
        cumulative = np.where((rate == 0) | (ages == 0), 0.0, rate * ages)
        return np.hstack([1 / rate, np.exp(-cumulative), hazards / rate])

    rate = failed / total
    least, most = (expected / total for expected in _expected_failures(failed, terminated, level.tail))
    zero, infinite = np.zeros_like(rate), np.full_like(rate, np.inf)
    estimate = np.hstack([rate, falling(rate)])

    # The delta method: the standard error of log(rate) is 1/sqrt(failures).
    slope = estimate.copy()
    survival = estimate[:, 2 : 2 + len(ages)]
    slope[:, 2 : 2 + len(ages)] = np.where(survival > 0, survival * rate * ages, 0.0)
    return {
        "estimate": estimate,
        "std_error": np.where(failed > 0, slope / np.sqrt(failed), np.nan),
        "conf_low": np.hstack([least, falling(most)] if level.has_lower else [zero, falling(infinite)]),
        "conf_high": np.hstack([most, falling(least)] if level.has_upper else [infinite, falling(zero)]),
    }


def _expected_failures(failed: Ints, terminated: str, tail: float) -> tuple[Floats, Floats]:
    """Bounds on rate × exposure. Half a chi-square with 2r degrees of freedom is a gamma of shape r."""
    counts, position = np.unique(failed, return_inverse=True)
    least = np.where(counts > 0, special.gammaincinv(np.maximum(counts, 1), tail), 0.0)
    most = special.gammainccinv(np.maximum(counts + (terminated == "time"), 1), tail)
    position = position.reshape(failed.shape)
    return least[position], most[position]
