"""From the `prior` that a user writes to the engine's priors, and what the data make of them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.analyses.common.tidy import Text
from lifedata.inference.posterior.priors import TABLE_SCORES, Prior
from lifedata.records.units import as_ages

_RANGE_SCORE = 1.959963984540054  # of the ends of a central 95% range
_MOST_BELOW_ZERO = 1e-3  # of a law for a positive term; so little is moved to just above zero
_CONFLICT_P_VALUE, _CONFLICT_SCORE = 0.005, 2.8  # with few failures, chance gives these once in a hundred
# A prior keeps this share of its width when the data hold under a fifth of what is known.
_NEARLY_ALL_PRIOR = 0.9
_GAP = 10  # a step between a law's quantiles that is so many times its neighbour


@runtime_checkable
class FrozenLaw(Protocol):
    """A continuous law of `scipy.stats`, with its parameters."""

    def ppf(self, share: Floats, /) -> Floats: ...

    def isf(self, share: Floats, /) -> Floats: ...

    def pdf(self, value: Floats, /) -> Floats: ...


Beliefs: TypeAlias = Mapping[str, Sequence[float] | FrozenLaw] | None
# The two ends of a range, or under "quantiles" a law's values at `TABLE_SCORES`.
Plain: TypeAlias = dict[str, list[object] | dict[str, list[float]]]


def plain_priors(prior: object) -> Plain | None:
    """As lists, which can be saved."""
    if prior is None:
        return None
    if not isinstance(prior, Mapping):
        raise ValueError(f"prior must map terms to 95% ranges, as in {{'shape': (1.5, 3)}}, not {prior!r}.")
    return {term: _plain(term, belief) for term, belief in prior.items()} or None


def _plain(term: str, belief: object) -> list[object] | dict[str, list[float]]:
    if isinstance(belief, Mapping) and np.shape(belief.get("quantiles", ())) == TABLE_SCORES.shape:
        return {"quantiles": list(belief["quantiles"])}
    if isinstance(belief, FrozenLaw) and not callable(belief):  # a family without its parameters is callable
        shares = special.ndtr(-np.abs(TABLE_SCORES))
        with np.errstate(all="ignore"):
            if np.ndim(belief.ppf(np.array(0.5))) == 0:
                return {
                    "quantiles": np.where(TABLE_SCORES < 0, belief.ppf(shares), belief.isf(shares)).tolist()
                }
    if isinstance(belief, tuple | list | np.ndarray) and np.shape(belief) == (2,):
        return list(belief)
    known = f" For a known value, pass fixed={{{term!r}: {belief}}}." * isinstance(belief, Real)
    raise ValueError(
        f"The prior of {term} must be a central 95% range, such as (1.5, 3), or one continuous scipy law "
        f"with its parameters, such as scipy.stats.uniform(1, 2).{known}"
    )


def working_prior(term: str, belief: object, *, positive: bool, time_unit: str | None = None) -> Prior:
    """On the term's working scale. `belief` is plain, and may hold lengths of time if there is a unit."""
    if isinstance(belief, Mapping):
        return _tabulated(term, np.array(belief["quantiles"], float), positive)
    assert isinstance(belief, list)
    numbers = all(isinstance(own, Real) and not isinstance(own, bool) for own in belief)
    if not numbers and time_unit is None:
        raise ValueError(f"The prior range of {term} must be two numbers, not {tuple(belief)!r}.")
    low, high = np.array(belief, float) if numbers else as_ages(f"The prior of {term}", belief, time_unit)
    if not (0 if positive else -np.inf) < low < high < np.inf:
        known = f" For a known value, pass fixed={{{term!r}: {low:g}}}." * bool(low == high)
        raise ValueError(
            f"The prior range of {term} must be two finite numbers{' above 0' * positive}, the lesser first, "
            f"not ({low:g}, {high:g}).{known}"
        )
    low, high = np.log([low, high]) if positive else (low, high)
    return Prior.normal((low + high) / 2, (high - low) / (2 * _RANGE_SCORE))


def _tabulated(term: str, values: Floats, positive: bool) -> Prior:
    if (
        positive
        and (below := values <= 0).any()
        and special.ndtr(TABLE_SCORES[below].max()) > _MOST_BELOW_ZERO
    ):
        raise ValueError(
            f"The prior law of {term} has about {special.ndtr(TABLE_SCORES[below].max()):.1%} of its "
            "weight at 0 or below. Give a range, or a positive law such as scipy.stats.lognorm or truncnorm."
        )
    with np.errstate(all="ignore"):
        values = np.log(values) if positive else values
    known = np.isfinite(values).nonzero()[0]
    middle = values[np.abs(TABLE_SCORES) <= 2.9]
    if not (np.diff(middle) > 0).all() or not np.isfinite(middle).all():
        raise ValueError(f"The prior law of {term} has no spread, or no quantiles. Check its parameters.")
    steps = np.diff(middle)
    if (steps[1:-1] > _GAP * np.minimum(steps[:-2], steps[2:])).any():
        raise ValueError(
            f"The prior law of {term} has a gap between its peaks. Fit with each part as the prior."
        )
    # Tails that the law cannot give go on straight.
    values, places = np.interp(np.arange(len(values)), known, values[known]), np.arange(len(values))
    values += np.minimum(places - known[0], 0) * (values[known[0] + 1] - values[known[0]])
    values += np.maximum(places - known[-1], 0) * (values[known[-1]] - values[known[-1] - 1])
    return Prior(np.maximum.accumulate(values))


def prior_notes(named: Mapping[str, tuple[Prior, Floats]], lost: Floats) -> Text:
    """Each term has its prior, and its (3, groups) posterior quantiles at the normal scores -1, 0 and 1.

    `lost` is how far each group's log-likelihood at its estimates lies below its maximum, or NaN.
    """
    note = Text([""], np.zeros((len(lost), 1), np.intp))
    if not named:
        return note
    low, middle, high = np.stack([prior.score(quantiles) for prior, quantiles in named.values()], axis=1)
    width, pushed = (high - low) / 2, np.abs(middle)
    # For normal laws both of these measure how many standard errors part the prior from the data alone.
    disputed = special.chdtrc(len(named), 2 * lost + (middle**2).sum(axis=0)) < _CONFLICT_P_VALUE
    apart = pushed / np.sqrt(np.maximum(1 - width**2, 0.1)) > _CONFLICT_SCORE
    conflict = np.where(
        np.isnan(lost), apart, disputed & ((pushed == pushed.max(axis=0)) | (pushed > _CONFLICT_SCORE))
    )
    for term, wrong, alone in zip(named, conflict, ~conflict & (width > _NEARLY_ALL_PRIOR), strict=True):
        note += Text.where(
            wrong[:, None],
            f"The data contradict the prior on {term}, so the answer is a compromise that neither supports. "
            "Compare it with a fit without that prior.",
        )
        note += Text.where(
            alone[:, None], f"The data say little of {term}: what rests on it is nearly all prior."
        )
    return note
