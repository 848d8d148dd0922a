"""One form of path fitted to one group, the choice between forms, and whether there is an answer."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from typing import TypeVar

import numpy as np

from lifedata._arrays import Floats
from lifedata._lazy import cached_property
from lifedata._special import special
from lifedata.inference.degradation import matrices as small
from lifedata.inference.degradation import search
from lifedata.inference.degradation.lines import Designs, Form, Lines, own_lines, residual_dof
from lifedata.inference.degradation.mixed import Mixed, fit_apart, fit_mixed
from lifedata.inference.degradation.search import Axis, Search
from lifedata.inference.degradation.series import LEAST_UNITS, Series
from lifedata.models.paths import Path

LEAST_DESTROYED = 6
_STRONG = 6.0  # the lead in BIC that a curve needs over a straight line
_LATEST_PLATEAU = 2.0  # the longest time constant that "auto" names, in ages of the last reading
_LEAST_WINDOW = 1e-4  # of the last age; with readings closer together, rounding spoils the fit
_CELLS_AT_ONCE = 400_000  # designs times rows

# The median of each bend's prior, and the standard deviation of its log.
_BEND_PRIORS = {
    "power": (0.9, 0.5),
    "saturating": (1.0, 1.3),
    "logarithmic": (0.03, 2.5),
    "settling": (0.2, 0.8),
}
_PROCESS = Axis(np.log(0.02), np.log(1e4), np.log(5.0), 1.0)  # the log of `Designs.ratio`
_FAN = Axis(np.log(0.02), np.log(1e4), 0.0, 1.2)  # the same, in a destructive test
_EFFECT = Axis(-15.0, 15.0, 0.0, 4.0)  # the log of the acceleration between the extremes of a stress
_VAGUE_EFFECT = 1.5  # its standard deviation, beyond which the prior has a say


class Trouble(Enum):
    FEW_UNITS = auto()
    FEW_READINGS = auto()
    ONE_AGE_EACH = auto()
    CONSTANT = auto()
    FAR_FROM_ZERO = auto()
    NOT_POSITIVE = auto()
    FEW_STRESSES = auto()
    NOT_ONE_WAY = auto()
    NOT_CONVERGED = auto()
    WRONG_SIDE = auto()
    # These still give an answer.
    SINGULAR = auto()
    BEND_AT_LIMIT = auto()
    VAGUE_EFFECT = auto()
    NOISE_UNKNOWN = auto()
    COARSE = auto()


@dataclass(frozen=True)
class PathFit:
    """Design 0 is the estimate. Any others are the plausible ones."""

    series: Series
    form: Form
    search: Search
    designs: Designs
    lines: Lines
    mixed: Mixed

    @property
    def path(self) -> Path:
        return self.form.path

    @property
    def parameters(self) -> int:
        terms, shared = len(self.path.coefficients), len(self.search.points)
        if self.series.too_few or self.series.destructive:
            return len(self.series.time) - residual_dof(self.series, self.path) + 1 + shared
        return terms * (terms + 3) // 2 + 1 + shared

    @property
    def noise_unknown(self) -> bool:
        return self.lines.readings > len(self.series.time)

    @cached_property
    def loglik(self) -> float:
        """By maximum likelihood, of the values as they were read."""
        if self.noise_unknown:
            return np.nan
        peak = _fitted(self.series, self.form, self.designs.take(slice(1)), restricted=False)[1]
        return peak.loglik[0] - self.path.on_log_value * self.path.on_scale(self.series.value).sum()

    @property
    def bic(self) -> float:
        return self.parameters * np.log(len(self.series.time)) - 2 * self.loglik

    def log_masses(self, *, with_priors: bool) -> Floats:
        """For each design; together they are the integral of the restricted likelihood."""
        axes, points = _axes(self.series, self.form), self.search.points
        masses = self.mixed.loglik + (np.append(-np.inf, self.search.log_cells) if axes else 0.0)
        if with_priors or not _only_bends(self.series, self.form):
            masses = (
                masses + search.log_prior(axes, points) + _log_window(self.series, self.path, self.designs)
            )
        return np.where(np.isnan(masses), -np.inf, masses)

    @cached_property
    def first_ages(self) -> Floats:
        """For each design, the path's own age at a typical first reading."""
        series = self.series
        ages = self.designs.paces(series, series.stress) * series.time[series.firsts]
        return np.median(ages, axis=1) * (not series.destructive)

    @cached_property
    def trouble(self) -> Trouble | None:
        series, (points, *_) = self.series, self.search.points.T
        if self.noise_unknown:
            return Trouble.NOISE_UNKNOWN
        if series.laws:
            effects, chances = (
                self.search.points[-series.laws :],
                special.softmax(self.log_masses(with_priors=False)),
            )
            if (effects**2 @ chances - (effects @ chances) ** 2).max() > _VAGUE_EFFECT**2:
                return Trouble.VAGUE_EFFECT
        if (
            self.path.bend_term
            and not np.log(self.path.bends[0]) + 1e-9 < points[0] < np.log(self.path.bends[1]) - 1e-9
        ):
            return Trouble.BEND_AT_LIMIT
        if series.too_few or series.destructive:
            return None
        covariance = self.mixed.covariance[..., 0]
        sizes = np.sqrt(np.diag(covariance) + 1e-3 * self.mixed.noise[0])
        return Trouble.SINGULAR if np.linalg.det(covariance / sizes / sizes[:, None]) < 1e-7 else None


