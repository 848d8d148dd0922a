"""From the result of `regression` to the life model at one condition."""

import json
from collections.abc import Hashable, Mapping
from typing import cast

import numpy as np
import pandas as pd

from lifedata.analyses.common.life_models import model_of_law
from lifedata.analyses.common.plain_json import decode
from lifedata.analyses.regression.covariates import StressLaws, condition_labels, conditions_of
from lifedata.analyses.regression.formulas import described_columns
from lifedata.errors import DataError
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.models import LifeModel

_KEEP_EVERY_ROW = "Keep every row of one group's result, in its order."


def regression_model(name: str, rows: pd.DataFrame, use: object) -> LifeModel:
    """`rows` has the result's columns, with `estimate` as numbers and blanks as empty text."""
    terms = rows[(rows["condition"] == "") & (rows["term"] != "common_shape")]
    spread = LocationScale(name, {}).spread_term
    if (
        not len(terms)
        or terms["term"].iloc[0] != "intercept"
        or (spread and terms["term"].iloc[-1] != spread)
    ):
        raise DataError(f"The frame lacks the intercept or the spread. {_KEEP_EVERY_ROW}")
    law = LocationScale(name, {spread: float(terms["estimate"].iloc[-1])} if spread else {})
    effects = terms.iloc[1 : len(terms) - bool(spread)]
    if design := terms["design"].iloc[0]:
        *columns, offset = _columns(design, effects["term"].tolist(), use, law.on_log_time)
        location = terms["estimate"].iloc[0] + effects["estimate"].to_numpy() @ columns + offset
    else:
        location = _from_a_b_life(law, rows, use)
    theta = law.placed(np.zeros(1), np.zeros(1), np.array([location]))
    return model_of_law(law, law.coefficients(theta, derivatives=False))


def _one_condition(variables: list[Hashable], use: object) -> pd.DataFrame:
    conditions = conditions_of(variables, use)
    if len(conditions) > 1:
        raise ValueError("A life model is at one condition. Give use= one value for each covariate.")
    return conditions


def _columns(design: str, terms: list[str], use: object, on_log_time: bool) -> list[float]:
    try:
        description = cast(Mapping[str, object], decode(json.loads(design)))
        variables = list(cast(list[Hashable], description.get("variables") or description["stress"]))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise DataError("The frame's design column is damaged. Run regression() again.") from None
    conditions = _one_condition(variables, use)
    if "formula" in description:
        return described_columns(description, conditions, terms)[:, 0].tolist()
    laws = StressLaws(
        description["stress"], cast(str | None, description.get("temperature_unit")), on_log_time
    )
    if laws.terms != terms:
        raise DataError(
            f"The frame does not have one row for each of {', '.join(laws.terms)}. {_KEEP_EVERY_ROW}"
        )
    return laws.columns(conditions)[:, 0].tolist()


def _from_a_b_life(law: LocationScale, rows: pd.DataFrame, use: object) -> float:
    """A frame with no design column does not describe its terms, but may have answered at `use`."""
    names = list(use.keys()) if isinstance(use, Mapping | pd.Series | pd.DataFrame) else []
    wanted = set(condition_labels(_one_condition(names, use))[0].split(", "))
    lives = rows[
        (rows["term"] == "b_life") & rows["condition"].map(lambda own: set(own.split(", ")) == wanted)
    ]
    if lives.empty:
        raise DataError(
            "The frame has no design column to say what its terms are made of, and no B-life at this use=. "
            "Run regression() again, and keep all its columns."
        )
    life, percent = lives[["estimate", "percent"]].to_numpy(float)[0]
    score = float(law.link.quantile(np.array(percent / 100)))
    return (np.log(life) if law.on_log_time else life) - score * np.exp(-float(law.known_log_slope or 0.0))
