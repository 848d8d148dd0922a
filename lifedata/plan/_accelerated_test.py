"""Plans for an accelerated life test."""

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import DEFAULT_SEED, Level, Numbers, as_numbers, check_whole
from lifedata._special import special
from lifedata.analyses.common import questions
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Selection
from lifedata.analyses.regression.covariates import Covariates, StressLaws
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.models import Lognormal, Weibull
from lifedata.models.kernels import EXTREME_VALUE, NORMAL
from lifedata.models.stand_ins import StandIn
from lifedata.plan._counts import binomial_pass
from lifedata.plan._grid import (
    Check,
    Optional,
    combinations,
    counting,
    finite,
    only_unknown,
    percentage,
    positive,
    probability,
)
from lifedata.plan._stress_levels import Planned, best_plan
from lifedata.records import Records

_MOST_LEVELS, _MOST_SIMULATIONS, _MOST_UNITS = 20, 10_000, 10**9
_LARGE_SAMPLE = 100  # expected failures at the level with fewest, beyond which the square-root law holds
_MOST_FAILURES = 2000  # in one simulated test
_OFF, _RISKY = 1.15, 0.05


@public(texts.PLANS)
def accelerated_test(
    model: Weibull | Lognormal | StandIn | None = None,
    *,
    use: float,
    duration: float,
    highest: float | None = None,
    law: str | None = None,
    effect: float | None = None,
    fail_at_use: float | None = None,
    fail_at_highest: float | None = None,
    shape: float | None = None,
    sigma: float | None = None,
    levels: Numbers = 2,
    shares: Optional = None,
    units: int | None = None,
    ratio: float | None = None,
    percent: float = 10,
    confidence: float = 0.90,
    middle_share: float = 0.2,
    least_failures: int = 3,
    temperature_unit: str | None = None,
    simulations: int = 1000,
    seed: int = DEFAULT_SEED,
) -> pd.DataFrame:
    """The stresses at which to test, a row for each, and how precise a B-life at use will then be.

    Parameters
    ----------
    model
        Your guess at the life in use, a Weibull or a Lognormal. Or a `Fitted` on one stress, which supplies
        the law and its effect too.
    use
        The stress in use.
    duration
        The time at which the test stops.
    highest
        The highest stress that may be tested.
    law
        A stress law of `regression`.
    effect
        The law's activation energy, exponent or slope.
    fail_at_use
        For no `model`: the share that fails by `duration` in use.
    fail_at_highest
        Or the share that fails by `duration` at `highest`.
    shape
        For no `model`: a Weibull shape.
    sigma
        Or a lognormal sigma.
    levels
        2 for the best plan; 3 for a compromise, which can check the law; or a list of your own stresses.
    shares
        For your own stresses, their shares of the units. By default they are equal.
    units
        The units in all.
    ratio
        Or the wanted ratio of the upper to the lower bound, for which they are solved.
    percent
        The B-life that is to be estimated.
    confidence
        The level of its two bounds.
    middle_share
        The share of units halfway up, in a compromise.
    least_failures
        `too_few_probability` is the chance that some level has fewer.
    temperature_unit
        Temperatures are in Celsius, unless a fit or this says otherwise.
    simulations
        The tests that are fitted to check the large-sample figure; 0 for none.

    Returns
    -------
    DataFrame
        A row for each level: its `stress`, `share`, `units` and `expected_failures`; and the whole plan's
        `total_units`, `b_life`, `ratio` and `too_few_probability`.

    Examples
    --------
    >>> import lifedata
    >>> guess = {"law": "arrhenius", "fail_at_use": 0.001, "fail_at_highest": 0.9, "shape": 1 / 0.6}
    >>> found = lifedata.plan.accelerated_test(use=50, highest=120, duration=183, units=300, **guess)
    >>> found[["stress", "units", "expected_failures", "std_error", "simulated_std_error"]].round(2)
       stress  units  expected_failures  std_error  simulated_std_error
    0   94.65    212              37.76       0.38                  0.4
    1  120.00     88              79.20       0.38                  0.4
    """
    checks = dict.fromkeys(("use", "highest", "effect"), finite)
    checks |= dict.fromkeys(("duration", "shape", "sigma", "ratio"), positive)
    checks |= dict.fromkeys(("fail_at_use", "fail_at_highest", "confidence", "middle_share"), probability)
    checks |= {"units": counting, "least_failures": counting, "percent": percentage}
    given = _numbers(locals(), checks)
    only_unknown(units=units, ratio=ratio)
    check_whole("simulations", simulations, least=0, most=_MOST_SIMULATIONS)
    stress = as_numbers("levels", levels, _MOST_LEVELS)
    if own_plan := len(stress) > 1:
        given.highest = stress[np.abs(stress - use).argmax()] if highest is None else highest
    elif stress[0] not in (2, 3) or highest is None or shares is not None:
        raise ValueError("Give highest=, with levels=2 or 3; or list your own levels, with their shares.")
    if given.ratio <= 1 or middle_share > 0.9:
        raise ValueError(
            "ratio is the upper bound over the lower, so it is above 1; middle_share is at most 0.9."
        )

    with np.errstate(all="ignore"):
        planned = _planning_values(model, law, temperature_unit, given)
        if own_plan:
            weights = _own_shares(stress, shares, given)
        else:
            stress, weights = best_plan(
                planned, given.highest, duration, percent, middle_share * (stress[0] == 3)
            )
        information, chance = planned.information(stress, duration), planned.fail_chance(stress, duration)
        if planned.std_error(information, weights, percent) > 1e4:
            raise ValueError("Next to no unit would fail in this test. Lengthen it, or raise its stresses.")
        reach = -2 * special.ndtri((1 - confidence) / 2)
        counts = _whole_units(planned, information, weights, given, np.log(given.ratio) / reach)
        error = planned.std_error(information, counts, percent)
        simulated, lost = _simulated(
            planned, stress, counts, given, simulations, check_whole("seed", seed, least=0)
        )
    too_few = 1 - np.prod(
        np.where(counts < least_failures, 0, 1 - binomial_pass(given.least_failures - 1, counts, chance))
    )
    at_use = stress[0] == use and not own_plan and counts[0] * chance[0] >= least_failures
    sentences = {
        "Testing at use is nearly as good, since enough units fail there.": at_use,
        "Two levels cannot show whether the stress law holds.": len(set(stress)) == 2,
        "Simulated tests are less precise than the large-sample figure says.": simulated > _OFF * error,
        "A level may well have too few failures. Add units, or raise its stress.": too_few > _RISKY,
    }
    return pd.DataFrame(
        {
            "stress": stress,
            "share": weights,
            "units": counts.astype(np.int64),
            "failure_probability": chance,
            "expected_failures": counts * chance,
            "total_units": int(counts.sum()),
            "b_life": np.exp(planned.at_use + planned.sigma * planned.score(percent)),
            "std_error": error,
            "ratio": np.exp(min(reach * error, 700)),
            "simulated_std_error": simulated,
            "too_few_probability": too_few,
            "no_estimate_probability": lost,
            "effect": planned.effect,
            "percent": float(percent),
            "confidence": confidence,
            "note": " ".join(sentence for sentence, holds in sentences.items() if holds),
        }
    )


