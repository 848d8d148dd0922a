"""A family's member from the figures that a data sheet gives."""

import math
import re
from abc import abstractmethod
from collections.abc import Callable, Mapping
from numbers import Real
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._warnings import warn
from lifedata.errors import FitWarning
from lifedata.models.base import LifeModel

_B_LIFE = re.compile(r"[bB](?!0\d)(\d*\.?\d+)")  # b01 might be meant for B0.1 or for B1
_LOG_SPREADS = np.linspace(-7, 7, 141)  # that are searched, about 1 or about the size of the ages given
_MISFIT = 0.02  # in the log of an age, beyond which surplus figures disagree with the family


def percent_of(term: object) -> float | None:
    """Of a name such as "b10"."""
    match = _B_LIFE.fullmatch(term) if isinstance(term, str) else None
    return float(match[1]) if match and 0 < float(match[1]) < 100 else None


class FromDataSheet(LifeModel):
    """A family with a location on its own axis, and perhaps one term of spread."""

    _on_log_time: ClassVar[bool] = True

    @classmethod
    @abstractmethod
    def _terms(cls) -> tuple[str, str | None]: ...

    @classmethod
    @abstractmethod
    def _placed(cls, location: float, spread: float) -> Self: ...

    @classmethod
    @abstractmethod
    def _location_of(cls, value: float) -> float:
        """From that of its first term."""

    @classmethod
    @public(texts.MODELS)
    def matching(
        cls, *, reliability: Mapping[float, float] | pd.Series | None = None, **figures: float
    ) -> Self:
        """The member of this family that has the figures of a data sheet, one for each of its terms.

        With more figures than terms it is the nearest member, and a `FitWarning` says if they disagree.

        Parameters
        ----------
        reliability
            Points of R(t), as in `{100: 0.95}`.
        **figures
            `mean`, `median`, `sd`, `cv`, a B-life such as `b10`, or one of the family's own terms.

        Returns
        -------
        LifeModel
            Of this family.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.Exponential.matching(reliability={100: 0.95}).mean_life(), 1)
        1949.6
        >>> round(lifedata.Weibull.matching(b10=500, shape=2).scale)
        1540
        >>> round(lifedata.Weibull.matching(mean=900, cv=0.4).shape, 3)
        2.696
        """
        with np.errstate(all="ignore"):
            return _Figures(cls, reliability, figures).member()  # type: ignore[return-value]


