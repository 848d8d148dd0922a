"""Fits whose groups share a shape, and perhaps a law of their scales."""

from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Bools
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import Verdict
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Text
from lifedata.analyses.lives.informed import NONE_FAILED, Knowledge, median_fit, verdict_of
from lifedata.analyses.lives.shared import Solution, is_large
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit, fit_simple
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.pooling.base import Tabulated
from lifedata.inference.pooling.bias import Bias, GroupedRows, score_bias
from lifedata.inference.pooling.common_slope import CommonSlopePosterior, common_fit, sliced_profile
from lifedata.inference.pooling.homogeneity import Homogeneity, homogeneity
from lifedata.inference.pooling.partial import Spread, partly_pooled
from lifedata.inference.pooling.profile import Profile
from lifedata.inference.posterior.shifts import Shifts
from lifedata.models.kernels import EXTREME_VALUE
from lifedata.records import Records

LEAST_GROUPS = 3  # for a spread between them
# In standard errors of the common shape. Past the first, likelihood-ratio bounds miss their level; past the
# second, they miss the truth about as often as they hold it, and the estimate is corrected.
_BIAS_TO_NOTE, _BIAS_TO_CORRECT = 0.5, 1.5
_FAR_OFF = 0.03  # in the log slope
# Shapes that differ by less than this, as a standard deviation of their logs, move few answers much.
_UNTENABLE_P_VALUE, _UNTENABLE_SPREAD = 0.02, 0.12
_LEFT_OVER_OF_PAIRS, _LEFT_OVER_POWER, _MOST_LEFT_OVER = 0.6, 1.7, 0.12
_TOO_SMALL = (
    "The groups have so few units that fitting a scale to each biases the common {term} beyond correction. "
    'Pass pool="partial".'
)
_IMPROPER = "No law of the groups' scales could be fitted. Leave pool= out{other}."
_STRAY = "This group is too unlike the others to be drawn towards them, so it {shared}."
_STRAY_UNBOUNDED = 'Its own records do not rule out very short lives. For their best fit, pass pool="shape".'
_UNSEEN = "Nothing was seen of this group: this is the fleet's law."
_FAR_FROM_ANSWER = (
    "This group's own records lie far from its pooled answer, so it may not belong with the others. "
    "Compare its answer without pool=."
)
_UNLIKE = 1.25  # times the fitted spread
_OUTLYING = 10.8  # twice a fall in a group's log-likelihood that chance gives once in a thousand


@dataclass(frozen=True)
class _Common:
    """The common slope by maximum likelihood: NaN if there is none."""

    profile: Profile
    separate: Fit
    log_slope: float = np.nan
    std_error: float = np.nan
    bias: Bias = Bias()
    corrected: float = np.nan  # the log slope less its bias, where that is great
    warning: str = ""
    left_over: float = 0.0  # the bias that may remain, if it matters beside the standard error


def _common(records: Records, law: LocationScale, shifts: Shifts) -> _Common:
    sample = shifts.sample
    profile, separate = Profile(shifts), fit_simple(law, sample)
    if law.known_log_slope is not None:
        return _Common(profile, separate, law.known_log_slope, 0.0)
    log_slope, std_error = profile.maximum(profile.start())
    if np.isnan(log_slope):
        return _Common(profile, separate)
    count, entry = (
        np.full(len(records.lower), usual) if own is None else own
        for own, usual in ((records.count, 1.0), (records.entry, 0.0))
    )
    rows, found = (
        GroupedRows(records.lower, records.upper, count, entry, records.group_of_row),
        profile.at(log_slope),
    )
    size, corrected = score_bias(profile, found, rows).sum(), np.nan
    if abs(size) * std_error > _BIAS_TO_CORRECT:
        corrected = profile.maximum(log_slope, size)[0]
        # The bias itself was reckoned at the wrong slope.
        for _ in range(2 * (abs(corrected - log_slope) > _FAR_OFF)):
            size = score_bias(profile, profile.at(corrected), rows).sum()
            corrected = profile.maximum(corrected, size)[0]
    bias = Bias(size, log_slope if np.isnan(corrected) else corrected, not sample.only_right_censored.all())
    lost = abs(size) * std_error > _BIAS_TO_CORRECT and np.isnan(corrected)
    left_over = np.inf if lost else _left_over(shifts, found.ok)
    if (left_over := left_over * (left_over > _BIAS_TO_NOTE * std_error)) > _MOST_LEFT_OVER / 2:
        return _Common(profile, separate, log_slope, std_error, bias, corrected, left_over=left_over)
    warning = _untenable(homogeneity(separate, profile.at(bias.log_slope)), str(law.spread_term))
    return _Common(profile, separate, log_slope, std_error, bias, corrected, warning, left_over)


