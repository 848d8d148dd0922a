"""The sentences of the `note` column for fitted laws."""

import numpy as np

from lifedata._arrays import Bools
from lifedata._options import Level
from lifedata.analyses.common.tidy import Text
from lifedata.inference.bounds.answers import METHODS, Answers, bounded_without_failures
from lifedata.inference.bounds.quantities import BLife, MeanLife, Quantity
from lifedata.inference.core.status import STATUS_CODES, STATUS_WORDS, Finding
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.laws.competing import CompetingLaw
from lifedata.inference.laws.shock import ShockLaw
from lifedata.inference.laws.weibull3 import Weibull3Law

FEW_FAILURES = 10

_EXAMPLE_SPREADS = {"shape": "2", "sigma": "0.5"}


def status_of(fit: Fit) -> Text:
    return Text(STATUS_WORDS, np.array(STATUS_CODES)[fit.finding, None])


def unanswered(fit: Fit) -> Bools:
    return ~(fit.ok | bounded_without_failures(fit))


def finding_note(fit: Fit, *, bounded: bool = True) -> Text:
    if fit.ok.all():
        return Text([""], np.zeros((len(fit.finding), 1), dtype=np.intp))
    sentences = _sentences(fit.law)
    exact = "No unit failed, so the data set only a lower bound on life; that bound is exact."
    codes = np.where(bounded & bounded_without_failures(fit), len(Finding), fit.finding)
    return Text([*(sentences[finding] for finding in Finding), exact], codes[:, None])


def bounds_note(fit: Fit, answers: Answers) -> Text:
    approximate = (answers.method == METHODS.index("lr")) | (answers.method == METHODS.index("wald"))
    few = approximate & (fit.ok & (fit.sample.failures < FEW_FAILURES))[:, None]
    note = Text.where(few, 'With under 10 failures, bounds="calibrated" is the safer choice.')
    if isinstance(fit.law, Weibull3Law) and fit.law.has_gap:
        irregular = fit.ok & (fit.law.coefficients(fit.theta, derivatives=False)[1].value <= 2)
        sentence = (
            "With a free threshold and a shape of 2 or less, large-sample bounds are only a rough guide."
        )
        note += Text.where(approximate & irregular[:, None], sentence)
    if fit.doubtful is not None:
        sentence = "A simpler model fits about as well or better, so these parts may be chance."
        note = Text.where(fit.doubtful[:, None], sentence) + note
    sentence = "The likelihood could not be followed to a bound, so the interval is wider than it need be."
    return note + Text.where(answers.lost, sentence)


def method_note(fit: Fit, method: str) -> Text:
    fitted = (fit.ok & (method != "mle"))[:, None]
    few = fitted & (fit.sample.failures < FEW_FAILURES)[:, None] & (fit.sample.right.sizes > 0)[:, None]
    return Text.where(fitted, f"By rank regression ({method}), not maximum likelihood.") + Text.where(
        few, "With so few failures its upper bounds on life are too low unless the test stopped at a failure."
    )


def negative_life_note(quantity: Quantity, answers: Answers, level: Level) -> Text:
    """A law on plain time puts some lives below zero, which matters once an answer lies there."""
    negative = np.zeros(answers.estimate.shape, dtype=bool)
    if not quantity.law.on_log_time and isinstance(quantity, BLife | MeanLife):
        negative = (answers.estimate < 0) | (level.has_lower & (answers.low < 0))
    return Text.where(negative, "This distribution allows negative lives: read a value below zero as 0.")


def _sentences(law: Law) -> dict[Finding, str]:
    if not isinstance(law, SimpleLaw):
        remedy = "Fit a single family, such as 'weibull', instead."
    elif 1 in law.free:
        example = _EXAMPLE_SPREADS.get(str(law.spread_term), "...")
        remedy = f"Fix the {law.spread_term} from experience, as in fixed={{{law.spread_term!r}: {example}}}."
    else:
        remedy = "The data need both failures and units seen working."
    unbounded = "The likelihood does not fall as a parameter runs to its limit."
    if isinstance(law, ShockLaw):
        unbounded = (
            "The likelihood has no smooth peak, as when units fail after every pulse has become fatal."
        )
        remedy = "Check the frequency and its unit, or use lifedata.Shock.from_lives()."
    fewer = "Fit fewer components."
    vanishing = (
        "A cause adds nothing" if isinstance(law, CompetingLaw) else "A component's weight goes to zero"
    )
    return {
        Finding.OK: "",
        Finding.NO_FAILURES: f"No unit failed. {remedy} With a constant hazard, chi2_bounds() gives a bound.",
        Finding.ONE_AGE: (
            "No unit is known to have outlived the first failure, so one single life explains every row and "
            f"the likelihood has no maximum. {remedy}"
        ),
        Finding.NO_SURVIVAL: (
            "Every unit was found failed and none was seen working, so nothing bounds the life from below. "
            "Add the survivors, or the last inspection that each unit passed."
        ),
        Finding.RUNS_AWAY: f"{unbounded} {remedy}",
        Finding.NOT_CONVERGED: f"The search found no verified maximum. Check the ages for slips. {remedy}",
        Finding.SPIKE: (
            "Every maximum found is a spike: a component that rests on too few distinct failure ages. "
            + fewer
        ),
        Finding.WEIGHT_VANISHES: f"{vanishing}: the data are fitted as well without it. {fewer}",
        Finding.COMPONENT_ESCAPES: (
            "A component explains no failure: its lives run beyond the data. Leave it out, or in a mixture "
            "put 'never' in its place."
        ),
        Finding.INDISTINCT: "The data cannot tell the components apart. " + fewer,
        Finding.THRESHOLD_AT_FAILURE: (
            "The likelihood has no regular maximum: it rises as the threshold runs up to the first failure. "
            "Fit 'weibull', or fix the threshold from experience."
        ),
        Finding.THRESHOLD_RUNS_OFF: (
            "The likelihood has no regular maximum: it rises as the threshold runs to minus infinity, where "
            "the law becomes the smallest extreme value. Fit 'gumbel'."
        ),
        Finding.TOO_FEW_POINTS: f"A line on probability paper needs failures at two or more ages. {remedy}",
    }
