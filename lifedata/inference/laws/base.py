"""What the engine asks of a distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.core.sample import Ages, Block, Rows, Sample
from lifedata.inference.core.scales import Scale
from lifedata.inference.laws.view import View
from lifedata.models.kernels import EXTREME_VALUE, Kernel

# What a law derives from theta once a task, before any row is touched.
Coefficients: TypeAlias = Sequence[Jet]
RowTerm = Callable[[Coefficients, Block], Jet]

AGE_KEY = -1  # derivatives with respect to an age or a quantity, beside those in theta


class Law(ABC):
    """A family with some parameters perhaps fixed.

    A task's `theta` has `width` columns. The engine moves the columns `free`; the others hold fixed
    parameters and anchors, the ages on which a group is centred. Theta alone describes the distribution.
    """

    name: str
    fixed: Mapping[str, float]
    terms: tuple[str, ...]
    term_scales: tuple[Scale, ...]
    width: int
    free: tuple[int, ...]
    on_log_time: bool  # lives are positive, and are bounded on a log scale
    refuses_age_zero: bool
    link: Kernel = EXTREME_VALUE  # reliability is bounded as a standard score of this kernel
    some_never_fail = False
    equivariant = False  # a shift and stretch of the time axis carries any member of the law into any other
    concave = False  # without truncation, the log-likelihood is concave in some coordinates

    def coefficients(self, theta: Floats, *, derivatives: bool = True) -> Coefficients:
        columns = [
            jets.variable(column, key) if derivatives and key in self.free else Jet(column)
            for key, column in enumerate(theta.T)
        ]
        return self.derive(columns)

    @abstractmethod
    def derive(self, columns: Sequence[Jet]) -> Coefficients: ...

    @abstractmethod
    def parameters(self, coefs: Coefficients) -> list[Jet]:
        """Each of `terms` on its working scale."""

    @abstractmethod
    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet: ...

    @abstractmethod
    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet: ...

    @abstractmethod
    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet: ...

    @abstractmethod
    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        """The log of the mean remaining life at positive ages."""

    @abstractmethod
    def mean_life(self, coefs: Coefficients) -> Jet:
        """On the law's own time axis."""

    @abstractmethod
    def typical_life(self, coefs: Coefficients) -> tuple[Floats, Floats]:
        """A central life and a spread around it, on the law's own time axis, to start searches from."""

    def log_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.log_density(coefs, ages) - self.log_reliability(coefs, ages)

    def log_mass(self, coefs: Coefficients, lower: Ages, upper: Ages) -> Jet:
        """The log-probability of failing in (lower, upper]."""
        beyond = self.log_reliability(coefs, upper)
        mass = jets.log_difference(self.log_reliability(coefs, lower), beyond)
        early = beyond.value > -1e-100
        if np.any(early):
            from_below = jets.log_difference(
                self.log_unreliability(coefs, upper), self.log_unreliability(coefs, lower)
            )
            mass = jets.where(early, from_below, mass)
        return mass

    def log_cumulative_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        failed = self.log_unreliability(coefs, ages)
        late = (-self.log_reliability(coefs, ages)).log()
        early = jets.where(failed.value < -40, failed, (-failed.log1mexp()).log())
        return jets.where(failed.value < -0.7, early, late)

    def score(self, coefs: Coefficients, ages: Ages) -> Jet:
        """The standard score of `link` that has the same reliability."""
        return self.log_cumulative_hazard(coefs, ages)

    def life_at(self, coefs: Coefficients, score: Floats) -> Floats:
        """The life with the given `score`, on the law's own time axis; inf where it is never reached."""
        values = [np.broadcast_to(coefficient.value, score.shape) for coefficient in coefs]

        def excess(life: Floats, members: Ints) -> tuple[Floats, Floats]:
            ages = self.ages_at(jets.variable(life, AGE_KEY))
            reached = self.score([Jet(value[members]) for value in values], ages)
            return reached.value - score[members], reached.grad.get(AGE_KEY, 0 * life)

        return solve_increasing(excess, *self.typical_life([Jet(value) for value in values]))

    def life_residual(self, coefs: Coefficients, life: Jet, score: Floats) -> Jet:
        """Zero where `life`, on the law's own time axis, has the given score."""
        return self.score(coefs, self.ages_at(life)) - score

    def sum_rows(self, rows: Rows, term: RowTerm, coefficients: Coefficients, groups: Ints) -> Jet:
        """For each task, the sum of a term of the log-likelihood over the rows of its group."""

        def parts(block: Block) -> dict[Any, jets.Part]:
            jet = term([coefficient.map(block.spread) for coefficient in coefficients], block)
            return {None: jet.value, **jet.grad, **jet.hess}

        sums = rows.sums(groups, parts)
        grad: dict[int, jets.Part] = {key: total for key, total in sums.items() if isinstance(key, int)}
        hess: dict[tuple[int, int], jets.Part] = {
            key: total for key, total in sums.items() if isinstance(key, tuple)
        }
        return Jet(sums.get(None, 0.0), grad, hess)

    def term_limits(self, theta: Floats) -> tuple[Floats, Floats] | None:
        """The working values between which each term lies, if they are not the ends of its scale."""
        return None

    def ridges(self) -> list[Bools]:
        """Sets of terms, each of which can carry a quantity to a bound in its own way."""
        return [np.ones(len(self.terms), dtype=bool)]

    def causes(self) -> list[View]:
        """Lives within this one, any of which may be why it is short, or long."""
        return []

    def for_each_group(self, theta: Floats, sample: Sample) -> Floats:
        """One distribution, or one a group, as the thetas that suit the groups of this sample."""
        return np.broadcast_to(theta, (sample.n_groups, self.width)).copy()

    def ages_reaching(self, coefs: Coefficients, log_reliability: Floats) -> Floats:
        """The ages at which reliability has fallen this far; for drawing lives."""
        life = self.life_at(coefs, self.link.from_log_sf(log_reliability))
        return np.exp(np.maximum(life, -700)) if self.on_log_time else life

    def ages_at(self, life: Jet) -> Ages:
        """Points on the law's own time axis as ages."""
        if self.on_log_time:
            return Ages(life.exp(), life)
        return Ages(life, life.log().replaced(life.value <= 0, -np.inf))

    def axis(self, ages: Ages) -> Any:
        return ages.on_axis(self.on_log_time)


class SimpleLaw(Law):
    """One family, fitted by climbing from one start. Column 0 of theta lengthens every life as it grows."""

    spread_term: str | None  # the parameter to fix when the data cannot tell it

    @abstractmethod
    def start(self, sample: Sample) -> Floats:
        """A theta for every group; for a group with no failures, one centred on its oldest unit."""

    @property
    def only_location_is_free(self) -> bool:
        return self.free == (0,)