def _numbers(arguments: Mapping[str, object], checks: Mapping[str, Check]) -> SimpleNamespace:
    if listed := [name for name in checks if np.array(arguments[name], object).ndim]:
        raise ValueError(f"{listed[0]} is one number here, since a plan has a row for each level.")
    return SimpleNamespace(**{name: own[0] for name, own in vars(combinations(arguments, **checks)).items()})


def _planning_values(
    model: object, law: str | None, temperature_unit: str | None, given: SimpleNamespace
) -> Planned:
    known = [name for name in ("fail_at_use", "shape", "sigma") if not np.isnan(getattr(given, name))]
    effects = [name for name in ("effect", "fail_at_highest") if not np.isnan(getattr(given, name))]
    if isinstance(model, StandIn):
        if known or effects or law is not None or temperature_unit is not None:
            raise ValueError(
                "A fit supplies the law, its effect and the life. Leave those out, or pass "
                "fit.model(use=...)."
            )
        assert isinstance(model._selection, Selection)
        planned = _from_fit(model._selection, given)
    else:
        if law is None or len(effects) != 1:
            raise ValueError("Give law=, such as 'arrhenius', and either its effect= or fail_at_highest=.")
        laws = StressLaws({"stress": law}, temperature_unit or "celsius")
        if isinstance(model, Weibull | Lognormal) and not known:
            planned = Planned(laws, given.use, model._kernel, model._spread, model._location, given.effect)
        elif model is None and len(known) == 2 and known[0] == "fail_at_use":
            kernel, spread = (EXTREME_VALUE, 1 / given.shape) if "shape" in known else (NORMAL, given.sigma)
            planned = Planned(laws, given.use, kernel, spread, effect=given.effect)
            planned = replace(
                planned, at_use=np.log(given.duration) - spread * planned.score(100 * given.fail_at_use)
            )
        else:
            raise ValueError(
                "Give the life in use as a Weibull or a Lognormal; or as fail_at_use=, with shape= or sigma=."
            )
        if effects == ["fail_at_highest"]:
            there = np.log(given.duration) - planned.sigma * planned.score(100 * given.fail_at_highest)
            x, offset = planned.moves(np.array([given.highest]))[:, 0]
            planned = replace(planned, effect=(there - planned.at_use - offset) / x)
    if not planned.location(np.array([given.highest]))[0] < planned.at_use or given.highest == given.use:
        raise ValueError(
            "With these planning values, life is no shorter at the highest stress than in use. Check them: "
            "an activation energy or an exponent is positive, and a slope negative."
        )
    return planned


