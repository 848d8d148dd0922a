"""Plots of life models and of test plans."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata import plan as plans
from lifedata._help import public
from lifedata._options import Numbers, as_numbers, check_choice
from lifedata.models import LifeModel
from lifedata.models.stand_ins import StandIn, as_life_model
from lifedata.output import words
from lifedata.output.plots import style
from lifedata.plan._decisions import one_plan
from lifedata.plan._rules import PASS_FAIL, RULED, Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHARTED_FAILURES = 10_000
_CURVES = ("reliability", "unreliability", "density", "hazard")


@public()
def plot(
    subject: LifeModel | StandIn | pd.DataFrame | pd.Series,
    kind: str | None = None,
    ax: "Axes | None" = None,
    *,
    t: Numbers | None = None,
    label: str | None = None,
    failures_at: Numbers = (),
    now: float | None = None,
    title: str | None = None,
    time_unit: str | None = None,
) -> "Axes":
    """Draw a life model or a test plan.

    Parameters
    ----------
    subject
        A life model, a fit of one group, or the result of a planning call.
    kind
        For a model, "reliability" (the default), "unreliability", "density" or "hazard". For plans,
        "operating_characteristic" (the default) or "sequential".
    t
        The ages at which to draw a model. By default, until nearly all have failed.
    label
        A model's name in the legend, for several on one Axes.
    failures_at
        For "sequential": a running test's exposure at each failure.
    now
        Its exposure now.
    time_unit
        The unit that the axes name, such as "hours".

    Returns
    -------
    Axes
        The one that was drawn on.

    Examples
    --------
    >>> import lifedata
    >>> from matplotlib.figure import Figure
    >>> lifedata.plot(lifedata.Weibull(scale=1000, shape=2), "hazard", Figure().subplots()).get_ylabel()
    'Hazard'
    """
    subject, clock = as_life_model(subject), words.Clock(time_unit or "")
    if isinstance(subject, LifeModel):
        check_choice("kind", kind or _CURVES[0], _CURVES)
        return style.titled(_model(subject, kind or _CURVES[0], style.new_axes(ax), t, label, clock), title)
    if not isinstance(subject, pd.DataFrame | pd.Series) or "plan" not in subject.keys():  # noqa: SIM118
        raise ValueError("lifedata.plot takes a life model or a test plan. For records, use df.life.plot().")
    check_choice("kind", kind or "sequential", ("operating_characteristic", "sequential"))
    if kind == "sequential":
        return style.titled(_sequential(subject, style.new_axes(ax), failures_at, now, clock), title)
    rows = [subject] if isinstance(subject, pd.Series) else [row for _, row in subject.iterrows()]
    return style.titled(_characteristic(rows, style.new_axes(ax), clock), title)


def _model(
    model: LifeModel, kind: str, ax: "Axes", t: Numbers | None, label: str | None, clock: words.Clock
) -> "Axes":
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
    style.plain_axis(ax, "x")
    rate = f" (per {clock.each})" * (bool(clock.unit) and kind in ("density", "hazard"))
    return style.finish(ax, "", clock.label(), kind.capitalize() + rate, [])


def _characteristic(rows: list[pd.Series], ax: "Axes", clock: words.Clock) -> "Axes":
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
        else clock.label("mean repair time" if "repair" in kind else "MTBF")
    )
    ax.set_ylim(0, 1.02)
    return style.finish(
        ax, "Operating characteristic", f"True {quality}", "Chance of acceptance", legend * (len(rows) > 1)
    )


def _sequential(
    plan: pd.DataFrame | pd.Series, ax: "Axes", failures_at: Numbers, now: float | None, clock: words.Clock
) -> "Axes":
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
    legend: list[style.Entry] = [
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
        ax,
        "Decision chart",
        "Units tested" if rule.by_units else clock.label("Total time on test"),
        "Failures",
        legend,
    )
