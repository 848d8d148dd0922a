"""Records as the engine's sample, checked against what a law allows."""

import numpy as np

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.inference.core.sample import Sample, build_sample
from lifedata.inference.laws.base import Law
from lifedata.records import Records


def sample_of(records: Records, law: Law | None = None) -> Sample:
    if records.sample is not None:
        return records.sample
    if law is not None and law.refuses_age_zero and records.upper.min() == 0:
        at_zero = records.upper == 0 if records.count is None else (records.upper == 0) & (records.count > 0)
        if at_zero.any():
            raise DataError(
                f"A failure at age 0 ({records.name_rows(at_zero)}) is impossible under {law.name}. Enter it "
                "as an interval: columns lower=0 and upper=the first age at which it could have been noticed."
            )
    if law is not None and "threshold" in law.fixed:
        early = (records.upper <= law.fixed["threshold"]) & (
            True if records.count is None else records.count > 0
        )
        if early.any():
            raise DataError(
                f"Units failed at or before the fixed threshold ({records.name_rows(early)}). Lower it."
            )
    entry = records.entry
    if entry is not None and (at_once := entry == records.upper).any():
        entry = np.where(at_once, np.nextafter(entry, 0), entry)  # such a unit was at risk when it failed
    return build_sample(records.lower, records.upper, records.count, entry, records.offsets)


def units_of(records: Records) -> Floats:
    if records.count is None:
        return np.diff(records.offsets)
    return np.add.reduceat(records.count, records.offsets[:-1])