def _left_over(shifts: Shifts, telling: Bools) -> float:
    """About the bias in the log slope that its correction leaves, from simulations of censored groups."""
    sample = shifts.sample
    inexact = (shifts.matching.censoring > 0) | ~sample.only_right_censored
    spare = np.maximum(sample.informative_units - 1, 1)
    share = np.average((inexact.any() / spare**_LEFT_OVER_POWER)[telling], weights=sample.failures[telling])
    return float(_LEFT_OVER_OF_PAIRS * share * (1 - 1 / telling.sum()))


def _untenable(check: Homogeneity, term: str) -> str:
    if not (check.p_value < _UNTENABLE_P_VALUE and check.spread > _UNTENABLE_SPREAD):
        return ""
    p_value = f"p = {check.p_value:.1g}" if check.p_value >= 1e-4 else "p < 0.0001"
    return (
        f"A common {term} is untenable: the groups' own differ by more than chance ({p_value}). Leave "
        "pool= out, or pool only groups that fail in the same way."
    )


def _start(common: _Common, knowledge: Knowledge, failures: float) -> tuple[float, float]:
    prior = knowledge.priors.log_slope
    if np.isnan(common.log_slope) and prior is not None:
        return prior.median, 1 / np.sqrt(failures + 1)
    return np.nan_to_num(common.corrected, nan=common.log_slope), min(common.std_error, 1.0)


def _unanswered(common: _Common, reason: str = "") -> Solution:
    own = common.separate
    assert isinstance(own.law, LocationScale)
    diagnosis = np.where(own.sample.failures == 0, Diagnosis.NO_FAILURES, Diagnosis.RUNS_AWAY)
    fit, term = replace(own, diagnosis=diagnosis), own.law.spread_term
    sentence = reason or (
        f"Even together, the groups do not show their {term}: in none did a unit clearly outlive a failure. "
        f"Give the {term} in prior= or fixed=."
        if own.sample.failures.any() and 1 in own.law.free
        else "No group has both a failure and a unit seen working, so there is nothing to pool. "
        "Leave pool= out."
    )
    note = Text([sentence], np.zeros((len(diagnosis), 1), np.intp))
    return Solution(
        fit, Verdict(notes.status_of(fit), note, fit.ok, fit.ok), None, np.full(len(diagnosis), np.nan)
    )


def _said(sentence: str, fit: Fit) -> Text:
    return Text.where(fit.ok[:, None] & bool(sentence), sentence)


def with_common_shape(records: Records, law: LocationScale, knowledge: Knowledge) -> Solution:
    sample, informed = sample_of(records, law), knowledge.priors.log_slope is not None
    shifts = Shifts(law, sample, knowledge.priors, exact_if_none_failed=not informed)
    common = _common(records, law, shifts)
    start, width = _start(common, knowledge, sample.failures.sum())
    if np.isnan(start):
        return _unanswered(common)
    if common.left_over > _MOST_LEFT_OVER:
        return _unanswered(common, _TOO_SMALL.format(term=law.spread_term))
    window, shared, logliks = sliced_profile(common.profile, start, width, common.bias)
    posterior, working = CommonSlopePosterior(shifts, shared), sample.last_seen_working > 0
    if informed:
        best = np.full(sample.n_groups, np.nan)
        fit, note = median_fit(common.separate, posterior, working, knowledge, best, shared=True)
        verdict = verdict_of(fit, note + _said(common.warning, fit), fit.ok & (sample.failures == 0))
        return Solution(fit, verdict, posterior, fit.loglik, warning=common.warning)

    log_slope, corrected = start, not np.isnan(common.corrected)
    rest = (logliks.sum(axis=1) - corrected * common.bias(shared.log_slope))[:, None] - logliks
    biased = not corrected and abs(common.bias.size) * common.std_error > _BIAS_TO_NOTE
    fit, term = common_fit(common.profile, log_slope, window, rest), law.spread_term
    unfailed = working & (sample.failures == 0) & np.isfinite(shared.log_weight).all()
    note = notes.diagnosis_note(fit).replaced(
        unfailed[:, None],
        f"No unit failed, so the data set only a lower bound on life, under the common {term}.",
    )
    cause = f"With so few failures in each group, maximum likelihood biases the common {term}"
    if corrected:
        off = np.expm1(law.own_terms[1].sign * (common.log_slope - log_slope))
        note += _said(f"{cause} (by {off:+.1%} here), so it has been corrected.", fit)
    if common.left_over >= 0.005:
        remains = (
            f"In such small groups a bias of {common.left_over:.0%} may remain in the {term}, beyond its "
            f"bounds."
        )
        note += _said(f'{remains} pool="partial" has none.', fit)
    answered = fit.ok | unfailed
    note += Text.where(answered[:, None] & bool(common.warning), common.warning)
    return Solution(
        fit,
        Verdict(notes.status_of(fit), note, fit.ok, answered),
        posterior,
        np.where(answered, common.profile.loglik(log_slope), np.nan),
        medians=False,
        parameters=1 + 1 / answered.sum(),
        units=sample.informative_units[answered].sum(),
        large=is_large(sample.failures),
        warning=common.warning,
        bias_note=f'{cause}. bounds="auto" allows for that.' * bool(biased),
    )


