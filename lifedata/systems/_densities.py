"""Densities of ages as adaptive tables, and the density of the sum of two ages.

Everything is on log age u, and a density is kept as g(u) = log(age * density), so that both tails keep their
digits at any scale. scipy's quadrature takes one integral at a time, and a table needs thousands.
Callers silence NumPy's warnings.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, legendre

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.models import LifeModel
from lifedata.models.kernels import log1mexp
from lifedata.models.numerics import Curve

FARTHEST = 690.0  # in log age, either way: near the range of floats
_DEAD, _FLOOR = -690.0, -2000.0  # a g that is about to underflow, and the value that stands for none at all
_TOLERANCE = 1e-8
_NARROWEST = 1e-9  # a panel this narrow holds a jump or a pole, and is taken as flat
_MOST_PANELS = 800  # the work of a sum grows as its square
_NEGLIGIBLE = 25.0  # a part of an integral this far below the whole, in logs, is not refined
_NEAR_ZERO = 30.0  # an age this far below the sum, in logs, does not move the other one

_TERMS = 12
_POINTS = chebyshev.chebpts2(_TERMS)  # with both ends, so that no jump hides beside an edge
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_POINTS, _TERMS - 1)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _TERMS - 1 - k))
        for k in range(_TERMS)
    ]
)
_NODES, _WEIGHTS = legendre.leggauss(14)
_LAST_LEGENDRE = (legendre.legvander(_NODES, 13) * _WEIGHTS[:, None] * (np.arange(14) + 0.5))[:, -2:]
_AT_NODES = chebyshev.chebvander(_NODES, _TERMS - 1).T


class TooRough(ArithmeticError):
    """The density has more detail than a table can hold."""


def _nodes(left: Floats, width: Floats, points: Floats = _NODES) -> Floats:
    return left[:, None] + width[:, None] * (1 + points) / 2


def _log_integrals(logs: Floats, width: Floats) -> Floats:
    top = logs.max(axis=1)
    return top + np.log(np.exp(logs - top[:, None]) @ _WEIGHTS * width / 2)


class Density:
    """Piecewise polynomials of g between `edges`, continued beyond them where the density goes on."""

    def __init__(self, edges: Floats, terms: Floats, log_first: float | None = None) -> None:
        """`terms` are each panel's Chebyshev terms. `log_first` is the mass before the edges, if known."""
        from scipy.interpolate import PPoly

        powers = terms @ _TO_POWERS / np.diff(edges)[:, None] ** np.arange(_TERMS)
        self.edges, self._pieces = edges, PPoly(powers.T[::-1].copy(), edges)
        self._ends, slopes = self._pieces(edges[[0, -1]]), self._pieces(edges[[0, -1]], 1)
        # A density that ends while it is still large has come to the end of its support.
        goes_on = (self._ends < 0.7 * _DEAD) | (np.abs(edges[[0, -1]]) > 0.9 * FARTHEST)
        self._rise, self._fall = np.where(goes_on & (slopes * [1, -1] > 0), np.abs(slopes), np.inf)
        if log_first is not None:
            self._rise = np.exp(self._ends[0] - log_first) if slopes[0] > 0 else np.inf
            self._rise = (
                self._rise if self._rise > 0 and np.isfinite(log_first) else max(slopes[0], 0) or np.inf
            )

    def __call__(self, u: Floats) -> Floats:
        logs = self._pieces(u)
        early, late = u < self.edges[0], u > self.edges[-1]
        if early.any():
            logs[early] = self._ends[0] + self._rise * (u[early] - self.edges[0])
        if late.any():
            hazard = -self._log_beyond(u[late])
            logs[late] = np.where(hazard < np.inf, np.log(self._power) + np.log(hazard) - hazard, -np.inf)
        return logs

    @cached_property
    def _log_last(self) -> float:
        return self._ends[1] - np.log(self._fall)

    @cached_property
    def _power(self) -> float:
        return self._fall / -self._log_last

    def _log_beyond(self, u: Floats) -> Floats:
        """Past the edges, the cumulative hazard goes on as a power of age."""
        if self._fall == np.inf:
            return np.full(u.shape, -np.inf)
        return self._log_last * np.exp(self._power * (u - self.edges[-1]))

    @cached_property
    def _steps(self) -> tuple[Floats, Floats, Floats]:
        """Ages so close that one rule of quadrature spans them, and the log mass below and above each."""
        left, width = self.edges[:-1], np.diff(self.edges)
        steepest = np.abs(self._pieces(_nodes(left, width), 1)).max(axis=1)
        parts = np.ceil(np.clip(steepest * width / 6, 1, 2000)).astype(np.intp)
        marks = np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), self.edges)
        masses = self._between(marks[:-1], marks[1:])
        below = np.logaddexp.accumulate(np.append(self._ends[0] - np.log(self._rise), masses))
        return marks, below, np.logaddexp.accumulate(np.append(self._log_last, masses[::-1]))[::-1]

    def _between(self, left: Floats, right: Floats) -> Floats:
        return _log_integrals(self._pieces(_nodes(left, right - left)), right - left)

    @property
    def log_mass(self) -> float:
        return np.logaddexp(self._steps[1][-1], self._log_last)

    def log_below(self, u: Floats) -> Floats:
        marks, below, _ = self._steps
        inside = u.clip(marks[0], marks[-1])
        step = marks.searchsorted(inside, "right") - 1
        logs = np.logaddexp(below[step], self._between(marks[step], inside))
        logs = np.where(u < marks[0], below[0] + self._rise * (u - marks[0]), logs)
        if self._fall < np.inf and (late := u > marks[-1]).any():
            passed = self._log_last + log1mexp(self._log_beyond(u[late]) - self._log_last)
            logs[late] = np.logaddexp(logs[late], passed)
        return logs

    def log_above(self, u: Floats) -> Floats:
        marks, below, above = self._steps
        inside = u.clip(marks[0], marks[-1])
        step = marks.searchsorted(inside, "left")
        logs = np.logaddexp(above[step], self._between(inside, marks[step]))
        if self._rise < np.inf and (early := u < marks[0]).any():
            logs[early] = np.logaddexp(logs[early], below[0] + log1mexp(self._rise * (u[early] - marks[0])))
        return np.where(u > marks[-1], self._log_beyond(u), logs)

    @cached_property
    def features(self) -> tuple[Floats, Floats, Floats]:
        """The logs of each panel's middle age, its width in age and its mass."""
        left, width = self.edges[:-1], np.diff(self.edges)
        return left + width / 2, self.edges[1:] + log1mexp(-width), self._between(left, self.edges[1:])


