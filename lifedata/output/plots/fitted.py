"""What the plots of a fit share: its records at one condition, its curves, and the words about them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import as_percents
from lifedata.analyses.common import questions
from lifedata.analyses.common.bands import band
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.lives import curves
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.inference.bounds.answers import Answers
from lifedata.output import words
from lifedata.output.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shown:
    """`lives` answers the B-life that is marked, where the caller has it already: (3, groups)."""

    def __init__(self, fit: LifeFit, request: Request, use: object, lives: Floats | None = None) -> None:
        self.fit, self.request, self.use, self._lives = fit, request, use, lives
        averaged = isinstance(fit, RegressionFit) and use is None
        self.conditions = (
            fit.average_conditions() if isinstance(fit, RegressionFit) and averaged else fit.conditions(use)
        )
        if len(self.conditions.labels) > 1:
            raise ValueError(
                "This plot carries the records to one condition. Give use= one value for each covariate."
            )
        self.names, self.law = style.group_names(fit.records.keys), fit.unit_law
        self.ok, self.records = fit.verdict.estimated, fit.lives_at(self.conditions)
        self.sample, self.clock = sample_of(self.records), words.Clock.of(fit.records)
        self.model = words.model_name(self.law.name)
        ends = np.concatenate([self.records.lower, self.records.upper])
        self.oldest = ends[ends < np.inf].max() or 1.0
        self._methods = np.empty((0, 1), np.intp)

    def answers(self, question: Question) -> Answers:
        answers = band(self.fit, question, self.request, self.conditions)
        self._methods = answers.method[self.fit.verdict.answered]
        return answers

    def failed(self, ages: Floats) -> Floats:
        """The share failed and its bounds. A side that is not bounded lies on the estimate."""
        alive, level = self.answers(questions.reliability(self.records, ages)), self.request.level
        low, high = (
            own if bounded else alive.estimate
            for own, bounded in ((alive.high, level.has_upper), (alive.low, level.has_lower))
        )
        return 1 - np.array([alive.estimate, low, high])

    @property
    def banded(self) -> list[int]:
        return self.fit.verdict.answered.nonzero()[0].tolist() if self.request.bounds else []

    def b_life(self, percent: float | None) -> Floats:
        """Its estimate and bounds, as (3, groups)."""
        if percent is None or self._lives is not None:
            return np.full((3, len(self.names)), np.nan) if self._lives is None else self._lives
        if len(as_percents(percent)) > 1:
            raise ValueError("percent is the one B-life to mark, such as 10, or None for no mark.")
        found = self.fit.answers(questions.b_life(percent), self.request, self.conditions)
        return np.array([found.estimate, found.low, found.high])[..., 0]

    def b_life_words(self, percent: float | None, life: float, low: float, high: float) -> list[str]:
        if percent is None or np.isnan(life):
            return []
        name, least, most = f"B{float(np.ravel(percent)[0]):g}", words.number(low), words.number(high)
        if low > 0 and high < np.inf:
            return [f"{name} {words.number(life)} ({least} to {most})"]
        if low == np.inf:
            return [f"{name} is never reached"]
        asked = self.request.level  # one of two bounds misses only half as often as the pair
        level = words.percent(1 - asked.tail if self._lives is None else asked.confidence)
        bound = f"at least {words.number(words.rounded_down(low))}" if low > 0 else f"at most {most}"
        bound = f"{bound} ({level})" * bool(low > 0 or high < np.inf)
        return [f"{name} {', '.join(filter(None, [words.number(life) * bool(life < np.inf), bound])) or '∞'}"]

    def counts(self, group: int) -> str:
        failed, units = self.sample.failures[group], self.sample.informative_units[group]
        lacking = ", only a bound" if self.fit.verdict.answered[group] else ", no fit"
        name = f"{style.short(self.names[group])}: " * bool(self.names[group])
        return f"{name}{failed:,.0f} of {units:,.0f} failed" + lacking * (not self.ok[group])

    def terms(self, group: int) -> list[str]:
        if not self.ok[group]:
            return words.term_lines(self.law.fixed, self.law.name) if self.fit.verdict.answered[group] else []
        return words.term_lines(curves.terms_of(self.fit, group, self.conditions), self.law.name)

    def look(self, group: int, *, marked: bool = False) -> style.Look:
        line = style.line(group) if self.ok[group] else {"linestyle": ""}
        return (style.points(group, 0) if marked else {}) | line

    def with_bounds(self, title: str) -> str:
        if not self.request.bounds or not len(self._methods):
            return title
        method = "simulated" if self.fit.method != "mle" else style.bounds_name(self._methods)
        return f"{title}, with {words.percent(self.request.level.confidence)} {method} bounds"

    def finish(
        self, ax: "Axes", title: str, y: str, legend: Sequence[style.Entry], paper: bool = False
    ) -> "Axes":
        if isinstance(self.fit, ModesFit) and self.fit.only is not None:
            y += f", by {self.fit.names[self.fit.only]} alone"
        carried = "".join(f", carried to {words.condition_name(own)}" for own in self.conditions.labels)
        x, heading = self.clock.label() + carried, words.key_names(self.records.keys)
        return style.finish(
            ax, self.with_bounds(title), x, y, legend, heading, "upper left" if paper else "best"
        )
