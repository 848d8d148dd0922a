"""`.life` on Dask DataFrames: `import lifedata.dask`.

With `by`, rows are shuffled by key and each partition is analysed as in pandas, lazily. Without it,
partitions send back only sums, and the answer is a pandas frame.
"""

import inspect
import warnings
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from lifedata._help import guesses, options_of
from lifedata._options import Level
from lifedata.accessor import LifeAccessor
from lifedata.accessor.base import stated
from lifedata.accessor.partitioned import Call, Settled, first_rows, settle
from lifedata.analyses.common import partitions, questions
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.lives import chi2
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.errors import FitWarning
from lifedata.inference.laws.gamma import GammaLaw
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.names import law_named
from lifedata.records import Records, assumptions, by_names, group_rows
from lifedata.records.assumptions import Assumption

try:
    import dask
    import dask.dataframe as dd
except ImportError as error:
    raise ImportError(
        "lifedata.dask needs Dask: install lifedata with its extra, as in pip install '.[dask]'."
    ) from error

_Answer = TypeVar("_Answer")
_Options: TypeAlias = dict[str, Any]  # a verb's keywords, each of the type that its signature gives
_Frame: TypeAlias = "pd.DataFrame | dd.DataFrame"

# The verbs that work from sums without `by`, each with its question; None asks for the parameters.
_SUMMED: dict[str, Callable[[Records, _Options], Question] | None] = {
    "fit": None,
    "fit_weibull": None,
    "b_life": lambda records, options: questions.b_life(options["percent"]),
    "reliability": lambda records, options: questions.reliability(records, options["at"], options["given"]),
    "hazard": lambda records, options: questions.hazard(records, options["at"]),
    "mean_life": lambda records, options: questions.mean_life(records, options["given"]),
}
# Their answer for one group depends on the others, or is no frame.
_NEVER_SPLIT = (
    "backtest",
    "compare_groups",
    "compare_mcf",
    "rank_groups",
    "rate_regression",
    "failure_modes",
    "fitted",
    "regression",
    "plot",
    "report",
    "explain",
)
_GATHER = "Gather the rows that you need with .compute() and use pandas"


def _analyse(
    part: pd.DataFrame, verb: str, settled: Settled, options: _Options, empty: pd.DataFrame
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


def _on_rows(
    part: pd.DataFrame, settled: Settled, task: Callable[..., _Answer], *arguments: object
) -> tuple[_Answer, list[Assumption]] | None:
    if not len(part):
        return None
    with assumptions.collecting() as accounts:
        return task(settled.prepared(part), settled.roles, *arguments), assumptions.gathered(accounts)


def _run(frame: "dd.DataFrame", verb: str, options: _Options, roles: dict[str, object] | None) -> _Frame:
    by = (options if roles is None else roles).get("by")
    spans_groups = verb in _NEVER_SPLIT or (
        verb in ("life_table", "failure_flow") and np.ndim(options["bins"]) == 0
    )
    if spans_groups:
        raise NotImplementedError(
            f"{verb}() cannot be distributed{' without a list of bins' * ('bins' in options)}. {_GATHER}."
        )
    if options.get("pool") is not None:
        raise NotImplementedError(f"pool= needs every group at once, so it cannot be distributed. {_GATHER}.")
    if options.get("total") or options.get("gaps") or options.get("breakdown") is not None:
        raise NotImplementedError(f"total=, breakdown= and gaps= cannot be distributed. {_GATHER}.")
    if by is None and verb not in (*_SUMMED, "chi2_bounds", "records"):
        raise NotImplementedError(f"{verb}() cannot be distributed without by=. {_GATHER}.")
    sample = first_rows(frame)
    totals = verb == "chi2_bounds" and (options["exposure"], options["failures"]) != (None, None)
    settled = Settled(roles or {}) if roles is None or totals else settle(frame, sample, roles)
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
        Call(_analyse, verb, settled, options, empty), meta=empty, enforce_metadata=False
    )
    if verb in ("records", "membership"):
        return result
    return (
        result.repartition(npartitions=1)
        .map_partitions(Call(_in_key_order, by), meta=empty)
        .clear_divisions()
    )


def _from_sums(
    frame: "dd.DataFrame", verb: str, options: _Options, settled: Settled, assumed: list[Assumption]
) -> pd.DataFrame:
    """What the partitions assume is added to `assumed`."""
    parts = frame.to_delayed()

    def from_each(task: Callable[..., _Answer], *arguments: object) -> list[_Answer]:
        call = dask.delayed(Call(_on_rows, settled, task, *arguments), traverse=False)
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
        or options["bounds"] in ("auto", "calibrated", "posterior")
        or options["prior"]
    ):
        raise NotImplementedError(
            f"Without by=, only maximum likelihood for one plain family, with 'lr' or 'wald' bounds and no "
            f"prior, can be distributed. {_GATHER}."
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


class DaskLifeAccessor:
    """The verbs of `df.life`, with the same keywords.

    >>> import dask.dataframe as dd, lifedata.dask
    >>> mounts = dd.from_pandas(lifedata.datasets.load("rubber_mounts"), npartitions=3)
    >>> mounts.life.fit_weibull(bounds="wald")["estimate"].round(2).tolist()
    [57542.61, 1.98]
    """

    def __init__(self, frame: "dd.DataFrame") -> None:
        self._frame = frame


def _distributed(verb: str, method: Callable[..., object]) -> Callable[..., _Frame]:
    @wraps(method)
    def call(self: DaskLifeAccessor, *arguments: object, **keywords: object) -> _Frame:
        guesses.refuse(keywords, [own.name for own in options_of(method)], verb == "explain")
        bound = inspect.signature(method).bind(self, *arguments, **keywords)
        bound.apply_defaults()
        options = {name: value for name, value in bound.arguments.items() if name != "self"}
        options |= options.pop("log", {})
        return _run(self._frame, verb, options, options.pop("roles", None))

    return call


for _verb, _method in inspect.getmembers(LifeAccessor, inspect.isfunction):
    if not _verb.startswith("_"):
        setattr(DaskLifeAccessor, _verb, _distributed(_verb, _method))
dd.extensions.register_dataframe_accessor("life")(DaskLifeAccessor)
