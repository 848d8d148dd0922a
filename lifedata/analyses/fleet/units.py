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
from lifedata.records import Records, group_rows
from lifedata.records.columns import list_labels
from lifedata.records.fleet import Layout, read_fleet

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

    @property
    def group(self) -> Ints:
        return self.group_of_key[self.key]

    def with_every_group(self, keys: pd.DataFrame) -> "Units":
        """With the fit's other groups too, which have no unit yet."""
        absent = np.setdiff1d(np.arange(len(keys)), self.group_of_key)
        if not len(absent):
            return self
        both = pd.concat([self.keys, keys.iloc[absent]], ignore_index=True)
        return replace(self, keys=both, group_of_key=np.append(self.group_of_key, absent))

    def covariates_of(self, rows: Ints) -> Floats | None:
        if self.covariates is None:
            return None
        return self.covariates[:, rows * (self.covariates.shape[1] > 1)]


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


def own_units(fit: LifeFit, use: object = None) -> Units:
    records, covariates = fit.records, fit.covariates
    if use is not None:
        covariates = _one_condition(fit, use)
    elif covariates is not None:
        covariates = records.in_frame_order(covariates)
    key = records.in_frame_order(records.group_of_row)
    return Units(*_ages(records), records.keys, key, np.arange(records.n_groups), covariates)


def other_units(
    fit: LifeFit,
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    layout: Layout,
    use: object,
    reserved: Iterable[Hashable] = (),
) -> Units:
    by = fit.records.keys.columns.tolist()
    variables = fit.given.basis.variables if isinstance(fit, RegressionFit) else []
    records = read_fleet(frame, roles, layout, [*by, *variables, *reserved])
    if fit.records.n_groups == 1 and _missing(frame, by) == by:
        keys, key, group_of_key = fit.records.keys, np.zeros(len(frame), np.intp), np.zeros(1, np.intp)
    else:
        if missing := _missing(frame, by):
            raise DataError(
                f"The units have no column {list_labels(missing)} to say which group each is in. Add it, or "
                "choose one group first with select(group=...)."
            )
        order, offsets, keys = group_rows(frame, by)
        key = np.arange(len(keys)).repeat(np.diff(offsets))
        if order is not None:
            key[order] = key.copy()
        group_of_key = places_among(fit.records.keys, keys.astype(object).to_numpy().tolist())
    covariates = (
        _own_covariates(fit, frame)
        if isinstance(fit, RegressionFit) and use is None
        else _one_condition(fit, use)
    )
    return Units(*_ages(records), keys, key, group_of_key, covariates)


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
