"""What the analyses of one sample of lives say, in plain sentences."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from lifedata.analyses.common.fit import CALIBRATED_BELOW
from lifedata.analyses.lives.overview import (
    LEAST_FOR_TWO_POPULATIONS,
    MOST_FAILURES_TO_SIMULATE,
    MOST_ROWS_TO_SIMULATE,
    SIGNIFICANT,
    Overview,
)
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.errors import FitError
from lifedata.inference.laws.composite import Composite
from lifedata.output import words
from lifedata.output.reports.page import Findings
from lifedata.output.words import Clock, model_name, number

_CONTRADICTED = 0.01  # with few failures, the likelihood-ratio test rejects too readily for 0.05
_MOST_CONDITIONS = 12  # that each get a sentence


def reason(error: FitError) -> str:
    """Its message, less the status word."""
    return re.sub(r"^No estimate[^.]*\(\w+\)\. *", "", str(error))


def between(row: pd.Series, clock: Clock | None = None) -> str:
    estimate = (clock or Clock()).amount(row["estimate"])
    return f"{estimate} (bounds {number(row['conf_low'])} to {number(row['conf_high'])})"


def life_sentence(row: pd.Series, clock: Clock, model: str) -> str:
    """Of a B-life with a one-sided bound."""
    value, least, level = row["estimate"], row["conf_low"], words.percent(row["confidence"])
    estimate = f"is estimated at {clock.amount(value)}" if value < math.inf else "has no finite estimate"
    bound = f"is at least {clock.amount(words.rounded_down(least))} with {level} confidence"
    where = f"At {words.condition_name(row['condition'])}, " if row.get("condition") else ""
    if row.get("mode", "all") != "all":
        where = f"If {row['mode']} were the only mode, "
    if least == math.inf:
        return (
            f"{where}B{row['percent']:g} is never reached: with {level} confidence, under "
            f"{row['percent']:g}% of units ever fail ({model}). That is a claim beyond the ages seen, and "
            "rests on the model."
        )
    return (
        f"{where}B{row['percent']:g}, the life that {100 - row['percent']:g}% of units reach, {estimate} and "
        f"{bound if least > 0 else 'has no useful lower bound'} ({model})."
    )


def findings(found: Overview, heading: str = "") -> Findings:
    clock, said, model = Clock.of(found.fit.records), Findings(heading), model_name(found.fit.name)
    counted = (
        f"{found.failures:,} of {found.units:,} units failed; the oldest age seen is "
        f"{clock.amount(found.oldest)}."
    )
    if found.error:
        said.answers.append(f"These data cannot give a life under the {model} model. {reason(found.error)}")
        if found.least_mtbf is not None:
            least, level = clock.amount(words.rounded_down(found.least_mtbf)), words.percent(found.confidence)
            said.remarks.append(
                f"If the hazard is constant, the MTBF is at least {least} with {level} confidence."
            )
        said.remarks.append(counted)
        return said
    rows = [row for _, row in found.headline.head(_MOST_CONDITIONS).iterrows()]
    said.cautions += cautions(found)
    said.answers += [
        life_sentence(row, clock, f"{model} model") for row in rows if not math.isnan(row["estimate"])
    ]
    if found.untested_use and not rows:
        said.answers.append("Life depends on the covariates, so there is no one B10: report again with use=.")
    elif found.untested_use:
        said.remarks.append("No condition of use was given. For the life in service, report again with use=.")
    said.remarks += [*model_remarks(found), counted]
    said.remarks += few_failures(found)
    if beyond := [row for row in rows if found.oldest < row["estimate"] < math.inf]:
        said.remarks.append(
            f"B{beyond[0]['percent']:g} lies beyond the oldest unit, so it is an extrapolation that rests "
            "on the model."
        )
    return said


def few_failures(found: Overview) -> Iterator[str]:
    if 0 < found.failures < CALIBRATED_BELOW:
        yield (
            f"With {words.counted(found.failures, 'failure')} the data say little: go by the bounds, and "
            "expect no test to expose a wrong model."
        )


def cautions(found: Overview) -> Iterator[str]:
    """Reasons not to rely on the model whose figures follow."""
    model, mixed = model_name(found.fit.name), isinstance(found.fit.unit_law, Composite)
    if found.two_populations and not mixed:
        yield (
            f"There seem to be two populations ({_evidence(found)}), which the {model} model that was asked "
            "for "
            'leaves out. Report again with kind="mixture".'
        )
    if found.two_populations is False and mixed:
        yield (
            f"The data do not show two populations ({_evidence(found)}), so the parts of this model may be "
            "an accident of the sample."
        )
    if found.no_mixture:
        yield f"No mixture has an estimate for these data, so the figures are those of the {model} model."
    if found.fixed_p_value < _CONTRADICTED:
        yield (
            f"The data contradict what was taken as known ({words.p_value(found.fixed_p_value)}), so these "
            "figures are not to be relied on. Report again without fixed=."
        )
    if found.caveat:
        yield found.caveat
    if found.better:
        yield f"The {model_name(found.better)} model fits clearly better than the {model} one used here."
    tests = pd.Series() if found.goodness is None else found.goodness["p_value"].dropna()
    if tests.min() * len(tests) < SIGNIFICANT:
        yield (
            f"The {model} model fits badly ({words.p_value(tests.min())}), so its figures are not to be "
            "relied on."
        )
    if found.shape_p_value < SIGNIFICANT:
        yield (
            f"The shape seems to change with the conditions ({words.p_value(found.shape_p_value)}), which "
            "the model does not allow for. Another failure mode may be at work at some of them."
        )
    if found.law_p_value < SIGNIFICANT:
        yield (
            "The lives at the tested conditions depart from the assumed law "
            f"({words.p_value(found.law_p_value)}), so lives at other conditions are not to be relied on."
        )


def model_remarks(found: Overview) -> Iterator[str]:
    if not found.failures:
        return
    if isinstance(found.fit, ModesFit):
        yield from _modes(found)
    elif isinstance(found.fit, RegressionFit):
        yield from _effects(found)
    else:
        yield from _populations(found)
    if found.replaced and not found.two_populations and not isinstance(found.fit.unit_law, Composite):
        yield (
            f"The {model_name(found.fit.name)} model is used because it fits clearly better than the "
            f"{model_name(found.replaced)}."
        )
    if not found.plain:
        yield "The distribution's goodness of fit is not tested for this model: see the plots."
    elif not found.small:
        yield (
            f"Goodness of fit is not tested beyond {MOST_ROWS_TO_SIMULATE:,} rows or "
            f"{MOST_FAILURES_TO_SIMULATE:,} failures: see the plots."
        )


def _evidence(found: Overview) -> str:
    p_value = found.two_populations_p_value
    by_test = found.two_populations == (p_value <= SIGNIFICANT) and not math.isnan(p_value)
    return words.p_value(p_value) if by_test else "by a comparison of models"


def _trend(shape: pd.Series) -> str:
    if shape["bounds"] == "fixed":
        return f"the Weibull shape β was taken as known: {number(shape['estimate'])}"
    verdict = "the data cannot tell whether the hazard rises or falls"
    if shape["conf_low"] > 1:
        verdict = "the hazard rises with age, as in wear-out"
    elif shape["conf_high"] < 1:
        verdict = "the hazard falls with age, as with early defects"
    return f"{verdict}: the Weibull shape β is {between(shape)}"


def _populations(found: Overview) -> Iterator[str]:
    assert found.parameters is not None
    terms, name = found.parameters.set_index("term"), found.fit.name
    if isinstance(found.fit.unit_law, Composite):
        if found.two_populations:
            yield (
                f"There seem to be two populations or causes ({_evidence(found)}), so the figures are those "
                "of both together."
            )
        for place, family in enumerate(re.split(r"[+*]", name), start=1):
            own = {
                term.rpartition("_")[0]: row for term, row in terms.iterrows() if term.endswith(f"_{place}")
            }
            share = own.pop("weight", None)
            part = f"{'Population' if '+' in name else 'Cause'} {place}"
            if share is not None:
                estimate, low, high = (
                    number(100 * share[end]) for end in ("estimate", "conf_low", "conf_high")
                )
                part += f" has {estimate}% of the units (bounds {low}% to {high}%), and"
            values = "".join(words.term_lines({term: row["estimate"] for term, row in own.items()}, family))
            yield (
                f"{part} never fails."
                if family == "never"
                else f"{part} is {model_name(family)}, with {values}."
            )
        return
    if name == "weibull":
        yield words.capitalised(_trend(terms.loc["shape"])) + "."
    if found.failures < LEAST_FOR_TWO_POPULATIONS:
        yield "There are too few failures to look for a second population."
    elif found.two_populations is False:
        yield f"There is no sign of a second population ({_evidence(found)})."


def _modes(found: Overview) -> Iterator[str]:
    assert isinstance(fit := found.fit, ModesFit) and found.parameters is not None
    clock, failures = Clock.of(fit.records), fit.mode_failures()
    for place in (-failures).argsort(kind="stable")[:_MOST_CONDITIONS] if fit.only is None else [fit.only]:
        name, rows = (
            fit.names[place],
            found.parameters[found.parameters["mode"] == fit.names[place]].set_index("term"),
        )
        sentence = f"{name} caused {words.counted(failures[place], 'failure')}"
        if (
            "shape" in rows.index
            and rows["distribution"].iloc[0] == "weibull"
            and rows["estimate"].notna().all()
        ):
            sentence += f", and {_trend(rows.loc['shape'])}"
        without = (
            ()
            if found.without is None
            else found.without.query("mode == @name and estimate < inf")["estimate"]
        )
        for life in without:
            sentence += f". Were it designed out, B{found.percent:g} would be {clock.amount(life)}"
        yield sentence + "."
    yield "The modes are taken to act independently, which these data cannot test."


def _effects(found: Overview) -> Iterator[str]:
    assert isinstance(fit := found.fit, RegressionFit) and found.parameters is not None
    terms = found.parameters.drop_duplicates("term").set_index("term")
    for term in fit.terms[:_MOST_CONDITIONS]:
        row, name = terms.loc[term], words.term_name(term)
        name = name if term.startswith(("activation_ev", "exponent", "slope")) else f"coefficient of {name}"
        known = row["bounds"] == "fixed"
        yield (
            f"The {name} "
            f"{'was taken as known: ' + number(row['estimate']) if known else 'is ' + between(row)}."
        )
    if fit.name == "weibull":
        yield words.capitalised(_trend(terms.loc["shape"])) + "."
    if found.shape_p_value >= SIGNIFICANT:
        yield (
            "There is no sign that the shape changes with the conditions "
            f"({words.p_value(found.shape_p_value)})."
        )
    if found.law_p_value >= SIGNIFICANT:
        yield (
            "There is no sign that the tested conditions depart from the law "
            f"({words.p_value(found.law_p_value)})."
        )
    elif math.isnan(found.law_p_value):
        yield (
            "These conditions allow no test of the law that joins them, on which any other condition's life "
            "rests."
        )
    if found.rival is not None and len(found.headline):
        row, clock = found.rival.iloc[0], Clock.of(fit.records)
        yield (
            f"The {model_name(row['distribution'])} model fits about as well, and would put "
            f"B{row['percent']:g} at {clock.amount(row['estimate'])} at "
            f"{words.condition_name(row['condition'])}."
        )
