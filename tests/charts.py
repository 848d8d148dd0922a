"""Nevada charts of the returns that a known Weibull law expects."""

import numpy as np
import pandas as pd
from scipy import stats

DELAYS = (np.arange(400) + 0.5) / 400


def failed_by(periods, shape=1.5, scale=60, warranty=np.inf, spread=False):
    """The share of a shipment that has failed under warranty by the end of each of its periods."""
    ages = np.asarray(periods, float)[..., None] - (DELAYS if spread else np.zeros(1))
    return stats.weibull_min(shape, scale=scale).cdf(np.minimum(ages, warranty)).mean(axis=-1)


def chart(months=6, units=10**6, shipments=None, **law):
    ages = np.arange(1, months + 1) - np.arange(shipments or months)[:, None]
    cells = (units * (failed_by(ages, **law) - failed_by(ages - 1, **law))).round()
    last = law.get("warranty", np.inf) + law.get("spread", False)
    table = pd.DataFrame(np.where((ages >= 1) & (ages <= last), cells, np.nan), columns=range(1, months + 1))
    return pd.concat([pd.DataFrame({"month": table.index + 1, "shipped": units}), table], axis=1)


def labelled(table, labels):
    names = dict(enumerate(labels, 1))
    return table.assign(month=table["month"].map(names)).rename(columns=names)


def coming(months, ahead, units=10**6, shipments=None, **law):
    """(shipments, periods ahead) of the returns that are expected next."""
    ages = months + np.arange(ahead + 1) - np.arange(shipments or months)[:, None]
    return units * np.diff(failed_by(ages, **law))
