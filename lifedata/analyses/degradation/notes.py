"""What a degradation result says of its own footing."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lifedata._arrays import Floats
from lifedata.analyses.degradation.fits import GroupPath
from lifedata.inference.degradation import checks
from lifedata.inference.degradation.averaging import AUTO, Drift
from lifedata.records.readings import Readings

_FAR_BEYOND = 3.0  # times the age at the last reading
_NO_FORM = "No form fits well: distrust answers beyond the readings. Try by= on unlike units."
_LISTED = 0.05  # the least weight that a note names


class OddReading(str):
    """A doubt of one reading, and not of the model."""


def joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def drift_name(drift: Drift) -> str:
    more = ["lognormal rates"] * (drift.rates == "lognormal")
    more += {"wiener": ["a Wiener process"], "gamma": ["a gamma process"]}.get(drift.process, [])
    return drift.fit.path.name + f" with {' and '.join(more)}" * bool(more)


def group_note(group: GroupPath, readings: Readings, *, averaged: bool) -> str:
    """How the form was chosen, any trouble, and what the checks found."""
    fit, series = group.fit, group.series
    if fit is None:
        return group.note
    sentences, straight_only = [], not any(own.path.bend_term for own in group.drifts.fitted)
    if averaged:
        drifts = group.drifts.weighted
        listed = [f"{drift_name(own)} {own.weight:.0%}" for own in drifts[:3] if own.weight >= _LISTED]
        more = ", and others" * bool(sum(own.weight for own in drifts[len(listed) :]) > 0.005)
        sentences.append(
            f"Averaged over the drifts in degradation_weights(): {', '.join(listed)}{more}." * bool(listed)
        )
    if group.model.path == AUTO:
        sentences.append(f"The {fit.path.name} path {'fits best' if averaged else 'was chosen'} by BIC.")
        sentences.append("The readings are too few to show a curve, so none was tried." * straight_only)
    sentences.append(group.note)
    if series.too_few:
        sentences.append("With so few units, each has only its own readings to go by.")
    if series.destructive:
        sentences.append("Each unit was read at one age, so noise counts as spread between units.")
        sentences.append(
            "A percent limit is of the mean value at age 0." * any(own.relative for own in group.limits)
        )
    return joined(*sentences, *doubts(group, readings, averaged=averaged))


def status_of(group: GroupPath, note: str) -> str:
    """An average of forms that all miss the readings has not earned "ok"."""
    return "boundary" if _NO_FORM in note else group.status


def doubts(group: GroupPath, readings: Readings, *, averaged: bool) -> Iterable[str]:
    assert group.fit is not None
    choice, series, fit = group.drifts.choice, group.series, group.fit
    if not checks.shows_drift(fit):
        yield "The readings show no drift beyond their noise."
    checked = group.drifts.likeliest.fit if averaged else fit
    found = checks.residual_checks(checked, correlation=choice.process == "none")
    if checked.form.wanders and not fit.form.wanders:  # the process may only be a faulty reading
        found = replace(found, outliers=checks.residual_checks(fit, correlation=False).outliers)
    if found.lack_of_fit:
        if choice.path != AUTO:
            remedy = "Try path='auto'."
        elif averaged:
            remedy = _NO_FORM
        else:
            remedy = "Try process='wiener', or by= on unlike units."
        remedy += " Or the stress law may not hold: compare the levels with by=." * bool(series.laws)
        yield f"The readings bend away from the {checked.path.name} path. {remedy}"
    if found.correlated:
        yield "Each residual follows the one before, so bounds are too narrow. Try process='wiener'."
    if not checked.form.wanders and checks.has_odd_rates(checked):
        yield "The rates are neither normal nor lognormal: distrust early lives. Try by= on unlike units."
    elif choice.rates == "normal" and choice.process == "none" and checks.has_skewed_rates(fit):
        yield "The units' rates are skewed. Try rates='lognormal'."
    if not series.coarse and checks.has_odd_starts(checked):
        yield "The first readings are not normal: distrust early lives. Try logs, or by= on unlike units."
    if checks.misses_a_level(fit):
        yield (
            "The rates at some stress depart from the law. Try another in stress=, or drop that level. If "
            "stress changes the size of the drift and not just its pace, use by= instead."
        )
    if len(rows := found.outliers):
        unit = readings.units[group.units].tolist()[series.offsets.searchsorted(rows[0], side="right") - 1]
        others = f", and so do {len(rows) - 1:,} more" * (len(rows) > 1)
        yield OddReading(
            f"The reading of unit {unit!r} at {series.time[rows[0]]:g} lies far off the path{others}. "
            "Check it, and drop it only if it is faulty"
            + ("." if choice.process == AUTO else "; for real jumps, try process='gamma'.")
        )


def beyond(group: GroupPath, ages: Floats, oldest: Floats | float) -> list[str]:
    """For answers at these ages, where the readings reach as far as `oldest`."""
    if group.fit is None:
        return [""] * len(ages)
    rests = "the form of the path" + " and on the stress law" * bool(group.series.laws)
    sentences = [
        "",
        f"This lies beyond the last reading, so it rests on {rests}.",
        f"This lies far beyond the last reading, so it rests on {rests}.",
        "This is a claim about all time beyond the last reading, and a slow drift could still end in "
        "failure.",
    ]
    reach = ages / oldest
    return [
        sentences[code] for code in (reach > 1 + 1e-9).astype(int) + (reach > _FAR_BEYOND) + np.isinf(ages)
    ]


def outside_the_stresses(group: GroupPath, stress: Floats) -> str:
    tested, asked = group.series.stress[:-1], stress[:-1, None]
    outside = (asked < tested).all(axis=1) | (asked > tested).all(axis=1)
    return "No unit was tested at such a stress." * bool(group.fit is not None and outside.any())
