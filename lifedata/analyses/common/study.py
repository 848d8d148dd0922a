"""A fit with all that lets it outlive its call: its frame, how that was read, and what was assumed."""

import uuid
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lifedata._labels import SOURCE
from lifedata._lazy import cached_property
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import Request
from lifedata.analyses.fleet.units import places_among
from lifedata.analyses.lives.choosing import family_fit
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.covariates import conditions_of
from lifedata.analyses.regression.fit import COX, RegressionFit, read_regression, regression_name
from lifedata.analyses.regression.informed import regression_fit
from lifedata.inference.laws.names import law_named
from lifedata.models import LifeModel
from lifedata.records import assumptions, read_records
from lifedata.records.account import Account
from lifedata.records.assumptions import Assumption
from lifedata.records.columns import list_labels
from lifedata.records.explain import account_table
from lifedata.records.files.log import left_out_of
from lifedata.records.fleet import Layout


@dataclass(frozen=True)
class Specification:
    """The options of `df.life.fitted` that say which model is fitted."""

    dist: object = "weibull"
    method: str = "mle"
    fixed: object = None
    formula: str | None = None
    stress: Mapping[Hashable, str] | None = None
    temperature_unit: str | None = None
    mode: Hashable = None
    prior: object = None
    pool: str | None = None

    @property
    def is_regression(self) -> bool:
        return self.formula is not None or self.stress is not None

    def __post_init__(self) -> None:
        if self.is_regression and self.mode is not None:
            raise ValueError(
                "mode= does not go with covariates. Fit each mode on its own, with status= and "
                "failure_codes= marking only its failures, and join the fits with systems.series."
            )
        if self.mode is not None and (self.prior or self.pool is not None):
            raise ValueError(
                "prior= and pool= do not go with mode=. Fit each mode on its own, with status= and "
                "failure_codes= marking only its failures."
            )
        if self.is_regression and self.pool is not None:
            raise ValueError(
                "pool= does not go with covariates. For one shape, put the groups in the formula."
            )
        if self.method != "mle" and (self.is_regression or self.mode is not None):
            raise ValueError(
                "Covariates and failure modes are fitted by maximum likelihood. Leave method= out."
            )
        if self.is_regression and regression_name(self.dist) == COX:
            raise ValueError(
                "A Cox model has no life distribution to ask. Use regression(dist='cox'), or 'weibull'."
            )
        if self.temperature_unit is not None and self.stress is None:
            raise ValueError("temperature_unit= goes with stress=, as in stress={'temp': 'arrhenius'}.")


@dataclass(frozen=True)
class Reading:
    """How a frame was read."""

    columns: pd.DataFrame  # as from explain()
    left_out: pd.DataFrame  # of its file
    source: str = ""  # the file's name

    @staticmethod
    def of(account: Account, frame: pd.DataFrame) -> "Reading":
        return Reading(account_table(account), left_out_of(frame), str(frame.attrs.get(SOURCE, "")))


@dataclass(frozen=True, eq=False)
class Study:
    frame: pd.DataFrame
    specification: Specification
    fit: LifeFit
    layout: Layout
    assumed: list[Assumption]
    account: Account | Reading
    # The same evidence keeps its identity through selection, pickling and saving.
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)

    @staticmethod
    def of(
        frame: pd.DataFrame,
        model: Specification,
        roles: Mapping[str, object],
        reserved: Mapping[Hashable, str] | None = None,
    ) -> "Study":
        """The frame must not change afterwards. `reserved` has the roles of columns that a forecast uses."""
        fit: LifeFit
        with assumptions.collecting() as accounts:
            if model.is_regression:
                dist = regression_name(model.dist)
                read = read_regression(
                    frame, roles, dist, model.formula, model.stress, model.temperature_unit
                )
                fit = regression_fit(*read, dist, model.fixed, model.prior)
            elif model.mode is not None:
                fit = ModesFit.read(frame, model.mode, roles, model.dist, model.fixed)
            else:
                law = law_named(model.dist, model.fixed)
                fit = family_fit(
                    read_records(frame, roles, reserved=reserved or {}),
                    law,
                    model.method,
                    model.prior,
                    model.pool,
                )
        assumptions.register(accounts[0])
        return Study(
            frame,
            model,
            fit,
            Layout.of(frame, fit.records, roles),
            assumptions.gathered(accounts),
            accounts[0],
        )

    @cached_property
    def reading(self) -> Reading:
        if isinstance(self.account, Reading):
            return self.account
        return Reading.of(self.account, self.frame)


