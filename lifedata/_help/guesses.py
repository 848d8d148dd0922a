"""Keywords that other tools and textbooks use, with ours."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

_SCALE = (("scale", "scale"), ("fixed", "fixed={'scale': ...}, for a known Weibull scale η"))
_SHAPE = (("shape", "shape"), ("fixed", "fixed={'shape': ...}, for a known Weibull shape β (Weibayes)"))
_LEVEL = (("confidence", "confidence=0.95 for an alpha of 0.05"),)
# For each guess: the keyword that it means in a call which has that keyword, and how to say so.
_MEANT: dict[str, tuple[tuple[str, str], ...]] = {
    "alpha": (
        ("producer_risk", "producer_risk= for the risk α, or confidence= for a level"),
        *_LEVEL,
        ("scale", "scale"),
    ),
    "beta": (("consumer_risk", "consumer_risk"), ("common_cause", "common_cause"), *_SHAPE),
    "eta": _SCALE,
    "scale": _SCALE[1:],
    "shape": _SHAPE[1:],
    "slope": _SHAPE,
    "rho": _SHAPE,
    "freq": (("per_period", "per_period=True for each period, or count= for a column of frequencies"),),
    "lambda_": (("rate", "rate"), *_SCALE),
    "gamma": (("threshold", "threshold"),),
    "mtbf": (("rate", "rate=, which is 1 / MTBF"),),
}
_SAME = {
    "confidence": "ci conf conf_level confidence_level level cl",
    "dist": "distribution family model",
    "count": "freq frequency weights weight counts n",
    "time": "duration_col durations age times",
    "failed": "event event_col event_observed failure",
    "censored": "censoring censor suspended suspensions suspension right_censored",
    "by": "group groups groupby",
    "at": "t times time ages age",
    "percent": "p percentile b quantile",
    "seed": "random_state",
    "components": "n_components dists dist",
    "bounds": "ci_type",
}
for _keyword, _guesses in _SAME.items():
    for _guess in _guesses.split():
        _MEANT[_guess] = (*_MEANT.get(_guess, ()), (_keyword, _keyword))


def hint(guess: str, known: Sequence[str], *, by_spelling: bool = True) -> str:
    meant = [words for keyword, words in _MEANT.get(guess.lower(), ()) if keyword in known]
    meant = meant or (get_close_matches(guess.lower(), known, n=1) if by_spelling else [])
    return "".join(f" Did you mean {own!r}?" if own in known else f" Write {own}." for own in meant[:1])


def refuse(keywords: Mapping[str, object], known: Sequence[str], is_open: bool) -> None:
    """A call that is open takes keywords that are not listed, so it is refused only a well-known guess."""
    for guess in (own for own in keywords if own not in known):
        if (said := hint(guess, known, by_spelling=not is_open)) or not is_open:
            raise TypeError(f"Unexpected keyword {guess!r}.{said} The keywords are {', '.join(known)}.")
