"""From parts to systems. A system is a life model, so systems nest."""

from lifedata.systems._analysis import allocate, importance
from lifedata.systems._bounds import bounds
from lifedata.systems._cuts import cut_sets
from lifedata.systems._markov import Markov, markov, repairable
from lifedata.systems._network import network
from lifedata.systems._redundancy import inspected, load_sharing
from lifedata.systems._renewal import renewal, spares
from lifedata.systems._standby import standby
from lifedata.systems._strength import stress_strength
from lifedata.systems._structures import k_out_of_n, parallel, series
from lifedata.systems._utilisation import line_utilisation, utilisation

__all__ = [
    "Markov",
    "allocate",
    "bounds",
    "cut_sets",
    "importance",
    "inspected",
    "k_out_of_n",
    "line_utilisation",
    "load_sharing",
    "markov",
    "network",
    "parallel",
    "renewal",
    "repairable",
    "series",
    "spares",
    "standby",
    "stress_strength",
    "utilisation",
]
