"""From a result frame back to a life model."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public
from lifedata._types import Limit, Use
from lifedata.analyses.common.life_models import families_in, model_named
from lifedata.analyses.degradation.result_model import drift_model
from lifedata.analyses.degradation.terms import STRESS_TERM, path_terms
from lifedata.analyses.lives.shared import SPREAD
from lifedata.analyses.regression.result_model import regression_model
from lifedata.errors import DataError, FitError
from lifedata.inference.degradation.averaging import PROCESSES, RATES
from lifedata.models import CompetingCauses, LifeModel
from lifedata.models.paths import PATHS
from lifedata.models.registry import FAMILIES, location_scale_names

_SOURCE = (
    "lifedata.model takes the result of df.life.fit, fit_weibull, mixture, failure_modes, regression or "
    "degradation for one group."
)
_VARY_WITHIN_A_FIT = {
    *("component", "family", "term", "estimate", "std_error", "conf_low", "conf_high"),
    *("confidence", "bounds", "status", "note"),
}
_SAVED_INDEX = re.compile(r"(Unnamed: [\d.]+|index|level_0|__index_level_\d+__)?")


@public()
def model(frame: pd.DataFrame, *, use: Use = None, limit: Limit | None = None) -> LifeModel:
    """The life model that one group's result describes, also after a trip through CSV or Parquet.

    Parameters
    ----------
    frame
        The result of `fit`, `mixture`, `failure_modes`, `regression` or `degradation`.
    use
        For a regression, a value for each covariate, as in `{"celsius": 55}`.
    limit
        For a degradation, the value or the change at which a unit counts as failed.

    Returns
    -------
    LifeModel
        With no uncertainty.

    Examples
    --------
    >>> import pandas as pd, lifedata
    >>> saved = pd.DataFrame({"distribution": "weibull", "term": ["scale", "shape"], "estimate": [1000, 2]})
    >>> lifedata.model(saved)
    Weibull(scale=1000.0, shape=2.0)
    """
    if isinstance(frame, pd.DataFrame) and "path" in frame and "distribution" not in frame:
        if use is not None:
            raise ValueError(
                "A degradation's terms are at one condition. Pass use= to degradation() instead."
            )
        return _of_degradation(frame.rename(columns={"path": "distribution"}), limit)
    _check_layout(frame)
    if limit is not None:
        raise ValueError("limit= is for the result of df.life.degradation. Leave it out.")
    if {"term", "tested"} <= set(frame.loc[:, "distribution":].columns):
        return _of_regression(frame, use)
    if use is not None:
        raise ValueError("use= is for the result of df.life.regression. Leave it out.")
    if {"mode", "percent", "time"} <= set(frame.loc[:, "distribution":].columns):
        return _of_modes(frame)
    _check_one_group(frame)
    name = str(frame["distribution"].iloc[0]).strip()
    families = _families(name)
    frame = frame[frame["term"].astype(str).str.strip() != SPREAD] if len(frame) > 1 else frame
    estimates = _estimates(frame, name, _expected_terms(name, families), _terms(frame, name))

    try:
        return model_named(name, estimates)
    except ValueError as error:
        raise DataError(f"The estimates do not make a {name} model. {error}{_reason(frame)}") from None


def _of_modes(frame: pd.DataFrame) -> LifeModel:
    """A unit that has the modes whose parameters are in the frame, less those that its group never showed."""
    _check_one_group(frame.assign(distribution=""))
    parameters = frame[frame["percent"].isna() & frame["time"].isna()]
    if parameters.empty:
        raise DataError("These rows hold no mode's parameters. For the whole unit, pass every mode's rows.")
    if "status" in frame.columns and (seen := parameters["status"] != "no_failures").any():
        parameters = parameters[seen]
    modes = parameters.groupby("mode", sort=False, dropna=False, observed=True)
    causes = [model(rows.drop(columns=["percent", "time"])) for _, rows in modes]
    return causes[0] if len(causes) == 1 else CompetingCauses(causes)


def _of_regression(frame: pd.DataFrame, use: object) -> LifeModel:
    _check_one_group(frame)
    name = str(frame["distribution"].iloc[0]).strip()
    if name not in location_scale_names():
        raise DataError(
            f"A regression of {name!r} has no life distribution. Fit one, such as dist='weibull'."
        )
    if use is None:
        raise DataError(
            "Life depends on the covariates here. Say at which conditions, as in use={'celsius': 55}."
        )
    texts = {
        own: _own_column(frame, own, "").astype(object).fillna("").astype(str)
        for own in ("term", "condition", "design")
    }
    rows = frame.assign(**texts, estimate=_numbers(frame, "estimate"))
    if (rows["term"].eq("intercept") & rows["design"].ne("")).sum() > 1:
        raise DataError("The frame holds several groups or fits. Select the rows of one.")
    _check_estimated(
        frame, name, rows["estimate"][(rows["term"] != "common_shape") & (rows["condition"] == "")].to_numpy()
    )
    with np.errstate(all="ignore"):
        return regression_model(name, rows, use)


def _of_degradation(frame: pd.DataFrame, limit: object) -> LifeModel:
    _check_layout(frame)
    _check_one_group(frame)
    name = str(frame["distribution"].iloc[0]).strip()
    if name not in PATHS:
        _check_estimated(frame, name, _numbers(frame, "estimate"))
        raise DataError(f"The path {name!r} is not one of {_listed(PATHS)}. {_SOURCE}")
    if (conditions := _own_column(frame, "condition", "").astype(object).fillna("")).nunique() > 1:
        raise DataError(
            "The frame holds several conditions. Give degradation() one in use=, or select its rows, as in "
            f"frame[frame[{conditions.name!r}] == {conditions.max()!r}]."
        )
    rates, process = (
        str(_own_column(frame, *own).iloc[0]).strip() for own in (("rates", "normal"), ("process", "none"))
    )
    if rates not in RATES or process not in PROCESSES:
        raise DataError(f"A degradation has no rates {rates!r} or no process {process!r}. {_SOURCE}")
    terms, given = path_terms(name, process), frame["term"].astype(str).str.strip()
    own = ~given.str.match(STRESS_TERM)
    estimates = _estimates(frame[own], name, terms, given[own].tolist())
    if limit is None:
        raise DataError("Pass limit=, the value at which a unit counts as failed, such as 312.5 or '+25%'.")
    first_time = _numbers(frame.assign(first_time=_own_column(frame, "first_time", np.nan)), "first_time")[0]
    return drift_model(name, rates, process, estimates, first_time, limit)


def _own_column(frame: pd.DataFrame, name: str, default: object) -> pd.Series:
    """A by column, which stands before `distribution`, may have the same name."""
    own = frame.loc[:, "distribution":]
    return own.get(f"result_{name}", own.get(name, pd.Series(default, frame.index, name=name)))


def _check_layout(frame: pd.DataFrame) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Expected a DataFrame, not a {type(frame).__name__}. {_SOURCE}")
    missing = [name for name in ("distribution", "term", "estimate") if name not in frame.columns]
    if missing:
        raise DataError(f"The frame has no column {_listed(missing)}. {_SOURCE}")
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise DataError(f"The frame has more than one column {_listed(repeated)}. {_SOURCE}")
    if frame.empty:
        raise DataError(f"The frame has no rows; check the filter that selected them. {_SOURCE}")


def _check_one_group(frame: pd.DataFrame) -> None:
    """The by columns stand before `distribution`. Rows of one fit also share its totals."""
    before = frame.columns[: frame.columns.get_loc("distribution")]
    keys = [
        name for name in before if name not in _VARY_WITHIN_A_FIT and not _SAVED_INDEX.fullmatch(str(name))
    ]
    totals = [name for name in ("n", "failures", "loglik") if name in frame.columns]
    for name in (*keys, "distribution", *totals):
        values = frame[name].drop_duplicates()
        if len(values) > 1:
            example = values.dropna().tolist()[0]
            raise DataError(
                f"The frame holds several groups or fits: {name!r} has {len(values):,} values. "
                f"Select one, as in frame[frame[{name!r}] == {example!r}]."
            )


def _families(name: str) -> list[str]:
    families = families_in(name)
    if not set(families) <= set(FAMILIES):
        raise DataError(
            f"The distribution {name!r} is not one of {_listed(FAMILIES)}, nor several of them joined "
            f"by + or by *. {_SOURCE}"
        )
    return families


def _parameters(family: str) -> list[str]:
    return list(FAMILIES[family].terms)


def _expected_terms(name: str, families: list[str]) -> list[str]:
    if len(families) == 1:
        return _parameters(families[0])
    weight = [] if "*" in name else ["weight"]
    return [f"{term}_{k}" for k, family in enumerate(families, 1) for term in weight + _parameters(family)]


def _terms(frame: pd.DataFrame, name: str) -> list[str]:
    """The terms as `fit` writes them. `mixture` keeps the component's number in a column of its own."""
    terms = [str(term).strip() for term in frame["term"]]
    columns = list(frame.columns)
    families = _families(name)
    if len(families) == 1 or "component" not in columns or all(re.search(r"_\d+$", term) for term in terms):
        return terms
    numbers = _numbers(frame, "component")
    if not np.isin(numbers, np.arange(1, len(families) + 1)).all():
        raise DataError(f"The component column must number the parts of {name!r} from 1 to {len(families)}.")
    named = [families[int(number) - 1] for number in numbers]
    if "family" in columns and [str(family).strip() for family in frame["family"]] != named:
        raise DataError(f"The component and family columns do not follow the order of {name!r}.")
    return [f"{term}_{int(number)}" for term, number in zip(terms, numbers, strict=True)]


