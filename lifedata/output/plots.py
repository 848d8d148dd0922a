"""The ways in to every plot."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifedata import plan as plans
from lifedata._options import Numbers, as_numbers, check_choice
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import Request
from lifedata.models import LifeModel
from lifedata.models.stand_ins import StandIn, as_life_model
from lifedata.output import field_plots, style
from lifedata.output.life_plots import LifePlot
from lifedata.plan._decisions import one_plan
from lifedata.plan._rules import PASS_FAIL, RULED, Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_LIVES = ("probability", "reliability", "hazard", "contour", "mixture")
OF_FITS = (*_OF_LIVES, "stress", "forecast")
_MOST_CHARTED_FAILURES = 10_000
_CURVES = ("reliability", "unreliability", "density", "hazard")


def plot_fit(
    fit: LifeFit,
    kind: str | None,
    ax: "Axes | None",
    request: Request,
    use: object,
    options: Mapping[str, Any],
) -> "Axes":
    kind = kind or ("stress" if field_plots.only_stress(fit) else "probability")
    check_choice("kind", kind, OF_FITS)
    allowed = {
        "stress": {"percent", "at"},
        "forecast": {"horizon", "warranty", "shipments", "unit_cost"},
    }.get(kind, set())
    if unknown := set(options) - allowed:
        raise TypeError(f"Unexpected keyword {unknown.pop()!r} for kind={kind!r}.")
    names = style.group_names(fit.records.keys)
    if request.bounds == "auto" and len(names) > style.MOST_BANDS:
        request = replace(request, bounds=None, inspections=None)
    with np.errstate(all="ignore"):
        if kind in _OF_LIVES:
            return getattr(LifePlot(fit, request, use), kind)(style.new_axes(ax))
        draw = field_plots.plot_stress if kind == "stress" else field_plots.plot_forecast
        return draw(fit, ax, request, use, **options)


def plot(
    subject: LifeModel | StandIn | pd.DataFrame | pd.Series,
    kind: str | None = None,
    ax: Any = None,
    *,
    t: Numbers | None = None,
    label: str | None = None,
    failures_at: Numbers = (),
    now: float | None = None,
) -> Any:
    """Draw a life model or a test plan, and return the matplotlib Axes.

    For a model, `kind` is "reliability", "unreliability", "density" or "hazard", at the ages `t`. For plans
    it is "operating_characteristic", or "sequential" with a running test's `failures_at` and `now`.

    >>> import lifedata
    >>> from matplotlib.figure import Figure
    >>> lifedata.plot(lifedata.Weibull(scale=1000, shape=2), "hazard", Figure().subplots()).get_ylabel()
    'Hazard'
    """
    subject = as_life_model(subject)
    if isinstance(subject, LifeModel):
        check_choice("kind", kind or _CURVES[0], _CURVES)
        return _model(subject, kind or _CURVES[0], style.new_axes(ax), t, label)
    if not isinstance(subject, pd.DataFrame | pd.Series) or "plan" not in subject.keys():  # noqa: SIM118
        raise ValueError("lifedata.plot takes a life model or a test plan. For records, use df.life.plot().")
    check_choice("kind", kind or "sequential", ("operating_characteristic", "sequential"))
    if kind == "sequential":
        return _sequential(subject, style.new_axes(ax), failures_at, now)
    return _characteristic(
        [subject] if isinstance(subject, pd.Series) else [row for _, row in subject.iterrows()],
        style.new_axes(ax),
    )


def _model(model: LifeModel, kind: str, ax: Any, t: Numbers | None, label: str | None) -> Any:
    if t is None:
        at_once, ever = model.unreliability([0, np.inf])
        last = model.b_life(100 * (at_once + 0.99 * (ever - at_once))) if ever > at_once else 1.0
        t = np.linspace(0, last, 200)
    ages = as_numbers("t", t)
    ax.plot(
        ages,
        getattr(model, kind)(ages),
        **style.line(len(ax.lines)),
        label=label and " " + style.plain(label),
    )
    ax.set_xlim(ages.min(), max(ages.max(), *ax.dataLim.intervalx))
    ax.update_datalim([(ages[0], 0)])
    ax.autoscale(axis="y")
    if label:
        ax.legend(fontsize=9)
    return style.finish(ax, "", "Age", kind.capitalize(), [])


def _characteristic(rows: list[pd.Series], ax: Any) -> Any:
    style.group_names(pd.DataFrame(rows))
    legend = []
    for number, row in enumerate(rows):
        curve = plans.operating_characteristic(row)
        ax.plot(curve["truth"], curve["accept_probability"], **style.line(number))
        named = [name for name in ("good", "bad", "reliability", "mtbf") if row.get(name, np.nan) > 0]
        if named:
            marks = plans.operating_characteristic(row, [row[name] for name in named])
            ax.plot(marks["truth"], marks["accept_probability"], **style.points(number, 0))
            for name, x, y in (
                zip(named, marks["truth"], marks["accept_probability"], strict=True) if len(rows) == 1 else ()
            ):
                ax.annotate(
                    f"{name} {x:g}: {y:.1%}", (x, y), (8, -10), textcoords="offset points", fontsize=9
                )
        sizes = [
            name for name in ("units", "repairs", "total_time", "failures", "allowed_failures") if name in row
        ]
        legend.append(
            (
                ", ".join(f"{name.replace('_', ' ')} {row[name]:.5g}" for name in sizes if row[name] < np.inf)
                or f"plan {number + 1}",
                style.line(number),
            )
        )
    kind = rows[0]["plan"]
    quality = (
        "reliability"
        if kind in (*PASS_FAIL, "demonstration")
        else "mean repair time"
        if "repair" in kind
        else "MTBF"
    )
    ax.set_ylim(0, 1.02)
    return style.finish(
        ax, "Operating characteristic", f"True {quality}", "Chance of acceptance", legend * (len(rows) > 1)
    )


def _sequential(plan: pd.DataFrame | pd.Series, ax: Any, failures_at: Numbers, now: float | None) -> Any:
    rule = Rule(one_plan(plan, RULED))
    most = int(rule.allowed + 1 if rule.allowed < np.inf else max(np.size(failures_at) + 3, 10))
    if most > _MOST_CHARTED_FAILURES:
        raise ValueError(f"A decision chart shows at most {_MOST_CHARTED_FAILURES:,} failures. Use decide().")
    counts = np.arange(most + 1.0)
    accept, reject = rule.accept_at(counts), rule.reject_by(counts)
    end = 1.12 * accept[accept < np.inf].max()
    edges = np.append(counts - 0.5, most + 0.5)
    ax.stairs(
        np.minimum(accept, end),
        edges,
        baseline=end,
        orientation="horizontal",
        fill=True,
        color=style.colour(2),
        alpha=0.3,
    )
    ax.stairs(
        reject.clip(0, end), edges, orientation="horizontal", fill=True, color=style.colour(1), alpha=0.3
    )
    legend: list[tuple[str, dict[str, Any]]] = [
        (name, {"color": style.colour(place), "linewidth": 8, "alpha": 0.3})
        for name, place in (("accept", 2), ("reject", 1))
    ]
    if now is not None or np.size(failures_at):
        log = plans.decide(plan, failures_at, now=np.max(failures_at) if now is None else now)
        ax.step(np.append(0, log["exposure"]), np.append(0, log["failures"]), where="post", color="black")
        ax.plot(log["exposure"].iloc[-1], log["failures"].iloc[-1], "ko")
        legend.append((f"this test: {log['decision'].iloc[-1]}", {"color": "black"}))
    ax.set(xlim=(0, end), ylim=(-0.5, most + 0.5))
    ax.locator_params(axis="y", integer=True)
    return style.finish(
        ax, "Decision chart", "Units tested" if rule.by_units else "Total time on test", "Failures", legend
    )
