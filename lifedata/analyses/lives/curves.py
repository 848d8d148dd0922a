"""The points and curves that plots of a fit show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.analyses.common.fit import Conditions, LifeFit
from lifedata.analyses.common.life_models import model_of_law
from lifedata.analyses.common.request import NO_BOUNDS
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.modes.fit import ModesFit
from lifedata.inference.core.sample import Sample
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.composite import Composite
from lifedata.inference.nonparametric.plotting_positions import plotting_positions
from lifedata.inference.simulation.replicates import log_survival

_ENOUGH_FOR_ELLIPSES = 2000  # failures
_TURNS = np.linspace(0, 2 * np.pi, 121)
_RADII = np.geomspace(0.02, 30, 70)  # in standard errors


def paper_points(fit: LifeFit, sample: Sample, conditions: Conditions) -> list[tuple[Floats, Floats]]:
    """For each group of the sample, the ages at failure and the shares failed."""
    return _points(fit, sample, [(group, conditions) for group in range(sample.n_groups)])


def level_points(fit: LifeFit, sample: Sample, levels: Sequence[Conditions]) -> list[tuple[Floats, Floats]]:
    """The same for a fit of one group, and a sample with a group for each of its tested levels."""
    return _points(fit, sample, [(0, own) for own in levels])


def _points(
    fit: LifeFit, sample: Sample, fitted_as: Sequence[tuple[int, Conditions]]
) -> list[tuple[Floats, Floats]]:
    found, points = plotting_positions(sample), []
    for place, given in enumerate(np.broadcast_to(found.given, sample.n_groups)):
        rows, (group, conditions) = slice(found.offsets[place], found.offsets[place + 1]), fitted_as[place]
        failed = found.unreliability[rows]
        if given > 0 and fit.verdict.estimated[group]:
            # Points from late entrants are conditional; the fit supplies the failures that went unseen.
            piece, own = fit.piece_of(group)
            coefs = piece.view.at_conditions(conditions.covariates).values(piece.fit.theta[[own]])
            failed = 1 - (1 - failed) * np.exp(log_survival(piece.view.law, coefs, np.array([given])))
        points.append((found.age[rows], failed))
    return points


def terms_of(fit: LifeFit, group: int, conditions: Conditions) -> dict[str, float]:
    """The estimates of the life that is drawn. A unit with several labelled modes has none of its own."""
    if isinstance(fit, FamilyFit):
        estimates = fit.terms(NO_BOUNDS).estimate[group]  # under partial pooling, the spread follows
        return dict(zip(fit.law.terms, estimates[: len(fit.law.terms)], strict=True))
    if isinstance(fit.unit_law, Composite):
        return {}
    piece, own = fit.piece_of(group)
    view = piece.view.at_conditions(conditions.covariates)
    model = model_of_law(view.law, view.values(piece.fit.theta[[own]]))
    return {term: getattr(model, term) for term in view.law.terms}


def natural_terms(fitted: FamilyFit, thetas: Floats) -> list[Floats]:
    law = fitted.law
    working = law.parameters(law.coefficients(thetas, derivatives=False))
    return [scale.natural(part.value) for scale, part in zip(law.term_scales, working, strict=True)]


def contours(fitted: FamilyFit, group: int, levels: Sequence[float]) -> Iterator[list[Floats]]:
    """Both terms along the edge of the joint likelihood region at each level; NaN where it is open."""
    fit, law = fitted.fit, fitted.law
    circle = np.c_[np.cos(_TURNS), np.sin(_TURNS)]
    rays = np.pad(circle @ np.linalg.cholesky(fit.covariance[group]).T, ((0, 0), (0, law.width - 2)))
    drops = np.tile(_RADII**2 / 2, (len(_TURNS), 1))
    if fitted.failures[group] < _ENOUGH_FOR_ELLIPSES:
        thetas = (fit.theta[group] + rays[:, None] * _RADII[:, None]).reshape(-1, law.width)
        heights = log_likelihood(
            law, fit.sample, thetas, np.full(len(thetas), group), derivatives=False
        ).value
        drops = np.fmax.accumulate(
            np.nan_to_num(fit.loglik[group] - heights, nan=1e9).reshape(drops.shape), axis=1
        )
    for level in levels:
        root = np.sqrt(special.chdtri(2, 1 - level))
        reach = np.array([np.interp(root, np.sqrt(2 * own.clip(0)), _RADII, right=np.nan) for own in drops])
        yield natural_terms(fitted, fit.theta[group] + rays * reach[:, None])


@dataclass(frozen=True)
class Component:
    place: int  # the same in every group
    name: str
    family: str
    weight: float
    failed: Floats  # the share of all units; for a competing cause, as if it acted alone


def components(fit: LifeFit, group: int, ages: Floats) -> Iterator[Component]:
    piece, own = fit.piece_of(group)
    law, theta = piece.fit.law, piece.fit.theta[[own]]
    assert isinstance(law, Composite)
    places, names = list(range(len(law.components))), [str(number) for number in law.numbers]
    if isinstance(fit, ModesFit):
        places = fit.solution.standing.fitted[group].nonzero()[0].tolist()
        names = [fit.names[place] for place in places]
    for place, name, view, weight in zip(
        places, names, law.part_views(), law.weights(theta)[0], strict=False
    ):
        failed = -weight * np.expm1(log_survival(view.law, view.values(theta), ages))
        yield Component(place, name, view.law.name, weight, failed)
