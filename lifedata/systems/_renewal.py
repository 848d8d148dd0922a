"""A part that is replaced by a new one at each failure.

Lives are spread onto a lattice in a way that keeps their mean, and added by Fourier transform.
"""

from itertools import product

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Numbers, as_numbers, check_probability, check_whole
from lifedata.models import LifeModel
from lifedata.systems._blocks import as_block, check_number

_LEAST_CELLS, _MOST_CELLS = 2**13, 2**19
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class _Lattice:
    def __init__(self, model: LifeModel, horizon: float) -> None:
        early, middle = model.b_life([10, 50])
        if not middle > 0:
            raise ValueError("Half of these parts have failed at age 0, so renewals cannot be counted.")
        scale = middle - early if middle < np.inf else horizon
        if horizon > scale * _MOST_CELLS / 20:
            raise ValueError(
                "This time spans too many lives to follow. The renewal rate is then 1 / mean life."
            )
        cells = int(np.clip(2 ** np.ceil(np.log2(400 * horizon / scale)), _LEAST_CELLS, _MOST_CELLS))
        self.ages = np.arange(cells + 1) * (horizon / cells)
        failed = model.unreliability(self.ages[:, None] + self.ages[1] * (1 + _NODES) / 2) @ _WEIGHTS / 2
        shares = (np.arange(200) + 0.5) / 200
        failed[0] = np.mean(model.unreliability(self.ages[1] * shares**3) * 3 * shares**2)
        # Damping keeps what lies beyond the horizon from wrapping round.
        self._damping, self._length = np.exp(-7 * np.arange(cells + 1) / cells), 4 * cells
        self.transform = np.fft.rfft(np.diff(failed, prepend=0.0) * self._damping, self._length)

    def masses(self, transform: Floats) -> Floats:
        return np.fft.irfft(transform, self._length)[: len(self.ages)] / self._damping

    def total_weights(self) -> Floats:
        """Multiplied into a transform and summed, these give the chance of lying within the horizon."""
        weights = np.append(np.ones(len(self.ages) - 1), 0.5) / self._damping
        spectrum = np.fft.rfft(weights, self._length).conj() * 2 / self._length
        spectrum[[0, -1]] /= 2
        return spectrum


def renewal(model: LifeModel, t: Numbers) -> pd.DataFrame:
    """The expected failures by each time at one position, and their rate then (the renewal density).

    >>> import lifedata
    >>> lifedata.systems.renewal(lifedata.Weibull(scale=100, shape=4), [100, 140, 1000]).round(4)
         time  expected_failures  density
    0   100.0             0.6446   0.0156
    1   140.0             1.1087   0.0082
    2  1000.0            10.5720   0.0110
    """
    model, times = as_block(model), as_numbers("t", t)
    for time in times:
        check_number("t", time)
    count, density = model.unreliability(times), model.density(times)
    waiting = times > 0
    while waiting.any():
        horizon = times[waiting].max()
        lattice, chosen = _Lattice(model, horizon), waiting & (times > horizon / 8)
        later = np.maximum(lattice.masses(lattice.transform**2 / (1 - lattice.transform)), 0.0)
        count[chosen] += np.interp(times[chosen], lattice.ages, later.cumsum() - later / 2)
        density[chosen] += np.interp(times[chosen], lattice.ages, later / lattice.ages[1])
        waiting &= ~chosen
    return pd.DataFrame({"time": times, "expected_failures": count, "density": density})


def spares(model: LifeModel, t: Numbers, *, units: int = 1, confidence: Numbers = 0.90) -> pd.DataFrame:
    """The spares that last `units` positions, all new at first, until time `t` with this `confidence`.

    >>> import lifedata
    >>> lifedata.systems.spares(lifedata.Exponential(rate=0.001), 1000, units=10).iloc[:, :3].round(3)
       spares  true_confidence  expected_failures
    0      14            0.917               10.0
    """
    model, rows = as_block(model), []
    check_whole("units", units, least=1)
    for time, level in product(as_numbers("t", t), as_numbers("confidence", confidence)):
        check_probability("confidence", level)
        if level > 1 - 1e-7:
            raise ValueError("confidence is beyond the accuracy of this calculation. Use at most 0.9999999.")
        lattice = _Lattice(model, check_number("t", time, zero=False))
        at_least, terms = [1.0, model.unreliability(time)], lattice.total_weights() * lattice.transform
        while at_least[-1] > 1e-11:
            terms = terms * lattice.transform
            at_least.append(terms.sum().real)
            terms = terms if len(at_least) % 16 else np.where(np.abs(terms) < 1e-200, 0, terms)
        each = np.maximum(-np.diff(at_least), 0.0)
        each, counts = each / each.sum(), np.arange(len(each))
        mean = each @ counts
        length = int(units * mean + 12 * np.sqrt(units * (each @ (counts - mean) ** 2))) + 3 * len(each) + 20
        enough = np.fft.irfft(np.fft.rfft(each, length) ** units, length).cumsum()
        needed = int((enough >= level).argmax())
        rows.append((needed, min(enough[needed], 1.0), units * mean, time, units, level))
    return pd.DataFrame(
        rows, columns=["spares", "true_confidence", "expected_failures", "time", "units", "confidence"]
    )
