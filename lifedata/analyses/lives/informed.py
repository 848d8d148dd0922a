"""Fits with a prior."""

from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import Verdict
from lifedata.analyses.common.priors import Plain, prior_notes, working_prior
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Text
from lifedata.analyses.lives.shared import Solution
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit, fit_simple
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.posterior import medians
from lifedata.inference.posterior.base import Posterior
from lifedata.inference.posterior.priors import Prior, Priors
from lifedata.inference.posterior.separate import SeparatePosterior
from lifedata.models.data_sheet import percent_of
from lifedata.models.location_scale import Term
from lifedata.records import Records
from lifedata.records.columns import list_labels

NONE_FAILED = (
    "No unit failed, so the data set only a lower limit on life: the estimate and the other bound are nearly "
    "all prior."
)
_EXACT_BOUND = " The exact lower bound, from a {spread} in fixed=, is more cautious."


@dataclass(frozen=True)
class Knowledge:
    """The priors of one family, with the names that the user gave them."""

    priors: Priors
    life_name: str = ""


def knowledge_of(law: LocationScale, prior: Plain | None, time_unit: str | None) -> Knowledge:
    terms = dict(zip(law.terms, law.own_terms, strict=True))
    for name in prior or ():
        if name not in terms and percent_of(name) is None:
            raise ValueError(
                f"A prior of {law.name} is on {list_labels(terms)}, or on a B-life such as 'b10', "
                f"not on {name!r}."
            )
        if name in law.fixed:
            raise ValueError(f"{name} is in both fixed= and prior=. Keep it in one.")
    given = dict(prior or {})
    spread = str(law.spread_term)
    log_slope = on_engine_axis(terms[spread], given.pop(spread), time_unit) if spread in given else None
    if not given:
        return Knowledge(Priors(log_slope))
    if len(given) + (law.known_location is not None) > 1:
        names = list_labels([*given, *[law.terms[0]] * (law.known_location is not None)])
        raise ValueError(
            f"{names} each say how long the lives are. Keep one, and put any other prior on the {spread}."
        )
    ((name, belief),) = given.items()
    if (percent := percent_of(name)) is None:
        return Knowledge(Priors(log_slope, on_engine_axis(terms[name], belief, time_unit)), name)
    life = working_prior(name, belief, positive=law.on_log_time, time_unit=time_unit)
    return Knowledge(Priors(log_slope, life, float(law.link.quantile(np.array(percent / 100)))), name)


def on_engine_axis(term: Term, belief: object, time_unit: str | None = None) -> Prior:
    values = working_prior(term.name, belief, positive=term.positive, time_unit=time_unit).values
    return Prior(np.sort((values - term.offset) * term.sign))


def with_priors(records: Records, law: LocationScale, knowledge: Knowledge) -> Solution:
    own, priors = fit_simple(law, sample_of(records, law)), knowledge.priors
    posterior = SeparatePosterior(own, priors)
    # Without a maximum, something else must tell the spread; and without a survivor, the life as well.
    spread_known = priors.log_slope is not None or law.known_log_slope is not None
    located = (own.sample.last_seen_working > 0) | (priors.life is not None)
    possible = own.ok | (spread_known & located & (own.sample.informative_units > 0))
    fit, note = median_fit(own, posterior, possible, knowledge, own.loglik)
    unfailed = fit.ok & (own.sample.failures == 0) & (priors.life is None)
    verdict = verdict_of(fit, note, unfailed)
    remedy = "Give both the life and its spread a prior, or fit 'weibull'."
    improper = f"Even with this prior, the records do not rule out lives of any length. {remedy}"
    note = verdict.note.replaced((possible & ~fit.ok)[:, None], improper)
    return Solution(fit, replace(verdict, note=note), posterior, fit.loglik)


def verdict_of(fit: Fit, note: Text, unfailed: Bools) -> Verdict:
    assert isinstance(fit.law, LocationScale)
    status = notes.status_of(fit).replaced(unfailed[:, None], "no_failures")
    none_failed = Text.where(unfailed[:, None], NONE_FAILED + _EXACT_BOUND.format(spread=fit.law.spread_term))
    return Verdict(status, notes.diagnosis_note(fit, bounded=False) + none_failed + note, fit.ok, fit.ok)


def median_fit(
    own: Fit,
    posterior: Posterior,
    possible: Bools,
    knowledge: Knowledge,
    best: Floats,
    *,
    shared: bool = False,
) -> tuple[Fit, Text]:
    """The fit at each term's median, and the notes on its priors. `best` is the greatest log-likelihood."""
    law, priors, groups = own.law, knowledge.priors, possible.nonzero()[0]
    assert isinstance(law, LocationScale)
    slopes, lives = np.full((2, 3, len(possible)), np.nan)
    slopes[:, groups] = medians.log_slopes(posterior, groups[:1] if shared else groups, medians.SPREAD_SCORES)
    location = np.full(len(possible), np.nan)
    location[groups] = medians.lives(posterior, groups, 0.0, [0.0])[0]
    theta = np.where(np.isfinite(location)[:, None], law.placed(0 * location, slopes[1], location), np.nan)
    diagnosis = np.where(possible & ~own.ok, Diagnosis.RUNS_AWAY, own.diagnosis)
    fit = medians.fit_at(law, own.sample, theta, diagnosis)
    named: dict[str, tuple[Prior, Floats]] = {}
    if priors.log_slope is not None:
        named[str(law.spread_term)] = priors.log_slope, slopes
    if priors.life is not None:
        lives[:, groups] = medians.lives(posterior, groups, priors.life_score, medians.SPREAD_SCORES)
        named[knowledge.life_name] = priors.life, lives
    return fit, prior_notes(named, np.where(own.ok, best - fit.loglik, np.nan))
