"""One sample that lies in many partitions, each of which sends back only a sketch and sums."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.analyses.common.samples import sample_of, units_of
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Rows, Sample
from lifedata.inference.core.ties import merge_ties
from lifedata.inference.fitting.likelihood import SummedSample, log_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.mixtures.coarse import coarsen
from lifedata.records import Records, read_records


@dataclass(frozen=True)
class Sketch:
    sample: Sample  # a few hundred pooled rows
    units: float
    last_seen_working: float
    first_seen_failed: float
    time_unit: str | None


def sketch(frame: pd.DataFrame, roles: Mapping[str, object], law: Law) -> Sketch:
    records = read_records(frame, roles)
    sample = sample_of(records, law)
    ends = sample.last_seen_working[0], sample.first_seen_failed[0]
    return Sketch(coarsen(merge_ties(sample)), units_of(records)[0], *ends, records.time_unit)


def likelihood_sums(
    frame: pd.DataFrame, roles: Mapping[str, object], law: Law, theta: Floats, derivatives: bool
) -> Jet:
    sample, tasks = sample_of(read_records(frame, roles)), np.zeros(len(theta), dtype=np.intp)
    with np.errstate(all="ignore"):
        return log_likelihood(law, sample, theta, tasks, derivatives=derivatives)


def summarised(sketches: list[Sketch], sums_at: Callable[[Law, Floats, bool], list[Jet]]) -> Records:
    """Records that stand for all the partitions, and whose likelihood is theirs."""

    def joined(kind: str) -> Rows:
        parts = [getattr(own.sample, kind) for own in sketches]
        ages, ends = (
            Ages(np.concatenate([getattr(part, side).time for part in parts])) for side in ("ages", "upper")
        )
        weights = np.concatenate([part.weights for part in parts])
        return Rows(ages, ends if kind == "interval" else None, weights, np.array([0, len(weights)]))

    def likelihood(law: Law, theta: Floats, groups: Ints, derivatives: bool) -> Jet:
        return sum(sums_at(law, theta, derivatives), Jet(np.zeros(len(groups))))

    kinds = {field.name: joined(field.name) for field in fields(Sample)}
    sample = SummedSample(**kinds, likelihood=likelihood)
    # Pooling moves the extremes, on which it depends whether a maximum exists.
    vars(sample)["last_seen_working"] = np.array([max(own.last_seen_working for own in sketches)])
    vars(sample)["first_seen_failed"] = np.array([min(own.first_seen_failed for own in sketches)])
    age, units = sample.last_seen_working, np.array([sum(own.units for own in sketches)], dtype=float)
    keys, index = pd.DataFrame(index=range(1)), pd.RangeIndex(1)
    return Records(
        age, age + np.inf, units, None, np.arange(2), keys, None, index, sketches[0].time_unit, sample=sample
    )
