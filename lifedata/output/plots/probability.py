"""Probability plots: of a fit, of its failure modes, and of the levels of an accelerated test."""

from typing import TYPE_CHECKING

import numpy as np

from lifedata._arrays import Floats
from lifedata.analyses.common.request import NO_BOUNDS
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.lives import curves
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.covariates import condition_labels
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.analyses.regression.levels import lives_by_level
from lifedata.analyses.regression.table import tested_conditions
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.output import words
from lifedata.output.plots import style
from lifedata.output.plots.fitted import Shown
from lifedata.output.plots.paper import Paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUN_OUTS: style.Entry = ("run-outs (suspensions)", {"marker": "|", "linestyle": "", "color": "0.3"})
_FARTHEST_UPPER_BOUND = 3  # times its estimate, that the paper is widened to show
_MOST_WITH_EVERY_LINE = 8  # groups in a legend; more have one line each


def _paper(ax: "Axes", law: Law, failures: list[Floats], last: Floats, lives: Floats) -> Paper:
    """From the first failure to the `last` ages, with the marked `lives` and their bounds."""
    on_log = law.on_log_time or not isinstance(law, LocationScale)
    wanted = np.append(lives[:2], np.minimum(lives[2], _FARTHEST_UPPER_BOUND * lives[0]))
    return Paper(ax, law.link, on_log, np.concatenate([*failures, last]), wanted)


def _paper_name(law: Law) -> str:
    name = words.capitalised(words.model_name(law.name))
    return f"{name} probability plot" if isinstance(law, LocationScale) else f"{name} model on Weibull paper"


def probability(shown: Shown, ax: "Axes", percent: float | None = 10) -> "Axes":
    points, lives = curves.paper_points(shown.fit, shown.sample, shown.conditions), shown.b_life(percent)
    right, failures = shown.sample.right, [ages for ages, _ in points]
    last = np.array([shown.oldest]) if any(map(len, failures)) else right.ages.time
    paper, legend = _paper(ax, shown.law, failures, last, lives), list[style.Entry]()
    looks = {int(group): style.line(group) for group in shown.ok.nonzero()[0]}
    paper.lines(shown.failed, looks, {group: group for group in shown.banded})
    bound_only = {
        group: style.line(group) | {"linestyle": "--"} for group in shown.banded if not shown.ok[group]
    }
    if bound_only:  # with no failure, the line is the bound itself (Weibayes)
        paper.lines(lambda ages: shown.failed(ages)[[2, 2, 2]], bound_only, {})
    for group, (ages, failed) in enumerate(points):
        paper.points(group, ages, failed)
        rows = slice(*right.offsets[group : group + 2])
        paper.run_outs(style.colour(group), right.ages.time[rows], group / len(points))
        lines = [shown.counts(group), *shown.terms(group), *shown.b_life_words(percent, *lives[:, group])]
        lines = lines if len(points) <= _MOST_WITH_EVERY_LINE else ["; ".join(lines[:2])]
        legend.append((lines, bound_only.get(group) or shown.look(group, marked=True)))
    for group, life in enumerate(lives.T):
        if percent is not None and not np.isnan(life[0]):
            paper.mark(group, np.ravel(percent)[0], *life)
    paper.close()
    legend += [_RUN_OUTS] * bool(len(right))
    return shown.finish(ax, _paper_name(shown.law), "Percent failed", legend, paper=True)


def _one_group(shown: Shown, kind: str) -> None:
    if len(shown.names) > 1:
        raise ValueError(
            f"kind={kind!r} draws one group at a time. Leave by= out and filter the rows, or choose the "
            "group of a fit with select()."
        )


