"""What the caller of a degradation verb asked for, checked."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from lifedata._arrays import Floats
from lifedata._lazy import cached_property
from lifedata._options import MOST_DRAWS_AT_ONCE, Level, check_choice, check_whole
from lifedata._special import special
from lifedata.analyses.regression.covariates import StressLaws
from lifedata.inference.degradation.averaging import AUTO, PROCESSES, RATES, Choice
from lifedata.inference.degradation.crossing import Limit
from lifedata.models.paths import PATHS

MOST_STRESSES = 3
_RELATIVE = re.compile(r"\s*([+-]|±|\+-|\+/-)\s*(\d+\.?\d*|\.\d+)\s*%\s*")

Columns = dict[str, object]


@dataclass(frozen=True)
class DriftModel:
    """`rates` and `process` follow `path` unless they are given: averaged over, or normal and none."""

    path: str = AUTO
    rates: str | None = None
    process: str | None = None
    stress: object = None
    use: object = None
    temperature_unit: str | None = None
    limit: object = None

    def __post_init__(self) -> None:
        choice = self.choice
        check_choice("path", choice.path, (AUTO, *PATHS))
        check_choice("rates", choice.rates, (AUTO, *RATES))
        check_choice("process", choice.process, (AUTO, *PROCESSES))
        if (choice.rates, choice.process) == ("lognormal", "gamma"):
            raise ValueError("Lognormal rates do not go with a gamma process. Try process='wiener'.")
        if choice.path == "settling" and (choice.rates == "lognormal" or choice.process in PROCESSES[1:]):
            raise ValueError("A settling path has normal rates and no process. Try path='logarithmic'.")
        if self.stress is None and (self.use is not None or self.temperature_unit is not None):
            raise ValueError(
                "use= and temperature_unit= go with stress=, as in stress={'celsius': 'arrhenius'}."
            )
        check_whole("The number of stresses", len(self.stresses), least=0, most=MOST_STRESSES)

    @property
    def choice(self) -> Choice:
        rates, process = (AUTO, AUTO) if self.path == AUTO else ("normal", "none")
        return Choice(
            self.path,
            rates if self.rates is None else self.rates,
            process if self.process is None else self.process,
        )

    @cached_property
    def laws(self) -> StressLaws | None:
        return None if self.stress is None else StressLaws(self.stress, self.temperature_unit)

    @property
    def stresses(self) -> list[Hashable]:
        return self.laws.variables if self.laws else []

    def require_limit(self) -> None:
        if self.limit is None:
            raise ValueError(
                "Pass limit=, the value at which a unit counts as failed, such as 312.5 or '+25%'."
            )


def as_limits(limit: object) -> list[Limit]:
    """A number, a relative change such as "+25%" or "±10%", or a pair of those."""
    limits = []
    for part in limit if isinstance(limit, list | tuple | np.ndarray) else [limit]:
        if isinstance(part, Real) and not isinstance(part, bool) and math.isfinite(part):
            limits.append(Limit(float(part), relative=False))
        elif isinstance(part, str) and (match := _RELATIVE.fullmatch(part)) and float(match[2]) > 0:
            signs = {"+": [1], "-": [-1]}.get(match[1], [-1, 1])
            limits += [Limit(sign * float(match[2]) / 100, relative=True) for sign in signs]
        else:
            limits = []
            break
    if not 1 <= len(limits) <= 2:
        raise ValueError(
            "limit must be a value such as 312.5, a signed change from each unit's first reading such as "
            f"'+25%' or '±10%', or a pair (low, high); not {limit!r}."
        )
    return limits


@dataclass(frozen=True)
class Drawing:
    level: Level
    simulations: int
    seed: int

    def __post_init__(self) -> None:
        least = math.ceil(5 / min(self.level.tail, 1 - self.level.tail) - 1e-9)
        check_whole("At this confidence, simulations", self.simulations, least=least, most=MOST_DRAWS_AT_ONCE)
        check_whole("seed", self.seed, least=0)

    def figures(
        self, estimate: Floats | None, values: Floats, least: Floats | float, most: Floats | float
    ) -> Floats:
        """The estimate (by default the median), its standard error and its bounds.

        `values` is (questions, draws), and `least` and `most` are the natural limits.
        """
        shares = [0.5, self.level.tail, 1 - self.level.tail, *special.ndtr([-1, 1])]
        median, low, high, below, above = np.quantile(values, shares, axis=1, method="inverted_cdf")
        estimate = median if estimate is None else estimate
        if self.level.tail < 0.5:
            low, high = np.minimum(low, estimate), np.maximum(high, estimate)
        low, high = np.where(self.level.has_lower, low, least), np.where(self.level.has_upper, high, most)
        error = np.where(np.isfinite(above - below + estimate), (above - below) / 2, np.nan)
        return np.array([estimate, error, low, high])

    def columns(self, figures: Floats) -> Columns:
        answers: Columns = dict(zip(("estimate", "std_error", "conf_low", "conf_high"), figures, strict=True))
        return answers | {"confidence": float(self.level.confidence), "bounds": "pivotal"}