def tabulate(
    curve: Curve,
    edges: Floats,
    true_masses: Callable[[Floats, Floats], Floats] | None = None,
    log_first: float | None = None,
) -> Density:
    """Halve the panels between `edges` until polynomials fit `curve`, and hold the log `true_masses`."""
    left, width = edges[:-1], np.diff(edges)
    done = np.empty((0, 3 + _TERMS))  # left, width, log mass and terms
    while len(left):
        if len(done) + len(left) > _MOST_PANELS:
            raise TooRough
        logs = curve(_nodes(left, width, _POINTS).ravel()).reshape(-1, _TERMS).clip(_FLOOR, -_FLOOR)
        terms, top = logs @ _TO_CHEBYSHEV, logs.max(axis=1)
        error = np.abs(terms[:, -2:]).sum(axis=1)
        mass = _log_integrals(np.minimum(terms @ _AT_NODES, top[:, None] + 1), width)
        tails = _lesser_tails(np.append(left, done[:, 0]), np.append(mass, done[:, 2]))[: len(left)]
        # Less is asked of a panel that holds little of either tail, and of one that is near underflow.
        slack = np.exp(np.clip(tails - mass - 3, 0, 14)) * (1 + (top / 100) ** 4)
        rounding = 1e-15 * np.ptp(logs, axis=1) * (1 + np.abs(left)) / width
        dead, narrowest = top < _DEAD, width < _NARROWEST
        settled = dead | (error < np.minimum(_TOLERANCE * slack, 0.01) + rounding)
        if true_masses is not None:
            true = true_masses(left, left + width)
            missed = np.abs(np.exp(true) - np.exp(mass))
            settled &= (missed < _TOLERANCE) | ((np.abs(true - mass) < 1e-3) & (np.ptp(logs, axis=1) > 10))
            mass = np.where(narrowest, np.maximum(true, _FLOOR), mass)
        flat = (narrowest & ~settled) | dead
        terms[flat] = 0.0
        terms[flat, 0] = np.where(narrowest & ~settled, mass - np.log(width), _FLOOR)[flat]
        settled |= narrowest
        done = np.vstack([done, np.column_stack([left, width, mass, terms])[settled]])
        left, width = left[~settled], width[~settled] / 2
        left, width = np.append(left, left + width), np.tile(width, 2)
    done = done[done[:, 0].argsort()]
    alive = np.flatnonzero(done[:, 3] > _FLOOR + 100)
    if not len(alive):
        return Density(edges[[0, -1]], np.eye(1, _TERMS) * _FLOOR)
    done = done[alive[0] : alive[-1] + 1]
    return Density(np.append(done[:, 0], done[-1, :2].sum()), done[:, 3:], None if alive[0] else log_first)