def _from_fit(chosen: Selection, given: SimpleNamespace) -> Planned:
    fit = chosen.fit
    laws = fit.given.basis if isinstance(fit, RegressionFit) else None
    if not isinstance(laws, StressLaws) or len(laws.laws) != 1 or fit.name not in ("weibull", "lognormal"):
        raise ValueError(
            "The fit must be a Weibull or a lognormal on one stress, as from "
            "fitted(stress={'celsius': 'arrhenius'}). For another, pass fit.model() with law= and effect=."
        )
    here, there = (
        chosen.narrowed(use={laws.variables[0]: own}).model() for own in (given.use, given.highest)
    )
    assert isinstance(here, Weibull | Lognormal) and isinstance(there, Weibull | Lognormal)
    planned = Planned(laws, given.use, here._kernel, here._spread, here._location)
    x, offset = planned.moves(np.array([given.highest]))[:, 0]
    return replace(planned, effect=(there._location - here._location - offset) / x)


def _own_shares(stress: Floats, shares: Optional, given: SimpleNamespace) -> Floats:
    weights = np.ones(len(stress)) if shares is None else as_numbers("shares", shares)
    finite("levels", stress)
    positive("shares", weights)
    if len(weights) != len(stress) or len(set(stress)) < len(stress):
        raise ValueError("levels must be different stresses, and shares must have one value for each.")
    if ((stress - given.highest) * (given.highest - given.use) > 0).any():
        raise ValueError("A level lies beyond highest. Lower it, or raise highest.")
    return weights / weights.sum()


def _whole_units(
    planned: Planned, information: Floats, shares: Floats, given: SimpleNamespace, wanted: float
) -> Floats:
    def dealt(total: float) -> Floats:
        """By the largest remainders, and at least one at each level."""
        counts = np.maximum(np.floor(total * shares + 1e-9), 1)
        while counts.sum() != total:
            over, adding = counts - total * shares, counts.sum() < total
            counts[over.argmin() if adding else np.where(counts > 1, over, -np.inf).argmax()] += (
                1 if adding else -1
            )
        return counts

    total = (
        given.units
        if np.isnan(wanted)
        else np.ceil((planned.std_error(information, shares, given.percent) / wanted) ** 2)
    )
    total = total if np.isnan(wanted) else max(total, len(shares) + 1)
    check_whole("The number of units", int(min(total, 2.0**62)), least=len(shares) + 1, most=_MOST_UNITS)
    while planned.std_error(information, dealt(total), given.percent) > wanted:
        total += 1
    return dealt(total)


def _simulated(
    planned: Planned, stress: Floats, counts: Floats, given: SimpleNamespace, simulations: int, seed: int
) -> tuple[float, float]:
    """The standard deviation of the log B-life in simulated tests, and the share of them with no estimate."""
    if not simulations:
        return np.nan, np.nan
    random, chance = np.random.default_rng(seed), planned.fail_chance(stress, given.duration)
    fewer = min(1.0, _LARGE_SAMPLE / (counts * chance).min(), _MOST_FAILURES / (counts @ chance))
    units, logs = np.ceil(counts * fewer).astype(np.int64), []
    name, dist = planned.laws.variables[0], "weibull" if planned.kernel is EXTREME_VALUE else "lognormal"
    for size in map(len, np.array_split(np.arange(simulations), simulations // 250 + 1)):
        failed = random.binomial(units, chance, (size, len(units))).ravel()
        cell = np.arange(len(failed)).repeat(failed + 1)  # each ends in a row of its run-outs
        level, running = cell % len(units), np.diff(cell, append=len(failed)) > 0
        scores = planned.kernel.from_log_sf(
            np.log1p(-(1 - random.random(len(cell))) * chance[level].clip(0, 1 - 1e-16))
        )
        ages = np.where(
            running, given.duration, np.exp(planned.location(stress)[level] + planned.sigma * scores)
        )
        count = np.where(running, units[level] - failed[cell], 1.0)
        offsets, keys = (
            (cell // len(units)).searchsorted(np.arange(size + 1)),
            pd.DataFrame({"test": range(size)}),
        )
        records = Records(
            ages, np.where(running, np.inf, ages), count, None, offsets, keys, None, pd.RangeIndex(len(ages))
        )
        values = pd.DataFrame({name: stress[level]})
        fit = RegressionFit(
            records, Covariates(planned.laws, values, planned.laws.columns(values)), dist, None
        )
        found = fit.answers(
            questions.b_life(given.percent), Request(Level(0.9), None), fit.conditions({name: given.use})
        )
        logs.append(np.log(found.estimate[:, 0]))
    found_logs = np.concatenate(logs)
    kept = found_logs[np.isfinite(found_logs)]
    spread = kept.std(ddof=1) * np.sqrt(units.sum() / counts.sum()) if len(kept) > 1 else np.nan
    return spread, 1 - len(kept) / simulations