def with_partial_pooling(records: Records, law: LocationScale, knowledge: Knowledge) -> Solution:
    shifts = Shifts(law, sample := sample_of(records, law), knowledge.priors)
    common = _common(records, law, shifts)
    start, width = _start(common, knowledge, sample.failures.sum())
    telling = (sample.failures > 0) & (sample.last_seen_working > 0)
    pooled = partly_pooled(shifts, start, width) if telling.any() and not np.isnan(start) else None
    if pooled is None:
        reason = _IMPROPER.format(other=", or try dist='weibull'" * (law.link is not EXTREME_VALUE))
        return _unanswered(common, reason * bool(telling.any() and not np.isnan(start)))
    posterior, between = Tabulated(pooled.groups), Tabulated(pooled.spread)
    unknown = np.full(sample.n_groups, np.nan)
    fit, note = median_fit(common.separate, posterior, pooled.used, knowledge, unknown, shared=True)
    spread, strays = Spread(law), pooled.strays
    members, unfailed = fit.ok & ~strays, fit.ok & strays & (sample.failures == 0)
    shared = f"takes only its {law.spread_term} from them" if 1 in law.free else "stands alone"
    note = (
        Text.where(members[:, None], _of_fleet(fit, spread, between, strays, telling))
        + Text.where(strays[:, None], _STRAY.format(shared=shared))
        + Text.where(unfailed[:, None], NONE_FAILED)
        + Text.where((strays & ~fit.ok & telling)[:, None], _STRAY_UNBOUNDED)
        + note
        + _said(common.warning, fit)
        + Text.where((fit.ok & (sample.informative_units == 0))[:, None], _UNSEEN)
        + Text.where((members & _outlying(fit, common.profile))[:, None], _FAR_FROM_ANSWER)
    )
    verdict = verdict_of(fit, note, np.zeros(sample.n_groups, bool))
    verdict = replace(verdict, status=verdict.status.replaced(unfailed[:, None], "no_failures"))
    return Solution(
        fit, verdict, posterior, fit.loglik, spread=(spread, between), strays=strays, warning=common.warning
    )


def _of_fleet(fit: Fit, spread: Spread, between: Tabulated, strays: Bools, telling: Bools) -> str:
    """What is said to every group that is drawn towards the fleet."""
    law, members = fit.law, fit.ok & ~strays
    assert isinstance(law, LocationScale)
    median, most = np.exp(between.quantiles(spread.value_at, np.zeros(1, np.intp), [0.0, 1.645])[0][:, 0])
    what = f"the log of the {law.terms[0]}" if law.own_terms[0].positive else f"the {law.terms[0]}"
    sentence = f"Partly pooled: the spread of {what} between groups is {median:.3g} (a standard deviation)."
    if strays.any():
        sentence += (
            f" That is without {strays.sum():,} of {len(strays):,} groups, too unlike the rest to pool."
        )
    sentence += " Each answer is drawn towards the fleet's, so the worst groups' lean hopeful."
    shift, log_slope, anchor = fit.theta[members].T
    biased = f", and may bias the common {law.spread_term}" * (1 in law.free)
    if members.any() and (own := np.std(anchor + shift * np.exp(-log_slope))) > max(most, _UNLIKE * median):
        sentence += (
            f" The groups' answers scatter by {own:.3g}, more than that law allows, so a few lie far from "
            f"the rest{biased}. Pool the others without them."
        )
    if (telling & ~strays).sum() < LEAST_GROUPS:
        sentence += f" With failures in under {LEAST_GROUPS} groups, that spread is nearly all prior."
    return sentence


def _outlying(fit: Fit, profile: Profile) -> Bools:
    if not fit.ok.any():
        return fit.ok
    best = profile.loglik(fit.theta[fit.ok, 1][0])
    return fit.ok & (2 * (best - fit.loglik) > _OUTLYING)
