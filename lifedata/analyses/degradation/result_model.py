"""From the result of `degradation` to the life model at a limit."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from lifedata.analyses.degradation.options import as_limits
from lifedata.analyses.degradation.terms import population_of
from lifedata.errors import DataError
from lifedata.inference.degradation.crossing import barriers_from, of_the_mean_start
from lifedata.models import LifeModel, LinearDrift
from lifedata.models.path_drift import PathDrift
from lifedata.models.paths import PATHS


@np.errstate(all="ignore")
def drift_model(
    name: str, rates: str, process: str, terms: Mapping[str, float], first_time: float, limit: object
) -> LifeModel:
    """`first_time` is NaN if the frame does not give it."""
    path, limits = PATHS[name], as_limits(limit)
    if np.isnan(first_time) and any(own.relative for own in limits):
        raise DataError(
            "A percent limit is of the first reading, and this frame does not say when that was. Add the "
            "age, as in frame.assign(first_time=0)."
        )
    of, pace = population_of(path, rates, process, terms, np.nan_to_num(first_time))
    start = float((of.mean * path.columns(of.first, of.bend)).sum())
    found = barriers_from(path, start, limits)
    if terms["residual_sd"] == 0:  # a destructive test
        found = of_the_mean_start(found, of)
    away = (of.mean * found[0].side < -np.sqrt(np.einsum("aa...->a...", of.covariance)))[1:].all()
    if (len(found) == 2 and found[0].side == found[1].side) or (len(found) == 1 and away):
        raise DataError(
            "The limit is on the wrong side: the paths lead away from it, or a pair does not enclose the "
            "start."
        )
    plain = name in ("linear", "power") and (rates, process) == ("normal", "none")
    if (
        plain
        and len(found) == 1
        and not limits[0].relative
        and found[0].side * (limits[0].level - terms["start_mean"]) > 0
    ):
        with suppress(ValueError):  # it does not take a singular fit
            return LinearDrift(
                **{key: own for key, own in terms.items() if key != "residual_sd"}, limit=limits[0].level
            )
    return PathDrift(of, tuple(found), pace)
