"""A machine's reliability from tests of the criteria that it must all meet."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._labels import in_order_of
from lifedata._options import Numbers, as_numbers, check_probability
from lifedata._special import special
from lifedata.plan._grid import Optional, counting, probability, whole

_USE_COUNTS = "Pass each test's units= and failures= in the place of tested=, with the confidence=."
_ASSUMED = (
    f"Every test was taken to have passed with no failure. If one had any, this is too high. {_USE_COUNTS}"
)
# Bounds that were pasted from a test with failures are known by their digits.
_USUAL_RISKS = np.array([0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.05, 0.025, 0.01, 0.005])
_MOST_UNITS, _MOST_FAILURES, _MOST_RECOGNISED = 1000, 20, 100


@public(texts.PLANS)
def machine_bound(
    *,
    tested: Optional = None,
    calculated: Numbers = 1,
    units: Optional = None,
    failures: Optional = None,
    confidence: float = 0.90,
) -> pd.DataFrame:
    """A lower bound on the reliability of a machine that must meet several criteria, in one row.

    Parameters
    ----------
    tested
        Or each criterion's own lower bound, if all passed with no failure. The smallest then holds.
    calculated
        Reliabilities that are known without a test, by which the bound is multiplied.
    units
        The units of each criterion's pass/fail test, for Lindstrom and Madden's bound.
    failures
        The failures in each.
    confidence
        The level of the bound.

    Returns
    -------
    DataFrame
        One row, whose `reliability` is the bound.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.machine_bound(units=10, failures=[0, 1, 2])["reliability"].round(4).tolist()
    [0.468]
    >>> lifedata.plan.machine_bound(tested=[0.963, 0.956], calculated=0.999)["reliability"].round(4).tolist()
    [0.955]
    """
    others, failed = (
        _reliabilities("calculated", calculated).prod(),
        as_numbers("failures", 0 if failures is None else in_order_of("failures", failures, units)),
    )
    whole("failures", failed)
    if (tested is None) == (units is None):
        raise ValueError("Give each test's units= and failures=, or their bounds as tested=, but not both.")
    if units is not None:
        bound, weakest, estimate, by_weakest = _from_counts(as_numbers("units", units), failed, confidence)
    else:
        assert tested is not None
        bounds = _reliabilities("tested", tested)
        if failed.any() or (failures is None and any(map(_had_failures, bounds[:_MOST_RECOGNISED]))):
            raise ValueError(
                f"The smallest of the bounds is too hopeful, since a test had failures. {_USE_COUNTS}"
            )
        bound = weakest = by_weakest = bounds.min()
        estimate = 1.0
    columns = {"reliability": [bound * others], "weakest_tested": weakest, "calculated": others}
    note = _ASSUMED * (tested is not None and failures is None)
    return pd.DataFrame(
        columns
        | {"estimate": estimate * others, "weakest_times_estimates": by_weakest * others, "note": note}
    )


def _reliabilities(name: str, values: Numbers) -> Floats:
    numbers = as_numbers(name, values)
    probability(name, numbers[numbers != 1])
    return numbers


def _from_counts(units: Floats, failed: Floats, confidence: float) -> tuple[float, float, float, float]:
    """The bound, the least of the tests' own, the estimate, and that least times the others' estimates."""
    counting("units", units)
    check_probability("confidence", confidence)
    if 1 not in (len(units), len(failed)) and len(units) != len(failed):
        raise ValueError("units and failures must each have one value for every test, or one for all.")
    units, failed = np.broadcast_arrays(units, failed)
    if (failed > units).any():
        raise ValueError("A test has more failures than units. Correct it.")

    def lower(passed: Floats, tried: Floats) -> Floats:
        return np.where(passed > 0, special.betaincinv(passed, tried - passed + 1, 1 - confidence), 0.0)

    shares, own = 1 - failed / units, lower(units - failed, units)
    bound = lower(units.min() * shares.prod(), units.min())
    return float(bound), own.min(), shares.prod(), own.min() * np.delete(shares, own.argmin()).prod()


def _had_failures(bound: float) -> bool:
    if round(bound, 9) == bound:
        return False
    passed, failed = np.arange(1, _MOST_UNITS)[:, None], np.arange(1, _MOST_FAILURES + 1)
    risks = special.betainc(passed, failed + 1, bound)
    return bool((np.abs(risks[..., None] - _USUAL_RISKS) < 1e-12).any())
