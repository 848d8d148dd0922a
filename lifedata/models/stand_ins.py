"""Fits in the place of life models."""

from abc import ABC, abstractmethod
from typing import TypeVar

from lifedata.models.base import LifeModel

_Other = TypeVar("_Other")


class StandIn(ABC):
    """Serves wherever a life model does."""

    __slots__ = ()
    _selection: object  # the fit, as the layers above know it

    @abstractmethod
    def _life_model(self) -> LifeModel:
        """A new model whose `_source` is the fit, so that `systems.bounds` can find the data behind it."""


def as_life_model(value: "StandIn | _Other") -> "LifeModel | _Other":
    """Anything but a stand-in is returned as it is, for the caller to check."""
    return value._life_model() if isinstance(value, StandIn) else value
