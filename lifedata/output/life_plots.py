"""Plots of records and the law fitted to them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._options import Level
from lifedata.analyses.common import questions
from lifedata.analyses.common.bands import band
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.lives import curves
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.lives.kaplan_meier import kaplan_meier_table
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.core.scales import LOG
from lifedata.inference.laws.composite import Composite
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.output import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 250
_DASHES = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)), (0, (9, 3)), (0, (1, 4)))


class LifePlot:
    def __init__(self, fit: LifeFit, request: Request, use: object) -> None:
        self.fit, self.request = fit, request
        self.conditions = (
            fit.average_conditions()
            if isinstance(fit, RegressionFit) and use is None
            else fit.conditions(use)
        )
        if len(self.conditions.labels) > 1:
            raise ValueError(
                "This plot carries the records to one condition. Give use= one value for each covariate."
            )
        self.ok, self.law, self.records = fit.verdict.estimated, fit.unit_law, fit.lives_at(self.conditions)
        self.names, self.sample = style.group_names(self.records.keys), sample_of(self.records)
        self.age_name = self.records.age_name + "".join(
            f", carried to {label}" for label in self.conditions.labels
        )
        ends = np.concatenate([self.records.lower, self.records.upper])
        self.oldest = ends[ends < np.inf].max() or 1.0

    def _answers(self, question: Question) -> Answers:
        answers = band(self.fit, question, self.request, self.conditions)
        self._methods = answers.method[self.ok]
        return answers

    def _finish(
        self, ax: "Axes", title: str, y: str, more: tuple[Any, ...] = (), marked: bool = False
    ) -> "Axes":
        legend = []
        for group, name in enumerate(self.names):
            look = (style.points(group, 0) if marked else {}) | (
                style.line(group) if self.ok[group] else {"linestyle": ""}
            )
            counts = (
                f"{self.sample.failures[group]:,.0f} of {self.sample.informative_units[group]:,.0f} failed"
            )
            legend.append(
                (f"{name[:28] + ': ' if name else ''}{counts}{'' if self.ok[group] else ', no fit'}", look)
            )
        if self.request.bounds and self.ok.any():
            method = "simulated" if self.fit.method != "mle" else style.bounds_name(self._methods)
            title += f", with {100 * self.request.level.confidence:g}% {method} bounds"
        if isinstance(self.fit, ModesFit) and self.fit.only is not None:
            y += f", by {self.fit.names[self.fit.only]} alone"
        heading = ", ".join(map(str, self.records.keys.columns))
        return style.finish(ax, title, self.age_name, y, [*legend, *more], heading)

    def _curves(self, ax: "Axes", ages: Floats, curve: Floats, low: Floats, high: Floats) -> None:
        for group in self.ok.nonzero()[0]:
            ax.plot(ages, curve[group], **style.line(group))
            if self.request.bounds:
                style.band(ax, group, ages, low[group], high[group])

    def probability(self, ax: "Axes") -> "Axes":
        law, points = self.law, curves.paper_points(self.fit, self.sample, self.conditions)
        failure_ages = np.concatenate([ages for ages, _ in points])
        on_log = law.on_log_time or not isinstance(law, LocationScale)
        shown = np.concatenate([failure_ages, self.sample.right.ages.time[self.sample.right.ages.time > 0]])
        first = (
            failure_ages[failure_ages > 0] if (failure_ages > 0).any() else np.append(shown, self.oldest)
        ).min()
        reach = max(np.log(self.oldest / first) / 8, 0.05)
        margin = max(self.oldest - first, 0.1 * self.oldest) / 6
        ages = np.geomspace(first / np.exp(reach), self.oldest * np.exp(reach), 60)
        ages = (
            ages if on_log else np.linspace(max(first - margin, 1e-6 * self.oldest), self.oldest + margin, 60)
        )
        alive = self._answers(questions.reliability(self.records, ages))
        self._curves(ax, ages, *(100 * (1 - part) for part in (alive.estimate, alive.high, alive.low)))
        percents = []
        for group, (own, failed) in enumerate(points):
            inside = (failed > 0) & (failed < 1)
            kept = _thinned(law.link.quantile(failed[inside]))
            percents.append(100 * failed[inside][kept])
            ax.plot(own[inside][kept], percents[-1], **style.points(group, len(kept)))
            right = self.sample.right
            run_outs = np.unique(right.ages.time[right.offsets[group] : right.offsets[group + 1]])
            run_outs = run_outs[_thinned(np.log(run_outs) if on_log else run_outs)]
            height = np.full(len(run_outs), 0.015 + 0.03 * group / len(self.names))
            ax.plot(
                run_outs,
                height,
                "|",
                color=style.colour(group),
                alpha=0.7,
                transform=ax.get_xaxis_transform(),
            )
        scores = law.link.quantile(np.concatenate([*percents, [10.0]]) / 100)
        ends = -100 * np.expm1(law.link.log_sf(np.array([scores.min() - 0.9, scores.max() + 0.6])))
        ax.set_xlim(ages[0], ages[-1])
        if on_log:
            style.log_axis(ax, "x")
        style.percent_axis(ax, law.link, ends[0], min(ends[1], 99.9999))
        marks = (
            (("run-outs", {"marker": "|", "linestyle": "", "color": "0.3"}),)
            if len(self.sample.right)
            else ()
        )
        title = (
            f"{law.name.capitalize()} probability plot"
            if isinstance(law, LocationScale)
            else f"{law.name} on Weibull paper"
        )
        return self._finish(ax, title, "Percent failed", marks, marked=True)

    def reliability(self, ax: "Axes") -> "Axes":
        ages = self.oldest * np.linspace(0, 1.05**0.5, 70) ** 2
        alive = self._answers(questions.reliability(self.records, ages))
        self._curves(ax, ages, alive.estimate, alive.low, alive.high)
        fine = np.linspace(0, self.oldest, 1500)
        steps = (
            kaplan_meier_table(self.records, fine, Level(0.9), None)["estimate"]
            .to_numpy()
            .reshape(-1, len(fine))
        )
        for group, own in enumerate(steps):
            ax.step(fine, own, where="post", color=style.colour(group), linewidth=0.8)
        lowest = np.nanmin(np.append(steps, alive.estimate[self.ok]), initial=0.999)
        ax.set(xlim=(0, ages[-1]), ylim=(max(1 - 1.5 * (1 - lowest), 0), 1 + 0.02 * (1 - lowest)))
        free = ("no model (Kaplan–Meier)", {"color": "0.3", "linewidth": 0.8})
        return self._finish(ax, f"Reliability under {self.law.name}", "Reliability", (free,))

    def hazard(self, ax: "Axes") -> "Axes":
        ages = self.oldest * np.linspace(0.1, 1, 60) ** 2
        self.fit.announce(self.ok)
        rate = self._answers(questions.hazard(self.records, ages))
        self._curves(ax, ages, rate.estimate, rate.low, rate.high)
        peak = np.nanmax(rate.estimate, initial=1e-300)
        ax.set(xlim=(0, self.oldest), ylim=(0, 1.1 * min(np.nanmax(rate.high, initial=peak), 3 * peak)))
        return self._finish(ax, f"Hazard under {self.law.name}", "Failures per unit of age")

    def contour(self, ax: "Axes") -> "Axes":
        fit, law, confidence = self.fit, self.law, self.request.level.confidence
        if not isinstance(fit, FamilyFit) or len(law.free) != 2 or len(law.terms) != 2:
            raise ValueError(
                "Likelihood contours need a distribution with two free parameters, such as 'weibull'."
            )
        fit = fit if fit.method == "mle" and not fit.sources else FamilyFit(fit.records, law)
        fit.announce(fit.fit.ok)
        levels = sorted({0.5, confidence, 0.99}) if len(self.names) == 1 else [confidence]
        for group in fit.fit.ok.nonzero()[0]:
            for level, (x, y) in zip(levels, curves.contours(fit, group, levels), strict=True):
                ax.plot(x, y, **style.line(group) | {"linewidth": 1.6 if level == confidence else 0.7})
                if len(self.names) == 1 and np.isfinite(y).any():
                    top = np.nanargmax(y)
                    ax.annotate(
                        f"{100 * level:g}%",
                        (x[top], y[top]),
                        (0, 2),
                        textcoords="offset points",
                        ha="center",
                        fontsize=8,
                    )
            ax.plot(*curves.natural_terms(fit, fit.fit.theta[[group]]), **style.points(group, 0))
        if law.term_scales[0] is LOG:
            style.log_axis(ax, "x")
        legend = [
            (name, style.points(g, 0) | style.line(g))
            for g, name in enumerate(self.names)
            if name and fit.fit.ok[g]
        ]
        return style.finish(
            ax, f"Joint {100 * confidence:g}% likelihood region of {law.name}", *law.terms, legend
        )

    def mixture(self, ax: "Axes") -> "Axes":
        law = self.law
        if not isinstance(law, Composite):
            raise ValueError("kind='mixture' needs a combined dist, such as 'exponential+weibull'.")
        ages = self.oldest * np.linspace(0.02, 1, 70) ** 2
        alive = self._answers(questions.reliability(self.records, ages))
        self.fit.announce(self.ok)
        self._curves(ax, ages, *(100 * (1 - part) for part in (alive.estimate, alive.high, alive.low)))
        points, more = curves.paper_points(self.fit, self.sample, self.conditions), {}
        for group in self.ok.nonzero()[0]:
            own, failed = points[group]
            kept = _thinned(failed)
            ax.plot(own[kept], 100 * failed[kept], **style.points(group, len(kept)))
            for part in curves.components(self.fit, group, ages):
                look: dict[str, Any] = {"linestyle": _DASHES[part.place % len(_DASHES)], "linewidth": 1.2}
                ax.plot(ages, 100 * part.failed, color=style.colour(group), **look)
                share = f", {part.weight:.1%} of units" if len(self.names) == 1 and part.weight < 1 else ""
                more[part.place] = part.label + share, look | {"color": "0.3"}
        ax.set(xlim=(0, self.oldest), ylim=(0, None))
        return self._finish(ax, f"Parts of {law.name}", "Percent failed", tuple(more.values()), marked=True)


def _thinned(values: Floats) -> Ints:
    """The places of at most so many of these sorted values, evenly spread over their range."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    return np.unique(
        values.searchsorted(np.linspace(values[0], values[-1], _MOST_POINTS)).clip(0, len(values) - 1)
    )
