"""A stopping rule on failures against exposure (total time, or units tested), and its exact outcome."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special

PASS_FAIL = ("acceptance", "sequential")
RULED = (*PASS_FAIL, "mtbf_acceptance", "mtbf_demonstration", "sequential_mtbf", "two_stage")

_UNDECIDED = 1e-13
_MOST_FAILURES = 200_000


@dataclass(frozen=True)
class Rule:
    """With m failures: accept on reaching `accept_at(m)`; reject if failure m comes by `reject_by(m)`."""

    plan: Mapping[str, Any]  # a row of a plan's frame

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
        accepts = rejects = np.empty(0)
        while alive.sum() > _UNDECIDED:
            while len(rejects) <= least + 1 or rejects[-1] <= now:
                if len(rejects) > _MOST_FAILURES:
                    raise ValueError("This plan runs to too many failures. Part good and bad further.")
                counts = np.arange(2.0 * len(rejects) + 64)
                accepts, rejects = self.accept_at(counts), self.reject_by(counts)
            fatal = int(rejects.searchsorted(now, "right"))
            until, room = min(accepts[least], rejects[fatal]), fatal - least
            beyond = self._more_than(np.arange(room), until - now, rate)
            alive = np.pad(alive, (0, room - len(alive)))
            failures += alive @ beyond.cumsum()[::-1]
            alive, now = np.convolve(alive, -np.diff(beyond, prepend=1.0))[:room], until
            passed = min(int(accepts.searchsorted(now, "right")) - least, room)
            accepted, alive, least = accepted + alive[:passed].sum(), alive[passed:], least + passed
        # Wald's identity.
        return accepted, failures, failures / rate

    def _more_than(self, counts: Floats, exposure: float, rate: float) -> Floats:
        if self.by_units:
            return np.where(
                counts < exposure, special.betainc(counts + 1, np.maximum(exposure - counts, 1), rate), 0.0
            )
        return special.gammainc(counts + 1, exposure * rate)
