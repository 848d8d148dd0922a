"""The types of public options, and what an annotation says that an option takes."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from types import NoneType, UnionType
from typing import ForwardRef, Literal, TypeAlias, Union, get_args, get_origin

import pandas as pd

from lifedata._options import Numbers

Columns: TypeAlias = Hashable | Sequence[Hashable]
Ages: TypeAlias = Numbers | timedelta | Sequence[timedelta]
Moment: TypeAlias = float | timedelta | str | date | pd.Period
Moments: TypeAlias = Moment | Sequence[Moment] | pd.Index | pd.Series
Use: TypeAlias = Mapping[Hashable, float | str | Sequence[float | str]] | pd.DataFrame | pd.Series | None
Stress: TypeAlias = Mapping[Hashable, str] | None
Limit: TypeAlias = float | str | Sequence[float | str]
Warranty: TypeAlias = float | timedelta | bool | Mapping[str, float] | None
Shipments: TypeAlias = Mapping[Moment, float] | pd.Series | None
Group: TypeAlias = float | str | Sequence[float | str] | Mapping[Hashable, float | str] | None
Fixed: TypeAlias = Mapping[str, float] | None
Bounds: TypeAlias = Literal["auto", "lr", "wald", "calibrated", "posterior"] | None
Method: TypeAlias = Literal["mle", "rrx", "rry"]
Pool: TypeAlias = Literal["shape", "partial"] | None

_WORDS: dict[object, str] = {Hashable: "column", float: "number", int: "whole number", str: "text"}
_WORDS |= {bool: "bool", date: "date", timedelta: "timedelta"}
_CLASSES = {
    "StandIn": "Fitted",
    "FrozenLaw": "scipy law",
    "PathLike": "path",
    "IO": "file",
    "Callable": "function",
}
_UNSAID = ("Series", "Index", "Period", "object", "Any")  # these go without saying beside a list or a date


@dataclass(frozen=True)
class Takes:
    """The help of a call names this, and the command reads its options by it."""

    plain: frozenset[object]  # among the keys of `_WORDS`
    choices: tuple[str, ...]
    classes: tuple[str, ...]
    items: "Takes | None"  # of a list
    values: "Takes | None"  # of a mapping
    none: bool

    @property
    def words(self) -> str:
        said = [f"{{{', '.join(map(repr, self.choices))}}}"] * bool(self.choices)
        said += [
            word
            for kind, word in _WORDS.items()
            if kind in self.plain and (kind, float in self.plain) != (int, True)
        ]
        said += [own for own in self.classes if own not in _UNSAID]
        said += ["list"] * bool(self.items) + ["mapping"] * bool(self.values)
        return " or ".join(filter(None, [", ".join(said[:-1]), *said[-1:]]))


def _members(annotation: object) -> Iterator[object]:
    annotation = getattr(annotation, "__value__", annotation)  # of a `type` statement
    if get_origin(annotation) in (Union, UnionType):
        for own in get_args(annotation):
            yield from _members(own)
    else:
        yield annotation


@cache
def takes(*annotations: object) -> Takes:
    members = [member for own in annotations for member in _members(own)]
    if complex in members:  # NumPy's ArrayLike, which admits text and much else, stands for numbers here
        members = [float, Sequence[float], *(own for own in members if own in (NoneType, timedelta))]
    choices, classes, items, values = list[str](), list[str](), list[object](), list[object]()
    for member in members:
        origin, arguments = get_origin(member), get_args(member)
        if origin is Literal:
            choices += arguments
        elif origin in (Sequence, Iterable, list, tuple):
            items += arguments[:1]
        elif origin is Mapping:
            values += arguments[1:]
        elif isinstance(member, str | ForwardRef):
            classes.append(getattr(member, "__forward_arg__", str(member)).removesuffix(" | None"))
        elif member not in _WORDS and member not in (None, NoneType):
            name = getattr(origin or member, "__name__", "object")
            classes.append(_CLASSES.get(name, name))
    inner = (takes(*own) if own else None for own in (items, values))
    plain = frozenset(own for own in members if own in _WORDS)
    return Takes(
        plain, tuple(choices), tuple(dict.fromkeys(classes)), next(inner), next(inner), NoneType in members
    )
