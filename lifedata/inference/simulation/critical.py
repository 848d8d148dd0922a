"""Critical values of the signed root of the likelihood ratio, from samples simulated at given thetas."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.constrained import constrained_maximum
from lifedata.inference.bounds.quantities import Quantity
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.simulation.plan import Simulation
from lifedata.inference.simulation.replicates import Batch, batches_of, join

# Where fewer than one simulated sample in this many has an estimate, the data can rule nothing out.
_MOST_DRAWS_FOR_ONE = 50
_WELL_BELOW = 0.9  # a critical root is seldom this far under its guess; if it is, the test is run again
_TESTS_AT_ONCE = 100
_ROWS_AT_ONCE = 300_000


@dataclass(frozen=True)
class Hypotheses:
    """One-sided tests of the value that a quantity has at `theta`, each under its group's design."""

    groups: Ints
    asked: Ints
    side: Floats
    theta: Floats
    ceiling: Floats | None  # by group


def critical_roots(
    quantity: Quantity,
    tests: Hypotheses,
    simulation: Simulation,
    tail: float,
    guess: Floats,
    advance: Callable[[float], object],
) -> Floats:
    """The root exceeded with the chance `tail` by samples that have an estimate; NaN if few have one."""
    critical = np.full(len(guess), np.nan)
    for begin in range(0, len(guess), _TESTS_AT_ONCE):
        chosen = np.arange(begin, min(begin + _TESTS_AT_ONCE, len(guess)))
        # Only the upper tail is wanted, so at first the roots well below the guess are merely bounded.
        for least in (guess - _WELL_BELOW, np.full(len(guess), -np.inf)):
            gathered = _gather(quantity, tests, chosen, simulation, least, advance)
            for test, roots in zip(chosen, gathered, strict=True):
                beyond = int(tail * (len(roots) + 1) + 1e-9)
                enough = beyond >= 1 and len(roots) >= simulation.replicates / 4
                critical[test] = np.sort(roots)[-beyond] if enough else np.nan
            chosen = chosen[critical[chosen] <= least[chosen]]
    return np.where(np.isfinite(critical), critical, np.nan)


class _Stream:
    """One test's simulated samples, drawn until enough of them have an estimate."""

    def __init__(self, test: int, batches: Iterator[Batch], wanted: int) -> None:
        self.test, self._batches, self.wanted = test, batches, wanted
        self.roots = np.empty(0)
        self._drawn = 0

    def draw(self) -> Batch | None:
        missing = self.wanted - len(self.roots)
        batch = next(self._batches, None) if missing > 0 else None
        if batch is not None:
            batch = batch.head(int(1.2 * missing * (self._drawn + 1) / (len(self.roots) + 1)) + 20)
            self._drawn += len(batch)
        return batch

    def add(self, roots: Floats) -> int:
        new = roots[~np.isnan(roots)][: self.wanted - len(self.roots)]
        self.roots = np.append(self.roots, new)
        return len(new)


def _gather(
    quantity: Quantity,
    tests: Hypotheses,
    chosen: Ints,
    simulation: Simulation,
    least: Floats,
    advance: Callable[[float], object],
) -> list[Floats]:
    wanted, streams = simulation.replicates, []
    for test in chosen:
        design, most = simulation.design_of(tests.groups[test]), _MOST_DRAWS_FOR_ONE * wanted // 4
        batches = batches_of(quantity.law, tests.theta[test], design, most, (simulation.seed,), wanted)
        streams.append(_Stream(test, batches, wanted))
    waiting = list(streams)
    while waiting:
        drawing, drawn = _fill_batch(waiting)
        if drawn:
            sizes = np.array([len(batch) for batch in drawn])
            own = np.repeat([stream.test for stream in drawing], sizes)
            roots = _signed_roots(quantity, tests, own, join(drawn), least[own])
            for stream, part in zip(drawing, np.split(roots, sizes.cumsum()[:-1]), strict=True):
                advance(stream.add(part) / wanted)
            waiting += drawing
    return [stream.roots for stream in streams]


def _fill_batch(waiting: list[_Stream]) -> tuple[Sequence[_Stream], Sequence[Batch]]:
    """Takes streams off the queue; those that are finished or exhausted are not returned."""
    drawing, drawn, rows = [], [], 0
    while waiting and rows < _ROWS_AT_ONCE:
        stream = waiting.pop(0)
        if (batch := stream.draw()) is not None:
            drawing.append(stream)
            drawn.append(batch)
            rows += batch.rows
    return drawing, drawn


def _signed_roots(quantity: Quantity, tests: Hypotheses, own: Ints, drawn: Batch, least: Floats) -> Floats:
    """Positive against the tested value, NaN for a sample with no estimate. `own` is each sample's test."""
    law, result = quantity.law, np.full(len(own), np.nan)
    fit = drawn.refit(law, tests.theta[own])
    sample, fitted = fit.sample, fit.ok.nonzero()[0]
    if not len(fitted):
        return result
    start, own = law.for_each_group(tests.theta[own], sample)[fitted], own[fitted]
    distinct, place = np.unique(own, return_inverse=True)
    asked, value = tests.asked[own], quantity.value_at(tests.theta[distinct], tests.asked[distinct])[place]
    sign = np.where(tests.side[own] * (value - quantity.value_at(fit.theta[fitted], asked)) > 0, 1.0, -1.0)
    loglik = log_likelihood(law, sample, start, fitted, derivatives=False).value
    # The truth satisfies the constraint, so it bounds the size of the root without a climb.
    bounded = sign * np.sqrt(2 * np.maximum(fit.loglik[fitted] - loglik, 0.0))
    climbs = (np.maximum(bounded, 0.0) > least[fitted]).nonzero()[0]
    if len(climbs) and len(law.free) > 1:
        ceiling = None if tests.ceiling is None else tests.ceiling[tests.groups[own[climbs]]]
        point = constrained_maximum(
            quantity, sample, start[climbs], fitted[climbs], asked[climbs], value[climbs], ceiling=ceiling
        )
        loglik[climbs] = np.fmax(point.loglik, loglik[climbs])
    roots = sign * np.sqrt(2 * np.maximum(fit.loglik[fitted] - loglik, 0.0))
    result[fitted] = np.nan_to_num(roots, nan=np.inf, posinf=np.inf)
    return result
