"""The keywords of plots and reports. Each kind takes those that concern it."""

from collections.abc import Hashable, Mapping
from typing import Literal, TypedDict

from lifedata._options import Numbers, Sides
from lifedata._types import (
    Ages,
    Bounds,
    Columns,
    Fixed,
    Limit,
    Method,
    Moments,
    Pool,
    Shipments,
    Stress,
    Use,
    Warranty,
)
from lifedata.analyses.common.priors import Beliefs
from lifedata.records import Roles


class BoundOptions(TypedDict, total=False):
    """For the methods of a fit, each is the fit's own unless it is given."""

    confidence: float
    sides: Sides
    bounds: Bounds
    simulations: int | None
    seed: int


class _Forecast(TypedDict, total=False):
    horizon: Moments
    warranty: Warranty
    shipments: Shipments
    unit_cost: float
    breakdown: Columns
    usage: float | Hashable
    cutoffs: Moments


class _Drawn(TypedDict, total=False):
    percent: Numbers | None
    against: Hashable
    top: int
    fdr: float
    per_period: bool
    total: bool


class _Study(TypedDict, total=False):
    formula: str
    stress: Stress
    use: Use
    temperature_unit: str
    mode: Hashable
    method: Method
    exposure: Hashable
    failures: Hashable
    unit: Hashable | bool
    events: Hashable | bool
    cost: Hashable
    gaps: bool
    value: Columns
    limit: Limit
    rates: str
    process: str


class _Reported(TypedDict, total=False):
    percent: float
    fdr: float


class _Model(TypedDict, total=False):
    dist: str | Mapping[Hashable, str]
    fixed: Fixed
    prior: Beliefs
    pool: Pool


class FitPlotOptions(_Drawn, _Forecast, BoundOptions):
    pass


class FitReportOptions(_Reported, _Forecast, BoundOptions):
    pass


class PlotOptions(_Model, _Drawn, BoundOptions, _Study, _Forecast, Roles, total=False):
    path: str
    fitted: bool
    at: Ages
    inspections: Ages


class ReportOptions(_Reported, _Study, _Forecast, Roles, total=False):
    drift_path: str
    in_service: Literal["start", "spread"]
