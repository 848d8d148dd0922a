"""The chance of passing a test with at most so many failures."""

from lifedata._arrays import Floats
from lifedata._special import special

# A risk that equals its limit but for rounding meets it.
SLACK = 1 + 1e-12


def binomial_pass(allowed: Floats, units: Floats, unreliability: Floats) -> Floats:
    return special.betaincc(allowed + 1, units - allowed, unreliability)


def poisson_pass(allowed: Floats, expected: Floats) -> Floats:
    return special.gammaincc(allowed + 1, expected)