def general_trouble(series: Series) -> Trouble | None:
    """What no form of path can overcome."""
    if series.destructive:
        if series.units < LEAST_DESTROYED or np.ptp(series.time) == 0:
            return Trouble.FEW_READINGS
        unchanged = np.ptp(series.value) == 0
    else:
        unchanged = np.array_equal(series.value, series.value[series.firsts].repeat(series.sizes))
    if unchanged:
        return Trouble.CONSTANT
    if np.ptp(series.time) < _LEAST_WINDOW * series.time.max():
        return Trouble.FAR_FROM_ZERO
    if series.laws:
        if series.too_few:
            return Trouble.FEW_UNITS
        aged = series.stress[:-1, series.time[series.lasts] > 0 if series.destructive else series.sloped]
        ranges = np.ptp(aged, axis=1, keepdims=True)
        if not ranges.all() or np.linalg.matrix_rank((aged - aged[:, :1]) / ranges, 1e-8) < series.laws:
            return Trouble.FEW_STRESSES
    return None


def _axes(series: Series, form: Form) -> list[Axis]:
    axes = []
    if form.path.bend_term:
        median, spread = _BEND_PRIORS[form.path.name]
        axes.append(Axis(np.log(form.path.bends[0]), np.log(form.path.bends[1]), np.log(median), spread))
    return axes + [_FAN] * series.destructive + [_PROCESS] * form.wanders + [_EFFECT] * series.laws


def _only_bends(series: Series, form: Form) -> bool:
    """A bend alone is bounded by its profile. The other shared terms have plateaus, and need their priors."""
    return not (form.wanders or series.destructive or series.laws)


def _designs(series: Series, form: Form, points: Floats) -> Designs:
    points, size = search.within(_axes(series, form), points), points.shape[1]
    bent = form.path.bend_term is not None
    return Designs(
        np.exp(points[0]) if bent else np.ones(size),
        np.exp(points[int(bent)]) if form.wanders or series.destructive else np.zeros(size),
        points[len(points) - series.laws :] / np.ptp(series.stress[:-1], axis=1, keepdims=True),
    )


def _log_window(series: Series, path: Path, designs: Designs) -> Floats:
    """Puts REML's flat prior on the change that is seen. On the change since age 0, it would favour
    a curve that is all but over by the first reading."""
    earliest = (designs.paces(series, series.stress) * series.time[series.firsts]).min(axis=1)
    copies = series.sloped.sum() if series.too_few else 1
    return copies * np.log1p(-path.progress(earliest, designs.bend))


