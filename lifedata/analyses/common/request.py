"""How answers are to be bounded."""

import math
from dataclasses import dataclass

from lifedata._options import DEFAULT_SEED, MOST_SIMULATIONS, Level, check_choice, check_whole
from lifedata.inference.posterior.grids import LEAST_TAIL

BOUNDS = ("auto", "lr", "wald", "calibrated", "posterior")

# By default there are enough simulated samples for this many to fall beyond each bound, and at
# least this many.
_BEYOND_A_BOUND, _LEAST_SIMULATIONS = 40, 4000


@dataclass(frozen=True)
class Request:
    level: Level
    bounds: str | None
    simulations: int | None = None
    seed: int = DEFAULT_SEED
    inspections: object = None
    simulate: bool = True  # otherwise "auto" gives likelihood-ratio bounds where it would calibrate

    def __post_init__(self) -> None:
        if self.bounds is not None:
            check_choice("bounds", self.bounds, BOUNDS)
        if self.inspections is not None and not self.may_simulate:
            raise ValueError('inspections= only serves simulation: pass bounds="calibrated" with it.')

    @property
    def may_simulate(self) -> bool:
        return self.bounds in ("auto", "calibrated")

    @property
    def within_posterior(self) -> bool:
        return min(self.level.tail, 1 - self.level.tail) >= LEAST_TAIL * (1 - 1e-6)

    @property
    def method(self) -> str:
        """What the `bounds` column says of a row with no answer."""
        return "lr" if self.bounds == "auto" else self.bounds or "none"

    @property
    def replicates(self) -> int:
        tail = min(self.level.tail, 1 - self.level.tail)
        least = math.ceil(1 / tail - 1e-9) - 1
        if least > MOST_SIMULATIONS:
            raise ValueError(
                f"This confidence needs over {MOST_SIMULATIONS:,} simulations, the most. Lower it."
            )
        if self.simulations is None:
            return min(max(_LEAST_SIMULATIONS, math.ceil(_BEYOND_A_BOUND / tail)), MOST_SIMULATIONS)
        check_whole("At this confidence, simulations", self.simulations, least=least)
        return check_whole("simulations", self.simulations, least=least, most=MOST_SIMULATIONS)


NO_BOUNDS = Request(Level(0.9), None)
