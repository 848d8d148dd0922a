"""What every group of verbs shares."""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import isfunction

import pandas as pd

from lifedata._help import public
from lifedata.errors import FitError
from lifedata.records import assumptions

# These give the caller's rows back, where a column "note" is the caller's own.
_NOTE_COLUMNS = {"membership": "mixture_note", "records": None, "explain": None}


class Verbs:
    """Every public method of a subclass states what its reader assumed, in its note and in one warning."""

    _texts: Mapping[str, str] = {}  # for parameters that mean something else in these verbs than in most

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def __init_subclass__(cls) -> None:
        for name, verb in list(vars(cls).items()):
            if isfunction(verb) and not name.startswith("_"):
                setattr(cls, name, public(vars(cls).get("_texts", {}))(_stating(verb)))


def stated(result: pd.DataFrame, verb: str, assumed: list[assumptions.Assumption]) -> pd.DataFrame:
    note = _NOTE_COLUMNS.get(verb, "note")
    return assumptions.noted(result, assumed, note) if note else result


def _stating(verb: Callable[..., object]) -> Callable[..., object]:
    @wraps(verb)
    def call(*arguments: object, **keywords: object) -> object:
        if assumptions.is_collecting():  # one verb calls another, and the outer one speaks for both
            return verb(*arguments, **keywords)
        with assumptions.collecting() as accounts:
            try:
                result = verb(*arguments, **keywords)
            except FitError:
                assumptions.warn_of(assumptions.gathered(accounts))
                raise
        assumed = assumptions.gathered(accounts)
        assumptions.warn_of(assumed)
        return stated(result, verb.__name__, assumed) if isinstance(result, pd.DataFrame) else result

    return call
