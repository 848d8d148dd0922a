"""The chance that strength exceeds stress."""

from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import check_whole
from lifedata._special import special
from lifedata.models.kernels import NORMAL, log1mexp
from lifedata.models.numerics import Curve, integrate
from lifedata.models.stand_ins import as_life_model
from lifedata.models.variables import Variable, check_variable

_MOST_STRENGTHS = 1000
_SCORES = np.linspace(-37, 37, 297)


@public(texts.SYSTEMS)
def stress_strength(stress: object, strength: Any, *, links: int = 1) -> pd.DataFrame:
    """The reliability of parts that all bear one stress.

    Parameters
    ----------
    stress
        A number, a life model used as a plain distribution, or a frozen scipy distribution.
    strength
        One part's, likewise; or a list for several independent parts.
    links
        How often those parts are repeated, as in a chain.

    Returns
    -------
    DataFrame
        One row, with `reliability`, `unreliability` and `safety_index`.

    Examples
    --------
    >>> import lifedata
    >>> load, link = lifedata.Normal(mean=1, sd=0.1), lifedata.Normal(mean=1.5, sd=0.15)
    >>> lifedata.systems.stress_strength(load, link, links=10).round(6)
       reliability  unreliability  safety_index
    0     0.975148       0.024852      1.962508
    """
    several = isinstance(strength, list | tuple | pd.Series | np.ndarray) and np.ndim(strength) == 1
    stress, *strengths = map(as_life_model, [stress, *((list(strength) if several else []) or [strength])])
    check_whole("The number of strengths", len(strengths), least=1, most=_MOST_STRENGTHS)
    check_variable("stress", stress)
    for law in strengths:
        check_variable("Each strength", law)
    check_whole("links", links, least=1)

    def log_holds(scores: Floats) -> Floats:
        loads = Variable(stress).at_scores(scores)
        return links * np.sum([Variable(law).log_tail(loads, above=True) for law in strengths], axis=0)

    with np.errstate(all="ignore"):
        holds, breaks = _mean(log_holds), _mean(lambda scores: log1mexp(log_holds(scores)))
    holds, breaks = (1 - breaks, breaks) if breaks < holds else (holds, 1 - holds)
    return pd.DataFrame(
        {"reliability": [holds], "unreliability": breaks, "safety_index": _index(holds, breaks)}
    )


def _index(holds: float, breaks: float) -> float:
    return -special.ndtri(breaks) if breaks < holds else special.ndtri(holds)


def _mean(log_chance: Curve) -> float:
    """Over the normal score of the stress, so that its tails get their due at any scale."""
    peak = (log_chance(_SCORES) + NORMAL.log_pdf(_SCORES)).max()
    if peak == -np.inf:
        return 0.0
    return np.exp(peak) * integrate(lambda z: np.exp(log_chance(z) + NORMAL.log_pdf(z) - peak), _SCORES)
