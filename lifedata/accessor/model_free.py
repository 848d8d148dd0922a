"""Verbs that assume no distribution."""

from lifedata.accessor.base import Verbs


class ModelFreeVerbs(Verbs):
    pass
