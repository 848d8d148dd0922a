"""`.life` on Dask DataFrames: `import lifedata.dask`.

With `by`, rows are shuffled by key and each partition is analysed as in pandas, lazily. Without it,
partitions send back only sums, and the answer is a pandas frame.
"""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.accessor import LifeAccessor
from lifedata.accessor.base import stated
from lifedata.analyses.common import partitions, questions
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.lives import chi2
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.errors import DataError, FitWarning
from lifedata.fitted import Fitted
from lifedata.inference.laws.gamma import GammaLaw
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.names import law_named
from lifedata.records import Records, assumptions, by_names, group_rows, read_records, value_kind
from lifedata.records.assumptions import Assumption
from lifedata.records.fleet import Layout, fleet_roles, read_fleet
from lifedata.records.roles import STATUS_KEYWORDS
from lifedata.records.status import Outcome, as_code, read_coded, read_outcomes, sense_of

try:
    import dask
    import dask.dataframe as dd
except ImportError as error:
    raise ImportError(
        "lifedata.dask needs Dask: install lifedata with its extra, as in pip install '.[dask]'."
    ) from error

# The verbs that work from sums without `by`, each with its question; None asks for the parameters.
_SUMMED: dict[str, Callable[[Records, dict[str, Any]], Question] | None] = {
    "fit": None,
    "fit_weibull": None,
    "b_life": lambda records, options: questions.b_life(options["percent"]),
    "reliability": lambda records, options: questions.reliability(records, options["at"], options["given"]),
    "hazard": lambda records, options: questions.hazard(records, options["at"]),
    "mean_life": lambda records, options: questions.mean_life(records, options["given"]),
}
# Their answer for one group depends on the others, or is no frame.
_NEVER_SPLIT = ("compare_groups", "failure_modes", "fitted", "regression", "plot", "report", "explain")
_GATHER = "Gather the rows that you need with .compute() and use pandas"
_OUTCOME = "outcome, as settled for all partitions"
_OUTCOME_WORDS = {
    Outcome.RUNNING: "running",
    Outcome.FAILED: "failed",
    Outcome.EXACT: "exact",
    Outcome.LEFT: "left censored",
    Outcome.INTERVAL: "interval censored",
}


@dataclass(frozen=True)
class _Settled:
    """Roles that mean the same in every partition."""

    roles: dict[str, Any]
    words: dict[object, str] | None = None  # what each value of a column of words or codes means
    found: dict[str, Any] | None = None  # what a partition must also find, where no column is the status
    assumed: tuple[Assumption, ...] = ()  # on the evidence of the first rows

    def outcomes(self, part: pd.DataFrame) -> pd.Series:
        """The key None of `words` stands for the blanks among ticks."""
        assert self.words is not None
        found = part[self.roles["status"]].astype(object).map(self.words).astype(object)
        return found.where(found.notna(), self.words[None]) if None in self.words else found

    def prepared(self, part: pd.DataFrame) -> pd.DataFrame:
        if self.words is not None:
            part = part.copy(deep=False)
            part[self.roles["status"]] = self.outcomes(part)
        if self.found is not None:
            with assumptions.collecting():
                if read_records(part, self.roles).columns != self.found:
                    raise DataError(
                        "Partitions differ in what their columns seem to mean. Name the status column by "
                        "keyword."
                    )
        return part


def _settle(frame: Any, sample: pd.DataFrame, roles: dict[str, Any]) -> _Settled:
    roles = {key: value for key, value in roles.items() if value is not None}
    named = next((key for key in STATUS_KEYWORDS if key in roles and not isinstance(roles[key], bool)), None)
    settled = _Settled(roles)
    if named and (named == "status" or value_kind(sample[roles[named]]) == "O"):
        settled = _in_words(frame, roles[named], named, roles)
    with assumptions.collecting() as accounts:
        found = dict(read_records(settled.prepared(sample), settled.roles).columns)
    assumed = tuple(assumptions.gathered(accounts))
    if named:
        return _Settled(found | settled.roles, settled.words, assumed=assumed)
    if "status" not in found:
        return _Settled(roles, found=None if "failed" in roles else found, assumed=assumed)
    status = found.pop("status")
    keyword = sense_of(status).name.lower()
    if status not in sample.columns or value_kind(sample[status]) in "fb":
        return _Settled(found | roles | {keyword: status}, assumed=assumed)
    settled = _in_words(frame, status, keyword, found | roles)
    return _Settled(settled.roles, settled.words, assumed=assumed)


