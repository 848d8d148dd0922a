"""The one list of the families that `dist=` can name. Everything that takes a family reads it."""

import dataclasses
from collections.abc import Callable
from typing import TypeVar

from lifedata.models.base import LifeModel
from lifedata.models.location_scale import Form

LOCATION_SCALE = "location_scale"
NO_TERM = {"term": False}  # the metadata of a field that a fit does not report

_Model = TypeVar("_Model", bound=type[LifeModel])


@dataclasses.dataclass(frozen=True)
class Family:
    name: str
    terms: tuple[str, ...]
    model: type[LifeModel]
    law: str  # the kind of likelihood that `inference.laws.names` builds for it

    @property
    def form(self) -> Form:
        """Of a location-scale family."""
        return self.model._form  # type: ignore[attr-defined]


FAMILIES: dict[str, Family] = {}


def family(law: str = LOCATION_SCALE) -> Callable[[_Model], _Model]:
    """Registers a model's dataclass under its name in lower case, with its fields as the terms."""

    def register(model: _Model) -> _Model:
        name, fields = model.__name__.lower(), dataclasses.fields(model)  # type: ignore[arg-type]
        FAMILIES[name] = Family(
            name, tuple(field.name for field in fields if field.metadata != NO_TERM), model, law
        )
        return model

    return register


def location_scale_names() -> list[str]:
    return [name for name, own in FAMILIES.items() if own.law == LOCATION_SCALE]
