"""The fits behind a system's blocks, and the system as a function of them."""

import dataclasses
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial

import numpy as np

from lifedata._arrays import Floats
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.study import Selection
from lifedata.inference.laws.gamma import GammaLaw
from lifedata.inference.laws.joint import Assembly, Node, Part
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.models import CompetingCauses, LifeModel, Mixture
from lifedata.records.assumptions import Assumption
from lifedata.systems._blocks import Combined, Share, check_one_measure, from_both_tails, in_chunks
from lifedata.systems._standby import Standby
from lifedata.systems._structures import Series

MOST_FITS = 30
MOST_UNLIKE_REDUNDANT = 12  # in one structure; its derivatives take the square of this many evaluations


class Evidence:
    """`root` is None if no block rests on a fit."""

    def __init__(self, system: LifeModel) -> None:
        self.fits: list[LifeFit] = []
        self.inspections: list[object] = []
        self.assumed: list[Assumption] = []
        self.known: list[str] = []  # the paths of the other blocks
        self.redundant = False
        self._places: dict[Hashable, int] = {}
        self._nodes: dict[Hashable, Node] = {}
        sources = list(_sources(system))
        check_one_measure(sources)
        self.time_unit = next(filter(None, (own.whole.records.time_unit for own in sources)), None)
        self.root = self._node(system, "")

    @property
    def has_twins(self) -> bool:
        records = {
            (own.lower.tobytes(), own.upper.tobytes(), None if own.count is None else own.count.tobytes())
            for own in (fit.lives for fit in self.fits)
        }
        return len(records) < len(self.fits)

    @property
    def reaches_below_zero(self) -> bool:
        return not all(fit.unit_law.on_log_time for fit in self.fits)

    def _node(self, model: LifeModel, path: str) -> Node | None:
        if not any(_is_uncertain(own) for own in _sources(model)):
            self.known.append(path.removesuffix("/"))
            return None
        if isinstance(model._source, Selection):
            return self._part(model._source)
        if id(model) not in self._nodes:
            self._nodes[id(model)] = self._assembly(model, path)
        return self._nodes[id(model)]

    def _part(self, source: Selection) -> Node:
        if source.fit.method != "mle":
            raise ValueError(
                "A system's bounds come from its parts' likelihoods. Fit them with method='mle'."
            )
        if source.fit.sources:
            raise ValueError(
                "A system's bounds come from its parts' own likelihoods, and cannot follow "
                f"{source.fit.sources}. Fit that part alone, with any known term in fixed=, or pass "
                "fit.model() to count it as known."
            )
        if source.evidence not in self._places:
            if len(self.fits) == MOST_FITS:
                raise ValueError(
                    f"A system may rest on at most {MOST_FITS} fits. Give the best known ones as fit.model()."
                )
            self._places[source.evidence] = len(self.fits)
            self.fits.append(source.whole)
            self.inspections.append(source.request.inspections)
            self.assumed += source.study.assumed
        conditions = source.fit.conditions(source.use)
        key = source.evidence, *conditions.labels, str(source.mode)
        view = source.fit.piece_of(0)[0].view.at_conditions(conditions.covariates)
        return self._nodes.setdefault(key, Part(self._places[source.evidence], view))

    def _assembly(self, model: LifeModel, path: str) -> Node:
        if isinstance(model, Series):
            return self._in_series(model.names, model.blocks, model.quantities, path)
        if isinstance(model, CompetingCauses):
            return self._in_series(_numbers(model.causes), model.causes, np.ones(len(model.causes)), path)
        if isinstance(model, Share):
            return self._in_series([""], [model.block], np.array([model.share]), path.removesuffix("/"))
        self.redundant = True
        if isinstance(model, Combined):
            return self._combined(model.names, model.blocks, lambda alive: model._joined(alive, None), path)
        if isinstance(model, Mixture):
            return self._combined(_numbers(model.components), model.components, partial(_mixed, model), path)
        if isinstance(model, Standby) and model.is_cold_and_alike and _only_stretches(model.unit):
            # Cold spares age with the unit, so a change in its scale only stretches the system's time.
            unit = self._node(model.unit, path)
            assert unit is not None
            return Assembly([unit], lambda _, alive: model._log_reliability_at(model.unit._age_at(alive[0])))
        raise ValueError(
            f"Bounds cannot follow a fit through this {type(model).__name__}. They follow it through series, "
            "parallel, k_out_of_n, network and mixtures. In standby the spares must be cold, and the unit "
            "one fit whose only unknown is its scale: an exponential, or a gamma, Weibull or other family "
            "on log time with its shape in fixed=. Or pass fit.model() to count the unit as known."
        )

    def _in_series(
        self, names: Sequence[Hashable], blocks: Sequence[LifeModel], copies: Floats, path: str
    ) -> Node:
        counts: dict[int, float] = {}
        nodes, known = {}, []
        for place, (name, block) in enumerate(zip(names, blocks, strict=True)):
            if (node := self._node(block, f"{path}{name}/")) is None:
                known.append(place)
            else:
                nodes[id(node)], counts[id(node)] = node, counts.get(id(node), 0) + copies[place]
        inputs, quantities = list(nodes.values()), list(counts.values())
        if known:
            rest = Series(tuple(known), tuple(blocks[place] for place in known), copies[known])
            inputs.append(Assembly([], lambda ages, _: _log_reliability(rest, ages)))
            quantities.append(1.0)
        return Assembly(inputs, copies=np.array(quantities))

    def _combined(
        self,
        names: Sequence[Hashable],
        blocks: Sequence[LifeModel],
        combine: Callable[[Floats], Floats],
        path: str,
    ) -> Node:
        nodes = [self._node(block, f"{path}{name}/") for name, block in zip(names, blocks, strict=True)]
        inputs = {id(node): node for node in nodes if node is not None}
        if len(inputs) > MOST_UNLIKE_REDUNDANT:
            raise ValueError(
                f"One redundant structure may hold at most {MOST_UNLIKE_REDUNDANT} unlike blocks that rest "
                "on fits. Nest its series and parallel parts as single blocks."
            )
        places = {key: place for place, key in enumerate(inputs)}

        def log_reliability(ages: Floats, alive: Floats) -> Floats:
            found = []
            for rows in in_chunks(np.arange(len(ages)), len(blocks)):
                own = [
                    _log_reliability(block, ages[rows]) if node is None else alive[places[id(node)], rows]
                    for block, node in zip(blocks, nodes, strict=True)
                ]
                found.append(combine(np.array(own)))
            return np.concatenate(found)

        return Assembly(list(inputs.values()), log_reliability)


