"""A part that is replaced by a new one at each failure.

Lives are spread onto a lattice in a way that keeps their mean, and added by Fourier transform.
"""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import MOST_SEARCHES, Numbers, as_numbers, check_probability, check_whole
from lifedata._special import special
from lifedata.models import Exponential, LifeModel
from lifedata.systems._blocks import Block, as_block, check_number

_LEAST_CELLS, _MOST_CELLS = 2**13, 2**19
_MOST_UNITS = _MOST_FAILURES = 10**15
_MOST_VARIANCE = 10**9  # of the number of failures, whose every likely value is tabulated
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class _Lattice:
    def __init__(self, model: LifeModel, horizon: float) -> None:
        early, middle = model.b_life([10, 50])
        if not middle > 0:
            raise ValueError("Half of these parts have failed at age 0, so renewals cannot be counted.")
        scale = middle - early if middle < np.inf else horizon
        if horizon > scale * _MOST_CELLS / 20:
            raise ValueError(
                f"This time spans too many lives to follow: the most is {scale * _MOST_CELLS / 20:.3g}. The "
                "renewal rate is then 1 / mean life."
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


@public(texts.SYSTEMS)
def renewal(model: Block, t: Numbers) -> pd.DataFrame:
    """The expected failures by each time at one position, and their rate then (the renewal density).

    Returns
    -------
    DataFrame
        A row for each `time`, with `expected_failures` and `density`.

    Examples
    --------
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


@public(texts.SYSTEMS)
def spares(model: Block, t: Numbers, *, units: int = 1, confidence: Numbers = 0.90) -> pd.DataFrame:
    """The spares that last `units` positions, all new at first, until time `t` with this `confidence`.

    Parameters
    ----------
    units
        The positions that the spares serve.
    confidence
        The chance that they are enough.

    Returns
    -------
    DataFrame
        A row for each time, with `spares`, `true_confidence` and `expected_failures`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.systems.spares(lifedata.Exponential(rate=0.001), 1000, units=10).iloc[:, :3].round(3)
       spares  true_confidence  expected_failures
    0      14            0.917               10.0
    """
    model, times, levels = as_block(model), as_numbers("t", t), as_numbers("confidence", confidence)
    units = check_whole("units", units, least=1, most=_MOST_UNITS)
    check_whole("The number of times by confidences", len(times) * len(levels), least=1, most=MOST_SEARCHES)
    for level in levels:
        check_probability("confidence", level)
        if level > 1 - 1e-7:
            raise ValueError("confidence is beyond the accuracy of this calculation. Use at most 0.9999999.")
    rows = []
    for time in times:
        check_number("t", time, zero=False)
        stock = _poisson_stock if isinstance(model, Exponential) else _stock
        needed, reached, mean = stock(model, time, units, levels)
        rows += [
            (int(own), min(chance, 1.0), mean, time, units, level)
            for own, chance, level in zip(needed, reached, levels, strict=True)
        ]
    return pd.DataFrame(
        rows, columns=["spares", "true_confidence", "expected_failures", "time", "units", "confidence"]
    )


def _check_failures(mean: float, variance: float) -> None:
    if mean > _MOST_FAILURES or variance > _MOST_VARIANCE:
        raise ValueError(
            f"About {mean:.3g} failures are expected, with the variance {variance:.3g}; the most is "
            f"{_MOST_FAILURES:.0e} and {_MOST_VARIANCE:.0e}. So many are nearly normal: ask for fewer units, "
            "and scale the excess over the mean by the square root."
        )


def _poisson_stock(model: LifeModel, time: float, units: int, levels: Floats) -> tuple[Floats, Floats, float]:
    """The spares for each level, the confidence that they truly give, and the expected failures."""
    from scipy import stats

    mean = units * time * model.hazard(0)
    _check_failures(mean, mean)
    needed = stats.poisson.ppf(levels, mean)
    return needed, stats.poisson.cdf(needed, mean), mean


def _stock(model: LifeModel, time: float, units: int, levels: Floats) -> tuple[Floats, Floats, float]:
    each = _failures_at_one(model, time, units)
    commonest = int(each.argmax())
    excess = np.arange(len(each)) - commonest
    each[commonest] = 0.0  # its chance may be too near 1 to hold what matters
    mean = float(each @ excess)
    variance = units * (float(each @ excess**2) - mean**2)
    _check_failures(units * (commonest + mean), variance)
    # The sum's chances wrap round a circle that is long enough to hold all that count.
    half = 2 ** int(
        np.ceil(np.log2(12 * np.sqrt(max(variance, 0.0)) + 3 * np.abs(excess[each > 0]).max(initial=0) + 20))
    )
    change = np.fft.rfft(np.bincount(excess % (2 * half), each, 2 * half)) - each.sum()
    with np.errstate(all="ignore"):
        logs = special.log1p(change)
        chances = np.fft.irfft(np.exp(units * logs.real) * np.exp(1j * units * logs.imag))
    least = round(units * mean) - half
    enough = np.roll(chances, -least).cumsum()
    places = (enough >= levels[:, None]).argmax(axis=1)
    return units * commonest + least + places, enough[places], units * (commonest + mean)


def _failures_at_one(model: LifeModel, time: float, units: int) -> Floats:
    """The chance of each number of failures at one position, as far as it matters among so many."""
    lattice = _Lattice(model, time)
    transform = lattice.transform
    at_least, terms = [1.0, model.unreliability(time)], lattice.total_weights() * transform
    while at_least[-1] > 1e-11 / units:
        terms = terms * transform
        sizes = np.abs(terms)
        total = terms.sum().real
        at_least.append(total if total > 1e-14 * sizes.sum() else 0.0)
        kept = sizes > 1e-22 * sizes.max()  # the fine detail of a sum of many lives soon fades
        terms, transform = terms[kept], transform[kept]
    each = -np.diff(at_least, append=0.0)
    # Where a count is all but sure to be passed, what is left of the difference is rounding.
    return np.where(each > 1e-12 * np.array(at_least), each, 0.0)
