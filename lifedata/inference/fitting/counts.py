"""Poisson and negative-binomial regression of counts with an exposure, by statsmodels."""

import warnings
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats

_DISPERSIONS = (1e-7, 1e3)  # between which the best is sought; under the first, it is 0


@dataclass(frozen=True)
class CountFit:
    """A count has the variance mean + dispersion * mean**2."""

    coefficients: Floats  # of the log rate; the first is the intercept
    covariance: Floats
    loglik: float
    pearson: float  # of the Poisson fit
    dispersion: float = 0.0
    dispersion_error: float = np.nan


def has_maximum(design: Floats, counts: Floats) -> bool:
    """False if the rates of rows with no failure can be sent to zero while the others stay as they are."""
    from scipy.linalg import null_space
    from scipy.optimize import linprog

    if not counts.any() or np.linalg.matrix_rank(design, 1e-7 * np.sqrt(len(design))) < design.shape[1]:
        return False
    loose = design[counts == 0] @ null_space(np.linalg.qr(design[counts > 0], mode="r"), 1e-9)
    if not loose.size:
        return True
    found = linprog(loose.sum(axis=0), A_ub=loose, b_ub=np.zeros(len(loose)), bounds=(-1, 1))
    return not found.fun < -1e-6


def fit_counts(columns: Floats, counts: Floats, exposure: Floats, *, dispersed: bool) -> CountFit | None:
    """`columns` is (terms, rows). None if there is no maximum."""
    from scipy.optimize import minimize_scalar
    from statsmodels.discrete.discrete_model import NegativeBinomialP
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    centre, unit = columns.mean(axis=1), columns.std(axis=1)
    if not (unit > 1e-12 * np.abs(centre)).all():
        return None
    design = np.column_stack([np.ones(len(counts)), (columns.T - centre) / unit])
    if not has_maximum(design, counts):
        return None
    back = np.diag(np.append(1.0, 1 / unit))
    back[0, 1:] = -centre / unit

    with warnings.catch_warnings(action="ignore"):  # of perfect fits and slow steps; convergence is checked
        poisson = GLM(counts, design, families.Poisson(), exposure=exposure).fit(
            tol=1e-10, tol_criterion="params"
        )
        if not poisson.converged:
            return None
        plain = CountFit(
            back @ poisson.params, back @ poisson.cov_params() @ back.T, poisson.llf, poisson.pearson_chi2
        )
        if not dispersed or poisson.df_resid < 1:
            return plain
        model = NegativeBinomialP(counts, design, p=2, exposure=exposure)

        def best_at(log_dispersion: float) -> Floats:
            family = families.NegativeBinomial(alpha=np.exp(log_dispersion))
            found = GLM(counts, design, family, exposure=exposure).fit(
                poisson.params, method="newton", max_start_irls=5, disp=False, tol=1e-10
            )
            return np.append(found.params, np.exp(log_dispersion))

        def loss(log_dispersion: float) -> float:
            try:
                return float(np.nan_to_num(-model.loglike(best_at(log_dispersion)), nan=1e300))
            except (np.linalg.LinAlgError, ValueError):
                return 1e300

        # With a few huge counts the likelihood can peak both at 0 and beyond it, so a scan comes first.
        scan = np.log(np.geomspace(*_DISPERSIONS, 16))
        best = int(np.argmin([loss(own) for own in scan]))
        found = minimize_scalar(
            loss, bounds=scan[[max(best - 1, 0), min(best + 1, len(scan) - 1)]], options={"xatol": 1e-7}
        )
        if not best or -found.fun < poisson.llf + 1e-6:
            return plain
        estimate = best_at(found.x)
        covariance = np.linalg.inv(-model.hessian(estimate))
    step = covariance @ model.score(estimate)
    if not ((np.diag(covariance) > 0).all() and (step**2 < 1e-4 * np.diag(covariance)).all()):
        return None
    return CountFit(
        back @ estimate[:-1],
        back @ covariance[:-1, :-1] @ back.T,
        -found.fun,
        plain.pearson,
        estimate[-1],
        np.sqrt(covariance[-1, -1]),
    )
