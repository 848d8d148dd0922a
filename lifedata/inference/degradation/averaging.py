"""The ways of drifting that one group's readings leave plausible, and their weights."""

from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Floats
from lifedata._lazy import cached_property
from lifedata._special import special
from lifedata.inference.degradation import draws, skewed
from lifedata.inference.degradation.draws import Draws
from lifedata.inference.degradation.fitting import PathFit, Trouble, best_of, fit_form, general_trouble
from lifedata.inference.degradation.lines import Form
from lifedata.inference.degradation.posterior import for_known_units
from lifedata.inference.degradation.series import Series
from lifedata.models.paths import PATHS

AUTO = "auto"
RATES, PROCESSES = ("normal", "lognormal"), ("none", "wiener", "gamma")

# Prior weights, of which a drift's is the product. They were set on simulated drifts, so that bounds hold.
_PATH_PRIORS = {
    "linear": 1.0,
    "power": 1.0,
    "exponential": 0.3,
    "saturating": 4.0,
    "logarithmic": 1.2,
    "settling": 1.0,
}
_LOGNORMAL = 0.7  # its share, since rates that cannot change sign are seldom symmetric
_PROCESS_ON_A_LINE, _PROCESS_ON_A_CURVE = 4.0, 2.0  # beside 1 for none
# No form is exactly true, and the one that fits best need not go on best. So evidence counts by this power.
_TEMPER = 0.5
_GOING_ON = 0.9  # the least weight of the paths that go on, as a share of that of a plateau
_WANDERING_PATHS = (
    "linear",
    "power",
    "saturating",
    "logarithmic",
)  # tried with a process, unless one is named
# This far behind in log evidence, and half more for each unit, a fit is not tried with skewed rates or steps.
_NEGLIGIBLE = 25.0


@dataclass(frozen=True)
class Choice:
    """What the caller named; any of the three may be "auto"."""

    path: str
    rates: str
    process: str

    @property
    def averages(self) -> bool:
        return AUTO in (self.path, self.rates, self.process)


@dataclass(frozen=True, eq=False)
class Drift:
    fit: PathFit
    rates: str = "normal"
    process: str = "none"
    lognormal: skewed.LognormalRates | None = None  # a destructive test has only the normal fit's moments
    weight: float = 1.0

    def _marked(self, found: Draws) -> Draws:
        return replace(found, populations=replace(found.populations, rates=self.rates, process=self.process))

    def estimated(self) -> Draws:
        found = draws.estimated(self.fit)
        return self._marked(self.lognormal.estimated(found) if self.lognormal else found)

    def drawn(self, size: int, random: np.random.Generator, *, averaged: bool, for_units: bool) -> Draws:
        found = draws.drawn(self.fit, size, random, with_priors=averaged, for_units=for_units)
        found = for_known_units(found, random) if for_units else found
        return self._marked(self.lognormal.drawn(found, random) if self.lognormal else found)


