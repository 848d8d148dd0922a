"""Drift whose start and rate follow any laws.

One of the two is drawn, and the other's distribution function is used exactly for each draw. That gives a
smooth reliability with a true density, and far less noise than counting simulated crossings.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from lifedata._arrays import Floats
from lifedata._help import public_model
from lifedata._options import DEFAULT_SEED, MOST_SIMULATIONS, check_whole
from lifedata._special import special
from lifedata.models.checks import store_parameters
from lifedata.models.drift import Drifting
from lifedata.models.kernels import log1mexp
from lifedata.models.stand_ins import as_life_model
from lifedata.models.variables import Variable, check_variable

_FARTHEST_SCORE = 7.5
_CELLS_AT_ONCE = 500_000


@public_model
@dataclass(frozen=True, kw_only=True)
class Drift(Drifting):
    """The value `start + rate * t**exponent`, or with `falling` `start - rate * t**exponent`, meets `limit`.

    Parameters
    ----------
    start
        The value when new: a number, a life model used as a plain distribution, or a frozen continuous scipy
        distribution.
    rate
        The rate of drift, likewise, and independent of `start`.
    falling
        That the value falls towards the limit.
    simulations
        The points that stand for the laws of start and rate.
    seed
        Of those points.

    Examples
    --------
    >>> import lifedata
    >>> wear = lifedata.Lognormal(mu=-7, sigma=0.4)
    >>> brush = lifedata.Drift(start=lifedata.Normal(mean=20, sd=0.5), rate=wear, limit=8, falling=True)
    >>> round(brush.b_life(10))
    7853
    """

    start: object
    rate: object
    limit: float
    exponent: float = 1.0
    falling: bool = False
    sudden_rate: float = 0.0
    simulations: int = 500
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        store_parameters(self, positive=("exponent",), real=("limit", "sudden_rate"))
        self._check_not_negative("sudden_rate")
        check_whole("simulations", self.simulations, least=50, most=MOST_SIMULATIONS)
        check_whole("seed", self.seed, least=0)
        for name in ("start", "rate"):
            object.__setattr__(self, name, as_life_model(getattr(self, name)))
            check_variable(f"Drift: {name}", getattr(self, name))
        with np.errstate(all="ignore"):
            start, rate = (Variable(law).at_scores(np.zeros(1))[0] for law in (self.start, self.rate))
            self._check_course(start, -rate if self.falling else rate, self.limit)
            if not any(variable.relative_spread > 0 for variable in self._variables):
                raise ValueError(
                    "Drift: every unit would have the same life. Give start or rate a distribution."
                )

    @cached_property
    def _variables(self) -> tuple[Variable, Variable]:
        """The margin to the limit, and the speed at which it is used up."""
        side = float(np.sign(self.limit - Variable(self.start).at_scores(np.zeros(1))[0]))
        return Variable(self.start, -side, side * self.limit), Variable(
            self.rate, -side if self.falling else side
        )

    @cached_property
    def _draws(self) -> tuple[bool, Floats, Floats]:
        """Whether it is the margin that is drawn, the draws, and their log weights.

        The narrower variable is drawn, evenly in normal scores from a random offset, which reaches its tails.
        """
        margin, speed = self._variables
        of_margin = bool(margin.relative_spread <= speed.relative_spread)
        drawn = margin if of_margin else speed
        count = 1 if isinstance(drawn.law, Real) else self.simulations
        steps = (np.arange(count) + np.random.default_rng(self.seed).random()) / count
        scores = _FARTHEST_SCORE * (2 * steps - 1)
        return of_margin, drawn.at_scores(scores)[:, None], special.log_softmax(-(scores**2) / 2)[:, None]

    def _averaged(self, t: Floats, what: str) -> Floats:
        of_margin, draws, log_weights = self._draws
        exact, positive = self._variables[of_margin], draws > 0
        parts = []
        for ages in np.array_split(t, 1 + len(t) * len(draws) // _CELLS_AT_ONCE):
            power = -self.exponent if of_margin else self.exponent
            # The value of the other variable at which each draw crosses at exactly that age.
            critical = np.where(positive, draws * ages**power, 0.0)
            if what == "density":
                pace = np.log(draws * self.exponent) + special.xlogy(power - 1, ages)
                logs = exact.log_density(critical)
                logs = np.where(
                    positive & (logs > -np.inf) & np.isfinite(critical) & np.isfinite(logs),
                    logs + pace,
                    -np.inf,
                )
            else:
                logs = exact.log_tail(critical, above=(what == "crossed") == of_margin)
                if of_margin:
                    logs = np.where(positive, logs, 0.0 if what == "crossed" else -np.inf)
            parts.append(special.logsumexp(logs + log_weights, axis=0))
        return np.concatenate(parts)

    def _log_within_limit(self, t: Floats) -> Floats:
        crossed = self._averaged(t, "crossed")
        result, late = log1mexp(crossed), crossed > -0.7
        if late.any():
            result[late] = self._averaged(t[late], "within")
        return result

    def _log_crossing_density(self, t: Floats) -> Floats:
        return self._averaged(t, "density")

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        margin, speed = (variable.at_scores(random.standard_normal(n)) for variable in self._variables)
        lives = np.where(margin > 0, np.where(speed > 0, margin / speed, np.inf), 0.0) ** (1 / self.exponent)
        return np.minimum(lives, random.standard_exponential(n) / self.sudden_rate)
