"""A stopping rule on failures against exposure (total time, or units tested), and its exact outcome."""

import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special

# A row of a plan's frame: its kind as text under "plan", and the counts and numbers of that kind.
PlanRow: TypeAlias = Mapping[str, Any]

PASS_FAIL = ("acceptance", "sequential")
RULED = (*PASS_FAIL, "mtbf_acceptance", "mtbf_demonstration", "sequential_mtbf", "two_stage")

_UNDECIDED = 1e-13
_MOST_FAILURES = 200_000
_MOST_STEPS = 1_000_000  # failures followed, over all the plans and truths of one call


@dataclass(frozen=True)
class Rule:
    """With m failures: accept on reaching `accept_at(m)`; reject if failure m comes by `reject_by(m)`."""

    plan: PlanRow

    @property
    def by_units(self) -> bool:
        return self.plan["plan"] in PASS_FAIL

    @property
    def exposure(self) -> str:
        return "units" if self.by_units else "total_time"

    @property
    def is_sequential(self) -> bool:
        return self.plan["plan"].startswith("sequential")

    @property
    def allowed(self) -> float:
        """The most failures with which the test can be accepted."""
        return self.plan["failures" if self.plan["plan"] == "mtbf_demonstration" else "allowed_failures"]

    @property
    def longest(self) -> float:
        """About the failures after which no chance of going on is left.

        Between lines that are w failures apart, that chance falls by the factor e every w**2 / 5 failures.
        """
        if not self.is_sequential:
            return self.allowed
        apart = (self.plan["accept_intercept"] - self.plan["reject_intercept"]) / self.plan["slope"]
        scatter = max(1 - 1 / self.plan["slope"], 1e-9) if self.by_units else 1.0
        return min(self.allowed, -np.log(_UNDECIDED) * apart**2 / 5 / scatter + apart)

    def accept_at(self, failures: Floats) -> Floats:
        plan = self.plan
        if self.is_sequential:
            line = plan["accept_intercept"] + plan["slope"] * failures
            longest = plan["max_units" if self.by_units else "max_time"]
            ends = np.minimum(np.ceil(line - 1e-9) if self.by_units else line, longest)
        elif plan["plan"] == "two_stage":
            ends = np.where(failures <= plan["first_allowed"], plan["first_time"], plan["second_time"])
        else:
            ends = np.full(failures.shape, float(plan[self.exposure]))
        return np.where(failures <= self.allowed, ends, np.inf)

    def reject_by(self, failures: Floats) -> Floats:
        plan, ends = self.plan, np.full(failures.shape, -np.inf)
        if self.is_sequential:
            line = plan["reject_intercept"] + plan["slope"] * failures
            ends = np.floor(line + 1e-9) if self.by_units else line
        elif plan["plan"] == "two_stage":
            ends = np.where(failures >= plan["first_reject"], plan["first_time"], ends)
        return np.where(failures <= self.allowed, ends, np.inf)

    def outcome(self, quality: float) -> tuple[float, float, float]:
        """The chance of accepting, and the expected failures and exposure, at a true reliability or MTBF.

        The chances of each number of failures are carried from one corner of the boundaries to the next.
        """
        rate = 1 - quality if self.by_units else self.plan.get("acceleration", 1.0) / quality
        alive, least, now, accepted, failures = np.ones(1), 0, 0.0, 0.0, 0.0
        accepts: list[float] = []
        rejects: list[float] = []
        steps: dict[tuple[int, float], tuple[Floats, Floats]] = {}
        while alive.sum() > _UNDECIDED:
            while len(rejects) <= least + 1 or rejects[-1] <= now:
                counts = np.arange(2.0 * len(rejects) + 64)
                accepts, rejects = self.accept_at(counts).tolist(), self.reject_by(counts).tolist()
            fatal = bisect.bisect(rejects, now)
            until, room = min(accepts[least], rejects[fatal]), fatal - least
            # Along straight lines, the same few steps come again and again.
            step = room, float(f"{until - now:.7g}")
            if step not in steps:
                if len(steps) > 1000:
                    steps.clear()
                beyond = self._more_than(np.arange(room), until - now, rate)
                chances = -np.diff(beyond, prepend=1.0)
                steps[step] = beyond.cumsum()[::-1].copy(), chances[: 1 + np.count_nonzero(beyond > 1e-30)]
            expected, chances = steps[step]
            failures += float(alive @ expected[: len(alive)])
            alive, now = np.convolve(alive, chances)[:room], until
            passed = min(bisect.bisect(accepts, now) - least, room)
            if passed:
                accepted, alive, least = accepted + alive[:passed].sum(), alive[passed:], least + passed
        # Wald's identity.
        return accepted, failures, failures / rate

    def _more_than(self, counts: Floats, exposure: float, rate: float) -> Floats:
        if self.by_units:
            return np.where(
                counts < exposure, special.betainc(counts + 1, np.maximum(exposure - counts, 1), rate), 0.0
            )
        return special.gammainc(counts + 1, exposure * rate)


def check_work(rules: list[Rule], truths: int) -> None:
    """Exact risks follow every number of failures that the test may reach."""
    if max(rule.longest for rule in rules) > _MOST_FAILURES:
        raise ValueError(
            f"This plan may run to over {_MOST_FAILURES:,} failures, the most that are followed. Part good "
            "and bad further, or lower allowed_failures."
        )
    if (
        truths * sum(rule.longest if rule.is_sequential else 1 + rule.longest / 100 for rule in rules)
        > _MOST_STEPS
    ):
        raise ValueError(
            f"Over all its plans and truths, one call follows at most {_MOST_STEPS:,} failures. Ask for "
            "fewer, or part good and bad further."
        )
