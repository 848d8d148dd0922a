"""The sentences of the `note` column for fitted laws."""

import numpy as np

from lifedata._arrays import Bools, Ints
from lifedata._options import Level
from lifedata.analyses.common.tidy import Text
from lifedata.inference.bounds.answers import METHODS, Answers, bounded_without_failures
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import STATUS_CODES, STATUS_WORDS, Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import SummedSample
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.laws.competing import CompetingLaw
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.shock import ShockLaw
from lifedata.inference.laws.weibull3 import Weibull3Law

FEW_FAILURES = 10  # below this, large-sample bounds miss twice as often as they say

_NOTHING = Text([""], np.zeros((), np.intp))
_EXAMPLE_SPREADS = {"shape": "2", "sigma": "0.5"}


def status_of(fit: Fit) -> Text:
    return Text(STATUS_WORDS, np.array(STATUS_CODES)[fit.diagnosis, None])


def unanswered(fit: Fit) -> Bools:
    return ~(fit.ok | bounded_without_failures(fit))


def diagnosis_note(fit: Fit, *, bounded: bool = True) -> Text:
    if fit.ok.all():
        return Text([""], np.zeros((len(fit.diagnosis), 1), dtype=np.intp))
    sentences = _sentences(fit.law)
    exact = "No unit failed, so the data set only a lower bound on life; that bound is exact."
    codes = np.where(bounded & bounded_without_failures(fit), len(Diagnosis), fit.diagnosis)
    return Text([*(sentences[diagnosis] for diagnosis in Diagnosis), exact], codes[:, None])


def lost_note(answers: Answers) -> Text:
    sentence = "The likelihood could not be followed to a bound, so the interval is wider than it need be."
    return Text.where(answers.lost, sentence)


def negative_life_note(is_life: Bools | bool, answers: Answers, level: Level) -> Text:
    """A law on plain time puts some lives below zero, which matters once an answer lies there."""
    negative = is_life & ((answers.estimate < 0) | (level.has_lower & (answers.low < 0)))
    return Text.where(negative, "This distribution allows negative lives: read a value below zero as 0.")


def doubtful_note(fit: Fit, groups: Ints) -> Text:
    if fit.doubtful is None:
        return _NOTHING
    return Text.where(
        fit.doubtful[groups], "A simpler model fits about as well or better, so these parts may be chance."
    )


def unsuited_to_posterior(sample: Sample) -> Bools:
    return (sample.entry.sizes > 0) | (sample.left.units > sample.failures / 2)


def posterior_note(fit: Fit, groups: Ints, answers: Answers, medians: bool) -> Text:
    """Where `bounds="auto"` would have simulated instead."""
    if medians or not len(fit.sample.entry) + len(fit.sample.left) or isinstance(fit.sample, SummedSample):
        return _NOTHING
    late = fit.ok & unsuited_to_posterior(fit.sample) & (fit.sample.failures < 5 * FEW_FAILURES)
    return Text.where(
        late[groups] & (answers.method == METHODS.index("posterior")),
        "With late entry, or with most failures found at a first inspection, posterior bounds may miss their "
        'level: bounds="auto" is the safer choice.',
    )


def threshold_note(fit: Fit, groups: Ints, answers: Answers) -> Text:
    if not (isinstance(fit.law, Weibull3Law) and fit.law.has_gap):
        return _NOTHING
    with np.errstate(all="ignore"):
        irregular = fit.ok & (fit.law.coefficients(fit.theta, derivatives=False)[1].value <= 2)
    sentence = "With a free threshold and a shape of 2 or less, large-sample bounds are only a rough guide."
    return Text.where(answers.approximate & irregular[groups], sentence)


def method_note(fit: Fit, groups: Ints, method: str) -> Text:
    if method == "mle":
        return _NOTHING
    few = fit.ok & (fit.sample.failures < FEW_FAILURES) & (fit.sample.right.sizes > 0)
    return Text.where(fit.ok[groups], f"By rank regression ({method}), not maximum likelihood.") + Text.where(
        few[groups],
        "With so few failures its upper bounds on life are too low unless the test stopped at a failure.",
    )


def _sentences(law: Law) -> dict[Diagnosis, str]:
    if not isinstance(law, SimpleLaw):
        remedy = "Fit a single family, such as 'weibull', instead."
    elif 1 in law.free:
        example = _EXAMPLE_SPREADS.get(str(law.spread_term), "...")
        remedy = f"Fix the {law.spread_term} from experience, as in fixed={{{law.spread_term!r}: {example}}}."
        if isinstance(law, LocationScale):
            remedy += " If only its range is known, give that in prior=."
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
        Diagnosis.OK: "",
        Diagnosis.NO_FAILURES: (
            f"No unit failed. {remedy} With a constant hazard, chi2_bounds() gives a bound."
        ),
        Diagnosis.ONE_AGE: (
            "No unit is known to have outlived the first failure, so one single life explains every row and "
            f"the likelihood has no maximum. {remedy}"
        ),
        Diagnosis.NO_SURVIVAL: (
            "Every unit was found failed and none was seen working, so nothing bounds the life from below. "
            "Add the survivors, or the last inspection that each unit passed."
        ),
        Diagnosis.RUNS_AWAY: f"{unbounded} {remedy}",
        Diagnosis.NOT_CONVERGED: f"The search found no verified maximum. Check the ages for slips. {remedy}",
        Diagnosis.SPIKE: (
            "Every maximum found is a spike: a component that rests on too few distinct failure ages. "
            + fewer
        ),
        Diagnosis.WEIGHT_VANISHES: f"{vanishing}: the data are fitted as well without it. {fewer}",
        Diagnosis.COMPONENT_ESCAPES: (
            "A component explains no failure: its lives run beyond the data. Leave it out, or in a mixture "
            "put 'never' in its place."
        ),
        Diagnosis.INDISTINCT: "The data cannot tell the components apart. " + fewer,
        Diagnosis.THRESHOLD_AT_FAILURE: (
            "The likelihood has no regular maximum: it rises as the threshold runs up to the first failure. "
            "Fit 'weibull', or fix the threshold from experience."
        ),
        Diagnosis.THRESHOLD_RUNS_OFF: (
            "The likelihood has no regular maximum: it rises as the threshold runs to minus infinity, where "
            "the law becomes the smallest extreme value. Fit 'gumbel'."
        ),
        Diagnosis.TOO_FEW_POINTS: f"A line on probability paper needs failures at two or more ages. {remedy}",
    }
