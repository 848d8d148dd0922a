"""The actuarial life table: counts, reliability, density and hazard in classes of age."""

from numbers import Real

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import check_classes
from lifedata.analyses.common.tidy import row_frame, warn
from lifedata.errors import DataError
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.nonparametric.product_limit import groups_of, previous, running, search
from lifedata.records import Records

# An age this close to an edge, relative to its size, is on it: 3 * 0.1 is not quite 0.3.
_ROUNDING = 1e-13


def life_table(records: Records, bins: object) -> pd.DataFrame:
    group, upper = groups_of(records.offsets), records.upper
    count = np.ones(len(group)) if records.count is None else records.count
    entry = np.zeros(len(group)) if records.entry is None else records.entry
    lower = np.maximum(records.lower, entry)
    fails = upper < np.inf
    last = np.where(fails, upper, lower)
    count = np.where(fails | (lower > entry), count, 0.0)  # a run-out at its entry was never at risk

    unseen = ~np.logical_or.reduceat((count > 0) & (last > entry), records.offsets[:-1])
    if unseen.all():
        _refuse(
            records,
            unseen[group],
            "No unit was observed for any length of time",
            "so there are no classes. Check the ages and counts",
        )
    if unseen.any():
        warn(
            f"In {unseen.sum():,} of {len(unseen):,} groups no unit was observed for any length of time. "
            "Each has one row, with no class and no estimates."
        )
    unseen_failures = np.bincount(group, count)[unseen]
    count = np.where(unseen[group], 0.0, count)

    edge_group, edges = _edges(records, bins, lower, last, entry, count)
    offsets = edge_group.searchsorted(np.arange(records.n_groups + 1))
    closes = np.ones(len(edges), bool)  # a class goes by the position of the edge that closes it
    closes[offsets[:-1]] = False

    def edge_at(ages: Floats) -> tuple[Ints, Bools]:
        """The first edge at or after each age, and whether the age is on it."""
        place = np.minimum(
            search(offsets, edges, group, ages * (1 - _ROUNDING), "left"), offsets[group + 1] - 1
        )
        return place, edges[place] <= ages * (1 + _ROUNDING)

    (leaves, at_end), (enters, at_start) = edge_at(last), edge_at(entry)
    leaves = np.maximum(leaves, offsets[group] + 1)
    enters = np.minimum(enters, leaves - 1)  # a failure at its own entry age is at risk in its class
    _refuse(
        records,
        (count > 0) & fails & (lower < upper) & (lower * (1 + _ROUNDING) < edges[leaves - 1]),
        "A class edge falls inside an interval",
        "so its failures belong to no one class. Pass bins= with edges that no interval straddles",
    )
    _refuse(
        records,
        (count > 0) & ~at_start,
        "A unit enters in the middle of a class",
        "so it is at risk for only part of it. Pass bins= with the entry ages among the edges",
    )

    def total(places: Ints, chosen: Bools | bool) -> Floats:
        return np.bincount(places, count * chosen, len(edges))

    failed, withdrawn = total(leaves, fails), total(leaves, ~fails)
    at_risk = previous(running(np.add, total(enters, True) - failed - withdrawn, offsets), offsets, 0.0)
    exposed = at_risk - total(leaves, ~fails & ~at_end) / 2
    start = previous(edges, offsets, np.nan)
    with np.errstate(all="ignore"):
        reliability = running(np.multiply, np.where(closes, (exposed - failed) / exposed, 1.0), offsets)
        hazard = failed / exposed / (edges - start)
    reliability[previous(reliability, offsets, 1.0) == 0] = np.nan  # later entrants contradict a zero
    # Once every unit has failed the curve stays at zero; any other empty class leaves it unknown.
    gone = running(np.add, failed + withdrawn, offsets) == np.bincount(group, count)[edge_group]
    extinct = running(np.logical_or, gone & (reliability == 0), offsets)
    reliability[extinct] = 0.0
    before = previous(reliability, offsets, 1.0)
    columns = {
        "start": start,
        "end": edges,
        "at_risk": at_risk.astype(np.int64),
        "failed": failed.astype(np.int64),
        "withdrawn": withdrawn.astype(np.int64),
        "reliability": reliability,
        "density": np.where(extinct & (at_risk == 0), 0.0, before * hazard),
        "hazard": hazard,
    }
    blank = closes & unseen[edge_group]
    for name in ("start", "end"):
        columns[name][blank] = np.nan
    for name in ("at_risk", "failed"):
        columns[name][blank] = unseen_failures
    classes = {name: own[closes] for name, own in columns.items()}
    return row_frame(records.keys, edge_group[closes], {**classes, "note": ""})


def _edges(
    records: Records, bins: object, lower: Floats, last: Floats, entry: Floats, count: Floats
) -> tuple[Ints, Floats]:
    """Each group's edges in order. They reach from its first entry to its oldest age, or further."""
    firsts, everyone, group = records.offsets[:-1], np.arange(records.n_groups), groups_of(records.offsets)
    origin = np.minimum.reduceat(np.where(count > 0, entry, np.inf), firsts)
    oldest = np.maximum.reduceat(np.where(count > 0, last, 0.0), firsts)
    empty = origin >= oldest
    origin[empty], oldest[empty] = 0.0, 1.0  # one stand-in class, which becomes the group's blank row

    def equal_classes(members: Ints, classes: Ints) -> tuple[Ints, Floats]:
        ends = np.append(0, classes.cumsum())
        place = groups_of(ends)
        own = members[place]
        number = np.arange(len(own)) - ends[place]
        return own, origin[own] + (oldest - origin)[own] * number / classes[place]

    if bins is None:
        spans = lower < last  # an interval in which nothing failed still marks two inspections
        inspected = np.logical_or.reduceat(spans, firsts)
        sturges = np.ceil(np.log2(np.add.reduceat(count, firsts).clip(1))).astype(np.intp) + 1
        parts = [(group[spans], lower[spans]), (group[spans], last[spans])]
        parts += [
            (group[count > 0], entry[count > 0]),
            equal_classes(everyone[~inspected], sturges[~inspected]),
        ]
    elif isinstance(bins, Real | str) and not isinstance(bins, np.timedelta64):
        parts = [equal_classes(everyone, np.full(len(everyone), check_classes(bins, len(everyone))))]
    else:
        given = records.ages("bins", bins)
        if np.isinf(given).any() or (np.diff(given) <= 0).any():
            raise ValueError("bins must be a number of classes, or finite class edges in increasing order.")
        check_classes(len(given), len(everyone))
        parts = [(everyone.repeat(len(given)), np.tile(given, len(everyone)))]

    groups, edges = (np.concatenate(side) for side in zip(*parts, strict=True))
    later = (edges > origin[groups]) & ~empty[groups]
    reach = np.zeros(len(everyone))
    np.maximum.at(reach, groups[later], edges[later])
    short = reach < oldest * (1 - _ROUNDING)
    keys = [np.r_[everyone, groups[later], everyone[short]], np.r_[origin, edges[later], oldest[short]]]
    (groups, edges), _ = merge_equal(keys, np.ones(len(keys[0])))
    distinct = (np.diff(groups, prepend=-1) > 0) | (np.diff(edges, prepend=0.0) > _ROUNDING * edges)
    return groups[distinct], edges[distinct]


def _refuse(records: Records, chosen: Bools, fault: str, remedy: str) -> None:
    if chosen.any():
        raise DataError(f"{fault} ({records.name_rows(chosen)}), {remedy}, or use kaplan_meier().")