def has_enough_readings(series: Series, form: Form) -> bool:
    terms, shapes = len(form.path.coefficients), (form.path.bend_term is not None) + form.wanders
    if terms == 2 and not shapes:
        return True
    if series.destructive:
        distinct = len(np.unique(np.vstack([series.time, series.stress * (series.time > 0)]), axis=1).T)
        return not form.wanders and distinct >= terms + shapes + series.laws and series.units >= 2 * terms + 3
    full, spare = series.ages >= terms, np.maximum(series.ages - terms, 0).sum()
    if spare <= shapes + form.path.settles:
        return False
    if series.too_few:
        return bool((full == series.sloped).all())
    # A settling path has four terms, so that it passes through any four means.
    return full.sum() >= LEAST_UNITS and (
        not form.path.settles or series.laws > 0 or len(np.unique(series.time)) > 4
    )


_Parts = TypeVar("_Parts", Lines, Mixed)


def _joined(parts: Sequence[_Parts], axis: int) -> _Parts:
    arrays = [
        field.name for field in fields(parts[0]) if isinstance(getattr(parts[0], field.name), np.ndarray)
    ]
    joined = {name: np.concatenate([getattr(own, name) for own in parts], axis=axis) for name in arrays}
    return replace(parts[0], **joined)  # type: ignore[arg-type]


def _fitted(
    series: Series, form: Form, designs: Designs, *, restricted: bool = True, tolerance: float = 1e-9
) -> tuple[Lines, Mixed]:
    step, apart = max(_CELLS_AT_ONCE // len(series.time), 1), series.too_few or series.destructive
    lines = [
        own_lines(series, form, designs.take(slice(begin, begin + step)))[0]
        for begin in range(0, len(designs.bend), step)
    ]
    mixed = [
        fit_apart(own, restricted=restricted)
        if apart
        else fit_mixed(own, restricted=restricted, tolerance=tolerance)
        for own in lines
    ]
    return (lines[0], mixed[0]) if len(lines) == 1 else (_joined(lines, -2), _joined(mixed, -1))


def fit_form(series: Series, form: Form, *, to_average: bool = False) -> PathFit | Trouble:
    """A fit `to_average` needs the plausible designs, and not the exact peak."""
    if form.path.on_log_value and series.value.min() <= 0:
        return Trouble.NOT_POSITIVE
    if not has_enough_readings(series, form):
        return Trouble.FEW_READINGS
    axes = _axes(series, form)

    def plain(points: Floats, tolerance: float) -> Floats:
        loglik = _fitted(series, form, _designs(series, form, points), tolerance=tolerance)[1].loglik
        return np.where(np.isfinite(loglik), loglik, -np.inf)

    def windowed(points: Floats, tolerance: float) -> Floats:
        return plain(points, tolerance) + _log_window(series, form.path, _designs(series, form, points))

    if not axes:
        found = Search(np.empty((0, 1)), np.empty(0))
    elif _only_bends(series, form):
        found = search.along_a_grid(axes[0], windowed if to_average else plain, refined=not to_average)
    else:
        found = search.under_priors(axes, windowed)
        if not to_average:
            found.points[:, 0] = search.climb(windowed, found.points[:, 0], tolerance=1e-5)[0]
    designs = _designs(series, form, found.points)
    lines, mixed = _fitted(series, form, designs)
    if not (mixed.converged[0] and np.isfinite(mixed.loglik[0])):
        return Trouble.NOT_CONVERGED
    return PathFit(series, form, found, designs, lines, mixed)


def best_of(fits: Sequence[PathFit]) -> PathFit | None:
    """The least BIC, among the fits whose bend the readings show."""
    credible = [fit for fit in fits if fit.path.name == "linear" or _is_credible(fit)]
    return min(credible, key=lambda fit: fit.bic + _STRONG * (fit.path.name != "linear"), default=None)


def _is_credible(fit: PathFit) -> bool:
    """A slight bend is no evidence of a plateau far beyond the readings."""
    unseen_plateau = fit.path.name == "saturating" and fit.designs.bend[0] > _LATEST_PLATEAU
    return not unseen_plateau and fit.trouble not in (Trouble.BEND_AT_LIMIT, Trouble.NOISE_UNKNOWN)


def own_rates(fit: PathFit) -> tuple[Floats, Floats]:
    """The last coefficient of each unit that tells it, and its standard error."""
    sizes = small.diagonal(fit.lines.triangle)[-1, 0]
    told = sizes > 0
    return fit.lines.vector[-1, 0, told] / sizes[told], np.sqrt(fit.mixed.noise[0]) / sizes[told]