class _Figures:
    def __init__(self, family: type[FromDataSheet], points: object, figures: Mapping[str, object]) -> None:
        self._family, (first, self._spread_term) = family, family._terms()
        if not isinstance(points, Mapping | pd.Series | None):
            raise ValueError("reliability maps ages to reliabilities, as in {100: 0.95}.")
        given = {name: _number(name, own, positive=name != "mu") for name, own in figures.items()}
        self._spread, self._cv = given.pop(self._spread_term or "", None), given.pop("cv", None)
        self._sd = given.pop("sd", None)
        # Each gives the location, from the member that has a location of 0.
        self._locations: list[Callable[[LifeModel], float]] = []
        self._size = max([*given.values(), self._sd or 0, 0])
        for age, chance in {} if points is None else points.items():
            if not _number("A reliability", chance) < 1:
                raise ValueError(f"A reliability must lie between 0 and 1, not {chance!r}.")
            self._add(_number("An age", age), lambda unit, own=chance: unit._age_at(np.log([own]))[0])
        for name, value in given.items():
            if name == first:
                self._locations.append(lambda _, own=value: family._location_of(own))  # type: ignore[misc]
            elif name == "mean":
                self._add(value, lambda unit: unit.mean_life())
            elif (percent := 50.0 if name == "median" else percent_of(name)) is not None:
                self._add(value, lambda unit, own=percent: unit.b_life(own))
            else:
                terms = ", ".join(filter(None, (first, self._spread_term)))
                raise TypeError(
                    f"Unexpected keyword {name!r}. The figures are mean, median, sd, cv, a B-life such as "
                    f"b10, reliability, {terms}."
                )
        if self._sd is not None and family._on_log_time:
            self._add(self._sd, lambda unit: unit.sd_life())
        if (cv := self._cv) is not None and not family._on_log_time:
            self._locations.append(lambda unit: unit.sd_life() / cv - unit.mean_life())

    def _add(self, value: float, measure: Callable[..., float]) -> None:
        self._size = max(self._size, value)
        if self._family._on_log_time:
            self._locations.append(lambda unit: np.log(value) - np.log(measure(unit)))
        else:
            self._locations.append(lambda unit: value - measure(unit))

    def _at(self, spread: float) -> Floats:
        unit = self._family._placed(0.0, spread)
        return np.array([own(unit) for own in self._locations])

    def member(self) -> FromDataSheet:
        family, logged = self._family, self._family._on_log_time
        of_spread = [own is not None for own in (self._spread, self._cv if logged else self._sd)]
        if sum(of_spread) > (self._spread_term is not None):
            raise ValueError(f"The spread of this {family.__name__} is given twice. Leave cv or sd out.")
        if not self._locations or len(self._locations) + sum(of_spread) < 1 + (self._spread_term is not None):
            raise ValueError(
                f"These figures do not settle a {family.__name__}. Give a life, such as mean= or b10="
                + f", and a second one, cv= or {self._spread_term}=" * (self._spread_term is not None)
                + "."
            )
        spread = self._spread or (1.0 if self._spread_term is None else self._searched(any(of_spread)))
        locations = self._at(spread)
        if not np.isfinite(locations).all():
            raise ValueError(
                f"A {family.__name__} with this spread has no such figure. Give a B-life instead."
            )
        if (misfit := np.ptp(locations) / 2 / (1 if logged else self._size)) > _MISFIT:
            warn(
                f"No {family.__name__} has all these figures: the nearest misses an age by about "
                f"{misfit:.0%}.",
                FitWarning,
            )
        return family._placed(float(locations.mean()), spread)

    def _searched(self, of_spread: bool) -> float:
        from scipy import optimize

        family, logged = self._family, self._family._on_log_time
        grid = _LOG_SPREADS + (0 if logged else np.log(self._size) - 3)

        def gap(log_spread: float) -> float:
            unit = family._placed(0.0, np.exp(log_spread))
            if of_spread:
                ratio = unit.sd_life() / np.float64(unit.mean_life() * self._cv if logged else self._sd)
                return float(np.log(np.nan_to_num(ratio, nan=1e100, posinf=1e100)))
            locations = self._at(np.exp(log_spread))
            return float(locations[0] - locations[1] if len(locations) == 2 else locations.var())

        gaps = np.array([gap(own) for own in grid])
        if len(self._locations) > 2 and not of_spread:
            best = int(np.nan_to_num(gaps, nan=np.inf).argmin())
            roots = (
                [optimize.minimize_scalar(gap, bounds=grid[[best - 1, best + 1]], options={"xatol": 1e-10}).x]
                if 0 < best < len(grid) - 1
                else []
            )
        else:
            crossed = np.flatnonzero(((gaps[:-1] > 0) != (gaps[1:] > 0)) & np.isfinite(gaps[:-1] + gaps[1:]))
            roots = [optimize.brentq(gap, *grid[own : own + 2], xtol=1e-14) for own in crossed]
        if len(roots) > 1:
            values = " or ".join(f"{np.exp(own):.4g}" for own in roots[:2])
            raise ValueError(
                f"These figures fit a {self._spread_term} of {values}. Give the one you mean, with one life."
            )
        if not roots:
            raise ValueError(
                f"No one {family.__name__} has these figures. Check that later ages have lower "
                "reliabilities, and that the figures say something of the spread."
            )
        return float(np.exp(roots[0]))


def _number(name: str, value: object, *, positive: bool = True) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not math.isfinite(number) or (positive and number <= 0):
        raise ValueError(f"{name} must be one finite number{' above 0' * positive}, not {value!r}.")
    return number