class Drifts:
    """`best` is the one form that is named, or else why there is none."""

    def __init__(self, series: Series, choice: Choice) -> None:
        self.series, self.choice = series.averaged() if series.destructive else series, choice
        self._fits: dict[Form, PathFit | Trouble] = {}
        self.best = general_trouble(self.series) or self._best()

    @property
    def _paths(self) -> list[str]:
        plain = self.choice.rates != "lognormal" and self.choice.process in (AUTO, "none")
        return [
            name
            for name, path in PATHS.items()
            if self.choice.path in (AUTO, name) and (plain or not path.settles)
        ]

    def _best(self) -> PathFit | Trouble:
        wanders = self.choice.process not in (AUTO, "none")
        self._fits = {Form(PATHS[name], wanders): Trouble.FEW_READINGS for name in self._paths}
        if wanders and self.series.destructive:
            return Trouble.ONE_AGE_EACH
        self._fits = {form: fit_form(self.series, form) for form in self._fits}
        if self.choice.rates == "lognormal" or self.choice.process == "gamma":
            for form, fit in self._fits.items():
                if isinstance(fit, PathFit) and not skewed.drift_direction(fit):
                    self._fits[form] = Trouble.NOT_ONE_WAY
        first = next(iter(self._fits.values()))
        return first if len(self._fits) == 1 else best_of(self.fitted) or first

    @property
    def fitted(self) -> list[PathFit]:
        return [fit for fit in self._fits.values() if isinstance(fit, PathFit)]

    @property
    def levels_off(self) -> bool:
        """Whether a plateau fits better than any path that does not slow down of itself."""
        rivals = best_of([fit for fit in self.fitted if fit.path.name not in ("logarithmic", "settling")])
        return self.choice.path == "saturating" or (rivals is not None and rivals.path.name == "saturating")

    @cached_property
    def named(self) -> Drift:
        """The best form, with the rates and the process that were named."""
        assert isinstance(self.best, PathFit)
        return replace(self._with_laws(self.best, outclassed=False)[0], weight=1.0)

    @cached_property
    def weighted(self) -> list[Drift]:
        """Heaviest first. Without "auto" there is just one."""
        if not self.choice.averages:
            return [self.named]
        drifts = self._by_evidence
        weights = _doubting_plateaus(drifts, np.array([own.weight for own in drifts]))
        return [replace(drifts[k], weight=weights[k]) for k in np.argsort(-weights, kind="stable")]

    @property
    def likeliest(self) -> Drift:
        return max(self._by_evidence, key=lambda own: own.weight) if self.choice.averages else self.named

    @cached_property
    def _by_evidence(self) -> list[Drift]:
        fits = self._to_average()
        evidence = np.array([_log_evidence(fit) for fit in fits])
        drifts, logs = [], []
        for fit, own in zip(fits, evidence, strict=True):
            for drift in self._with_laws(
                fit, outclassed=own < evidence.max() - _NEGLIGIBLE - fit.series.units / 2
            ):
                drifts.append(drift)
                logs.append(_TEMPER * own + np.log(_prior(fit)) + drift.weight)
        return [
            replace(own, weight=weight) for own, weight in zip(drifts, special.softmax(logs), strict=True)
        ]

    def _to_average(self) -> list[PathFit]:
        series, choice, fits = self.series, self.choice, self.fitted
        assert isinstance(self.best, PathFit)
        if self.best.noise_unknown:  # two readings a unit fit every form exactly
            return fits
        forms = []
        if series.time.min() > 0:  # their grids were laid without regard to how much of the curve is seen
            forms = [fit.form for fit in fits if len(fit.search.points) == 1 and fit.path.bend_term]
        fits = [fit for fit in fits if fit.form not in forms]
        if choice.process == AUTO:
            names = _WANDERING_PATHS if choice.path == AUTO else self._paths
            forms += [Form(PATHS[name], wanders=True) for name in names if not PATHS[name].settles]
        more = [fit_form(series, form, to_average=True) for form in forms]
        return [fit for fit in (*fits, *more) if isinstance(fit, PathFit) and not fit.noise_unknown] or [
            self.best
        ]

    def _with_laws(self, fit: PathFit, *, outclassed: bool) -> list[Drift]:
        """Each with the log of its share in the fit's weight."""
        choice, series = self.choice, self.series
        direction = 0.0 if fit.path.settles else skewed.drift_direction(fit)
        skewable = bool(direction) and not outclassed
        lognormal = choice.rates == "lognormal" or (choice.rates == AUTO and skewable and not series.too_few)
        gamma = choice.process == "gamma" or (
            choice.process == AUTO and skewable and choice.rates != "lognormal"
        )
        process = "wiener" if fit.form.wanders else "none"
        found = [Drift(fit, process=process, weight=0.0)] * (
            choice.rates != "lognormal" and choice.process != "gamma"
        )
        if gamma and fit.form.wanders:
            gain = skewed.gamma_evidence(fit, direction) if choice.averages and direction else 0.0
            found.append(Drift(fit, process="gamma", weight=_TEMPER * gain))
        # Drifts with normal rates share one part of the fit's prior weight, and lognormal rates
        # have the rest.
        normal = np.log((1 - _LOGNORMAL * lognormal) / max(len(found), 1))
        found = [replace(own, weight=own.weight + normal) for own in found]
        if lognormal and choice.process != "gamma":
            apart = series.destructive or series.too_few or not direction
            law = None if apart else skewed.LognormalRates(fit, direction)
            found.append(
                Drift(
                    fit,
                    "lognormal",
                    process,
                    law,
                    np.log(_LOGNORMAL) + _TEMPER * (law.log_evidence if law else 0.0),
                )
            )
        return found

    def drawn(self, size: int, seed: int, *, for_units: bool = False) -> list[Draws]:
        """`size` populations in all, shared out by weight."""
        ends = np.round(np.cumsum([own.weight for own in self.weighted]) * size).astype(int)
        random, averaged = np.random.default_rng(seed), self.choice.averages
        return [
            own.drawn(share, random, averaged=averaged, for_units=for_units)
            for own, share in zip(self.weighted, np.diff(ends, prepend=0), strict=True)
            if share
        ]


def _prior(fit: PathFit) -> float:
    process = _PROCESS_ON_A_CURVE if fit.path.bend_term else _PROCESS_ON_A_LINE
    return _PATH_PRIORS[fit.path.name] * (process if fit.form.wanders else 1.0)


def _log_evidence(fit: PathFit) -> float:
    """The restricted likelihood integrates over the mean start and change, which every form has."""
    if fit.noise_unknown:
        return 0.0
    series, masses = fit.series, fit.log_masses(with_priors=True)
    copies = series.sloped.sum() if series.too_few else 1
    if fit.path.on_log_value:
        logs = np.log(series.value)
        masses = masses - logs.sum() + (copies + (series.units if series.too_few else 1)) * logs.mean()
    if fit.path.settles:  # the part of the change that is slow is about as unknown as the change is large
        change = np.hypot(fit.mixed.mean[1:, 0].sum(), 3 * np.sqrt(fit.mixed.noise[0]))
        masses = masses - copies * np.log(change)
    return float(special.logsumexp(masses))


def _doubting_plateaus(drifts: list[Drift], weights: Floats) -> Floats:
    """A plateau is settling with a slow drift of exactly zero, which no readings can show.

    So the paths that go on keep pace with the saturating one. What they lack is given to the settling path,
    or without that to the logarithmic, which otherwise slows down too much to count.
    """
    names = np.array([own.fit.path.name for own in drifts])
    heir = names == ("settling" if "settling" in names else "logarithmic")
    going = heir | ~np.isin(names, ("saturating", "logarithmic"))
    lack = _GOING_ON * weights[names == "saturating"].sum() - weights[going].sum()
    if lack <= 0 or not heir.any():
        return weights
    shares = (weights + 1e-300) * heir
    return (weights + lack * (shares / shares.sum())) / (1 + lack)
