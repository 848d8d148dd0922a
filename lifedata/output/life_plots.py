"""Plots of records and the law fitted to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import DEFAULT_SEED, Level
from lifedata._special import special
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import report_unanswered
from lifedata.analyses.lives import estimates
from lifedata.analyses.lives.kaplan_meier import kaplan_meier_table
from lifedata.inference.bounds import quantities
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.composite import Composite
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.names import law_named
from lifedata.inference.nonparametric.plotting_positions import plotting_positions
from lifedata.inference.simulation.replicates import log_survival
from lifedata.output import style
from lifedata.records import read_records

_MOST_POINTS = 250
_ENOUGH_FOR_ELLIPSES = 2000  # failures
_MOST_ROWS_FOR_LR = 5000
_METHODS = {"lr": "likelihood-ratio", "wald": "Wald", "calibrated": "calibrated"}


class LifePlot:
    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        dist: str = "weibull",
        method: str = "mle",
        fixed: Mapping[str, float] | None = None,
        confidence: float = 0.90,
        bounds: str | None = "auto",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        **roles: Any,
    ) -> None:
        self.records, self.law = read_records(frame, roles), law_named(dist, fixed)
        self.names, self.sample = style.group_names(self.records.keys), sample_of(self.records, self.law)
        if bounds == "auto":
            bounds = "lr" if len(frame) <= _MOST_ROWS_FOR_LR else "wald"
            bounds = bounds if len(self.names) <= style.MOST_BANDS else None
        self.request = estimates.Request(self.law, Level(confidence), bounds, method, simulations, seed)
        ends = np.concatenate([self.records.lower, self.records.upper])
        self.oldest = ends[ends < np.inf].max() or 1.0

    def _answers(self, quantity: quantities.Quantity) -> tuple[Fit, Answers]:
        return estimates.estimate(self.records, self.request, quantity)

    def _finish(
        self, ax: Any, fit: Fit, title: str, y: str, more: tuple[Any, ...] = (), marked: bool = False
    ) -> Any:
        legend = []
        for group, name in enumerate(self.names):
            look = (style.points(group, 0) if marked else {}) | (
                style.line(group) if fit.ok[group] else {"linestyle": ""}
            )
            counts = f"{fit.sample.failures[group]:,.0f} of {fit.sample.informative_units[group]:,.0f} failed"
            legend.append(
                (f"{name[:28] + ': ' if name else ''}{counts}{'' if fit.ok[group] else ', no fit'}", look)
            )
        if self.request.bounds and fit.ok.any():
            method = "simulated" if self.request.method != "mle" else _METHODS[self.request.bounds]
            title += f", with {100 * self.request.level.confidence:g}% {method} bounds"
        heading = ", ".join(map(str, self.records.keys.columns))
        return style.finish(ax, title, self.records.age_name, y, [*legend, *more], heading)

    def _curves(self, ax: Any, fit: Fit, ages: Floats, curve: Floats, low: Floats, high: Floats) -> None:
        for group in fit.ok.nonzero()[0]:
            ax.plot(ages, curve[group], **style.line(group))
            if self.request.bounds:
                style.band(ax, group, ages, low[group], high[group])

    def probability(self, ax: Any) -> Any:
        law, found = self.law, plotting_positions(self.sample)
        on_log = law.on_log_time or not isinstance(law, LocationScale)
        shown = np.concatenate([found.age, self.sample.right.ages.time[self.sample.right.ages.time > 0]])
        first = (found.age[found.age > 0] if (found.age > 0).any() else np.append(shown, self.oldest)).min()
        reach = max(np.log(self.oldest / first) / 8, 0.05)
        margin = max(self.oldest - first, 0.1 * self.oldest) / 6
        ages = np.geomspace(first / np.exp(reach), self.oldest * np.exp(reach), 60)
        ages = (
            ages if on_log else np.linspace(max(first - margin, 1e-6 * self.oldest), self.oldest + margin, 60)
        )
        fit, alive = self._answers(quantities.Reliability(law, ages, 0.0))
        self._curves(ax, fit, ages, *(100 * (1 - part) for part in (alive.estimate, alive.high, alive.low)))
        percents = []
        for group in range(len(self.names)):
            rows = slice(found.offsets[group], found.offsets[group + 1])
            failed, given = found.unreliability[rows], np.broadcast_to(found.given, len(self.names))[group]
            if given > 0 and fit.ok[group]:
                # Points from late entrants are conditional; the fit supplies the failures that went unseen.
                at = law.coefficients(fit.theta[[group]], derivatives=False)
                failed = 1 - (1 - failed) * np.exp(log_survival(law, at, np.array([given])))
            inside = (failed > 0) & (failed < 1)
            kept = _thinned(law.link.quantile(failed[inside]))
            percents.append(100 * failed[inside][kept])
            ax.plot(found.age[rows][inside][kept], percents[-1], **style.points(group, len(kept)))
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
        return self._finish(ax, fit, title, "Percent failed", marks, marked=True)

    def reliability(self, ax: Any) -> Any:
        ages = self.oldest * np.linspace(0, 1.05**0.5, 70) ** 2
        fit, alive = self._answers(quantities.Reliability(self.law, ages, 0.0))
        self._curves(ax, fit, ages, alive.estimate, alive.low, alive.high)
        fine = np.linspace(0, self.oldest, 1500)
        steps = (
            kaplan_meier_table(self.records, fine, Level(0.9), None)["estimate"]
            .to_numpy()
            .reshape(-1, len(fine))
        )
        for group, own in enumerate(steps):
            ax.step(fine, own, where="post", color=style.colour(group), linewidth=0.8)
        lowest = np.nanmin(np.append(steps, alive.estimate[fit.ok]), initial=0.999)
        ax.set(xlim=(0, ages[-1]), ylim=(max(1 - 1.5 * (1 - lowest), 0), 1 + 0.02 * (1 - lowest)))
        free = ("no model (Kaplan–Meier)", {"color": "0.3", "linewidth": 0.8})
        return self._finish(ax, fit, f"Reliability under {self.law.name}", "Reliability", (free,))

    def hazard(self, ax: Any) -> Any:
        ages = self.oldest * np.linspace(0.1, 1, 60) ** 2
        fit, rate = self._answers(quantities.Hazard(self.law, ages))
        self._report(fit)
        self._curves(ax, fit, ages, rate.estimate, rate.low, rate.high)
        peak = np.nanmax(rate.estimate, initial=1e-300)
        ax.set(xlim=(0, self.oldest), ylim=(0, 1.1 * min(np.nanmax(rate.high, initial=peak), 3 * peak)))
        return self._finish(ax, fit, f"Hazard under {self.law.name}", "Failures per unit of age")

    def _report(self, fit: Fit) -> None:
        report_unanswered(
            self.records.keys, ~fit.ok, notes.status_of(fit), notes.finding_note(fit, bounded=False)
        )

    def contour(self, ax: Any) -> Any:
        law = self.law
        if len(law.free) != 2 or len(law.terms) != 2:
            raise ValueError(
                "Likelihood contours need a distribution with two free parameters, such as 'weibull'."
            )
        fit, confidence = maximum_likelihood(law, self.sample), self.request.level.confidence
        self._report(fit)
        turns, radii = np.linspace(0, 2 * np.pi, 121), np.geomspace(0.02, 30, 70)
        circle = np.c_[np.cos(turns), np.sin(turns)]
        for group in fit.ok.nonzero()[0]:
            rays = np.pad(circle @ np.linalg.cholesky(fit.covariance[group]).T, ((0, 0), (0, law.width - 2)))
            thetas = (fit.theta[group] + rays[:, None] * radii[:, None]).reshape(-1, law.width)
            drops = np.tile(radii**2 / 2, (len(turns), 1))
            if self.sample.failures[group] < _ENOUGH_FOR_ELLIPSES:
                heights = log_likelihood(
                    law, self.sample, thetas, np.full(len(thetas), group), derivatives=False
                ).value
                drops = np.fmax.accumulate(
                    np.nan_to_num(fit.loglik[group] - heights, nan=1e9).reshape(drops.shape), axis=1
                )
            for level in sorted({0.5, confidence, 0.99}) if len(self.names) == 1 else [confidence]:
                reach = [
                    np.interp(
                        np.sqrt(special.chdtri(2, 1 - level)), np.sqrt(2 * own.clip(0)), radii, right=np.nan
                    )
                    for own in drops
                ]
                x, y = self._natural(fit.theta[group] + rays * np.array(reach)[:, None])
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
            ax.plot(*self._natural(fit.theta[[group]]), **style.points(group, 0))
        if law.term_scales[0].natural is np.exp:
            style.log_axis(ax, "x")
        legend = [
            (name, style.points(g, 0) | style.line(g))
            for g, name in enumerate(self.names)
            if name and fit.ok[g]
        ]
        return style.finish(
            ax, f"Joint {100 * confidence:g}% likelihood region of {law.name}", *law.terms, legend
        )

    def _natural(self, thetas: Floats) -> list[Floats]:
        working = self.law.parameters(self.law.coefficients(thetas, derivatives=False))
        return [scale.natural(part.value) for scale, part in zip(self.law.term_scales, working, strict=True)]

    def mixture(self, ax: Any) -> Any:
        law = self.law
        if not isinstance(law, Composite):
            raise ValueError("kind='mixture' needs a combined dist, such as 'exponential+weibull'.")
        ages = self.oldest * np.linspace(0.02, 1, 70) ** 2
        fit, alive = self._answers(quantities.Reliability(law, ages, 0.0))
        self._report(fit)
        self._curves(ax, fit, ages, *(100 * (1 - part) for part in (alive.estimate, alive.high, alive.low)))
        found, dashes, more = plotting_positions(self.sample), ("--", ":", "-."), []
        for group in fit.ok.nonzero()[0]:
            rows = np.arange(found.offsets[group], found.offsets[group + 1])
            rows = rows[_thinned(found.unreliability[rows])] if not len(self.sample.entry) else rows[:0]
            ax.plot(found.age[rows], 100 * found.unreliability[rows], **style.points(group, len(rows)))
            weights, at = (
                law.weights(fit.theta[[group]])[0],
                law.coefficients(fit.theta[[group]], derivatives=False),
            )
            for place, (part, own) in enumerate(law.parts(at)):
                look = {"linestyle": dashes[place], "linewidth": 1.2}
                ax.plot(
                    ages,
                    -100 * weights[place] * np.expm1(log_survival(part, own, ages)),
                    color=style.colour(group),
                    **look,
                )
                share = (
                    f", {weights[place]:.1%} of units" if len(self.names) == 1 and weights[place] < 1 else ""
                )
                more.append((f"{law.numbers[place]}: {part.name}{share}", look | {"color": "0.3"}))
        ax.set(xlim=(0, self.oldest), ylim=(0, None))
        return self._finish(
            ax, fit, f"Parts of {law.name}", "Percent failed", tuple(more[: len(law.components)]), marked=True
        )


def _thinned(values: Floats) -> Any:
    """The places of at most so many of these sorted values, evenly spread over their range."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    return np.unique(
        values.searchsorted(np.linspace(values[0], values[-1], _MOST_POINTS)).clip(0, len(values) - 1)
    )
