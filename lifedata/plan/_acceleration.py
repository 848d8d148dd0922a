"""How much faster life is used up in a test than in service, and the usual scatter of life."""

import numpy as np
import pandas as pd

from lifedata._help import public, texts
from lifedata._labels import in_order_of
from lifedata._options import Numbers, as_numbers
from lifedata.analyses.regression.covariates import KELVIN_PER_EV
from lifedata.plan._grid import celsius, combinations, not_negative, positive, table

_SCATTER = {
    "log10_sd": {
        "bending fatigue": 0.3,
        "creep": 0.3,
        "oil ageing": 0.4,
        "grease ageing": 0.33,
        "contact erosion": 0.4,
    },
    "cv": {"rubber fatigue": 0.4, "wear": 0.3, "brush wear": 0.4},
    "shape": {"ball bearings": 1.1, "roller bearings": 1.5},
    "exponent": {"bending": 6, "bending, hardened steel": (9, 12), "contact": 6, "wear": (1, 3)},
}


@public(texts.PLANS)
def inverse_power(*, test: Numbers, use: Numbers, exponent: Numbers) -> pd.DataFrame:
    """The acceleration `(test / use)**exponent` of a stress such as a load or a voltage.

    Parameters
    ----------
    test
        The stress on test.
    use
        The stress in service.
    exponent
        The power of the law.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with the `acceleration`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.inverse_power(test=150, use=100, exponent=3)["acceleration"].tolist()
    [3.375]
    """
    grid = combinations(locals(), test=positive, use=positive, exponent=positive)
    return table(None, grid, acceleration=(grid.test / grid.use) ** grid.exponent)


@public(texts.PLANS)
def arrhenius(*, test_celsius: Numbers, use_celsius: Numbers, activation_ev: Numbers) -> pd.DataFrame:
    """The acceleration of a process with this activation energy, in electronvolts.

    Parameters
    ----------
    activation_ev
        The activation energy, in electronvolts.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with the `acceleration`.

    Examples
    --------
    >>> import lifedata
    >>> hot = lifedata.plan.arrhenius(test_celsius=125, use_celsius=55, activation_ev=0.7)
    >>> hot["acceleration"].round(1).tolist()
    [77.6]
    """
    grid = combinations(locals(), test_celsius=celsius, use_celsius=celsius, activation_ev=positive)
    if (grid.activation_ev > 10).any():
        raise ValueError("activation_ev is in electronvolts, usually 0.3 to 1.5. Divide kJ/mol by 96.485.")
    cooler = 1 / (grid.use_celsius + 273.15) - 1 / (grid.test_celsius + 273.15)
    return table(None, grid, acceleration=np.exp(grid.activation_ev * KELVIN_PER_EV * cooler))


@public(texts.PLANS)
def ten_degree_rule(*, test_celsius: Numbers, use_celsius: Numbers, halving: Numbers = 10) -> pd.DataFrame:
    """The acceleration if life halves with every `halving` degrees.

    Parameters
    ----------
    halving
        The rise in temperature that halves life.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with the `acceleration`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.ten_degree_rule(test_celsius=90, use_celsius=60)["acceleration"].tolist()
    [8.0]
    """
    grid = combinations(locals(), test_celsius=celsius, use_celsius=celsius, halving=positive)
    return table(None, grid, acceleration=2 ** ((grid.test_celsius - grid.use_celsius) / grid.halving))


@public(texts.PLANS)
def mixed_duty(*, shares: Numbers, severities: Numbers, test: Numbers = 1) -> pd.DataFrame:
    """The acceleration of a test over a service that is a mix of regimes, with damage adding linearly.

    Parameters
    ----------
    shares
        Each regime's share of the time.
    severities
        Each regime's acceleration over any one reference regime.
    test
        The severity of the test on that same scale.

    Returns
    -------
    DataFrame
        The `acceleration`, and the service's `mean_severity`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.mixed_duty(shares=[0.1, 0.9], severities=[1, 1 / 9])[["acceleration", "mean_severity"]]
       acceleration  mean_severity
    0           5.0            0.2
    """
    grid = combinations(locals(), test=positive)
    severities = in_order_of("severities", severities, shares)
    time, severity = as_numbers("shares", shares), as_numbers("severities", severities)
    not_negative("shares", time)
    not_negative("severities", severity)
    if len(time) != len(severity) or abs(time.sum() - 1) > 1e-6 or not time @ severity:
        raise ValueError("shares must add up to 1, with one for each of severities, and some must do damage.")
    return table(None, grid, acceleration=grid.test / (time @ severity), mean_severity=time @ severity)


@public(texts.PLANS)
def typical_scatter() -> pd.DataFrame:
    """Textbook values for machine parts, to use until you have your own. `argument` names where each goes.

    Returns
    -------
    DataFrame
        A row for each `mechanism`, with a `low` and a `high` value.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.typical_scatter().query("argument == 'shape'")
             mechanism argument  low  high
    8    ball bearings    shape  1.1   1.1
    9  roller bearings    shape  1.5   1.5
    """
    rows = [
        (mechanism, argument, float(np.min(value)), float(np.max(value)))
        for argument, values in _SCATTER.items()
        for mechanism, value in values.items()  # type: ignore[attr-defined]
    ]
    return pd.DataFrame(rows, columns=["mechanism", "argument", "low", "high"])