def _lesser_tails(left: Floats, masses: Floats) -> Floats:
    order, tails = left.argsort(), np.empty(len(left))
    below, above = np.logaddexp.accumulate(masses[order]), np.logaddexp.accumulate(masses[order][::-1])[::-1]
    tails[order] = np.minimum(below, above)
    return tails


def density_of(model: LifeModel, origin: float) -> Density:
    """Of the ages past `origin`, without any failures at it."""
    works, final = model._log_reliability_at(np.array([origin, np.inf]))
    shares = special.expit(np.array([-30, -15, -7, -3, -1, 1, 3, 7, 15, 30]))
    quantiles = np.log(model._age_at(works + np.log1p(np.expm1(final - works) * shares)) - origin)
    # Just past an origin above zero, ages are too coarse to tell apart.
    first = np.log(origin) - 29 if origin else -FARTHEST
    quantiles = np.unique(quantiles[quantiles < np.inf].clip(first, FARTHEST))

    def as_rounded(u: Floats) -> tuple[Floats, Floats]:
        ages = origin + np.exp(u)
        rounded = np.log(ages - origin)
        return rounded, model._log_density_at(ages) + rounded

    slope = (
        np.nan_to_num(
            np.divide(*np.diff(as_rounded(first + np.arange(2.0)))[::-1]).item(), posinf=0, neginf=0
        )
        if origin
        else 0.0
    )

    def curve(u: Floats) -> Floats:
        rounded, logs = as_rounded(u)
        return logs + slope * (u - rounded)

    def true_masses(left: Floats, right: Floats) -> Floats:
        before, after = (model._log_reliability_at(origin + np.exp(u)) for u in (left, right))
        return np.where(before > -np.inf, before + log1mexp(np.minimum(after - before, 0.0)), -np.inf)

    edges, spread = quantiles.tolist(), max(np.ptp(quantiles) / 10, 100 * _NARROWEST)
    # A rare component may lie far out, beyond a stretch with no density at all.
    rare = np.arange(32.0, 76, 4)
    outliers = np.log(model._age_at(works - np.append(np.exp(-rare), rare)) - origin)
    for direction, last in ((-1, first), (1, FARTHEST)):
        u = quantiles[0 if direction < 0 else -1]
        beyond = np.sort(direction * outliers[(outliers > first) & (outliers < FARTHEST)])
        while True:
            step = spread
            while u != last and (step == spread or curve(np.array([u]))[0] > _DEAD):
                u, step = float(np.clip(u + direction * step, first, FARTHEST)), 3 * step
                edges.append(u)
            if not len(beyond := beyond[beyond > direction * u]):
                break
            edges += (direction * beyond).tolist()
            u = edges[-1]
    rounded = as_rounded(np.array([min(edges)]))[0]
    log_first = true_masses(np.array([-np.inf]), rounded)[0] + slope * (min(edges) - rounded[0])
    return tabulate(curve, np.unique(edges), true_masses, log_first if origin else None)


