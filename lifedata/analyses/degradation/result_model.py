"""From the result of `degradation` to the life model at a limit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lifedata.analyses.degradation.fits import as_limits
from lifedata.errors import DataError
from lifedata.inference.degradation.crossing import barriers_from
from lifedata.inference.degradation.paths import PATHS
from lifedata.models import LifeModel, LinearDrift
from lifedata.models.path_drift import PathDrift


def drift_model(name: str, values: list[float], first_time: float | None, limit: object) -> LifeModel:
    """`values` are the path's terms in their order."""
    path, limits = PATHS[name], as_limits(limit)
    if first_time is None and any(own.relative for own in limits):
        raise DataError(
            "A percent limit is of the first reading, and this frame does not say when that was. Add the "
            "age, as in "
            "frame.assign(first_time=0)."
        )
    names = (
        "start_mean",
        "start_sd",
        "rate_mean",
        "rate_sd",
        "correlation",
        *[path.bend_term] * bool(path.bend_term),
    )
    terms: Mapping[str, float] = {str(term): value for term, value in zip(names, values, strict=False)}
    drift = PathDrift(**terms, barriers=(), first_time=first_time or 0.0)
    start = drift.start_mean + drift.rate_mean * float(drift.progress(np.array(drift.first_time)))
    with np.errstate(all="ignore"):
        found = barriers_from(path, start, limits)
    away = drift.rate_mean * found[0].side < -drift.rate_sd
    if (len(found) == 2 and found[0].side == found[1].side) or (len(found) == 1 and away):
        raise DataError(
            "The limit is on the wrong side: the paths lead away from it, or a pair does not enclose the "
            "start."
        )
    plain = len(found) == 1 and not found[0].gain and path.name in ("linear", "power")
    if plain and found[0].side * (found[0].offset - drift.start_mean) > 0:
        with suppress(ValueError):  # it does not take a singular fit
            return LinearDrift(**terms, limit=found[0].offset)
    return replace(drift, barriers=tuple(found))