@dataclass(frozen=True, eq=False)
class Selection:
    """A study, perhaps narrowed to one group, to conditions of use, or to one failure mode."""

    study: Study
    request: Request
    group: int | None = None
    use: pd.DataFrame | None = None
    mode: object = None

    @cached_property
    def whole(self) -> LifeFit:
        """With all its modes."""
        return self.study.fit if self.group is None else self.study.fit.of_group(self.group)

    @cached_property
    def fit(self) -> LifeFit:
        return self._of_mode(self.whole)

    def _of_mode(self, fit: LifeFit) -> LifeFit:
        if self.mode is None:
            return fit
        if not isinstance(fit, ModesFit):
            raise ValueError(
                "mode= picks a failure mode. Fit with fitted(mode=...), the column of modes, first."
            )
        return fit.of_mode(self.mode)

    @property
    def frame(self) -> pd.DataFrame:
        records = self.study.fit.records
        if self.group is None:
            return self.study.frame
        return self.study.frame.iloc[records.positions(records.rows_of(self.group))]

    @property
    def evidence(self) -> tuple[str, int]:
        """Equal for selections that rest on the same records."""
        return self.study.identity, self.group or 0

    def narrowed(self, group: object = None, use: object = None, mode: object = None) -> "Selection":
        if group is None and use is None and mode is None:
            return self
        fit, chosen = self.study.fit, self
        if group is not None:
            chosen = replace(chosen, group=self._place_of(group))
        if use is not None:
            fit.conditions(use)
            assert isinstance(fit, RegressionFit)
            chosen = replace(chosen, use=conditions_of(fit.given.basis.variables, use).copy())
        if mode is not None:
            chosen = replace(chosen, mode=mode)
            chosen._of_mode(fit)
        if chosen.group == self.group:
            vars(chosen)["whole"] = self.whole
        return chosen

    def asking(self, request: Request) -> "Selection":
        chosen = replace(self, request=request)
        vars(chosen)["whole"] = self.whole
        return chosen

    def _place_of(self, group: object) -> int:
        keys = self.study.fit.records.keys
        names = keys.columns.tolist()
        if not names:
            raise ValueError("group= picks one of the groups of by=, and this fit has none. Leave it out.")
        if isinstance(group, Mapping | pd.Series) and set(group.keys()) == set(names):
            key = [group[name] for name in names]
        else:
            key = (
                list(group)
                if isinstance(group, tuple | list) and (len(names) > 1 or len(group) == 1)
                else [group]
            )
        place = places_among(keys, [key])[0] if all(isinstance(own, Hashable) for own in key) else -1
        if place < 0 or self.group not in (None, place):
            own = keys if self.group is None else keys.iloc[[self.group]]
            shown = [
                row[0] if len(row) == 1 else tuple(row) for row in own.astype(object).to_numpy().tolist()
            ]
            raise ValueError(
                f"There is no group {group!r}. The groups by {list_labels(names)} are {list_labels(shown)}."
            )
        return int(place)

    def one_group(self) -> int:
        """Its place in the study."""
        keys = self.study.fit.records.keys
        if self.group is None and len(keys) > 1:
            first = keys.astype(object).to_numpy().tolist()[0]
            raise ValueError(
                f"This fit has {len(keys):,} groups, and a life model is of one. Choose it, as in "
                f"fit.select(group={first[0] if len(first) == 1 else tuple(first)!r})."
            )
        return self.group or 0

    def model(self) -> LifeModel:
        with np.errstate(all="ignore"):
            return self._of_mode(self.study.fit).model(self.one_group(), self.use)
