"""Series, parallel and k-out-of-n systems."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import check_whole
from lifedata._special import special
from lifedata.models import Exponential, LifeModel, Never, Weibull
from lifedata.models.kernels import log1mexp
from lifedata.records.parts import Parts, read_parts
from lifedata.systems._blocks import (
    Bank,
    Blocks,
    Combined,
    Share,
    Structure,
    check_number,
    from_both_tails,
    in_chunks,
    named_blocks,
)
from lifedata.systems._markov import repairable
from lifedata.systems._repair import MendedPart, Repaired

_LOG_SMALLEST = -640.0
_MOST_STEPS, _MOST_REDUNDANT = 30_000_000, 100_000


@public(texts.SYSTEMS)
def series(
    blocks: Blocks | pd.DataFrame,
    *,
    part: Hashable = None,
    quantity: Hashable = None,
    rate: Hashable = None,
    required: Hashable = None,
    repair_time: Hashable = None,
    common_cause: float = 0,
) -> Structure:
    """A system that needs all its blocks: a list, a mapping by name, or a parts list.

    Parameters
    ----------
    blocks
        Life models, fits, systems or reliabilities; or a frame with a row for each kind of part.
    part
        A parts list's column of names.
    quantity
        Its column of the number of each part, or False for one of each.
    rate
        Its column of constant failure rates.
    required
        Its column of how many of the quantity must work, or False.
    repair_time
        Its column of mean times to repair, or False. One headed "rate" or "mu" holds rates.
    common_cause
        The beta factor, in each of its rows that has spares.

    Returns
    -------
    LifeModel
        It can be a block of another system. If its blocks are repaired, it has `availability()` and `mtbf()`.

    Examples
    --------
    >>> import pandas as pd, lifedata
    >>> parts = pd.DataFrame({"part": ["relay", "diode"], "quantity": [2, 30], "rate": [5e-6, 1e-6]})
    >>> round(lifedata.systems.series(parts).mean_life())
    25000
    """
    if isinstance(blocks, pd.DataFrame):
        parts = read_parts(blocks, part, quantity, rate, required, repair_time)
        return _from_parts_list(parts, check_number("common_cause", common_cause, most=1))
    if common_cause or any(name is not None for name in (part, quantity, rate, required, repair_time)):
        raise ValueError(
            "part=, quantity=, rate= and the other keywords name columns of a parts list, which must be a "
            "DataFrame."
        )
    names, models = named_blocks(blocks)
    return Series(names, models, np.ones(len(models)))


@public(texts.SYSTEMS)
def parallel(blocks: Blocks, *, common_cause: float = 0) -> Structure:
    """A system that needs any one of its blocks, all running.

    Returns
    -------
    LifeModel
        It can be a block of another system. If its blocks are repaired, it has `availability()` and `mtbf()`.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.systems.parallel([lifedata.Exponential(rate=0.01)] * 2).mean_life(), 6)
    150.0
    """
    return k_out_of_n(1, blocks, common_cause=common_cause)


@public(texts.SYSTEMS)
def k_out_of_n(k: int, blocks: Blocks, *, common_cause: float = 0) -> Structure:
    """A system that needs `k` of its blocks, all running. They may be unlike.

    Parameters
    ----------
    k
        The number that must work.
    common_cause
        The beta factor: the share of a block's hazard that comes from causes which fail them all at once.

    Returns
    -------
    LifeModel
        It can be a block of another system. If its blocks are repaired, it has `availability()` and `mtbf()`.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.systems.k_out_of_n(2, [0.9, 0.9, 0.8]).reliability(0), 6)
    0.954
    """
    names, models = named_blocks(blocks)
    if check_whole("k", k, least=1) > len(models):
        raise ValueError(f"k is the number of blocks that must work: at most {len(models)} here, not {k}.")
    system = KOutOfN(names, models, int(k))
    if len(system._bank.models) > 1 and len(models) * min(k, len(models) - k + 1) > _MOST_STEPS:
        raise ValueError(f"With unlike blocks, n times min(k, n - k + 1) may be at most {_MOST_STEPS:,}.")
    share = check_number("common_cause", common_cause, most=1)
    return _with_common_cause(system, share) if share else system


def _with_common_cause(system: "KOutOfN", share: float) -> "Series":
    """Each block keeps its own reliability. Among unlike rates, the share is of the lowest."""
    kinds = system._bank.models
    if any(map(_holds_repair, kinds)):
        raise ValueError(
            "A common cause among repaired units needs one chain: use repairable(units=, common_cause=)."
        )
    if all(own == kinds[0] for own in kinds):
        weakest, shares = kinds[0], [share] * len(kinds)
    elif all(isinstance(own, Exponential) for own in kinds):
        weakest = min(kinds, key=lambda own: own.rate)
        shares = [share * weakest.rate / own.rate for own in kinds]
    else:
        raise ValueError(
            "common_cause needs like blocks, as in [pump] * 3, or constant rates. For others, put the common "
            "cause in series as a block of its own."
        )
    alone = [Share(own, 1 - part) if part < 1 else Never() for own, part in zip(kinds, shares, strict=True)]
    independent = KOutOfN(system.names, tuple(alone[row] for row in system._bank.rows), system.k)
    return Series(("alone", "common cause"), (independent, Share(weakest, share)), np.ones(2))


def _holds_repair(block: LifeModel) -> bool:
    return (
        any(map(_holds_repair, block._bank.models))
        if isinstance(block, Structure)
        else isinstance(block, Repaired)
    )


def _from_parts_list(parts: Parts, common_cause: float) -> "Series":
    spared = parts.required < parts.quantity
    if common_cause and not spared.any():
        raise ValueError("common_cause is for rows with spares. Give the parts list a column 'required'.")
    if parts.quantity[spared].sum() > _MOST_REDUNDANT:
        raise ValueError(
            f"Rows with spares may hold at most {_MOST_REDUNDANT:,} units in all. Merge like rows."
        )

    @cache
    def block(rate: float, repair_time: float, units: int, required: int) -> LifeModel:
        if not rate or not required or (repair_time == 0 and required < units and not common_cause):
            return Never()
        if required == units:
            return (
                Exponential(rate=rate) if repair_time < 0 else MendedPart(rate=rate, repair_time=repair_time)
            )
        if repair_time < 0:
            return k_out_of_n(required, [Exponential(rate=rate)] * units, common_cause=common_cause)
        if not repair_time:
            return MendedPart(rate=rate * common_cause, repair_time=0)
        return repairable(
            failure_rate=rate,
            repair_rate=1 / repair_time,
            units=units,
            required=required,
            crews=units,
            common_cause=common_cause,
        )

    numbers = (np.where(spared, own, 1).astype(np.int64) for own in (parts.quantity, parts.required))
    columns = (own.tolist() for own in (parts.rate, np.nan_to_num(parts.repair_time, nan=-1), *numbers))
    return Series(tuple(parts.names), tuple(map(block, *columns)), np.where(spared, 1.0, parts.quantity))


@dataclass(frozen=True, eq=False, repr=False)
class Series(Structure):
    quantities: Floats

    @cached_property
    def _merged(self) -> tuple[Bank, Floats]:
        """Exponential parts, and Weibull parts of one shape, act as a single part."""
        by_shape: dict[float, list[tuple[float, float]]] = {}
        models, counts = [], []
        for model, count in zip(self.blocks, self.quantities.tolist(), strict=True):
            if count and isinstance(model, Exponential):
                by_shape.setdefault(1.0, []).append((1 / model.rate, count))
            elif count and type(model) is Weibull:
                by_shape.setdefault(model.shape, []).append((model.scale, count))
            elif count:
                models.append(model)
                counts.append(count)
        for shape, parts in by_shape.items():
            least = min(parts)[0]
            models.append(Weibull(scale=least, shape=shape))
            counts.append(sum(count * (least / scale) ** shape for scale, count in parts))
        bank = Bank(models)
        return bank, np.bincount(bank.rows, counts)[:, None]

    @cached_property
    def _start(self) -> float:
        return min(model._start for model in self._merged[0].models)

    def _evaluate(self, t: Floats, with_density: bool) -> Floats:
        bank, counts = self._merged
        chunks = in_chunks(t, len(counts))
        alive = np.concatenate([(counts * bank.curve("reliability", ages)).sum(axis=0) for ages in chunks])
        return np.where(alive == -np.inf, -np.inf, alive + self._log_hazard(t)) if with_density else alive

    def _log_hazard(self, t: Floats) -> Floats:
        bank, counts = self._merged
        chunks = in_chunks(t, len(counts))
        return np.concatenate(
            [np.logaddexp.reduce(np.log(counts) + bank.curve("hazard", ages)) for ages in chunks]
        )

    def _final_hazard(self) -> float:
        bank, counts = self._merged
        return float(counts[:, 0] @ [model._final_hazard() for model in bank.models])

    @property
    def _copies(self) -> Floats:
        return self.quantities

    def _joined(self, alive: Floats, density: Floats | None) -> Floats:
        if density is None:
            return self.quantities @ np.where(self.quantities[:, None] > 0, alive, 0.0)
        critical = np.column_stack([self._log_birnbaum(own) for own in alive.T])
        return np.logaddexp.reduce(np.log(self.quantities)[:, None] + critical + density)

    def _log_completing(self, alive: Floats) -> Floats:
        return np.zeros(len(alive))

    def _log_birnbaum(self, alive: Floats) -> Floats:
        """For one copy of each part."""
        dead = (alive == -np.inf) & (self.quantities > 0)
        logs = np.where(alive == -np.inf, 0.0, alive)
        others_work = (self.quantities @ dead == dead) & (self.quantities > 0)
        return np.where(others_work, self.quantities @ logs - logs, -np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class KOutOfN(Combined):
    k: int

    def _log_completing(self, alive: Floats) -> Floats:
        """It is the system's own unreliability once that block has failed."""
        failing = np.where(np.eye(len(alive), dtype=bool), -np.inf, alive[:, None])
        return log1mexp(np.minimum(self._joined(failing, None), 0.0))

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        sizes = map(len, in_chunks(np.empty(n), len(self.blocks) // 20))
        lives = ([block._draw(size, random) for block in self.blocks] for size in sizes)
        return np.concatenate([np.sort(part, axis=0)[-self.k] for part in lives])

    def _evaluate(self, t: Floats, with_density: bool) -> Floats:
        if len(self._bank.models) > 1:
            return super()._evaluate(t, with_density)
        alive = self._bank.curve("reliability", t)[0]
        n, k, failed = len(self.blocks), self.k, log1mexp(alive)
        if with_density:
            return np.log(n) + self._bank.curve("density", t)[0] + _log_binomial(k - 1, n - 1, alive, failed)
        return from_both_tails(_log_at_least(k, n, alive, failed), _log_at_least(n - k + 1, n, failed, alive))

    def _joined(self, alive: Floats, density: Floats | None) -> Floats:
        """Count the working blocks or the failed ones, whichever settles it sooner."""
        failed, fatal = log1mexp(alive), len(alive) - self.k + 1
        by_working = self.k <= fatal
        hit, miss, needed = (alive, failed, self.k) if by_working else (failed, alive, fatal)
        found = np.full((3, alive.shape[1]), -np.inf)
        if len(alive) * needed > 500:
            plain = _count(
                np.exp(hit), np.exp(miss), None if density is None else np.exp(density), needed, logs=False
            )
            found = np.log(plain)
        # A vanishing unreliability may stay 0, but a vanishing reliability is still needed as a log.
        redo = ~(found[int(by_working) if density is None else 2] > _LOG_SMALLEST)
        if redo.any():
            own = None if density is None else density[:, redo]
            found[:, redo] = _count(hit[:, redo], miss[:, redo], own, needed, logs=True)
        if density is not None:
            return found[2]
        return from_both_tails(found[1], found[0]) if by_working else from_both_tails(found[0], found[1])


def _count(hit: Floats, miss: Floats, density: Floats | None, needed: int, *, logs: bool) -> Floats:
    """The chances of fewer hits than needed and of enough, and the density of crossing between the two.

    Only sums of positive terms occur, so small chances keep their digits.
    """
    plus, times, zero, one = (np.logaddexp, np.add, -np.inf, 0.0) if logs else (np.add, np.multiply, 0.0, 1.0)
    exactly = np.full((1 if density is None else 2, needed, hit.shape[1]), zero)
    exactly[0, 0], enough = one, np.full(hit.shape[1], zero)
    for block in range(len(hit)):
        reached = exactly[:, : block + 2]
        crossing = None if density is None else times(reached[0], density[block])
        moved = times(reached, hit[block])
        if block + 1 >= needed:
            enough = plus(enough, moved[0, -1])
        times(reached, miss[block], out=reached)
        plus(reached[:, 1:], moved[:, :-1], out=reached[:, 1:])
        if crossing is not None:
            plus(reached[1], crossing, out=reached[1])
    return np.stack([plus.reduce(exactly[0]), enough, exactly[-1, -1]])


def _log_binomial(hits: int, trials: int, log_hit: Floats, log_miss: Floats) -> Floats:
    ways = -np.log(trials + 1) - special.betaln(hits + 1, trials - hits + 1)
    return (
        ways
        + (hits * log_hit if hits else 0.0)
        + ((trials - hits) * log_miss if hits < trials else 0 * np.exp(log_miss))
    )


def _log_at_least(hits: int, trials: int, log_hit: Floats, log_miss: Floats) -> Floats:
    by_complement = special.betaincc(trials - hits + 1, hits, np.exp(log_miss))
    tail = np.log(
        np.where(log_hit < -0.7, special.betainc(hits, trials - hits + 1, np.exp(log_hit)), by_complement)
    )
    # Where that underflows, the terms fall nearly geometrically from the first.
    fall = (trials - hits) / (hits + 1) * np.exp(log_hit - log_miss)
    return np.where(
        tail > _LOG_SMALLEST, tail, _log_binomial(hits, trials, log_hit, log_miss) - np.log1p(-fall)
    )
