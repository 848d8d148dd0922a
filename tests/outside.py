"""Holding every column of a result against values from outside the package."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

NAN, INF = np.nan, np.inf


def every_column(result, rel=1e-6, **expected):
    """`expected` has all the columns, in any order. One value stands for a whole column.

    A note is given by words that it must hold, or as "" for none.
    """
    assert sorted(result.columns) == sorted(expected)
    for name, values in expected.items():
        values = values.tolist() if isinstance(values, np.ndarray | pd.Series) else values
        values = values if isinstance(values, list) else [values] * len(result)
        found = result[name].tolist()
        if name.endswith("note"):
            assert [
                words if words and words in own else own for own, words in zip(found, values, strict=True)
            ] == values
        elif result[name].dtype.kind == "f":
            np.testing.assert_allclose(found, values, rtol=rel, atol=1e-300, err_msg=name)
        else:
            assert found == values, name


def slopes(function, at, step=1e-4):
    return np.array([function(at + own) - function(at - own) for own in step * np.eye(len(at))]) / (2 * step)


class Likelihood:
    """Maximum likelihood and its bounds by scipy and finite differences. Parameters should be of order 1."""

    def __init__(self, loglik, start):
        self.loglik, self.best = loglik, optimize.minimize(lambda at: -max(loglik(at), -1e9), start).x
        for _ in range(2):
            self.covariance = np.linalg.inv(-slopes(lambda at: slopes(loglik, at, 1e-3), self.best, 1e-3))
            self.best = self.best + self.covariance @ slopes(loglik, self.best, 1e-5)
        self.peak = loglik(self.best)

    def columns(self, quantities, confidence, bounds):
        """Each quantity is a function of the parameters, and the way back from its working scale."""
        z, rows = stats.norm.isf((1 - confidence) / 2), []
        for quantity, back in quantities:
            value, gradient = quantity(self.best), slopes(quantity, self.best)
            error = np.sqrt(gradient @ self.covariance @ gradient)
            ends = [value + side * z * error for side in (-1, 1)]
            if bounds == "lr":
                ends = [self._extreme(quantity, side, z, gradient, error) for side in (-1, 1)]
            stretch = abs(back(value + 1e-6) - back(value - 1e-6)) / 2e-6
            rows.append((back(value), error * stretch, *sorted(map(back, ends))))
        names = ("estimate", "std_error", "conf_low", "conf_high")
        return dict(zip(names, np.array(rows).T, strict=True)) | {"confidence": confidence, "bounds": bounds}

    def _extreme(self, quantity, side, z, gradient, error):
        """The search is in standard errors along the region's axes, and in a box, or SLSQP may stray."""
        axes = np.linalg.cholesky(self.covariance)
        centre = quantity(self.best)
        found = optimize.minimize(
            lambda u: -side * (quantity(self.best + axes @ u) - centre) / error,
            side * z * axes.T @ gradient / error,
            method="SLSQP",
            jac="3-point",
            bounds=[(-4 * z, 4 * z)] * len(axes),
            constraints={
                "type": "ineq",
                "fun": lambda u: self.loglik(self.best + axes @ u) - self.peak + z**2 / 2,
            },
            tol=1e-10,
        )
        assert abs(self.loglik(self.best + axes @ found.x) - self.peak + z**2 / 2) < 1e-5
        return quantity(self.best + axes @ found.x)

    def criteria(self, units):
        size = len(self.best)
        return {
            "loglik": self.peak,
            "aic": 2 * size - 2 * self.peak,
            "bic": size * np.log(units) - 2 * self.peak,
        }


def same(value):
    return value


def from_log_hazard(value):
    return np.exp(-np.exp(value))
