"""Any network of blocks, exactly, by a binary decision diagram."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._help import public, texts
from lifedata.models.kernels import log1mexp
from lifedata.systems._blocks import Block, Combined, Structure, from_both_tails, named_blocks

MOST_BLOCKS, MOST_OPEN_NODES, MOST_STATES = 500, 10, 100_000
MOST_CUTS_FOR_IMPORTANCE = 500

_Name = TypeVar("_Name", bound=Hashable)
_State = TypeVar("_State", bound=Hashable)
_Paths: TypeAlias = frozenset[int]
_Reach: TypeAlias = tuple[int, ...]
# From a state, the place of the next block and whether it works: the next state, or True or False if settled.
Step: TypeAlias = Callable[[_State, int, bool], _State | bool]
_TOO_TANGLED = (
    "The network is too tangled to solve exactly ({}). Nest series and parallel parts as single blocks."
)


class TooManyCuts(Exception):
    """A system has more minimal cut sets than are listed."""


@public(texts.SYSTEMS)
def network(
    blocks: Mapping[_Name, Block] | pd.Series,
    *,
    paths: Iterable[Iterable[Hashable]] | None = None,
    edges: Iterable[tuple[Hashable, Hashable, Hashable]] | None = None,
    source: Hashable = "in",
    sink: Hashable = "out",
    directed: bool = False,
) -> Structure:
    """A system of named blocks, any of which may serve in several places.

    Parameters
    ----------
    blocks
        The blocks by name.
    paths
        Lists of names, any one of which is enough.
    edges
        Or rows of (node, node, name). The system works while working blocks join `source` to `sink`.
    source
        The first node.
    sink
        The last node.
    directed
        That an edge leads only from its first node to its second.

    Returns
    -------
    LifeModel
        It can be a block of another system. If its blocks are repaired, it has `availability()` and `mtbf()`.

    Examples
    --------
    >>> import lifedata
    >>> bridge = [("in", 1, "a"), ("in", 2, "b"), (1, 2, "c"), (1, "out", "d"), (2, "out", "e")]
    >>> round(lifedata.systems.network(dict.fromkeys("abcde", 0.9), edges=bridge).reliability(0), 5)
    0.97848
    """
    if not isinstance(blocks, Mapping | pd.Series) or (paths is None) == (edges is None):
        raise ValueError(
            "Give a mapping of names to blocks, and either paths= or edges= that use those names."
        )
    models = dict(zip(*named_blocks(blocks), strict=True))
    if len(models) < len(blocks):
        raise ValueError("Two blocks have the same name. Give each its own.")
    if len(models) > MOST_BLOCKS:
        raise ValueError(_TOO_TANGLED.format(f"over {MOST_BLOCKS} blocks"))
    order, state, step = (
        _by_paths(_rows(paths)) if edges is None else _by_edges(_rows(edges), source, sink, directed)
    )
    for names, fault in (
        (set(order) - set(models), "not in blocks"),
        (set(models) - set(order), "used nowhere"),
    ):
        if names:
            raise ValueError(f"These names are {fault}: {sorted(map(repr, names))}. Check their spelling.")
    return Network(tuple(order), tuple(models[name] for name in order), _diagram(len(order), state, step))


def _rows(rows: Iterable[Iterable[Hashable]] | None) -> list[Iterable[Hashable]]:
    """A list of lists, from a frame, a Series or an array as well.

    A frame's short rows are padded with blanks.
    """
    if isinstance(rows, pd.DataFrame):
        return [[cell for cell in row if not pd.isna(cell)] for row in rows.itertuples(index=False)]
    if rows is None or isinstance(rows, str) or not isinstance(rows, Iterable):
        return []
    return [row.tolist() if isinstance(row, np.ndarray | pd.Series) else row for row in rows]


def _by_paths(
    paths: list[Iterable[Hashable]], order: Iterable[Hashable] = ()
) -> tuple[list[Hashable], _Paths, Step[_Paths]]:
    """A state is what each path that is still possible has yet to find working, as bits."""
    lists = [[] if isinstance(path, str) or not isinstance(path, Iterable) else list(path) for path in paths]
    if not lists or not all(lists):
        raise ValueError(
            "paths must be a list of lists of names, such as [['a', 'b'], ['c']], none of them empty."
        )
    place = {
        name: k for k, name in enumerate(dict.fromkeys([*order, *(name for path in lists for name in path)]))
    }

    def step(state: _Paths, block: int, works: bool) -> _Paths | bool:
        bit = 1 << block
        shortened = [path ^ bit for path in state if path & bit] if works else []
        if 0 in shortened:
            return True
        others = [path for path in state if not path & bit and not any(path & s == s for s in shortened)]
        return frozenset(shortened + others) or False

    return list(place), frozenset(sum(1 << place[name] for name in set(path)) for path in lists), step


def _by_edges(
    edges: list[Iterable[Hashable]], source: Hashable, sink: Hashable, directed: bool
) -> tuple[list[Hashable], _Reach, Step[_Reach]]:
    """A state is what each node can reach, as bits, among the ends and the nodes with edges to come."""
    if source == sink or not all(isinstance(edge, Sequence) and len(edge) == 3 for edge in edges):
        raise ValueError(
            "edges must be a list of (node, node, block's name), and source must differ from sink."
        )
    arcs = [tuple(edge) for edge in edges] + (
        [] if directed else [(end, begin, name) for begin, end, name in edges]
    )
    nodes = [source]
    for node in nodes:
        nodes += [
            end for end in dict.fromkeys(end for begin, end, _ in arcs if begin == node) if end not in nodes
        ]
    if sink not in nodes:
        raise ValueError(
            f"No chain of edges leads from {source!r} to {sink!r}. Check the nodes, source= and sink=."
        )
    number = {
        node: k for k, node in enumerate(dict.fromkeys([*nodes, *(node for arc in arcs for node in arc[:2])]))
    }
    by_block: dict[Hashable, list[tuple[int, int]]] = {}
    for begin, end, name in sorted(
        arcs, key=lambda arc: sorted((number[arc[0]], number[arc[1]]), reverse=True)
    ):
        by_block.setdefault(name, []).append((number[begin], number[end]))
    own_arcs, goal = list(by_block.values()), 1 << number[sink]
    touched = [{node for arc in own for node in arc} for own in own_arcs]
    open_nodes = [
        set().union(*touched[: k + 1]) & set().union(*touched[k + 1 :]) for k in range(len(touched))
    ]
    if max(map(len, open_nodes)) > MOST_OPEN_NODES:
        raise ValueError(_TOO_TANGLED.format(f"over {MOST_OPEN_NODES} nodes wide"))
    kept = [sorted(own | {0}) for own in open_nodes]
    masks = [sum(1 << node for node in own) | goal for own in kept]
    more_from_source = [any(0 in later for later in touched[k + 1 :]) for k in range(len(touched))]

    def step(state: _Reach, block: int, works: bool) -> _Reach | bool:
        reach = {node: 1 << node for node in touched[block]}
        reach.update(zip(kept[block - 1] if block else [0], state, strict=True))
        for begin, end in own_arcs[block] if works else ():
            onward = reach[end]
            reach = {node: bits | onward if bits >> begin & 1 else bits for node, bits in reach.items()}
        if reach[0] & goal:
            return True
        from_source = reach[0] & masks[block]
        if from_source == 1 and not more_from_source[block]:
            return False
        # What the source reaches already is as good as the source, whoever else reaches it.
        return tuple(
            from_source if from_source >> node & 1 else reach[node] & masks[block] & ~from_source
            for node in kept[block]
        )

    return list(by_block), (1,), step


def _diagram(size: int, first: Hashable, step: Step[Any]) -> tuple[Ints, ...]:
    """For each block, (2, states): where failing and working lead. 0 is failed for good, and 1 working."""
    levels, states, total = [], [first], 0
    for block in range(size):
        numbers: dict[Hashable, int] = {False: 0, True: 1}
        leads = [
            [numbers.setdefault(step(s, block, works), len(numbers)) for s in states]
            for works in (False, True)
        ]
        levels.append(np.array([[0, 1, *lead] for lead in leads]))
        states = list(numbers)[2:]
        total += len(states)
        if total > MOST_STATES:
            raise ValueError(_TOO_TANGLED.format(f"over {MOST_STATES:,} states"))
    levels[-1][levels[-1] > 1] = 0
    return tuple(levels)


@dataclass(frozen=True, eq=False, repr=False)
class Network(Combined):
    levels: tuple[Ints, ...]

    @property
    def _cells(self) -> int:
        return max(len(self.blocks), *(level.size for level in self.levels))

    def _cuts(self, order: int, most: int) -> list[tuple[int, ...]]:
        """The minimal cut sets of up to `order` blocks, as their places."""
        cuts: list[set[tuple[int, ...]]] = [{()}, set()]
        for block, (down, up) in reversed(list(enumerate(self.levels))):
            # A cut that fells the system with this block working does not need it.
            cuts = [
                cuts[works] | {(block, *cut) for cut in cuts[fails] - cuts[works] if len(cut) < order}
                for fails, works in zip(down, up, strict=True)
            ]
            if max(map(len, cuts)) > most or sum(map(len, cuts)) > 20 * most:
                raise TooManyCuts
        return sorted(cuts[2])

    @cached_property
    def _completions(self) -> list[tuple[list[int], "Network"] | float]:
        """For each block, a network that works while the others of some cut set with it are failed.

        Or the log of that chance, if it is certain, impossible, or NaN for too many cut sets.
        """
        try:
            cuts = self._cuts(len(self.blocks), MOST_CUTS_FOR_IMPORTANCE)
        except TooManyCuts:
            return [np.nan] * len(self.blocks)
        found: list[tuple[list[int], Network] | float] = []
        for block in range(len(self.blocks)):
            others = [[own for own in cut if own != block] for cut in cuts if block in cut]
            if not others or not all(others):
                found.append(0.0 if others else -np.inf)
                continue
            places = sorted({own for cut in others for own in cut})
            try:
                _, state, step = _by_paths(list(others), places)
                found.append((places, Network((), (), _diagram(len(places), state, step))))
            except ValueError:
                found.append(np.nan)
        return found

    def _log_completing(self, alive: Floats) -> Floats:
        failed = log1mexp(alive)[:, None]
        return np.array(
            [
                own if isinstance(own, float) else own[1]._joined(failed[own[0]], None)[0]
                for own in self._completions
            ]
        )

    def _joined(self, alive: Floats, density: Floats | None) -> Floats:
        failed, blank = log1mexp(alive), np.zeros(alive.shape[1])
        works, fails, falls = (
            np.array(ends)[:, None] + blank for ends in ([-np.inf, 0], [0, -np.inf], [-np.inf] * 2)
        )
        for block, (down, up) in reversed(list(enumerate(self.levels))):

            def mixed(logs: Floats, block: int = block, down: Ints = down, up: Ints = up) -> Floats:
                return np.logaddexp(alive[block] + logs[up], failed[block] + logs[down])

            if density is not None:
                reliable = fails[down] < works[up]
                larger, smaller = (
                    np.where(reliable, fails[down], works[up]),
                    np.where(reliable, fails[up], works[down]),
                )
                critical = np.where(larger > smaller, larger + log1mexp(smaller - larger), -np.inf)
                falls = np.logaddexp(mixed(falls), density[block] + critical)
            works, fails = mixed(works), mixed(fails)
            works[1] = fails[0] = 0.0
        return from_both_tails(works[2], fails[2]) if density is None else falls[2]
