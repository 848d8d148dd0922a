"""What a simulating method needs beside the fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from lifedata.inference.simulation.design import Design
from lifedata.inference.simulation.replicates import Scheme

_Design = TypeVar("_Design", bound=Design | Scheme, covariant=True)


@dataclass(frozen=True)
class Simulation(Generic[_Design]):
    design_of: Callable[[int], _Design]  # by group
    replicates: int
    seed: int
