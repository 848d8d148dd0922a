"""The large-sample precision of a B-life at use, from units at several stresses that stop at one time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.analyses.regression.covariates import StressLaws
from lifedata.models.kernels import Kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_LEAST_SHARE = 0.02  # at the highest stress


@dataclass(frozen=True)
class Planned:
    """Log life has the location `at_use + effect * x + offset`, with x and offset counted from use."""

    laws: StressLaws
    use: float
    kernel: Kernel
    sigma: float
    at_use: float = np.nan
    effect: float = np.nan

    def moves(self, stress: Floats) -> Floats:
        """The x and the offset of each stress."""
        columns = self.laws.columns(pd.DataFrame({self.laws.variables[0]: np.append(stress, self.use)}))
        return columns[:, :-1] - columns[:, -1:]

    def location(self, stress: Floats) -> Floats:
        x, offset = self.moves(stress)
        return self.at_use + self.effect * x + offset

    def fail_chance(self, stress: Floats, duration: float) -> Floats:
        return -np.expm1(self.kernel.log_sf((np.log(duration) - self.location(stress)) / self.sigma))

    def halfway(self, low: float, high: float) -> float:
        """On the law's own axis."""
        from scipy import optimize

        middle = self.moves(np.array([low, high]))[0].mean()
        return float(optimize.brentq(lambda own: self.moves(np.array([own]))[0, 0] - middle, low, high))

    def information(self, stress: Floats, duration: float) -> Floats:
        """(levels, 3, 3) from one unit, on the location at use and the effect, over sigma, and log sigma."""
        kernel, stop = self.kernel, (np.log(duration) - self.location(stress)) / self.sigma
        last = np.minimum(stop, kernel.from_log_sf(np.array(-40.0)))
        first = kernel.from_log_sf(-np.exp(np.maximum(kernel.log_cdf(last), -600) - 35))
        z = (first + last)[:, None] / 2 + (last - first)[:, None] / 2 * _NODES
        density = kernel.log_pdf(z)
        slope, hazard = kernel.log_pdf_slopes(z, density)[0], np.exp(kernel.log_hazard(last))
        weight = np.c_[np.exp(density) * _WEIGHTS * (last - first)[:, None] / 2, np.exp(kernel.log_sf(last))]
        located, x = np.c_[-slope, hazard], self.moves(stress)[0]
        scores = np.array(
            [located, located * x[:, None] / (np.abs(x).max() or 1), np.c_[-1 - z * slope, last * hazard]]
        )
        return np.einsum("ilk,jlk,lk->lij", scores, scores, weight)

    def std_error(self, information: Floats, units: Floats, percent: float) -> float:
        """Of the log of the B-life at use; inf if these levels cannot tell it."""
        total, along = np.tensordot(units, information, 1), np.array([1, 0, self.score(percent)])
        kept = [0, 2] if not total[1, 1] else [0, 1, 2]  # with every unit at use, the effect does not matter
        total, size = total[np.ix_(kept, kept)], np.sqrt(total.diagonal()[kept])
        if not (size > 0).all() or np.linalg.cond(total / np.outer(size, size)) > 1e13:
            return np.inf
        return float(self.sigma * np.sqrt(along[kept] @ np.linalg.solve(total, along[kept])))

    def score(self, percent: float) -> float:
        return float(self.kernel.from_log_sf(np.log1p(np.array(-percent / 100))))


def best_plan(
    planned: Planned, highest: float, duration: float, percent: float, middle: float
) -> tuple[Floats, Floats]:
    """The stresses and their shares of the units, of which the share `middle` is halfway."""
    from scipy import optimize

    def with_low(place: float) -> tuple[float, Floats, Floats]:
        low = planned.use + place * (highest - planned.use)
        stress = np.array([low, *([planned.halfway(low, highest)] if middle else []), highest])
        information = planned.information(stress, duration)

        def shares(high: float) -> Floats:
            return np.array([1 - middle - high, *[middle] * bool(middle), high])

        found = optimize.minimize_scalar(
            lambda high: min(planned.std_error(information, shares(high), percent), 1e150),
            bounds=(_LEAST_SHARE, 1 - middle - _LEAST_SHARE),
            options={"xatol": 1e-9},
        )
        return found.fun, stress, shares(found.x)

    places = np.linspace(0, 0.999, 25)
    errors = [with_low(own)[0] for own in places]
    best = int(np.argmin(errors))
    around = places[[max(best - 1, 0), min(best + 1, len(places) - 1)]]
    found = optimize.minimize_scalar(lambda own: with_low(own)[0], bounds=around, options={"xatol": 1e-8})
    return with_low(found.x if found.fun < errors[best] else places[best])[1:]