def log_sum_density(first: Density, second: Density, u: Floats) -> Floats:
    """g of the sum of two independent ages."""
    chunks = np.array_split(u, 1 + len(u) * (len(first.edges) + len(second.edges)) // 50_000)
    halves = ([_half(*pair, own) for own in chunks] for pair in ((first, second), (second, first)))
    return np.logaddexp(*map(np.concatenate, halves))


def _half(smaller: Density, larger: Density, u: Floats) -> Floats:
    """The part of the sum's g in which one of the two ages is the smaller, over the log of its share."""
    fixed = -np.append(np.log(2) * 2.0 ** np.arange(5), _NEAR_ZERO)
    shares = np.hstack(
        [
            np.broadcast_to(fixed, (len(u), len(fixed))),
            smaller.edges - u[:, None],
            log1mexp(np.minimum(larger.edges - u[:, None], 0.0)),
        ]
    ).clip(fixed[-1], fixed[0])
    shares.sort(axis=1)
    rows, places = np.nonzero(np.diff(shares, axis=1) > 0)
    left, width = shares[rows, places], shares[rows, places + 1] - shares[rows, places]
    total = smaller.log_below(u - _NEAR_ZERO) + larger(u)

    def log_integrand(rows: Ints, share: Floats) -> Floats:
        rest, whole = np.log1p(-np.exp(share)), u[rows, None]
        return np.maximum(smaller(whole + share) + larger(whole + rest) - rest, 2 * _FLOOR)

    # Three points a panel are enough to drop most of them.
    rough = log_integrand(rows, _nodes(left, width, np.array([-0.99, 0, 0.99])))
    best = _log_sums(total, rows, rough.min(axis=1) + np.log(width))
    kept = (
        rough.max(axis=1) + np.abs(np.diff(rough, 2)[:, 0]) + np.log(width)
        > np.maximum(best[rows], _DEAD - 50) - _NEGLIGIBLE - 5
    )
    rows, left, width = rows[kept], left[kept], width[kept]
    while len(rows):
        if len(rows) > _MOST_PANELS * len(u):
            raise TooRough
        logs = log_integrand(rows, _nodes(left, width))
        top = logs.max(axis=1)
        values = np.exp(logs - top[:, None])
        means = values @ _WEIGHTS / 2
        parts = top + np.log(means * width)
        whole = np.maximum(_log_sums(total, rows, parts), _DEAD - 50)[rows]
        # Gauss's rule errs by about the square of the last terms of the interpolating series.
        error = (np.abs(values @ _LAST_LEGENDRE).sum(axis=1) / means) ** 2
        hidden = np.abs(np.diff(logs, axis=1)).max(axis=1) * (
            error > 1e-3
        )  # a peak may lie between the nodes
        settled = (np.log(error) + parts + hidden - whole < np.log(_TOLERANCE / 10)) | (
            width < _NARROWEST / 100
        )
        total = _log_sums(total, rows[settled], parts[settled])
        rows, width = rows[~settled].repeat(3), width[~settled] / 3
        left, width = (left[~settled, None] + width[:, None] * np.arange(3)).ravel(), width.repeat(3)
    return total


def _log_sums(start: Floats, rows: Ints, logs: Floats) -> Floats:
    top = np.maximum(start, 2 * _FLOOR)
    np.maximum.at(top, rows, logs)
    return top + np.log(np.exp(start - top) + np.bincount(rows, np.exp(logs - top[rows]), len(top)))


def edges_for(parts: list[Density], sums: list[tuple[Density, Density]]) -> Floats:
    """First panels for a density made of these, so close that no narrow peak falls between nodes."""
    features = [part.features for part in parts]
    ends = [end for part in parts for end in part.edges[[0, -1]]]
    for first, second in sums:
        (middle, width, mass), (others, other_widths, other_masses) = first.features, second.features
        pairs = (
            np.logaddexp.outer(middle, others),
            np.maximum.outer(width, other_widths),
            np.add.outer(mass, other_masses),
        )
        features.append((pairs[0].ravel(), pairs[1].ravel(), pairs[2].ravel()))
        ends += np.logaddexp(first.edges[[0, -1]], second.edges[[0, -1]]).tolist()
    middle, width, mass = map(np.concatenate, zip(*features, strict=True))
    weighty = mass > mass.max() - _NEGLIGIBLE
    middle, width = middle[weighty], np.maximum(np.exp(width - middle)[weighty], _NARROWEST)
    edges = np.linspace(min(ends), min(max(ends), FARTHEST + 10), 5)
    for part in parts:  # a pole keeps its mass only if its flat panel is kept whole
        poles = np.flatnonzero(np.diff(part.edges) < _NARROWEST)
        edges = np.union1d(edges, part.edges[np.append(poles, poles + 1)])
    while True:
        panel = (edges.searchsorted(middle) - 1).clip(0, len(edges) - 2)
        coarse = np.unique(panel[np.diff(edges)[panel] > 3 * width])
        if not len(coarse):
            return edges
        if len(edges) > _MOST_PANELS:
            raise TooRough
        edges = np.insert(edges, coarse + 1, (edges[coarse] + edges[coarse + 1]) / 2)
