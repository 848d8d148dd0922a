"""The fit that `dist`, `method`, `prior` and `pool` ask for."""

from functools import partial

from lifedata._options import check_choice
from lifedata.analyses.common.priors import plain_priors
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.lives.informed import knowledge_of, with_priors
from lifedata.analyses.lives.pooled import LEAST_GROUPS, with_common_shape, with_partial_pooling
from lifedata.analyses.lives.shared import SharedFit
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.models.registry import location_scale_names
from lifedata.records import Records
from lifedata.records.columns import list_labels

_SOLVERS = {None: with_priors, "shape": with_common_shape, "partial": with_partial_pooling}


def family_fit(
    records: Records, law: Law, method: str = "mle", prior: object = None, pool: str | None = None
) -> FamilyFit:
    beliefs = plain_priors(prior)
    if beliefs is None and pool is None:
        return FamilyFit(records, law, method)
    sources = " and ".join(["prior="] * bool(beliefs) + ["pool="] * (pool is not None))
    if method != "mle":
        raise ValueError(f"With {sources}, the fit is by likelihood. Leave method= out.")
    if not isinstance(law, LocationScale):
        raise ValueError(
            f"With {sources}, dist must be one of {list_labels(location_scale_names())}, not {law.name!r}. "
            "Its known terms can go in fixed=."
        )
    knowledge = knowledge_of(law, beliefs, records.time_unit)
    if pool is not None:
        _check_pool(records, law, pool, knowledge.life_name)
    return SharedFit(records, law, sources, pool, partial(_SOLVERS[pool], law=law, knowledge=knowledge))


def _check_pool(records: Records, law: LocationScale, pool: str, life_prior: str) -> None:
    check_choice("pool", pool, ("shape", "partial"))
    if not records.keys.shape[1]:
        raise ValueError("pool= shares what is known between groups. Name them with by=, or leave pool= out.")
    if life_prior or law.known_location is not None:
        raise ValueError(
            f"With pool=, each group finds its own {law.terms[0]}, so {life_prior or law.terms[0]} can be "
            "neither fixed nor given a prior. Leave one of the two out."
        )
    if pool == "shape" and 1 not in law.free:
        raise ValueError(
            f'The {law.spread_term or "shape"} is known here, so pool="shape" has nothing to share. Leave it '
            'out, or pass pool="partial".'
        )
    if pool == "partial" and records.n_groups < LEAST_GROUPS:
        other = ', or pass pool="shape"' * (1 in law.free)
        raise ValueError(
            f'pool="partial" needs at least {LEAST_GROUPS} groups to show their spread, and there '
            f"{'is 1' if records.n_groups == 1 else f'are {records.n_groups}'}. Leave it out{other}."
        )
