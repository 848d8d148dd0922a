"""Questions about one plan: when it stops, what it says of a running test, and how it treats any product."""

import numpy as np
import pandas as pd

from lifedata._help import public, texts
from lifedata._options import Numbers, as_numbers, check_whole
from lifedata._special import special
from lifedata.plan._demonstration import demonstration
from lifedata.plan._grid import MOST_ROWS, Optional, counting, not_negative, positive, probability, whole
from lifedata.plan._rules import PASS_FAIL, RULED, PlanRow, Rule, check_work

_OF_A_DEMONSTRATION = (
    *("units", "failures", "test_lives", "reliability", "shape", "log10_sd", "cv"),
    *("acceleration", "margin", "margin_sd", "service_scatter"),
)


def one_plan(plan: pd.DataFrame | pd.Series, kinds: tuple[str, ...] = RULED) -> PlanRow:
    rows = plan.to_dict("records") if isinstance(plan, pd.DataFrame) else [plan]
    if len(rows) != 1:
        raise ValueError(f"The frame holds {len(rows)} plans. Choose one, as in plan.iloc[[0]].")
    if not isinstance(rows[0], dict | pd.Series) or rows[0].get("plan") not in kinds:
        raise ValueError(f"plan must be a row of the result of lifedata.plan.{', '.join(kinds)}.")
    return dict(rows[0])


@public(texts.PLANS)
def decision_table(plan: pd.DataFrame | pd.Series, *, failures: int | None = None) -> pd.DataFrame:
    """For each number of failures, the exposure at which to accept, and by which that failure rejects.

    Exposure is total time, or units tested.

    Parameters
    ----------
    failures
        Where the table ends: by default at certain rejection, or at 20 in a plan without an end.

    Returns
    -------
    DataFrame
        A row for each number of `failures`, with `accept_at` and `reject_by`. NaN means never.

    Examples
    --------
    >>> import lifedata
    >>> plan = lifedata.plan.sequential_mtbf(good=400, bad=200, producer_risk=0.2, consumer_risk=0.2)
    >>> lifedata.plan.decision_table(plan, failures=3).round(1)
       failures  accept_at  reject_by
    0         0      554.5        NaN
    1         1      831.8        NaN
    2         2     1109.0        NaN
    3         3     1386.3      277.3
    """
    rule = Rule(one_plan(plan))
    last = rule.allowed + 1 if rule.allowed < np.inf else 20
    if failures is None and last > MOST_ROWS:
        raise ValueError(
            f"The table would run to {last:,.0f} failures, and {MOST_ROWS:,} is the most. Pass failures=."
        )
    counts = np.arange(
        (last if failures is None else check_whole("failures", failures, least=0, most=MOST_ROWS)) + 1.0
    )
    accept, reject = rule.accept_at(counts), rule.reject_by(counts)
    return pd.DataFrame(
        {
            "failures": counts.astype(np.int64),
            "accept_at": np.where(accept < np.inf, accept, np.nan),
            "reject_by": np.where(
                reject > (counts - 1 if rule.by_units else 1e-9 * accept[0]), reject, np.nan
            ),
        }
    )


@public(texts.PLANS)
def decide(plan: pd.DataFrame | pd.Series, failures_at: Numbers = (), *, now: float) -> pd.DataFrame:
    """Accept, reject or continue a running test. Its exposure is total time, or units tested.

    Parameters
    ----------
    failures_at
        The exposure at each failure.
    now
        The exposure now.

    Returns
    -------
    DataFrame
        A row for each failure and for the present, ending at the first `decision`. `accept_at` is when the
        test would be accepted with no further failure.

    Examples
    --------
    >>> import lifedata
    >>> plan = lifedata.plan.sequential_mtbf(good=400, bad=200, producer_risk=0.2, consumer_risk=0.2)
    >>> lifedata.plan.decide(plan, [130, 610], now=1200).round()
       exposure  failures  decision  accept_at
    0     130.0         1  continue      832.0
    1     610.0         2  continue     1109.0
    2    1109.0         2    accept     1109.0
    """
    rule = Rule(one_plan(plan))
    times = np.sort(as_numbers("failures_at", failures_at)) if np.size(failures_at) else np.empty(0)
    present = as_numbers("now", now)
    (counting if rule.by_units else positive)("failures_at", times)
    (whole if rule.by_units else not_negative)("now", present)
    if len(present) != 1 or (times > present).any() or (rule.by_units and (np.diff(times) == 0).any()):
        raise ValueError(
            f"failures_at lists the total {'units' if rule.by_units else 'time'} at each failure, and "
            "now is one such total, no less than any of them."
        )
    counts = np.arange(len(times) + 1.0)
    accepts, rejects, rows = rule.accept_at(counts), rule.reject_by(counts), []
    for count, time in enumerate([*times, present[0]]):
        is_failure = count < len(times)
        if accepts[count] < time or (accepts[count] == time and not is_failure):
            rows.append((accepts[count], count, "accept", accepts[count]))
        elif is_failure and time <= rejects[count + 1]:
            rows.append((time, count + 1, "reject", np.nan))
        else:
            rows.append((time, count + is_failure, "continue", accepts[count + is_failure]))
        if rows[-1][2] != "continue":
            break
    return pd.DataFrame(rows, columns=["exposure", "failures", "decision", "accept_at"])


