"""The rows of a regression's table as one quantity."""

from collections.abc import Sequence

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.quantities import Explicit
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages
from lifedata.inference.core.scales import Scale
from lifedata.inference.laws.base import Coefficients
from lifedata.inference.laws.regression import Conditioned, RegressionLaw


class RegressionTerms(Explicit):
    """Questions of three kinds, each with a column of `covariates`.

    "life" is `level` times the location's constant part, plus the effects, plus `value` spreads: so a B-life,
    a coefficient or a log acceleration. "score" is the standard score at the age `value`.
    "spread" is that term.
    """

    def __init__(
        self,
        law: RegressionLaw,
        kinds: Sequence[str],
        covariates: Floats,
        level: Floats,
        value: Floats,
        scales: Sequence[Scale],
    ) -> None:
        self.law = self._law = law
        self._kinds, self._covariates, self._level, self._value = np.array(kinds), covariates, level, value
        self.scales = scales

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        law, kinds = self._law, self._kinds[asked]
        covariates, level, value = self._covariates[:, asked], self._level[asked], self._value[asked]
        life = (coefs[0] * level + law.effect(coefs, covariates) + value) * (-coefs[1]).exp() + (
            coefs[3].value * level + covariates[-1]
        )
        score = law.score(coefs, Conditioned(Ages(np.where(kinds == "score", value, 1.0)), covariates))
        found = jets.where(kinds == "score", score, life)
        return jets.where(kinds == "spread", law.parameters(coefs)[1], found) if law.spread_term else found