def _estimates(frame: pd.DataFrame, name: str, expected: list[str], terms: list[str]) -> dict[str, float]:
    foreign = [term for term in dict.fromkeys(terms) if term not in expected]
    if foreign:
        raise DataError(
            f"{name} has the terms {_listed(expected)}, but the frame holds {_listed(foreign)}. {_SOURCE}"
        )
    if len(set(terms)) < len(terms):
        raise DataError(
            "The frame holds several groups or fits: a term appears more than once. Select the rows of one."
        )
    missing = [term for term in expected if term not in terms]
    if missing:
        raise DataError(f"The frame has no row for {_listed(missing)}, which {name} needs. Keep every row.")
    values = _numbers(frame, "estimate")
    _check_estimated(frame, name, values)
    return dict(zip(terms, values.tolist(), strict=True))


def _check_estimated(frame: pd.DataFrame, name: str, values: Floats) -> None:
    # With a prior, a sample with no failure has estimates too. Without one, they are 0 or infinite.
    allowed = ("ok", "boundary", *["no_failures"] * bool(values.all()))
    failed = [status for status in _words(frame, "status") if status not in allowed]
    if failed or not np.isfinite(values).all():
        statuses = failed or [status for status in _words(frame, "status") if status != "ok"]
        message = f"This {name} fit has no finite estimate to build a model from.{_reason(frame)}"
        raise FitError(message, statuses[0]) if statuses else DataError(message)


def _numbers(frame: pd.DataFrame, column: str) -> Floats:
    try:
        return pd.to_numeric(frame[column].astype(object)).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The {column} column must hold numbers ({error}). "
            "If the file has decimal commas, read it with decimal=','."
        ) from None


def _words(frame: pd.DataFrame, column: str) -> list[str]:
    cells = frame[column].dropna() if column in frame.columns else []
    return [word for word in dict.fromkeys(str(cell).strip() for cell in cells) if word]


def _reason(frame: pd.DataFrame) -> str:
    statuses = _words(frame, "status")
    status = [f"Its status is {_listed(statuses)}."] if statuses else []
    return "".join(f" {sentence}" for sentence in status + _words(frame, "note"))


def _listed(names: Iterable[object]) -> str:
    return ", ".join(map(repr, names))