@public(texts.PLANS)
def operating_characteristic(plan: pd.DataFrame | pd.Series, truth: Optional = None) -> pd.DataFrame:
    """The exact chance that a plan accepts a design of each true quality.

    Parameters
    ----------
    truth
        Reliabilities, MTBFs or mean repair times. By default they span the whole curve.

    Returns
    -------
    DataFrame
        A row for each `truth`, with `accept_probability`, `expected_failures` and `expected_exposure`: the
        mean total time or units, stopping as soon as the decision is sure.

    Examples
    --------
    >>> import lifedata
    >>> plan = lifedata.plan.two_stage(first_time=2, second_time=4)
    >>> lifedata.plan.operating_characteristic(plan, [1, 4]).round(4)
       truth  accept_probability  expected_exposure  expected_failures
    0    1.0              0.1720             1.6927             1.6927
    1    4.0              0.7905             2.4120             0.6030
    """
    row = one_plan(plan, (*RULED, "demonstration", "repair_acceptance"))
    kind = row["plan"]
    truths = _span(row) if truth is None else as_numbers("truth", truth)
    (probability if kind in (*PASS_FAIL, "demonstration") else positive)("truth", truths)
    if kind == "demonstration":
        known = {name: row[name] for name in _OF_A_DEMONSTRATION if not np.isnan(row.get(name, np.nan))}
        accepted = demonstration(**known, true_reliability=truths)["pass_probability"].to_numpy()
        failures, exposure = truths * np.nan, float(row["units"])
    elif kind == "repair_acceptance":
        # The total of the repairs is a gamma variable, and the test stops at the limit if that comes first.
        repairs, limits = row["repairs"], row["total_time"] / truths
        accepted, failures = special.gammainc(repairs, limits), truths * np.nan
        exposure = truths * (repairs * special.gammainc(repairs + 1, limits) + limits * (1 - accepted))
    else:
        check_work([Rule(row)], len(truths))
        accepted, failures, exposure = np.array([Rule(row).outcome(value) for value in truths]).T
    return pd.DataFrame(
        {
            "truth": truths,
            "accept_probability": accepted,
            "expected_exposure": exposure,
            "expected_failures": failures,
        }
    )


def _span(row: PlanRow) -> np.ndarray:
    if row["plan"] == "demonstration":
        # A normal law puts some lives below zero, so no design can be more reliable than that allows.
        cv = row["cv"] if np.isnan(own := row.get("service_scatter", np.nan)) else own + 0 * row["cv"]
        best = special.ndtr((1 - 1e-6) / cv + np.nan_to_num(row["margin"] / row["margin_sd"]))
        power = np.log(best) / np.log(row["reliability"])
        return row["reliability"] ** np.linspace(1.5, max(0.005, power if power < 1 else 0), 81)
    named = [row[name] for name in ("good", "bad", "mtbf") if row.get(name, np.nan) > 0]
    if row["plan"] in PASS_FAIL:
        return np.exp(np.linspace(1.5 * np.log(min(named)), 0.1 * np.log(max(named)), 81))
    low, high = (
        (min(named), max(named))
        if len(named) > 1
        else np.array([0.6, 5]) * (named or [row["first_time"] / 2])
    )
    return np.linspace(low / 2, high * 1.75, 81)
