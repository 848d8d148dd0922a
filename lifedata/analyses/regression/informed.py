"""A regression with priors on its terms."""

from typing import Self

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata._options import check_choice
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import Piece, Verdict
from lifedata.analyses.common.priors import Plain, plain_priors, prior_notes, working_prior
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.tidy import Text
from lifedata.analyses.lives.informed import NONE_FAILED, on_engine_axis
from lifedata.analyses.regression.covariates import Covariates
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.inference.bounds.answers import METHODS, Bounding
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.posterior import medians
from lifedata.inference.posterior.priors import Prior
from lifedata.inference.posterior.weighted import MOST_PARAMETERS, TermPrior, WeightedPosterior
from lifedata.records import Records


def regression_fit(
    records: Records, given: Covariates, dist: str, fixed: object, prior: object
) -> RegressionFit:
    beliefs = plain_priors(prior)
    if beliefs is None:
        return RegressionFit(records, given, dist, fixed)
    return InformedRegression(records, given, dist, fixed, beliefs)


class InformedRegression(RegressionFit):
    sources = "prior="

    def __init__(self, records: Records, given: Covariates, dist: str, fixed: object, beliefs: Plain) -> None:
        super().__init__(records, given, dist, fixed)
        law, self._beliefs = self.law, beliefs
        names = ["intercept", *self.terms, *[str(law.spread_term)] * bool(law.spread_term)]
        for name in beliefs:
            check_choice("In a regression, a term with a prior", name, names)
            if name in self.known:
                raise ValueError(f"{name} is in both fixed= and prior=. Keep it in one.")
            if names.count(name) > 1:
                raise ValueError(f"Both a column and the model have a term {name!r}. Rename the column.")
        if len(law.free) > MOST_PARAMETERS:
            raise ValueError(
                f"A regression with a prior takes at most {MOST_PARAMETERS} parameters, not {len(law.free)}. "
                "Merge levels, or give the known terms in fixed=."
            )
        self._priors: dict[str, Prior] = {
            name: on_engine_axis(law.own_terms[1], belief)
            if name == law.spread_term
            else working_prior(name, belief, positive=False)
            for name, belief in beliefs.items()
        }

    @property
    def medians(self) -> bool:
        return True

    def on_rows(self, records: Records, rows: slice) -> Self:
        return type(self)(records, self.covariates_in(rows), self.name, self.known, self._beliefs)

    def refitted(self, records: Records) -> Self:
        return type(self)(records, self.given, self.name, self.known, self._beliefs)

    @cached_property
    def _linear_terms(self) -> dict[str, tuple[int, Floats, float]]:
        """Each free term as its column of theta, and `TermPrior`'s weights and offset; the intercept last."""
        axes, levels = np.eye(len(self.terms) + 1), np.append(np.zeros(len(self.terms)), 1.0)
        columns = self.scaling.columns(axes * (1 - levels), levels)
        return {
            name: (3 + place if place < len(self.terms) else 0, np.append([level, 0, 0], own[:-1]), own[-1])
            for place, (name, level, own) in enumerate(
                zip([*self.terms, "intercept"], levels, columns.T, strict=True)
            )
            if name not in self.known
        }

    def _values(self, theta: Floats, name: str) -> Floats:
        if name not in self._linear_terms:
            return theta[:, 1]
        column, weights, offset = self._linear_terms[name]
        return theta @ weights * np.exp(-theta[:, 1]) + offset + theta[:, 2] * (column == 0)

    def _theta_of(self, values: dict[str, Floats]) -> Floats:
        """The inverse of `_values`."""
        theta = self.by_likelihood.theta * (np.arange(self.law.width) == 2)
        known = self.law.known_log_slope
        theta[:, 1] = values[str(self.law.spread_term)] if known is None else known
        for name, (column, weights, offset) in self._linear_terms.items():
            rest = (values[name] - offset - theta[:, 2] * (column == 0)) * np.exp(
                theta[:, 1]
            ) - theta @ weights
            theta[:, column] = rest / weights[column]
        return theta

    @cached_property
    def _held(self) -> RegressionFit:
        """With each prior's term fixed at its median. If this has a maximum, the posterior is proper."""
        known = {name: prior.median for name, prior in self._priors.items()}
        if (spread := self.law.spread_term) in known:
            known[str(spread)] = float(np.exp(known[str(spread)] * self.law.own_terms[1].sign))
        return RegressionFit(self.records, self.given, self.name, self.known | known)

    @cached_property
    def _unfailed(self) -> Bools:
        return (self.failures == 0) & (self._held.law.free == (0,)) & (self._held.fit.sample.right.sizes > 0)

    @cached_property
    def posterior(self) -> WeightedPosterior:
        held, size = self._held, len(self.terms)
        theta, scaling = held.fit.theta, held.scaling
        effects = theta[:, 3:] * np.exp(-theta[:, 1:2]) / scaling.unit[:size] + scaling.carried[:size]
        intercept = medians.location_of(theta) - (effects - scaling.carried[:size]) @ scaling.centre[:size]
        values = dict(zip(self.terms, effects.T, strict=True)) | {"intercept": intercept - scaling.centre[-1]}
        start = self._theta_of(values | {str(self.law.spread_term): theta[:, 1]})
        start[~(held.fit.ok | self._unfailed)] = np.nan
        terms = {
            column: TermPrior(self._priors[name], weights, offset, anchored=column == 0)
            for name, (column, weights, offset) in self._linear_terms.items()
            if name in self._priors
        }
        return WeightedPosterior(
            self.by_likelihood, start, self._priors.get(str(self.law.spread_term)), terms
        )

    @cached_property
    def _quantiles(self) -> dict[str, Floats]:
        """(3, groups) for each free term."""
        names = [*self._linear_terms, *[str(self.law.spread_term)] * (1 in self.law.free)]
        groups, asked = np.divmod(np.arange(self.records.n_groups * len(names)), len(names))
        with np.errstate(all="ignore"):
            found = self.posterior.quantiles(
                lambda theta, tasks: self._values(theta, names[asked[tasks[0]]]),
                groups,
                medians.SPREAD_SCORES,
            )[0]
        return {name: found[:, asked == place] for place, name in enumerate(names)}

    @cached_property
    def fit(self) -> Fit:
        theta = self._theta_of({name: own[1] for name, own in self._quantiles.items()})
        diagnosis = np.where(self._held.fit.ok, Diagnosis.NOT_CONVERGED, self._held.fit.diagnosis)
        with np.errstate(all="ignore"):
            return medians.fit_at(self.law, self.by_likelihood.sample, theta, diagnosis)

    @cached_property
    def verdict(self) -> Verdict:
        fit, own, ok = self.fit, self.by_likelihood, self.fit.ok
        unfailed = (ok & self._unfailed)[:, None]
        note = self._held.verdict.note.replaced(ok[:, None], "").replaced(
            (~ok & self._held.fit.ok)[:, None],
            "The posterior is too wide to be integrated. Give priors on more terms, or use fewer terms.",
        )
        note += Text.where(unfailed, NONE_FAILED)
        lost = np.where(own.ok, own.loglik - fit.loglik, np.nan)
        named = {name: (prior, self._quantiles[name]) for name, prior in self._priors.items()}
        status = notes.status_of(fit).replaced(unfailed, "no_failures")
        return Verdict(status, note + prior_notes(named, lost), ok, ok)

    def check_bounds(self, request: Request) -> None:
        if request.bounds == "calibrated" or request.inspections is not None:
            raise ValueError('With prior=, nothing is simulated. Pass bounds="auto", without inspections=.')
        super().check_bounds(request)

    def methods(self, request: Request) -> Ints:
        return np.full(self.records.n_groups, METHODS.index("posterior" if request.bounds else "none"))

    def bounding(self, piece: Piece, request: Request) -> Bounding:
        self.check_bounds(request)
        method = "posterior" if request.bounds else "none"
        return Bounding(request.level, method, posterior=self.posterior, medians=True)
