"""The blocks of a structure, and what every structure shares."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.analyses.common.study import Selection
from lifedata.models import LifeModel
from lifedata.models.kernels import log1mexp
from lifedata.models.location_scale import OnLogTime
from lifedata.models.registry import FAMILIES, LOCATION_SCALE
from lifedata.models.stand_ins import StandIn, as_life_model

Block: TypeAlias = LifeModel | StandIn | float
Blocks: TypeAlias = Iterable[Block] | Mapping[Any, Block] | pd.Series

_STACKABLE = tuple(
    own.model for own in FAMILIES.values() if own.law == LOCATION_SCALE and issubclass(own.model, OnLogTime)
)
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Fixed(LifeModel):
    """A block that works for ever with this chance, and otherwise never works."""

    probability: float

    def _log_reliability(self, t: Floats) -> Floats:
        return np.full(t.shape, np.log(self.probability))

    def _log_density(self, t: Floats) -> Floats:
        return np.full(t.shape, -np.inf)

    _log_hazard = _log_density

    def _log_never(self) -> float:
        return np.log(self.probability)


def as_block(block: object) -> LifeModel:
    block = as_life_model(block)
    if isinstance(block, LifeModel):
        return block
    if isinstance(block, Real) and not isinstance(block, bool) and 0 <= float(block) <= 1:
        return Fixed(float(block))
    shown = repr(block) if isinstance(block, Real | str) else f"a {type(block).__name__}"
    raise ValueError(
        "A block must be a life model, a fit from df.life.fitted(), a system or a reliability from 0 to 1, "
        f"not {shown}. "
        "lifedata.model(frame) turns a result into a model."
    )


def named_blocks(blocks: Blocks) -> tuple[tuple[Hashable, ...], tuple[LifeModel, ...]]:
    """A list's blocks are named by their place, from 1, and a Series's by its index."""
    if isinstance(blocks, pd.Series) and len(blocks):
        return tuple(blocks.index), _as_blocks(blocks)
    if isinstance(blocks, str | Set | pd.DataFrame) or not isinstance(blocks, Iterable):
        raise ValueError(
            "blocks must be a list, such as [pump, valve, 0.99], or a mapping of names to blocks."
        )
    models = _as_blocks(blocks.values() if isinstance(blocks, Mapping) else blocks)
    if not models:
        raise ValueError("A system needs at least one block.")
    return tuple(blocks if isinstance(blocks, Mapping) else range(1, len(models) + 1)), models


def _as_blocks(blocks: Iterable[object]) -> tuple[LifeModel, ...]:
    """A fit that is listed many times becomes a model once."""
    listed = list(blocks)
    models = {key: as_block(block) for key, block in {id(block): block for block in listed}.items()}
    check_one_measure(own for model in models.values() if isinstance(own := model._source, Selection))
    return tuple(models[id(block)] for block in listed)


def check_one_measure(sources: Iterable[Selection]) -> None:
    if len(measures := sorted({own.study.layout.measure or "" for own in sources} - {""})) > 1:
        raise ValueError(
            f"The ages of these fits are in {' and '.join(measures)}. Convert the records to one unit, name "
            "their columns to match, and fit again."
        )


def check_number(name: str, value: object, *, most: float = math.inf, zero: bool = True) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and 0 <= number <= most and (zero or number > 0)):
        wanted = f"from 0 to {most:g}" if most < math.inf else "of at least 0" if zero else "above 0"
        raise ValueError(f"{name} must be one finite number {wanted}, not {value!r}.")
    return number


def from_both_tails(log_alive: Floats, log_failed: Floats) -> Floats:
    """Log reliability from whichever of the two has kept its digits."""
    return np.where(log_failed < -0.7, log1mexp(np.minimum(log_failed, 0.0)), log_alive)


def in_chunks(t: Floats, cells_each: int) -> list[Floats]:
    return np.array_split(t, min(len(t), 1 + len(t) * cells_each // _CELLS_AT_ONCE) or 1)


class Bank:
    """Many models evaluated together: each distinct one once, and a family's members as one array."""

    def __init__(self, models: Iterable[LifeModel]) -> None:
        places: dict[Hashable, int] = {}
        self.models: list[Any] = []
        rows = []
        for model in models:
            key = model if type(model) in (*_STACKABLE, Fixed) else id(model)
            rows.append(places.setdefault(key, len(places)))
            if rows[-1] == len(self.models):
                self.models.append(model)
        self.rows: Ints = np.array(rows)
        kinds = np.array([_STACKABLE.index(type(m)) if type(m) in _STACKABLE else -1 for m in self.models])
        self._others, self._stacks = (kinds < 0).nonzero()[0], []
        for kind in set(kinds[kinds >= 0]):
            chosen = (kinds == kind).nonzero()[0]
            columns = np.array([(self.models[row]._location, self.models[row]._spread) for row in chosen])
            self._stacks.append((chosen, self.models[chosen[0]]._kernel, columns[:, :1], columns[:, 1:]))

    def curve(self, name: str, t: Floats) -> Floats:
        """The log "reliability", "density" or "hazard", (distinct models, ages)."""
        result, usual = np.empty((len(self.models), len(t))), (t > 0) & (t < np.inf)
        for row in self._others:
            result[row] = getattr(self.models[row], f"_log_{name}_at")(t)
        for rows, kernel, location, spread in self._stacks:
            z = (np.log(t) - location) / spread
            if name == "reliability":
                result[rows] = np.where(t > 0, kernel.log_sf(z), 0.0)
                continue
            result[rows] = (
                (kernel.log_pdf if name == "density" else kernel.log_hazard)(z) - np.log(spread) - np.log(t)
            )
            for row in rows if not usual.all() else ():
                result[row, ~usual] = getattr(self.models[row], f"_log_{name}_at")(t[~usual])
        return result


