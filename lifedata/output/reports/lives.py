"""The report on a fit: one distribution, a mixture, labelled modes, or an accelerated test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.checking.splits import Split
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.priors import plain_priors
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Selection, Specification
from lifedata.analyses.lives.overview import Freedom, Overview, overview
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.inference.laws.composite import Composite
from lifedata.output import words
from lifedata.output.plots import lives, probability, style
from lifedata.output.plots.fitted import Shown
from lifedata.output.plots.kinds import usual_kind
from lifedata.output.plots.residuals import residual_plot
from lifedata.output.plots.stress import only_stress, stress
from lifedata.output.reports.findings import findings
from lifedata.output.reports.page import Page, bounded, headings
from lifedata.records import Records

_METHODS = (
    "Distributions are fitted by {method}, allowing for run-outs (suspensions), intervals and late entry. "
    "Bounds are at {level} confidence: one-sided for percentiles, and two-sided for parameters and for the "
    "bands of plots. Calibrated bounds take the likelihood ratio's critical value from samples simulated "
    "under the same censoring (seed {seed}{size}). Posterior bounds are quantiles of the posterior "
    "distribution, {prior}. {pool}{checks}Every figure assumes that units are alike and independent, and "
    "that a unit's removal says nothing of its remaining life."
)
_CHECKS = (
    "Models are ranked by AICc, and bounds do not allow for the choice among them. P-values of fit come from "
    "simulated, refitted samples. "
)
_POOLS = {
    None: "",
    "shape": "All the groups have one shape. ",
    "partial": "All the groups have one shape, and their scales come from one fitted law. ",
}


def held(records: Records) -> str:
    standard = records.as_frame()
    lower, upper, count = standard["lower"], standard["upper"], standard["count"]
    kinds = {
        "failed at a known age": lower == upper,
        "failed within an interval": (lower < upper) & (upper < np.inf),
        "had not failed": upper == np.inf,
        "entered observation late": standard["entry"] > 0,
    }
    counts = "; ".join(f"{count[own].sum():,} {kind}" for kind, own in kinds.items() if own.any())
    rows = "One row holds" if len(standard) == 1 else f"{len(standard):,} rows hold"
    rows = "The chart holds" if records.timeline is not None and records.timeline.charted else rows
    return f"{rows} {words.counted(count.sum(), 'unit')}: {counts}."


def split_words(split: Split) -> str:
    return f"The lives differ plainly with “{split.column}” ({words.p_value(split.p_value)})"


def pooled_alerts(splits: Sequence[Split]) -> list[str]:
    """For columns that part the lives, and that the figures do not allow for."""
    return [
        f"{split_words(own)}, a column that this analysis does not use. The figures below hold only for "
        f"this very mix of units, and for no one value of it. To allow for it, name it in "
        f"{'stress= or formula=' if own.measured else 'by='}."
        for own in splits
    ]


def lives_page(chosen: Selection, freedom: Freedom, percent: float) -> Page:
    fit, request, study = chosen.fit, chosen.request, chosen.study
    style.group_names(fit.records.keys)
    fit.check_bounds(request)
    fit.tell_shell()
    groups = [fit.of_group(group, keyed=False) for group in range(fit.records.n_groups)]
    found = [overview(own, request, chosen.use, freedom, percent) for own in groups]
    page, titles = (
        Page(_name(found[0].fit), study.reading, held(fit.lives), study.assumed),
        headings(fit.records.keys),
    )
    page.findings += map(findings, found, titles)
    together = (
        len(found) > 1 and usual_kind(groups[0]) == "probability" and not any(own.replaced for own in found)
    )
    if together:
        pictures(page, fit, found, chosen, "")
    for group, (own, title) in enumerate(zip(found, titles, strict=True)):
        if not together:
            pictures(page, own.fit, [own], replace(chosen, group=group) if len(found) > 1 else chosen, title)
        tables(page, own, title)
    page.methods = methods(found[0], study.specification, request)
    return page


def _name(fit: LifeFit) -> str:
    if isinstance(fit, ModesFit):
        return "Failure-mode report"
    if isinstance(fit, RegressionFit):
        return "Accelerated life test report" if only_stress(fit) else "Life-data regression report"
    return "Mixed-population report" if "+" in fit.name else "Life-data report"


def pictures(
    page: Page, fit: LifeFit, found: list[Overview], chosen: Selection, title: str, most: int = 3
) -> None:
    """The marked B-life is that of the findings, so that a report has one figure for it."""
    bounds = chosen.request.bounds if len(found) <= style.MOST_BANDS else None
    request = replace(chosen.request, level=Level(chosen.request.level.confidence), bounds=bounds)
    request = request if bounds else replace(request, inspections=None)
    use, estimated = None if chosen.use is None else chosen.use.head(1), fit.verdict.estimated.any()
    marks = np.array([own.headline[["estimate", "conf_low", "conf_high"]].head(1).mean() for own in found]).T
    percent = None if isinstance(fit, RegressionFit) and use is None else found[0].percent
    kind = usual_kind(fit) if estimated else "probability"
    kind = "probability" if isinstance(fit, ModesFit) and len(fit.names) > style.MOST_GROUPS else kind
    if isinstance(fit, RegressionFit) and not estimated:
        return
    shown = Shown(fit, request, use, marks.astype(float) if percent else None)
    draws = {f"The {kind} plot": lambda ax: getattr(probability, kind)(shown, ax, percent)}
    if isinstance(fit, RegressionFit):
        if only_stress(fit):
            draws["Life against stress"] = lambda ax: stress(fit, ax, request, chosen.use)
        draws["The residuals"] = lambda ax: residual_plot(fit, chosen.frame, ax)
    elif estimated and isinstance(fit.unit_law, Composite):
        draws["The parts of the model"] = lambda ax: lives.mixture(shown, ax)
    else:
        draws["The reliability"] = lambda ax: lives.reliability(shown, ax)
    for place, (description, draw) in enumerate(list(draws.items())[:most]):
        page.picture(description, draw, heading=title * (not place))


def tables(page: Page, found: Overview, title: str) -> None:
    age = words.Clock.of(found.fit.records).label()
    if (table := found.percentiles) is not None:
        lives = {
            "Percent failed": table["percent"],
            age: table["estimate"],
            "One-sided lower bound": table["conf_low"].map(words.rounded_down),
        }
        where = {"Condition": map(words.condition_name, table["condition"])} if "condition" in table else {}
        page.table("Percentiles", where | lives | _method(table), table["note"], title)
    if (table := found.parameters) is not None:
        factors = table[table["term"] == "acceleration"]
        table = table[~table["term"].isin(["common_shape", "acceleration", "b_life"])]
        names = map(words.capitalised, map(words.term_name, table["term"], table["distribution"]))
        mode = {"Mode": table["mode"]} if "mode" in table else {}
        page.table(
            "Parameters", mode | {"Parameter": names} | bounded(table) | _method(table), table["note"], title
        )
        if len(factors):
            pairs = {"In use": factors["condition"], "On test": factors["tested"]}
            pairs = {name: own.map(words.condition_name) for name, own in pairs.items()}
            page.table("Acceleration factors", pairs | bounded(factors, "Factor"), heading=title)
    if (table := found.comparison) is not None:
        names = map(words.capitalised, map(words.model_name, table["distribution"]))
        figures = {
            "Weight": table["weight"].round(3),
            "ΔAICc": table["delta"].round(2),
            "Log-likelihood": table["loglik"].map("{:,.2f}".format).where(table["loglik"].notna(), ""),
        }
        free = ["Here every parameter is free, and comes from these records alone."]
        page.table(
            "Comparison of models",
            {"Model": names} | figures | {"Remark": map(words.method_name, table["status"])},
            free * bool(found.fit.unit_law.fixed or found.fit.sources),
            heading=title,
        )
    if (table := found.goodness) is not None:
        names = map(words.capitalised, map(words.method_name, table["test"]))
        figures = {"Statistic": table["statistic"], "p-value": table["p_value"]}
        page.table("Goodness of fit", {"Test": names} | figures, table["note"], title)


def _method(table: pd.DataFrame) -> dict[str, pd.Series]:
    return {"Bounds": table["bounds"].map(words.method_name)}


def methods(found: Overview, model: Specification, request: Request) -> str:
    method = "maximum likelihood" if found.fit.method == "mle" else "rank regression"
    beliefs = [
        f"{words.term_name(term)} "
        f"{'from a given law' if isinstance(own, dict) else f'between {own[0]} and {own[1]} (95%)'}"
        for term, own in (plain_priors(model.prior) or {}).items()
    ]
    laws = [f"“{name}” by the {words.method_name(law)} law" for name, law in (model.stress or {}).items()]
    depends = f"Life depends on {model.formula or words.listed(laws)}, with one shape. " * model.is_regression
    return depends + _METHODS.format(
        level=words.percent(request.level.confidence),
        prior=f"with these priors: {'; '.join(beliefs)}"
        if beliefs
        else "under a prior that makes them hold their level",
        pool=_POOLS[model.pool],
        seed=request.seed,
        size=f"; {found.simulations:,} samples" if found.simulations else "",
        method="their posterior medians" if found.fit.medians else method,
        checks=_CHECKS * found.plain,
    )
