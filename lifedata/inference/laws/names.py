"""From the `dist` and `fixed` that a user writes to a law."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real

from lifedata._options import check_choice
from lifedata.inference.core.scales import IDENTITY, LOGIT
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.competing import CompetingLaw
from lifedata.inference.laws.composite import NEVER
from lifedata.inference.laws.gamma import GammaLaw
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.laws.shock import ShockLaw
from lifedata.inference.laws.weibull3 import Weibull3Law
from lifedata.models.registry import FAMILIES, LOCATION_SCALE, location_scale_names

# The families that are not location-scale each have a law of their own, by `Family.law`.
_OWN_LAWS: dict[str, Callable[[Mapping[str, float]], Law]] = {
    "gamma": GammaLaw,
    "weibull3": Weibull3Law,
    "shock": ShockLaw,
}

_SYMBOLS = {"beta": "shape", "β": "shape", "eta": "scale", "η": "scale", "alpha": "scale"}


def law_named(dist: object, fixed: object = None) -> Law:
    if not isinstance(dist, str):
        raise ValueError(f"dist must be a name such as 'weibull', not {dist!r}.")
    name = dist.lower().replace(" ", "")
    if name == ShockLaw.name:
        return ShockLaw(_checked(ShockLaw, {} if fixed is None else fixed))
    law = _build(name, {})
    return law if fixed is None else _build(name, _checked(law, fixed))


def mixture_named(components: Sequence[str] | str, fixed: Mapping[str, float] | None = None) -> MixtureLaw:
    if not isinstance(components, Iterable):
        example = ["weibull"] * (components if components in (2, 3) else 2)
        raise ValueError(
            f"components names the family of each part, as in components={example}, not {components!r}."
        )
    law = law_named(components if isinstance(components, str) else "+".join(map(str, components)), fixed)
    if not isinstance(law, MixtureLaw):
        raise ValueError(
            f"components must name a mixture, such as ('exponential', 'weibull'), not {components!r}."
        )
    return law


def _build(name: str, fixed: Mapping[str, float]) -> Law:
    if "+" in name or "*" in name:
        return _combined(name, fixed)
    check_choice("dist", name, [own for own in FAMILIES if own != NEVER])
    law = FAMILIES[name].law
    return LocationScale(name, fixed) if law == LOCATION_SCALE else _OWN_LAWS[law](fixed)


def _combined(name: str, fixed: Mapping[str, float]) -> Law:
    if "+" in name and "*" in name:
        raise ValueError(f"{name!r} joins with both + (a mixture) and * (competing causes). Use one of them.")
    kind = MixtureLaw if "+" in name else CompetingLaw
    families = name.split(kind.joiner)
    for family in families:
        check_choice(f"Each part of {name!r}", family, location_scale_names() + [NEVER] * ("+" in name))
    if len(families) > 3:
        raise ValueError(f"{name!r} has {len(families)} parts. Combine two or three.")
    if families.count(NEVER) > 1:
        raise ValueError(f"{name!r} has {NEVER!r} more than once. One such component holds all those units.")
    return kind(families, fixed)


def _checked(law: Law | type[Law], fixed: object) -> dict[str, float]:
    if not isinstance(fixed, Mapping):
        raise ValueError(
            f"fixed must map parameters to values, such as {{{law.terms[-1]!r}: 2}}, not {fixed!r}."
        )
    for term, value in fixed.items():
        if (meant := _SYMBOLS.get(str(term).lower())) in law.terms:
            raise ValueError(f"{term!r} is called {meant!r} here. Write fixed={{{meant!r}: {value!r}}}.")
        check_choice(f"A fixed parameter of {law.name}", term, law.terms)
        scale = law.term_scales[law.terms.index(term)]
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise ValueError(f"The fixed {term} must be a finite number, not {value!r}.")
        if scale is not IDENTITY and value <= 0:
            raise ValueError(f"The fixed {term} must be above zero, not {value!r}.")
    weights = [term for term, scale in zip(law.terms, law.term_scales, strict=True) if scale is LOGIT]
    known = [fixed[term] for term in weights if term in fixed]
    if known and not (math.isclose(sum(known), 1) if len(known) == len(weights) else sum(known) < 1):
        raise ValueError("Weights add up to 1: fix some that add up to less, or all of them so that they do.")
    return {term: float(value) for term, value in fixed.items()}
