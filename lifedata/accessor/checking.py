"""Verbs that test and compare models."""

from lifedata.accessor.base import Verbs


class CheckingVerbs(Verbs):
    pass