def modes(shown: Shown, ax: "Axes", percent: float | None = 10) -> "Axes":
    """For each mode, the failures of the others are run-outs."""
    if not isinstance(fit := shown.fit, ModesFit) or fit.only is not None:
        raise ValueError("kind='modes' needs a fit of all the labelled modes. Name their column in mode=.")
    _one_group(shown, "modes")
    if len(fit.names) > style.MOST_GROUPS:
        raise ValueError(f"{len(fit.names)} modes cannot be told apart in one picture. Merge the rare ones.")
    alone, lives = [Shown(fit.of_mode(name), NO_BOUNDS, None) for name in fit.names], shown.b_life(percent)
    points = [curves.paper_points(own.fit, own.sample, own.conditions)[0] for own in alone]
    law = fit.laws[0] if len({own.name for own in fit.laws}) == 1 else shown.law
    paper = _paper(ax, law, [ages for ages, _ in points], np.array([shown.oldest]), lives)
    legend: list[style.Entry] = []
    for place, (name, own) in enumerate(zip(fit.names, alone, strict=True)):
        colour = place + (place >= style.BLACK)
        look = style.line(colour) if own.ok[0] else {"linestyle": ""}
        paper.lines(own.failed, {0: look} if own.ok[0] else {}, {})
        paper.points(colour, *points[place])
        counts = f"{style.short(name)}: {own.sample.failures[0]:,.0f} failed" + ", no fit" * (not own.ok[0])
        legend.append(([counts, *own.terms(0)], style.points(colour, 0) | look))
    if shown.ok[0]:
        look = style.line(style.BLACK) | {"linewidth": 2}
        paper.lines(shown.failed, {0: look}, dict.fromkeys(shown.banded, style.BLACK))
        counts = f"all modes: {shown.counts(0).rpartition(': ')[2]}"
        legend.append(([counts, *shown.b_life_words(percent, *lives[:, 0])], look))
        if percent is not None:
            paper.mark(style.BLACK, np.ravel(percent)[0], *lives[:, 0])
    paper.run_outs("0.3", shown.sample.right.ages.time)
    paper.close()
    name = words.model_name(law.name) if isinstance(law, LocationScale) else "Weibull"
    legend += [_RUN_OUTS] * bool(len(shown.sample.right))
    return shown.finish(ax, f"Failure modes on {name} paper", "Percent failed", legend, paper=True)


def accelerated(shown: Shown, ax: "Axes", percent: float | None = 10) -> "Axes":
    """Each tested level has its own points and the model's line. The line at use has the band."""
    if not isinstance(fit := shown.fit, RegressionFit) or not len(levels := tested_conditions(fit)):
        raise ValueError(
            "kind='accelerated' needs stress= or formula=, and a test at no more than 12 conditions. For "
            "more, draw kind='probability', which carries all the records to one."
        )
    _one_group(shown, "accelerated")
    fit.announce()
    at_use, sample = shown.use is not None, sample_of(lives_by_level(fit, levels))
    lives, legend = shown.b_life(percent if at_use else None), list[style.Entry]()
    tested = [Shown(fit, NO_BOUNDS, levels.iloc[[place]]) for place in range(len(levels))]
    points = curves.level_points(fit, sample, [own.conditions for own in tested])
    last = np.array([fit.records.lower.max()])
    paper, terms = _paper(ax, shown.law, [ages for ages, _ in points], last, lives), shown.law.terms
    for place, (label, own) in enumerate(zip(condition_labels(levels), tested, strict=True)):
        colour, right = place + (place >= style.BLACK), sample.right
        paper.lines(own.failed, {0: style.line(colour)}, {})
        paper.points(colour, *points[place])
        rows = slice(*right.offsets[place : place + 2])
        paper.run_outs(style.colour(colour), right.ages.time[rows], place / len(levels))
        counts = f"{sample.failures[place]:,.0f} of {sample.informative_units[place]:,.0f} failed"
        text = f"{style.short(words.condition_name(label))}: {counts}"
        legend.append((text, style.points(colour, 0) | style.line(colour)))
    if at_use:
        look = style.line(style.BLACK) | {"linestyle": "--"}
        paper.lines(shown.failed, {0: look}, dict.fromkeys(shown.banded, style.BLACK))
        lines = [f"in use, {words.condition_name(shown.conditions.labels[0])}", *shown.terms(0)]
        legend.append(([*lines, *shown.b_life_words(percent, *lives[:, 0])], look))
        if percent is not None:
            paper.mark(style.BLACK, np.ravel(percent)[0], *lives[:, 0])
    paper.close()
    shared = {
        name: own for name, own in curves.terms_of(fit, 0, shown.conditions).items() if name in terms[1:]
    }
    heading = "".join(f"common {own}" for own in words.term_lines(shared, shown.law.name))
    title = shown.with_bounds(f"Accelerated test on {shown.model} paper")
    legend += [_RUN_OUTS] * bool(len(sample.right))
    return style.finish(ax, title, shown.clock.label(), "Percent failed", legend, heading, "outside")