def _in_words(frame: Any, status: object, keyword: str, roles: dict[str, Any]) -> _Settled:
    """Some words have their meaning only beside others, which a partition may lack."""
    values = frame[status].drop_duplicates().compute().reset_index(drop=True)
    blank = (values.isna() | values.astype(object).map(as_code).eq("")).to_numpy(bool)
    outcomes: Any
    if "failure_codes" in roles:
        outcomes = read_coded(values, roles["failure_codes"], blank)
    else:
        outcomes = read_outcomes(values, sense_of(keyword), blank)
    words = {
        value: _OUTCOME_WORDS[Outcome(int(own))]
        for value, own in zip(values[~blank], outcomes[~blank], strict=True)
    }
    others = {key: value for key, value in roles.items() if key not in (*STATUS_KEYWORDS, "failure_codes")}
    if keyword != "status" and blank.any() and len(words) == 1:  # ticks, whose blanks have a meaning
        words[None] = _OUTCOME_WORDS[Outcome(int(read_outcomes(values, sense_of(keyword))[blank][0]))]
    return _Settled(others | {"status": status}, words)


def _first_rows(frame: Any) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Insufficient elements")
        for number in range(frame.npartitions):
            if len(rows := frame.partitions[number].head(1000, npartitions=-1, compute=False).compute()):
                return rows
    raise DataError("The frame has no rows. Check the filter or the files that it came from.")


def _analyse(
    part: pd.DataFrame, verb: str, settled: _Settled, options: dict[str, Any], empty: Any
) -> pd.DataFrame:
    if not len(part):
        return empty
    with assumptions.collecting() as accounts:
        result = getattr(settled.prepared(part).life, verb)(**options | settled.roles)
    own = assumptions.gathered(accounts)
    if not any(earlier.warns for earlier in settled.assumed):
        assumptions.warn_of(own)
    return stated(result, verb, [*settled.assumed, *own])


def _in_key_order(result: pd.DataFrame, by: object) -> pd.DataFrame:
    order = group_rows(result, by)[0] if len(result) else None
    return (result if order is None else result.iloc[order]).reset_index(drop=True)


def _on_rows(part: pd.DataFrame, settled: _Settled, task: Callable[..., Any], *arguments: Any) -> Any:
    if not len(part):
        return None
    with assumptions.collecting() as accounts:
        return task(settled.prepared(part), settled.roles, *arguments), assumptions.gathered(accounts)


