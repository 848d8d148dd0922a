"""Verbs that draw and report."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, check_choice
from lifedata.accessor.base import Fixed, Pool, Verbs
from lifedata.analyses.common.priors import Beliefs
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Selection, Specification, Study
from lifedata.analyses.degradation.options import DriftModel
from lifedata.output.drift_plots import plot_degradation
from lifedata.output.field_plots import plot_mcf
from lifedata.output.plots import OF_FITS, plot_fit
from lifedata.output.report import write_report
from lifedata.records import Roles
from lifedata.records.readings import read_readings
from lifedata.records.repairs import LOG_KEYWORDS, read_histories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_MODELS = ("dist", "method", "fixed", "formula", "stress", "temperature_unit", "mode", "prior", "pool")
_OF_BOUNDS = {"confidence": 0.90, "sides": "two", "bounds": "auto", "simulations": None, "seed": DEFAULT_SEED}
_OF_PLOTS = ("use", "percent", "at", "horizon", "warranty", "shipments", "unit_cost")


class ShowingVerbs(Verbs):
    def plot(self, kind: str = "probability", ax: Any = None, **options: Any) -> Any:
        """Draw on a matplotlib Axes, a new one by default, and return it.

        `kind` is "probability", "reliability", "hazard", "contour" or "mixture", with the options of `fit`;
        or "degradation", "stress", "mcf" or "forecast", with those of the verb behind it.

        >>> import lifedata
        >>> from matplotlib.figure import Figure
        >>> lifedata.datasets.load("vibration_isolators").life.plot(ax=Figure().subplots()).get_ylabel()
        'Percent failed'
        """
        check_choice("kind", kind, (*OF_FITS, "degradation", "mcf"))
        if kind in ("degradation", "mcf"):
            return (_plot_readings if kind == "degradation" else _plot_repairs)(self._frame, ax, options)
        roles = {
            key: options.pop(key)
            for key in list(options)
            if key not in (*_OF_MODELS, *_OF_BOUNDS, *_OF_PLOTS)
        }
        if kind == "stress" and options.get("stress") is None:
            raise ValueError(
                "kind='stress' needs one stress and its law, as in stress={'celsius': 'arrhenius'}."
            )
        model: dict[str, Any] = {"dist": "exponential+weibull"} if kind == "mixture" else {}
        model |= {key: options.pop(key) for key in _OF_MODELS if key in options}
        confidence, sides, *others = (options.pop(key, default) for key, default in _OF_BOUNDS.items())
        request, use = Request(Level(confidence, sides), *others), options.pop("use", None)
        return plot_fit(
            Study.of(self._frame, Specification(**model), roles).fit, kind, ax, request, use, options
        )

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str = "Life-data report",
        dist: str = "weibull",
        fixed: Fixed = None,
        confidence: float = 0.90,
        seed: int = DEFAULT_SEED,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> Path:
        """Write one self-contained HTML file that leads with the findings, and return its path.

        >>> import tempfile, pandas as pd, lifedata
        >>> df = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     "B10" in df.life.report(f"{folder}/seals.html").read_text(encoding="utf-8")
        True
        """
        request, study = (
            Request(Level(confidence), "auto", seed=seed),
            Study.of(self._frame, Specification(dist, fixed=fixed, prior=prior, pool=pool), roles),
        )
        return write_report(Selection(study, request), request, path, str(title))


def _plot_repairs(frame: pd.DataFrame, ax: "Axes | None", options: dict[str, Any]) -> "Axes":
    _check_known("mcf", options, (*LOG_KEYWORDS, "at", "confidence", "sides"))
    histories = read_histories(frame, {name: options.get(name) for name in LOG_KEYWORDS})
    return plot_mcf(
        histories, ax, options.get("at"), Level(options.get("confidence", 0.9), options.get("sides", "two"))
    )


def _plot_readings(frame: pd.DataFrame, ax: "Axes | None", options: dict[str, Any]) -> "Axes":
    names = ("unit", "time", "value", "by", "time_unit", "start")
    model = ("path", "rates", "process", "stress", "use", "temperature_unit", "limit")
    _check_known("degradation", options, (*names, *model, "horizon", "confidence", "seed"))
    asked = DriftModel(**{name: options.pop(name) for name in model if name in options})
    readings = read_readings(
        frame, **{name: options.pop(name, None) for name in names}, stress=asked.stresses
    )
    return plot_degradation(readings, asked, ax, **options)


def _check_known(kind: str, options: Mapping[str, object], names: Collection[str]) -> None:
    if unknown := set(options) - set(names):
        raise TypeError(f"Unexpected keyword {unknown.pop()!r} for kind={kind!r}.")
