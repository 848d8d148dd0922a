"""Units matched to a fit's groups and conditions."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.regression.covariates import values_of
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.errors import DataError
from lifedata.records import Records, by_names, find_column, group_rows
from lifedata.records.columns import list_labels
from lifedata.records.fleet import Layout, read_fleet
from lifedata.records.timeline import ChartCalendar, DateCalendar, Timeline

UNKNOWN_GROUP = "unknown_group"
UNKNOWN_NOTE = "The fit has no such group."


@dataclass(frozen=True)
class Units:
    """Rows in the order of their frame."""

    age: Floats
    running: Bools
    count: Floats
    keys: pd.DataFrame  # of their own groups
    key: Ints  # each row's place in `keys`
    group_of_key: Ints  # in the fit, or -1
    covariates: Floats | None  # a column for each row, NaN where the model cannot take it; or one for all
    frame: pd.DataFrame
    timeline: Timeline | None = None
    shipping: tuple[int, ...] = ()  # the keys that new units join

    @property
    def group(self) -> Ints:
        return self.group_of_key[self.key]

    @property
    def calendar(self) -> ChartCalendar | DateCalendar | None:
        return self.timeline.calendar if self.timeline else None

    @property
    def calendar_unit(self) -> str | None:
        return self.calendar.unit if isinstance(self.calendar, DateCalendar) else None

    def broken_down(self, breakdown: object) -> "Units":
        """With these columns among the keys."""
        names = [name for name in by_names(self.frame, breakdown) if name not in self.keys.columns]
        if not names:
            return self
        columns = {name: find_column(self.frame, name, "breakdown").array for name in names}
        place = object()  # a name that no column has
        order, offsets, keys = group_rows(pd.DataFrame({place: self.key, **columns}), [place, *names])
        key, outer = _key_of_rows(order, offsets), keys.pop(place).to_numpy()
        if self.timeline is not None and self.timeline.charted and names == ["shipment"]:
            ages = np.zeros(len(keys))
            ages[key] = self.timeline.now
            dated = np.lexsort([-ages, outer])  # labels such as Nov-23 do not sort by themselves
            keys, outer, key = keys.iloc[dated].reset_index(drop=True), outer[dated], dated.argsort()[key]
        keys = pd.concat([self.keys.iloc[outer].reset_index(drop=True), keys], axis=1)
        return replace(self, keys=keys, key=key, group_of_key=self.group_of_key[outer])

    def with_new_units(self, keys: pd.DataFrame) -> "Units":
        """Each of the fit's groups, whose `keys` these are, gets some: in a breakdown, in a row apart."""
        apart, groups = self.keys.shape[1] > keys.shape[1], np.arange(len(keys))
        absent = groups if apart else np.setdiff1d(groups, self.group_of_key)
        both = self.keys
        if apart:
            more = both.iloc[[0] * len(keys), keys.shape[1] :].reset_index(drop=True)
            both = pd.concat([both, pd.concat([keys, more], axis=1)], ignore_index=True)
            both = blanked(both, more.columns, len(self.keys))
        elif len(absent):
            both = pd.concat([both, keys.iloc[absent]], ignore_index=True)
        shipping = tuple(range(len(self.keys) * apart, len(both)))
        return replace(self, keys=both, group_of_key=np.append(self.group_of_key, absent), shipping=shipping)

    def covariates_of(self, rows: Ints) -> Floats | None:
        if self.covariates is None:
            return None
        return self.covariates[:, rows * (self.covariates.shape[1] > 1)]


def blanked(table: pd.DataFrame, names: Iterable[Hashable], first: int) -> pd.DataFrame:
    """These columns are made missing from a row on, in dtypes that keep their other values whole."""
    for name in names:
        column = table[name].convert_dtypes() if table[name].dtype.kind in "iub" else table[name]
        table[name] = column.mask(table.index >= first)
    return table


