"""The curves of a fit on plain axes, and its likelihood contours."""

from typing import TYPE_CHECKING

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import Level
from lifedata.analyses.common import questions
from lifedata.analyses.lives import curves
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.lives.kaplan_meier import kaplan_meier_table
from lifedata.inference.core.scales import LOG
from lifedata.inference.laws.composite import Composite
from lifedata.output import words
from lifedata.output.plots import style
from lifedata.output.plots.fitted import Shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)), (0, (9, 3)), (0, (1, 4)))


def _curves(
    shown: Shown, ax: "Axes", ages: Floats, figures: Floats, *, marked: bool = False
) -> list[style.Entry]:
    for group in shown.ok.nonzero()[0]:
        ax.plot(ages, figures[0, group], **style.line(group))
        if shown.request.bounds:
            style.band(ax, group, ages, *figures[1:, group])
    style.plain_axis(ax, "x")
    return [(shown.counts(group), shown.look(group, marked=marked)) for group in range(len(shown.names))]


def reliability(shown: Shown, ax: "Axes") -> "Axes":
    ages, fine = shown.oldest * np.linspace(0, 1.05**0.5, 70) ** 2, np.linspace(0, shown.oldest, 1500)
    alive = 1 - shown.failed(ages)
    legend = _curves(shown, ax, ages, alive)
    inexact = (shown.records.lower < shown.records.upper) & (shown.records.upper < np.inf)
    if inexact.any() or shown.records.entry is not None:  # the curve has gaps, or is conditional on entry
        points = curves.paper_points(shown.fit, shown.sample, shown.conditions)
        for group, (own, failed) in enumerate(points):
            kept = style.thinned(failed)
            ax.plot(own[kept], 1 - failed[kept], **style.points(group, len(kept)))
        steps = 1 - np.concatenate([failed for _, failed in points])
        legend.append(("observed", style.points(0, 0) | {"color": "0.3"}))
    else:
        steps = kaplan_meier_table(shown.records, fine, Level(0.9), None)["estimate"].to_numpy()
        for group, own in enumerate(steps.reshape(-1, len(fine))):
            ax.step(fine, own, where="post", color=style.colour(group), linewidth=0.8)
        legend.append(("no model (Kaplan–Meier)", {"color": "0.3", "linewidth": 0.8}))
    lowest = np.nanmin(np.append(steps, alive[0, shown.ok]), initial=0.999)
    ax.set(xlim=(0, ages[-1]), ylim=(max(1 - 1.5 * (1 - lowest), 0), 1 + 0.02 * (1 - lowest)))
    return shown.finish(ax, f"{words.capitalised(shown.model)} reliability", "Reliability", legend)


def hazard(shown: Shown, ax: "Axes") -> "Axes":
    ages = shown.oldest * np.linspace(0.1, 1, 60) ** 2
    shown.fit.announce(shown.ok)
    rate = shown.answers(questions.hazard(shown.records, ages))
    high = rate.high if shown.request.level.has_upper else rate.estimate
    low = rate.low if shown.request.level.has_lower else rate.estimate
    legend = _curves(shown, ax, ages, np.array([rate.estimate, low, high]))
    peak = np.nanmax(rate.estimate, initial=1e-300)
    ax.set(xlim=(0, shown.oldest), ylim=(0, 1.1 * min(np.nanmax(high, initial=peak), 3 * peak)))
    y = f"Hazard (failures per {shown.clock.each})"
    return shown.finish(ax, f"{words.capitalised(shown.model)} hazard", y, legend)


def contour(shown: Shown, ax: "Axes") -> "Axes":
    fit, law, confidence = shown.fit, shown.law, shown.request.level.confidence
    if not isinstance(fit, FamilyFit) or len(law.free) != 2 or len(law.terms) != 2:
        raise ValueError(
            "Likelihood contours need a distribution with two free parameters, such as 'weibull'."
        )
    title = f"Joint {words.percent(confidence)} likelihood region, {shown.model}"
    title += ", from each group's own records alone" * bool(fit.sources)
    fit = fit if fit.method == "mle" and not fit.sources else FamilyFit(fit.records, law)
    fit.announce(fit.fit.ok)
    levels = sorted({0.5, confidence, 0.99}) if len(shown.names) == 1 else [confidence]
    for group in fit.fit.ok.nonzero()[0]:
        for level, (x, y) in zip(levels, curves.contours(fit, group, levels), strict=True):
            ax.plot(x, y, **style.line(group) | {"linewidth": 1.6 if level == confidence else 0.7})
            if len(shown.names) == 1 and np.isfinite(y).any():
                top = np.nanargmax(y)
                style.remark(ax, words.percent(level), x[top], y[top], (0, 2), ha="center")
        ax.plot(*curves.natural_terms(fit, fit.fit.theta[[group]]), **style.points(group, 0))
    if law.term_scales[0] is LOG:
        style.log_axis(ax, "x")
    legend = [
        (name, style.points(group, 0) | style.line(group))
        for group, name in enumerate(shown.names)
        if name and fit.fit.ok[group]
    ]
    names = [words.capitalised(words.term_name(term, law.name)) for term in law.terms]
    x_name, y_name = (
        shown.clock.label(name) if term in ("scale", "location", "mean", "sd") else name
        for term, name in zip(law.terms, names, strict=True)
    )
    return style.finish(ax, title, x_name, y_name, legend, words.key_names(fit.records.keys))


def mixture(shown: Shown, ax: "Axes") -> "Axes":
    if not isinstance(shown.law, Composite):
        raise ValueError("kind='mixture' needs a combined dist, such as 'exponential+weibull'.")
    shown.fit.announce(shown.ok)
    ages = shown.oldest * np.linspace(0.02, 1, 70) ** 2
    legend = _curves(shown, ax, ages, 100 * shown.failed(ages), marked=True)
    points, parts = curves.paper_points(shown.fit, shown.sample, shown.conditions), dict[int, style.Entry]()
    for group in shown.ok.nonzero()[0]:
        own, failed = points[group]
        kept = style.thinned(failed)
        ax.plot(own[kept], 100 * failed[kept], **style.points(group, len(kept)))
        for part in curves.components(shown.fit, group, ages):
            look: style.Look = {"linestyle": _DASHES[part.place % len(_DASHES)], "linewidth": 1.2}
            ax.plot(ages, 100 * part.failed, color=style.colour(group), **look)
            share = f", {part.weight:.1%} of units" if len(shown.names) == 1 and part.weight < 1 else ""
            parts[part.place] = (
                f"{part.name}: {words.model_name(part.family)}{share}",
                look | {"color": "0.3"},
            )
    ax.set(xlim=(0, shown.oldest), ylim=(0, None))
    return shown.finish(ax, f"Parts of the {shown.model} model", "Percent failed", [*legend, *parts.values()])
