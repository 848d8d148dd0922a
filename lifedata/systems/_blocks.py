"""The blocks of a structure, and what every structure shares."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._help import public, texts
from lifedata.analyses.common.study import Selection
from lifedata.models import LifeModel, Never
from lifedata.models.kernels import log1mexp
from lifedata.models.location_scale import OnLogTime
from lifedata.models.registry import FAMILIES, LOCATION_SCALE
from lifedata.models.stand_ins import StandIn, as_life_model
from lifedata.systems._repair import Repaired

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


@dataclass(frozen=True)
class Share(LifeModel):
    """So much of a block's hazard."""

    block: LifeModel
    share: float

    @property
    def _start(self) -> float:
        return self.block._start

    def _log_reliability(self, t: Floats) -> Floats:
        return self.share * self.block._log_reliability_at(t)

    def _log_hazard(self, t: Floats) -> Floats:
        return np.log(self.share) + self.block._log_hazard_at(t)

    def _log_density(self, t: Floats) -> Floats:
        alive = self._log_reliability(t)
        return np.where(alive == -np.inf, alive, alive + self._log_hazard(t))

    def _log_never(self) -> float:
        return self.share * self.block._log_never()

    def _final_hazard(self) -> float:
        return self.share * self.block._final_hazard()


def as_block(block: object) -> LifeModel:
    block = as_life_model(block)
    if isinstance(block, LifeModel):
        return block
    if isinstance(block, Real) and not isinstance(block, bool) and 0 <= float(block) <= 1:
        return Fixed(float(block))
    shown = repr(block) if isinstance(block, Real | str) else f"a {type(block).__name__}"
    raise ValueError(
        "A block must be a life model, a fit from df.life.fitted(), a system or a reliability from 0 to 1, "
        f"not {shown}. lifedata.model(frame) turns a result into a model."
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
    listed = tuple(blocks)
    if all(issubclass(kind, LifeModel) for kind in set(map(type, listed))):  # quick for 100,000 parts
        models = cast("tuple[LifeModel, ...]", listed)
    else:
        made = {key: as_block(block) for key, block in {id(block): block for block in listed}.items()}
        models = tuple(made[id(block)] for block in listed)
    check_one_measure([own for model in models if (own := model._source) and isinstance(own, Selection)])
    return models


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


class Leaf(NamedTuple):
    """A part that is no structure itself. The chances are logs, and for one copy of it."""

    part: str
    block: LifeModel
    working: float
    critical: float
    completing: float  # that the others of some minimal cut set with it are failed
    quantity: float


@dataclass(frozen=True, eq=False, repr=False)
class Structure(LifeModel, Repaired):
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

    @abstractmethod
    def _joined(self, alive: Floats, density: Floats | None) -> Floats:
        """From each block's logs (blocks, ages): the system's log reliability, or with `density` its own."""

    @abstractmethod
    def _log_completing(self, alive: Floats) -> Floats:
        """As `Leaf.completing`, for each block."""

    @property
    def _copies(self) -> Floats:
        return np.ones(len(self.blocks))

    def _log_working(self, age: float | None) -> Floats:
        """Each block's reliability at an age, or its availability in the long run."""
        if age is None:
            return self._blocks_up(np.array([np.inf]))[:, 0]
        return self._bank.curve("reliability", np.array([age]))[self._bank.rows, 0]

    def _leaves(
        self, age: float | None, path: str = "", critical: float = 0.0, completing: float = 0.0
    ) -> Iterator[Leaf]:
        """Nested parts are named by their path. `age` is as for `_log_working`."""
        alive = self._log_working(age)
        logs = (
            alive,
            self._log_birnbaum(alive) + critical,
            self._log_completing(alive) + completing,
            self._copies,
        )
        for name, block, working, own, others, quantity in zip(self.names, self.blocks, *logs, strict=True):
            if isinstance(block, Structure):
                yield from block._leaves(age, f"{path}{name}/", own, others)
            else:
                yield Leaf(f"{path}{name}", block, working, own, others, quantity)

    def _unrepaired(self, allowed: tuple[type, ...] = (Repaired, Never, Fixed)) -> str | None:
        """The path of the first block that is none of these."""
        seen = set()
        for name, block, copies in zip(self.names, self.blocks, self._copies, strict=True):
            if copies and id(block) not in seen:
                seen.add(id(block))
                inner = block._unrepaired(allowed) if isinstance(block, Structure) else None
                if inner is not None or not isinstance(block, allowed):
                    return f"{name}" + f"/{inner}" * (inner is not None)
        return None

    @property
    def _timetables(self) -> int:  # type: ignore[override]
        counts = np.array([own._timetables if isinstance(own, Repaired) else 0 for own in self._bank.models])
        return int(counts[self._bank.rows] @ self._copies)

    def _blocks_up(self, times: Floats) -> Floats:
        if (part := self._unrepaired()) is not None:
            raise ValueError(
                f"The block {part!r} is not repaired, so the system has no availability. Build it with "
                "repairable() or inspected(), or give a parts list each part's repair_time."
            )
        if (times == np.inf).any() and self._timetables > 1:
            raise ValueError(
                "Blocks that are checked on timetables are not down independently of one another. Put them "
                "in one system, and wrap that in inspected()."
            )
        logs = [
            own._log_availability(times)
            if isinstance(own, Repaired)
            else own._log_reliability_at(np.zeros(len(times)))
            for own in self._bank.models
        ]
        return np.minimum(logs, 0.0)[self._bank.rows]

    def _log_availability(self, times: Floats) -> Floats:
        return np.concatenate(
            [self._joined(self._blocks_up(own), None) for own in in_chunks(times, len(self.blocks))]
        )

    def _log_frequency(self) -> float:
        if (part := self._unrepaired((Repaired, Never))) is not None:
            raise ValueError(
                f"The block {part!r} is a bare chance, which does not say how often it fails. Use "
                "repairable()."
            )
        logs = np.array(
            [own._log_frequency() if isinstance(own, Repaired) else -np.inf for own in self._bank.models]
        )
        return float(self._joined(self._blocks_up(np.array([np.inf])), logs[self._bank.rows, None])[0])

    @public(texts.SYSTEMS)
    def downtime(self) -> pd.DataFrame:
        """Each part's share of the system's down time and of its failures, in the long run.

        A part's `downtime_share` is its chance of being down while it is critical, over the sum of those.

        Returns
        -------
        DataFrame
            A row for each part.

        Examples
        --------
        >>> from lifedata.systems import repairable, series
        >>> motor, belt = (repairable(failure_rate=0.001, repair_rate=own) for own in (0.1, 0.4))
        >>> series({"motor": motor, "belt": belt}).downtime().iloc[:, :3].round(3)
            part  downtime_share  failure_share
        0  motor             0.8            0.5
        1   belt             0.2            0.5
        """
        with np.errstate(all="ignore"):
            leaves, down = list(self._leaves(None)), self.unavailability()
            part, blocks, *figures = zip(*leaves, strict=True)
            working, critical, completing, quantity = np.array(figures)
            rates = [
                own._log_frequency()
                if isinstance(own, Repaired)
                else np.nan
                if isinstance(own, Fixed)
                else -np.inf
                for own in blocks
            ]
            times, failures = (
                quantity * np.exp(own - own.max()) for own in (critical + log1mexp(working), critical + rates)
            )
            return pd.DataFrame(
                {
                    "part": part,
                    "downtime_share": times / times.sum(),
                    "failure_share": failures / failures.sum(),
                    "unavailability": 0.0 - np.expm1(working),
                    "birnbaum": np.exp(critical),
                    "fussell_vesely": -np.expm1(quantity * working) * np.exp(completing) / down,
                    "quantity": quantity.astype(np.int64),
                }
            )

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

    @property
    def _cells(self) -> int:
        return len(self.blocks)

    def _evaluate(self, t: Floats, with_density: bool) -> Floats:
        bank, parts = self._bank, []
        for ages in in_chunks(t, self._cells):
            density = bank.curve("density", ages)[bank.rows] if with_density else None
            parts.append(self._joined(bank.curve("reliability", ages)[bank.rows], density))
        return np.concatenate(parts)

    def _log_birnbaum(self, alive: Floats) -> Floats:
        """The system's density if only one block had any."""
        alone = np.where(np.eye(len(alive), dtype=bool), 0.0, -np.inf)
        return self._joined(alive[:, None].repeat(len(alive), axis=1), alone)
