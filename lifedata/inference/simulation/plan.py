"""What a simulating method needs beside the fit."""

from collections.abc import Callable
from dataclasses import dataclass

from lifedata.inference.simulation.design import Design


@dataclass(frozen=True)
class Simulation:
    design_of: Callable[[int], Design]  # by group
    replicates: int
    seed: int
