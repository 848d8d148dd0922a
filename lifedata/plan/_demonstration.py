"""Tests that demonstrate a reliability or an MTBF, and what a finished test has shown."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import MOST_SEARCHES, Level, Numbers, Sides
from lifedata._special import special
from lifedata.plan._counts import SLACK, binomial_pass, poisson_pass
from lifedata.plan._grid import (
    MOST_ROWS,
    Optional,
    combinations,
    counting,
    least_whole,
    not_negative,
    only_unknown,
    percentage,
    positive,
    probability,
    table,
    whole,
)
from lifedata.plan._scatter import Scatter

_MOST_FAILURES = 2000  # that are tried, one by one, to meet both risks


@public(texts.PLANS)
def demonstration(
    *,
    reliability: Optional = None,
    confidence: Optional = None,
    units: Optional = None,
    test_lives: Optional = None,
    failures: Optional = 0,
    shape: Optional = None,
    log10_sd: Optional = None,
    cv: Optional = None,
    acceleration: Numbers = 1,
    margin: Optional = None,
    margin_sd: Optional = None,
    life: Optional = None,
    duration: Optional = None,
    true_reliability: Optional = None,
    b_life: Optional = None,
    percent: Optional = None,
    mean_life: Optional = None,
    true_life: Optional = None,
    producer_risk: Optional = None,
    service_scatter: Optional = None,
) -> pd.DataFrame:
    """A pass/fail test with at most `failures`, solved for the one thing left out.

    That is `units`, the target, `confidence`, or with `failures=None` the failures allowed. If all are
    given, it is the test's length.

    Parameters
    ----------
    failures
        The most failures that pass. None solves for them.
    margin
        How far the test goes beyond the rating of a normal strength.
    margin_sd
        The standard deviation of that strength.
    true_reliability
        The reliability of a good design, for `pass_probability`.
    b_life
        Or the target as a B-life.
    percent
        The percent of that B-life, by default 10. Give it and `duration` to solve the B-life.
    mean_life
        Or the target as a mean life.
    true_life
        Or its true B-life or mean life.
    producer_risk
        The most chance that this design may fail the test. `failures` is raised until that is met too.
    service_scatter
        Its value in service, if that is not the one on test.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with what was solved, `true_consumer_risk` and
        `pass_probability`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.demonstration(reliability=[0.9, 0.95, 0.99], confidence=0.9)["units"].tolist()
    [22, 45, 230]
    """
    grid = combinations(
        locals(),
        MOST_ROWS if producer_risk is None else MOST_SEARCHES // 10,
        reliability=probability,
        confidence=probability,
        units=counting,
        test_lives=positive,
        failures=whole,
        shape=positive,
        log10_sd=positive,
        cv=positive,
        acceleration=positive,
        margin=not_negative,
        margin_sd=positive,
        life=positive,
        duration=positive,
        true_reliability=probability,
        b_life=positive,
        percent=percentage,
        mean_life=positive,
        true_life=positive,
        producer_risk=probability,
        service_scatter=positive,
    )
    test = _PassFail(grid)
    test.solve()
    if producer_risk is not None:
        test.meet_producer_risk()
    true_risk = test.risk if test.unknown == "reliability" else test.pass_chance(test.shown)
    life, none = grid.duration / test.lives if test.solves_life else test.life, test.failures < 0
    frame = table(
        "demonstration",
        grid,
        ("units",) if failures is None else ("units", "failures"),
        units=test.units,
        failures=test.failures,
        test_lives=test.lives,
        duration=test.lives * life,
        reliability=test.shown,
        confidence=1 - true_risk if test.unknown == "confidence" else grid.confidence,
        true_consumer_risk=np.where(none, np.nan, true_risk),
        pass_probability=np.where(none, np.nan, test.pass_chance(test.good(life))),
    )
    mean = np.where(np.isnan(grid.mean_life), life * test.scatter.mean_lives(special.ndtri(test.shown)), life)
    frame = frame.assign(life=life, b_life=life, percent=100 * (1 - test.shown), mean_life=mean)
    if failures is None:
        frame["failures"] = frame["failures"].astype("Int64").mask(none)
    return frame.assign(note=np.where(none, "Even with no failure, so few units do not show this.", ""))


def _given(values: Floats) -> bool:
    return not np.isnan(values).all()


class _PassFail:
    """Each array has a value for each combination."""

    def __init__(self, grid: SimpleNamespace) -> None:
        self._grid, self.scatter = grid, Scatter(grid)
        self.units, self.failures, self.risk = grid.units, grid.failures, 1 - grid.confidence
        self.shown, self.life = self._target()
        if _given(grid.margin) != _given(grid.margin_sd):
            raise ValueError("A harsher test needs both margin and margin_sd.")
        self._harsher = np.nan_to_num(grid.margin / grid.margin_sd)
        parts = {"units": self.units, "reliability": self.shown, "confidence": self.risk}
        parts |= {} if _given(self.failures) else {"failures": self.failures}
        complete, lifeless = all(map(_given, parts.values())), _given(grid.duration) and not _given(self.life)
        self.solves_life = lifeless and complete and self.scatter.law is not None
        if lifeless and not _given(self.shown) and self.scatter.law is not None:
            self.life = grid.duration  # for the mean life that was shown
        elif _given(grid.duration) and (_given(grid.test_lives) or (lifeless and not self.solves_life)):
            raise ValueError("Give the test's length as test_lives, or as duration together with life.")
        self.lives = np.fmax(grid.test_lives, grid.duration / self.life)
        self.lives = self.lives if complete else np.nan_to_num(self.lives, nan=1.0)
        parts["test_lives"] = self.lives
        self.unknown = only_unknown(**{name: _given(own) or None for name, own in parts.items()})
        _check_some_survive(self.units, self.failures)

    def _target(self) -> tuple[Floats, Floats]:
        grid = self._grid
        for names in (
            ("life", "b_life", "mean_life"),
            ("reliability", "percent", "mean_life"),
            ("true_reliability", "true_life"),
        ):
            if len(both := [name for name in names if _given(getattr(grid, name))]) > 1:
                raise ValueError(f"{both[0]} and {both[1]} say the same thing in two ways. Give only one.")
        if _given(grid.mean_life):
            if self.scatter.law is None:
                raise ValueError(
                    "A mean life needs the scatter of life: give shape (1 if the rate is constant), "
                    "log10_sd or cv."
                )
            return special.ndtr(self.scatter.score_of_mean()), grid.mean_life
        percent = np.nan_to_num(grid.percent, nan=10) if _given(grid.b_life) else grid.percent
        shown = grid.reliability if _given(grid.reliability) else 1 - percent / 100
        return shown, np.fmax(grid.life, grid.b_life)

    def good(self, life: Floats) -> Floats:
        """The reliability of the good design."""
        if not _given(self._grid.true_life):
            return self._grid.true_reliability
        if not _given(life):
            raise ValueError("true_life is held against life, b_life or mean_life. Give that too.")
        return special.ndtr(self.scatter.later(special.ndtri(self.shown), life / self._grid.true_life))

    def _fails(self, reliability: Floats) -> Floats:
        score = special.ndtri(reliability) - self._harsher
        return special.ndtr(-self.scatter.in_test(score, self.lives * self._grid.acceleration))

    def pass_chance(self, reliability: Floats) -> Floats:
        return binomial_pass(self.failures, self.units, self._fails(reliability))

    def solve(self) -> None:
        allowed, risk, faster = self.failures, self.risk * SLACK, self._grid.acceleration
        if self.unknown == "units":
            chance = self._fails(self.shown)
            self.units = least_whole(lambda n: binomial_pass(allowed, n, chance) <= risk, allowed + 1)
        elif self.unknown == "failures":
            chance, units = self._fails(self.shown), self.units
            too_many = least_whole(
                lambda c: (c >= units) | (binomial_pass(c, units, chance) > risk), 0 * units
            )
            self.failures = too_many - 1
        elif self.unknown != "confidence":
            in_test = -special.ndtri(special.betainccinv(allowed + 1, self.units - allowed, self.risk))
            if self.unknown == "reliability":
                self.shown = special.ndtr(
                    self.scatter.in_service(in_test, self.lives * faster) + self._harsher
                )
            else:
                self.lives = (
                    self.scatter.lives_between(special.ndtri(self.shown) - self._harsher, in_test) / faster
                )

    def meet_producer_risk(self) -> None:
        good = self.good(self.life)
        if self.unknown not in ("units", "test_lives") or self.solves_life or not _given(good):
            raise ValueError(
                "producer_risk needs the good design, as true_reliability or true_life, and solves for the "
                "units or the test's length. Leave one of those two out."
            )
        if (good <= self.shown).any():
            raise ValueError(
                "The good design must be better than the target. Raise true_reliability or true_life."
            )
        for _ in range(_MOST_FAILURES):
            if not (short := 1 - self.pass_chance(good) > self._grid.producer_risk * SLACK).any():
                return
            self.failures = self.failures + short
            if self.unknown == "test_lives" and (self.failures >= self.units).any():
                raise ValueError(
                    "So few units cannot meet both risks, however long they run. Raise units, or a risk."
                )
            self.solve()
        raise ValueError(
            f"Meeting both risks takes over {_MOST_FAILURES:,} failures: the good design is too near the "
            "target."
        )


@public(texts.PLANS)
def mtbf_demonstration(
    *,
    mtbf: Optional = None,
    confidence: Optional = None,
    total_time: Optional = None,
    failures: Numbers = 0,
    units: Optional = None,
    duration: Optional = None,
    acceleration: Numbers = 1,
    true_mtbf: Optional = None,
) -> pd.DataFrame:
    """A fixed-time test of a constant failure rate, solved for `mtbf`, `confidence` or `total_time`.

    Parameters
    ----------
    mtbf
        The target.
    total_time
        The units times their `duration`, failed units being replaced. Give both in its place, or one beside
        it to have the other solved.
    true_mtbf
        That of a good design, for `pass_probability`.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with what was solved, `true_consumer_risk` and
        `pass_probability`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.mtbf_demonstration(mtbf=200, confidence=0.8)["total_time"].round(3).tolist()
    [321.888]
    """
    grid = combinations(
        locals(),
        mtbf=positive,
        confidence=probability,
        total_time=positive,
        failures=whole,
        units=counting,
        duration=positive,
        acceleration=positive,
        true_mtbf=positive,
    )
    time, spelt_out = grid.total_time, units is not None and duration is not None
    if spelt_out:
        if total_time is not None:
            raise ValueError("total_time is units times duration. Give at most two of the three.")
        time = grid.units * grid.duration
    unknown = only_unknown(mtbf=mtbf, confidence=confidence, total_time=time if spelt_out else total_time)
    expected = special.gammaincinv(grid.failures + 1, grid.confidence)
    if unknown == "total_time":
        time = expected * grid.mtbf / grid.acceleration
    count = grid.units
    if units is None:
        count = np.ones(len(time)) if duration is None else np.ceil(time / grid.duration / SLACK)
    if duration is not None and total_time is None:  # a time that was given is not rounded up to whole units
        time = count * grid.duration
    exposure = time * grid.acceleration
    shown = exposure / expected if unknown == "mtbf" else grid.mtbf
    risk = poisson_pass(grid.failures, exposure / shown)
    return table(
        "mtbf_demonstration",
        grid,
        ("units", "failures"),
        total_time=time,
        units=count,
        duration=time / count,
        failures=grid.failures,
        mtbf=shown,
        confidence=1 - risk if unknown == "confidence" else grid.confidence,
        true_consumer_risk=risk,
        pass_probability=poisson_pass(grid.failures, exposure / grid.true_mtbf),
    )


@public(texts.PLANS)
def binomial_bounds(
    *, units: Numbers, failures: Numbers = 0, confidence: Numbers = 0.90, sides: Sides = "two"
) -> pd.DataFrame:
    """Exact (Clopper-Pearson) bounds on reliability from a finished pass/fail test.

    Parameters
    ----------
    failures
        The units that failed.
    confidence
        The level of the bounds, as a share.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `estimate`, `conf_low` and `conf_high`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.binomial_bounds(units=3, failures=1, sides="lower")["conf_low"].round(4).tolist()
    [0.1958]
    """
    grid = combinations(locals(), units=counting, failures=whole, confidence=probability)
    _check_some_survive(grid.units + 1, grid.failures)
    level, passed = Level(0.9, sides), grid.units - grid.failures
    tail = (1 - grid.confidence) / (2 if sides == "two" else 1)
    return table(
        None,
        grid,
        ("units", "failures"),
        estimate=passed / grid.units,
        conf_low=np.where(
            level.has_lower & (passed > 0), special.betaincinv(passed, grid.failures + 1, tail), 0.0
        ),
        conf_high=np.where(
            level.has_upper & (grid.failures > 0), special.betainccinv(passed + 1, grid.failures, tail), 1.0
        ),
    )


def _check_some_survive(units: np.ndarray, failures: np.ndarray) -> None:
    if (failures >= units).any():
        raise ValueError(
            "There are too many failures for the number of units. Lower failures, or raise units."
        )