def _key_of_rows(order: Ints | None, offsets: Ints) -> Ints:
    key = np.arange(len(offsets) - 1).repeat(np.diff(offsets))
    if order is not None:
        key[order] = key.copy()
    return key


def _timeline(records: Records) -> Timeline | None:
    return records.timeline and records.timeline.take(records.in_frame_order(np.arange(len(records.lower))))


def _key_of(values: Iterable[object]) -> tuple[object, ...]:
    return tuple(None if value is pd.NA or value is pd.NaT or value != value else value for value in values)


def places_among(keys: pd.DataFrame, asked: Iterable[Iterable[object]]) -> Ints:
    """The group that has each of these keys, or -1."""
    places = {_key_of(row): place for place, row in enumerate(keys.astype(object).to_numpy().tolist())}
    return np.array([places.get(_key_of(row), -1) for row in asked], dtype=np.intp)


def _one_condition(fit: LifeFit, use: object) -> Floats | None:
    conditions = fit.conditions(use)
    if len(conditions.labels) > 1:
        raise ValueError("Give use= one value for each covariate, or give the units columns of their own.")
    return conditions.covariates


def _ages(records: Records) -> tuple[Floats, Bools, Floats]:
    count = np.ones(len(records.lower)) if records.count is None else records.count
    age, upper, count = map(records.in_frame_order, (records.lower, records.upper, count))
    return age, upper == np.inf, count


def own_units(fit: LifeFit, frame: pd.DataFrame, use: object = None) -> Units:
    """`frame` has the rows that the fit was made from."""
    records, covariates = fit.records, fit.covariates
    if use is not None:
        covariates = _one_condition(fit, use)
    elif covariates is not None:
        covariates = records.in_frame_order(covariates)
    key = records.in_frame_order(records.group_of_row)
    return Units(
        *_ages(records), records.keys, key, np.arange(records.n_groups), covariates, frame, _timeline(records)
    )


def other_units(
    fit: LifeFit,
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    layout: Layout,
    use: object,
    reserved: Iterable[Hashable] = (),
    *,
    by_usage: bool = False,
) -> Units:
    """With `by_usage`, dated units keep their calendar ages, whatever the fit's ages are."""
    by = fit.records.keys.columns.tolist()
    variables = fit.given.basis.variables if isinstance(fit, RegressionFit) else []
    records = read_fleet(
        frame, roles, layout, [*by, *variables, *reserved], by_usage=by_usage and fit.records.timeline is None
    )
    if fit.records.n_groups == 1 and _missing(frame, by) == by:
        keys, key, group_of_key = fit.records.keys, np.zeros(len(frame), np.intp), np.zeros(1, np.intp)
    else:
        if missing := _missing(frame, by):
            raise DataError(
                f"The units have no column {list_labels(missing)} to say which group each is in. Add it, or "
                "choose one group first with select(group=...)."
            )
        order, offsets, keys = group_rows(frame, by)
        key = _key_of_rows(order, offsets)
        group_of_key = places_among(fit.records.keys, keys.astype(object).to_numpy().tolist())
    covariates = (
        _own_covariates(fit, frame)
        if isinstance(fit, RegressionFit) and use is None
        else _one_condition(fit, use)
    )
    return Units(*_ages(records), keys, key, group_of_key, covariates, frame, records.timeline)


def _missing(frame: pd.DataFrame, names: list[Hashable]) -> list[Hashable]:
    return [name for name in names if name not in frame.columns and name not in frame.index.names]


def _own_covariates(fit: RegressionFit, frame: pd.DataFrame) -> Floats:
    basis = fit.given.basis
    if missing := _missing(frame, basis.variables):
        raise DataError(
            f"The units have no column {list_labels(missing)}, on which life depends. Add it, or give one "
            "condition for them all in use=."
        )
    values = values_of(frame, basis.variables)
    usable, covariates = basis.usable(values), np.full((len(basis.terms) + 1, len(frame)), np.nan)
    if usable.any():
        covariates[:, usable] = fit.columns_at(values[usable])
    return covariates