def _sources(model: object) -> Iterator[Selection]:
    """Of a model, and of every model within it."""
    if isinstance(model, tuple):
        for own in {id(own): own for own in model}.values():
            yield from _sources(own)
    elif isinstance(model, LifeModel) and isinstance(model._source, Selection):
        yield model._source
    elif isinstance(model, LifeModel) and dataclasses.is_dataclass(model):
        yield from _sources(tuple(getattr(model, field.name) for field in dataclasses.fields(model)))


def _is_uncertain(source: Selection) -> bool:
    return bool(source.fit.piece_of(0)[0].fit.law.free)


def _only_stretches(unit: LifeModel) -> bool:
    if not isinstance(unit._source, Selection):
        return False
    law = unit._source.fit.piece_of(0)[0].view.law
    if isinstance(law, GammaLaw):
        return "shape" in law.fixed
    return isinstance(law, LocationScale) and law.on_log_time and law.known_log_slope is not None


def _numbers(blocks: Sequence[LifeModel]) -> range:
    return range(1, len(blocks) + 1)


def _log_reliability(model: LifeModel, ages: Floats) -> Floats:
    """Most tasks share their age, and a NaN among them is a search that has strayed."""
    distinct, place = np.unique(np.nan_to_num(ages, nan=1.0, posinf=np.inf), return_inverse=True)
    return model._log_reliability_at(distinct)[place]


def _mixed(mixture: Mixture, alive: Floats) -> Floats:
    weights = np.array(mixture.weights)
    return from_both_tails(np.log(weights @ np.exp(alive)), np.log(-weights @ np.expm1(alive)))
