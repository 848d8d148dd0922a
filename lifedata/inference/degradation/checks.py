"""Whether the readings bear out a fitted path. Each check is at the 1% level."""

from dataclasses import dataclass, field

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._special import special
from lifedata.inference.degradation import matrices as small
from lifedata.inference.degradation.fitting import PathFit, own_rates
from lifedata.inference.degradation.lines import LEAST_NOISE, Projection, own_lines

_LEVEL = 0.01
_LEAST_DOF = 5
_NULL_SAMPLES = 50  # of pure noise, from which the Durbin-Watson statistic gets its mean and spread
_LEAST_FOR_SKEW = 8
_LEAST_SHAPIRO = 0.95  # among many units, a smaller departure from normal is significant and yet harmless
_CLEAR = 3.0  # standard errors


@dataclass(frozen=True)
class Findings:
    lack_of_fit: bool = False
    correlated: bool = False
    outliers: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # rows, the worst first


def residual_checks(fit: PathFit, *, correlation: bool) -> Findings:
    series, designs = fit.series, fit.designs.take(slice(1))
    dof = fit.lines.residual_dof - len(fit.search.points)
    exact = fit.lines.noise[0] < 10 * LEAST_NOISE * fit.path.on_scale(series.value).var()
    if fit.noise_unknown or exact or dof < _LEAST_DOF:
        return Findings()
    from statsmodels.regression.linear_model import OLS

    _, projection, (residuals,) = own_lines(series, fit.form, designs)
    # A cubic in the rank of the age, which all units share, beside each unit's own path.
    ages = designs.ages(series)[0]
    ranks = 2 * np.sort(ages).searchsorted(ages) / len(ages) - 1
    bends = projection.split(ranks ** np.arange(1, 4)[:, None])[1]
    axes, sizes, _ = np.linalg.svd(bends.T, full_matrices=False)
    axes = axes[:, sizes > 1e-6 * np.sqrt(len(ages))][:, : dof // 2]
    lack_of_fit = False
    if terms := axes.shape[1]:
        model = OLS(residuals, axes, hasconst=False)
        model.df_resid = dof - terms
        result = model.fit()
        if lack_of_fit := bool(result.f_pvalue < _LEVEL):
            residuals, dof = result.resid, dof - terms
    if fit.form.wanders:  # its steps need not be normal
        return Findings(lack_of_fit)
    correlated = correlation and not series.destructive and _is_correlated(residuals, projection)
    return Findings(lack_of_fit, correlated, _outliers(residuals, projection, dof))


def _is_correlated(residuals: Floats, projection: Projection) -> bool:
    """Fitting each unit's own path moves the statistic far from 2, so its law is simulated."""
    from statsmodels.stats.stattools import durbin_watson

    random = np.random.default_rng(0)
    null = np.array(
        [
            durbin_watson(projection.split(random.standard_normal((1, len(residuals))))[1][0])
            for _ in range(_NULL_SAMPLES)
        ]
    )
    least = null.mean() + special.stdtrit(_NULL_SAMPLES - 1, _LEVEL) * null.std(ddof=1)
    return bool(durbin_watson(residuals) < least - 1e-9)


def _outliers(residuals: Floats, projection: Projection, dof: int) -> Ints:
    """Externally studentised, with Bonferroni's limit. Only a unit's worst counts, as it drags the others."""
    free = 1 - sum(axis[0] ** 2 for axis in projection.axes)
    own = np.where(free > 1e-6, residuals**2 / free, 0.0)
    scores = np.sqrt(own * (dof - 1) / np.maximum(residuals @ residuals - own, 1e-300))
    worst = scores == projection.spread(np.maximum.reduceat(scores, projection.offsets[:-1]))
    rows = (worst & (scores > -special.stdtrit(dof - 1, _LEVEL / 2 / len(scores)))).nonzero()[0]
    return rows[np.argsort(-scores[rows])]


def has_skewed_rates(fit: PathFit) -> bool:
    """Towards fast drift, among the units whose rates are about as well known as most."""
    rates, errors = own_rates(fit)
    rates = rates[errors <= 2 * np.median(errors)]
    if fit.path.settles or len(rates) < _LEAST_FOR_SKEW or rates.std() <= 1e-6 * abs(rates.mean()):
        return False
    from scipy import stats

    return bool(stats.skewtest(rates / rates.mean(), alternative="greater").pvalue < _LEVEL)


def _is_normal(values: Floats) -> bool:
    if len(values) < _LEAST_FOR_SKEW or values.std() <= 1e-6 * abs(values.mean()):
        return True
    from scipy import stats

    statistic, p_value = stats.shapiro(values[:: len(values) // 5000 + 1] / values.std())
    return statistic > _LEAST_SHAPIRO or p_value > _LEVEL


def has_odd_starts(fit: PathFit) -> bool:
    """Among the units that were first read at the earliest age."""
    series = fit.series
    return not _is_normal(
        fit.path.on_scale(series.value[series.firsts][series.time[series.firsts] == series.time.min()])
    )


def has_odd_rates(fit: PathFit) -> bool:
    """Neither normal nor lognormal."""
    rates, errors = own_rates(fit)
    known = errors <= 2 * np.median(errors)
    rates, errors = rates[known] * np.sign(rates.mean()), errors[known]
    return not (_is_normal(rates) or _is_normal(np.log(np.maximum(rates, errors))))


def misses_a_level(fit: PathFit) -> bool:
    """With more levels of stress than the law has terms, whether their units' mean rates still differ."""
    series = fit.series
    if not series.laws:
        return False
    if series.destructive:
        rates, rows = own_lines(series, fit.form, fit.designs.take(slice(1)))[2][0], series.time > 0
        rates, weights = rates[rows], np.ones(rows.sum())
    else:
        sizes = small.diagonal(fit.lines.triangle)[1, 0]
        rows = sizes > 0
        # Each unit's change along the mean path, which for a settling one is the sum of two terms.
        along = small.applied(fit.lines.triangle[1:, 1:, 0], fit.mixed.mean[1:, :1])[:, rows]
        squares = (along**2).sum(axis=0)
        rates = (along * fit.lines.vector[1:, 0, rows]).sum(axis=0) / squares
        errors = fit.mixed.noise[0] / squares
        weights = 1 / (errors + max(np.median((rates - 1) ** 2 / 0.455 - errors), 0.0))
    level = np.unique(series.stress[:, rows], axis=1, return_inverse=True)[1].ravel()
    totals = np.bincount(level, weights)
    means, spare, dof = (
        np.bincount(level, weights * rates) / totals,
        len(totals) - 1 - series.laws,
        len(rates) - len(totals),
    )
    if min(spare, dof) < 1:
        return False
    between, within = (
        totals @ (means - weights @ rates / weights.sum()) ** 2,
        weights @ (rates - means[level]) ** 2,
    )
    return bool(
        between > 1e-9 * weights.sum() * rates.mean() ** 2
        and special.fdtrc(spare, dof, between / spare / (within / dof)) < _LEVEL
    )


def shows_drift(fit: PathFit) -> bool:
    """Whether the units' own paths beat level ones, or their mean does."""
    changes, noise, dof = fit.lines.vector[1:, 0], fit.lines.noise[0], fit.lines.residual_dof
    told = np.count_nonzero(small.diagonal(fit.lines.triangle)[1:, 0])
    level = _LEVEL / (1 + len(fit.search.points))
    each = special.fdtrc(told, dof, (changes**2).sum() / told / noise)
    together = special.fdtrc(1, dof, changes[0].sum() ** 2 / np.count_nonzero(changes[0]) / noise)
    return bool(np.fmin(each, together) < level / 2)


def clear_rates(fit: PathFit) -> Bools:
    """The units whose own lasting drift stands out from the noise."""
    return np.abs(fit.lines.vector[-1, 0]) > _CLEAR * np.sqrt(fit.lines.noise[0])