@dataclass(frozen=True, eq=False, repr=False)
class Structure(LifeModel):
    """Independent blocks. The same model listed twice is two parts of one kind."""

    names: tuple[Hashable, ...]
    blocks: tuple[LifeModel, ...]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.blocks):,} blocks>"

    @abstractmethod
    def _evaluate(self, t: Floats, with_density: bool) -> Floats:
        """The log reliability, or the log density."""

    @abstractmethod
    def _log_birnbaum(self, alive: Floats) -> Floats:
        """The chance that each block is critical, from their log reliabilities at one age."""

    @cached_property
    def _bank(self) -> Bank:
        return Bank(self.blocks)

    @cached_property
    def _start(self) -> float:
        return min(model._start for model in self._bank.models)

    def _log_reliability(self, t: Floats) -> Floats:
        return self._evaluate(t, False)

    def _log_density(self, t: Floats) -> Floats:
        result = self._evaluate(t, True)
        # An infinite density at a block's first age meets a zero chance that it matters: take the limit.
        edge = np.isnan(result)
        if edge.any():
            result[edge] = self._evaluate(np.maximum(np.nextafter(t[edge], np.inf), 1e-300), True)
        return result

    def _log_never(self) -> float:
        return float(self._evaluate(np.array([np.inf]), False)[0])


@dataclass(frozen=True, eq=False, repr=False)
class Combined(Structure):
    """A structure that is evaluated block by block."""

    @abstractmethod
    def _combine(self, alive: Floats, density: Floats | None) -> Floats:
        """From each block's logs (blocks, ages): the system's log reliability, or with `density` its own."""

    @property
    def _cells(self) -> int:
        return len(self.blocks)

    def _evaluate(self, t: Floats, with_density: bool) -> Floats:
        bank, parts = self._bank, []
        for ages in in_chunks(t, self._cells):
            density = bank.curve("density", ages)[bank.rows] if with_density else None
            parts.append(self._combine(bank.curve("reliability", ages)[bank.rows], density))
        return np.concatenate(parts)

    def _log_birnbaum(self, alive: Floats) -> Floats:
        """The system's density if only one block had any."""
        alone = np.where(np.eye(len(alive), dtype=bool), 0.0, -np.inf)
        return self._combine(alive[:, None].repeat(len(alive), axis=1), alone)
