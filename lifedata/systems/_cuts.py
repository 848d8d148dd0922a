"""The minimal sets of parts whose failure brings a system down."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import check_whole
from lifedata.models import LifeModel
from lifedata.models.kernels import log1mexp
from lifedata.systems._blocks import Structure, check_number
from lifedata.systems._network import Network, TooManyCuts
from lifedata.systems._structures import KOutOfN

MOST_CUTS = 100_000


class _Cut(NamedTuple):
    parts: tuple[str, ...]
    log_chance: float
    quantity: float


@public(texts.SYSTEMS)
def cut_sets(system: LifeModel, at: float | None = None, *, order: int | None = None) -> pd.DataFrame:
    """The minimal cut sets: parts that bring the system down together, and of which none can be spared.

    `probability` is that all of a set are failed. `share` is its part of the sum over those listed.

    Parameters
    ----------
    system
        A series, parallel, k-out-of-n or network system. Any other block within it counts as one part.
    at
        The age. Without it, the probabilities are the long-run ones if every block is repaired, and else NaN.
    order
        The most parts in a set that is listed.

    Returns
    -------
    DataFrame
        A row for each `cut_set`, with its `probability` and `share`.

    Examples
    --------
    >>> from lifedata.systems import cut_sets, parallel, series
    >>> cut_sets(series({"valve": 0.98, "pumps": parallel([0.9, 0.9])}), at=0).iloc[:, :4].round(3)
                cut_set  order  probability  share
    0             valve      1         0.02  0.667
    1  pumps/1, pumps/2      2         0.01  0.333
    """
    if not isinstance(system, Structure):
        raise ValueError("cut_sets() takes a system made by series, parallel, k_out_of_n or network.")
    age = None if at is None else check_number("at", at)
    most = MOST_CUTS if order is None else check_whole("order", order, least=1)
    with np.errstate(all="ignore"):
        try:
            cuts = _cuts_of(system, age, age is not None or system._unrepaired() is None, "", most)
        except TooManyCuts:
            raise ValueError(
                f"The system has over {MOST_CUTS:,} cut sets. List the smallest, as with order=2."
            ) from None
        logs, quantity = (np.array([cut[place] for cut in cuts], float) for place in (1, 2))
        weights = quantity * np.exp(logs - logs.max(initial=-np.inf))
        columns = {
            "cut_set": pd.Series([", ".join(cut.parts) for cut in cuts], dtype=pd.Series([""]).dtype),
            "order": np.array([len(cut.parts) for cut in cuts], np.int64),
            "probability": np.exp(logs),
            "share": weights / weights.sum(),
            "quantity": quantity.astype(np.int64),
        }
    return pd.DataFrame(columns).sort_values(["share", "order"], ascending=[False, True], ignore_index=True)


def _cuts_of(system: Structure, age: float | None, known: bool, path: str, most: int) -> list[_Cut]:
    failed: Floats = log1mexp(system._log_working(age)) if known else np.full(len(system.blocks), np.nan)
    inner = [
        _cuts_of(block, age, known, f"{path}{name}/", most)
        if isinstance(block, Structure)
        else [_Cut((f"{path}{name}",), own, 1.0)]
        for name, block, own in zip(system.names, system.blocks, failed, strict=True)
    ]
    copies, cuts = system._copies, list[_Cut]()
    least = [min((len(cut.parts) for cut in own), default=most + 1) for own in inner]
    for blocks in _own_cuts(system, most):
        spare = most - sum(least[own] for own in blocks)
        lists = [[cut for cut in inner[own] if len(cut.parts) <= spare + least[own]] for own in blocks]
        if len(cuts) + math.prod(map(len, lists)) > MOST_CUTS:
            raise TooManyCuts
        for chosen in product(*lists):
            parts, logs, quantities = zip(*chosen, strict=True)
            if len(names := sum(parts, ())) <= most:
                cuts.append(_Cut(names, sum(logs), math.prod(quantities) * copies[list(blocks)].prod()))
    return cuts


def _own_cuts(system: Structure, most: int) -> list[tuple[int, ...]]:
    """As places among its blocks."""
    size = len(system.blocks)
    if isinstance(system, Network):
        return system._cuts(most, MOST_CUTS)
    if not isinstance(system, KOutOfN):
        return [(place,) for place in range(size) if system._copies[place]]
    if (fatal := size - system.k + 1) > most:
        return []
    if math.comb(size, fatal) > MOST_CUTS:
        raise TooManyCuts
    return list(combinations(range(size), fatal))
