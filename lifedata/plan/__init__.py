"""Test plans: how many units, for how long, and at what risk.

Each call returns a frame. Lists among its arguments give a row for each combination.
"""

from lifedata.plan._accelerated_test import accelerated_test
from lifedata.plan._acceleration import arrhenius, inverse_power, mixed_duty, ten_degree_rule, typical_scatter
from lifedata.plan._acceptance import acceptance, mtbf_acceptance, repair_acceptance
from lifedata.plan._assurance import assurance
from lifedata.plan._decisions import decide, decision_table, operating_characteristic
from lifedata.plan._demonstration import binomial_bounds, demonstration, mtbf_demonstration
from lifedata.plan._economic_life import economic_life
from lifedata.plan._machine import machine_bound
from lifedata.plan._precision import life_test, proportion_precision
from lifedata.plan._replacement import replacement
from lifedata.plan._sequential import sequential, sequential_mtbf, two_stage

__all__ = [
    "accelerated_test",
    "acceptance",
    "arrhenius",
    "assurance",
    "binomial_bounds",
    "decide",
    "decision_table",
    "demonstration",
    "economic_life",
    "inverse_power",
    "life_test",
    "machine_bound",
    "mixed_duty",
    "mtbf_acceptance",
    "mtbf_demonstration",
    "operating_characteristic",
    "proportion_precision",
    "repair_acceptance",
    "replacement",
    "sequential",
    "sequential_mtbf",
    "ten_degree_rule",
    "two_stage",
    "typical_scatter",
]
