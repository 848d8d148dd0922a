"""What can be asked of any fit: checked options, and the columns that show them in the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import Numbers, as_percents
from lifedata.inference.bounds import quantities
from lifedata.inference.laws.base import Law
from lifedata.records import Records


@dataclass(frozen=True)
class Question:
    term: str
    values: Floats  # percents or ages, a row of the result for each
    quantity: Callable[[Law, Floats], quantities.Quantity]
    columns: Mapping[str, Floats]  # that show what was asked

    @property
    def is_life(self) -> bool:
        return self.term in ("b_life", "mean_life")


def b_life(percent: Numbers) -> Question:
    percents = as_percents(percent)
    return Question("b_life", percents, quantities.BLife, {"percent": percents})


def reliability(records: Records, at: object, given: object = 0) -> Question:
    ages, reached = records.ages("at", at), _finite_ages(records, "given", given)
    if len(reached) != 1:
        raise ValueError("given must be one age; call reliability() once for each age already reached.")
    quantity = partial(quantities.Reliability, given=float(reached[0]))
    return Question("reliability", ages, quantity, {"time": ages, "given": reached.repeat(len(ages))})


def hazard(records: Records, at: object) -> Question:
    ages = _finite_ages(records, "at", at)
    return Question("hazard", ages, quantities.Hazard, {"time": ages})


def mean_life(records: Records, given: object) -> Question:
    ages = _finite_ages(records, "given", given)
    return Question("mean_life", ages, quantities.MeanLife, {"given": ages})


def _finite_ages(records: Records, name: str, values: object) -> Floats:
    ages = records.ages(name, values)
    if np.isinf(ages).any():
        raise ValueError(f"{name} must be a finite age.")
    return ages
