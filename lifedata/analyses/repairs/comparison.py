"""One group's mean cumulative function against another's."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level
from lifedata._special import special
from lifedata.analyses.common.tidy import stacked_frame
from lifedata.analyses.fleet.units import places_among
from lifedata.analyses.repairs.counts import mcf_columns, spells_of
from lifedata.errors import DataError
from lifedata.inference.nonparametric.cumulative import FEW_UNITS, Spells
from lifedata.records.columns import list_labels
from lifedata.records.repairs import Histories
from lifedata.records.units import as_ages


def difference_table(histories: Histories, at: object, reference: object, level: Level) -> pd.DataFrame:
    keys = histories.keys
    if len(keys) < 2:
        raise DataError(
            "A comparison needs at least two groups. Name the column that tells them apart in by=."
        )
    names = [row[0] if len(row) == 1 else tuple(row) for row in keys.astype(object).to_numpy().tolist()]
    asked = list(reference) if isinstance(reference, tuple | list) else [reference]
    if (place := 0 if reference is None else int(places_among(keys, [asked])[0])) < 0:
        raise ValueError(f"There is no group {reference!r}. The groups are {list_labels(names)}.")
    others, base = [own for own in range(len(keys)) if own != place], histories.of_group(place)
    with np.errstate(all="ignore"):
        tables = [_rows(histories.of_group(own), base, str(names[place]), at, level) for own in others]
    return stacked_frame(keys.iloc[others].reset_index(drop=True), tables)


def _rows(own: Histories, base: Histories, name: str, at: object, level: Level) -> dict[str, object]:
    ends = np.concatenate([own.begin, own.time, base.begin, base.time])
    pair = spells_of(own, ends), spells_of(base, ends)
    if at is None:
        well = np.all([one.watched >= min(FEW_UNITS, one.watched.max()) for one in pair], axis=0)
        both = well if well.any() else (pair[0].watched > 0) & (pair[1].watched > 0)
        ages = pair[0].ages[both].max(initial=0, keepdims=True)
    else:
        ages = as_ages("at", at, own.time_unit)
    # Each bound of the difference takes one bound from each group, so both of theirs are needed.
    two_sided = Level(1 - 2 * min(level.tail, 0.499))
    first, second = (pd.DataFrame(mcf_columns(one, ages, two_sided)) for one in (own, base))
    estimate = first["estimate"] - second["estimate"]
    low = estimate - np.hypot(first["estimate"] - first["conf_low"], second["conf_high"] - second["estimate"])
    high = estimate + np.hypot(
        first["conf_high"] - first["estimate"], second["estimate"] - second["conf_low"]
    )
    statistic, p_value = _test(*pair)
    statuses = np.array([first["status"], second["status"]])
    status = np.select(
        [estimate.isna(), (statuses == "incomplete").any(axis=0), (statuses == "no_failures").all(axis=0)],
        ["not_applicable", "incomplete", "no_failures"],
        "ok",
    )
    sentences = (
        " ".join(notes).replace(". ", ".\n").split("\n")
        for notes in zip(first["note"], second["note"], strict=True)
    )
    return {
        "reference": name,
        "time": ages,
        "term": "mcf_difference" if own.cost is None else "cost_difference",
        "estimate": estimate.to_numpy(),
        "std_error": np.hypot(first["std_error"], second["std_error"]).to_numpy(),
        "conf_low": (low if level.has_lower else estimate - np.inf).to_numpy(),
        "conf_high": (high if level.has_upper else estimate + np.inf).to_numpy(),
        "confidence": float(level.confidence),
        "bounds": "poisson" if min(one.units for one in pair) < FEW_UNITS else "robust",
        "statistic": statistic,
        "p_value": p_value,
        "status": status,
        "note": [" ".join(dict.fromkeys(filter(None, map(str.strip, row)))) for row in sentences],
        "at_risk": first["at_risk"].to_numpy(),
        "reference_at_risk": second["at_risk"].to_numpy(),
    }


def _test(first: Spells, second: Spells) -> tuple[float, float]:
    """Lawless and Nadeau's weighted sum of the differences in the rises, over its standard error.

    It keeps to the ages at which both groups have enough units, or else assumes Poisson processes.
    """
    both = (first.watched + second.watched).clip(1)
    weight = first.watched * second.watched / both
    well = np.minimum(first.watched, second.watched) >= FEW_UNITS
    if not well.any():
        statistic = (
            weight @ (first.rises - second.rises) / np.sqrt(weight / both @ (first.squares + second.squares))
        )
        return statistic, 2 * special.ndtr(-abs(statistic))
    weight = weight * well
    score, matter = weight @ (first.rises - second.rises), weight * (first.rises + second.rises)
    units = np.array([matter @ one.watched / matter.sum() for one in (first, second)])
    variances: Floats = np.array(
        [one.deviations(weight / one.watched.clip(1))[0][-1] for one in (first, second)]
    )
    variances = variances * units / (units - 1)
    freedom = variances.sum() ** 2 / (variances**2 / (units - 1)).sum()
    statistic = score / np.sqrt(variances.sum())
    return statistic, 2 * special.stdtr(freedom, -abs(statistic))