class _Bound:
    """A call for each partition, whose arguments are hidden so that Dask does not take them for tasks."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self, part: pd.DataFrame) -> Any:
        return self._function(part, *self._arguments)


def _run(frame: Any, verb: str, options: dict[str, Any], roles: dict[str, Any] | None) -> Any:
    by = (options if roles is None else roles).get("by")
    spans_groups = verb in _NEVER_SPLIT or (
        verb in ("life_table", "failure_flow") and np.ndim(options["bins"]) == 0
    )
    if spans_groups:
        raise NotImplementedError(
            f"{verb}() cannot be distributed{' without a list of bins' * ('bins' in options)}. {_GATHER}."
        )
    if by is None and verb not in (*_SUMMED, "chi2_bounds", "records"):
        raise NotImplementedError(f"{verb}() cannot be distributed without by=. {_GATHER}.")
    sample = _first_rows(frame)
    totals = verb == "chi2_bounds" and (options["exposure"], options["failures"]) != (None, None)
    settled = _Settled(roles or {}) if roles is None or totals else _settle(frame, sample, roles)
    if by is None and verb != "records":
        assumed = list(settled.assumed)
        result = _from_sums(frame, verb, options, settled, assumed)
        assumptions.warn_of(assumed)
        return stated(result, verb, assumed)

    assumptions.warn_of(settled.assumed)
    with warnings.catch_warnings(action="ignore", category=FitWarning), assumptions.collecting():
        first = settled.prepared(sample.head(20))
        empty = getattr(first.life, verb)(**options | settled.roles).iloc[:0]
    rows = frame if verb == "records" else frame.shuffle(on=by_names(sample, by))
    result = rows.map_partitions(
        _Bound(_analyse, verb, settled, options, empty), meta=empty, enforce_metadata=False
    )
    if verb in ("records", "membership"):
        return result
    return (
        result.repartition(npartitions=1)
        .map_partitions(_Bound(_in_key_order, by), meta=empty)
        .clear_divisions()
    )


def _from_sums(
    frame: Any, verb: str, options: dict[str, Any], settled: _Settled, assumed: list[Assumption]
) -> pd.DataFrame:
    """What the partitions assume is added to `assumed`."""
    parts = frame.to_delayed()

    def from_each(task: Callable[..., Any], *arguments: Any) -> list[Any]:
        call = dask.delayed(_Bound(_on_rows, settled, task, *arguments), traverse=False)
        answers = [found for found in dask.compute(*map(call, parts)) if found is not None]
        assumed[:] = dict.fromkeys([*assumed, *(own for _, some in answers for own in some)])
        return [answer for answer, _ in answers]

    if verb == "chi2_bounds":
        sums = from_each(chi2.totals, options["exposure"], options["failures"])
        table = pd.DataFrame([own[:2] for own in sums], columns=["exposure", "failures"])
        return table.life.chi2_bounds(
            **options | {name: name for name in table.columns}, time_unit=sums[0][2]
        )
    law = law_named(options.get("dist", "weibull"), options["fixed"])
    if (
        not isinstance(law, LocationScale | GammaLaw)
        or options["method"] != "mle"
        or options["bounds"] in ("auto", "calibrated")
    ):
        raise NotImplementedError(
            f"Without by=, only maximum likelihood for one plain family, with 'lr' or 'wald' bounds, can be "
            f"distributed. {_GATHER}."
        )
    records = partitions.summarised(
        from_each(partitions.sketch, law), partial(from_each, partitions.likelihood_sums)
    )
    level = Level(options["confidence"], options["sides"])
    fit, request = (
        FamilyFit(records, law),
        Request(level, options["bounds"], inspections=options["inspections"]),
    )
    question = _SUMMED[verb]
    return fit.parameters(request) if question is None else fit.table(question(records, options), request)


def _predicted(part: pd.DataFrame, task: _Bound, empty: pd.DataFrame) -> pd.DataFrame:
    return task(part) if len(part) else empty


def _predict(part: pd.DataFrame, fit: Fitted, settled: _Settled, options: dict[str, Any]) -> pd.DataFrame:
    with assumptions.collecting():  # the first rows have given any warning
        if settled.words is None:
            return fit.predict(part, **options | settled.roles)
        outcomes = settled.outcomes(part)
        result = fit.predict(
            part.assign(**{_OUTCOME: outcomes}), **options | settled.roles | {"status": _OUTCOME}
        )
    return result.drop(columns=_OUTCOME)


def predict_partitions(
    fit: Fitted, layout: Layout, frame: "dd.DataFrame", options: dict[str, Any], roles: dict[str, Any]
) -> "dd.DataFrame":
    """Each partition is scored where it lies, lazily."""
    sample = _first_rows(frame)
    empty, settled = fit.predict(sample, **options | roles | {"bounds": None}).iloc[:0], _Settled(roles)
    with assumptions.collecting():
        found = read_fleet(sample, roles | {"count": False}, layout, ()).columns
    named = fleet_roles(sample, roles, layout)
    keyword = next((key for key in STATUS_KEYWORDS if key in found), None)
    if keyword and found[keyword] in sample.columns and value_kind(sample[found[keyword]]) == "O":
        codes = {key: named[key] for key in named.keys() & {"failure_codes"}}
        sense = keyword if keyword in named else sense_of(found[keyword]).name.lower()
        settled = _in_words(frame, found[keyword], sense, roles | codes)
    task = dask.delayed(_Bound(_predict, fit, settled, options), traverse=False)
    return frame.map_partitions(
        _predicted, task, dask.delayed(empty, traverse=False), meta=empty, enforce_metadata=False
    )


class DaskLifeAccessor:
    """The verbs of `df.life`, with the same keywords.

    >>> import dask.dataframe as dd, lifedata.dask
    >>> mounts = dd.from_pandas(lifedata.datasets.load("rubber_mounts"), npartitions=3)
    >>> mounts.life.fit_weibull(bounds="wald")["estimate"].round(2).tolist()
    [57542.61, 1.98]
    """

    def __init__(self, frame: Any) -> None:
        self._frame = frame


def _distributed(verb: str, method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(self: DaskLifeAccessor, *arguments: Any, **keywords: Any) -> Any:
        bound = inspect.signature(method).bind(self, *arguments, **keywords)
        bound.apply_defaults()
        options = {name: value for name, value in bound.arguments.items() if name != "self"}
        return _run(self._frame, verb, options, options.pop("roles", None))

    return call


for _verb, _method in inspect.getmembers(LifeAccessor, inspect.isfunction):
    if not _verb.startswith("_"):
        setattr(DaskLifeAccessor, _verb, _distributed(_verb, _method))
dd.extensions.register_dataframe_accessor("life")(DaskLifeAccessor)
