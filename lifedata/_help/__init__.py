"""What `help()` shows of a public call, and what a wrong guess at a keyword is told.

A docstring describes the parameters that are the call's own. `public` adds the others from the shared text in
`texts`, those that `**roles` hides among them, each with the type that its annotation gives.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, wraps
from textwrap import fill
from typing import ParamSpec, TypeVar, Unpack, get_args, get_origin

from lifedata._help import guesses, texts
from lifedata._types import Takes, takes

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Class = TypeVar("_Class", bound=type)

_PARAMETERS = re.compile(r"Parameters\n-+\n(.*?)(?:\n\n|\Z)", re.DOTALL)
_ENTRY = re.compile(r"^\**(\w+)\n((?:    .*\n?)+)", re.MULTILINE)
_LATER_SECTION = re.compile(r"^(?:Returns|Examples)\n-+$", re.MULTILINE)
_WIDTH = 100
_NO_DEFAULT = inspect.Parameter.empty


@dataclass(frozen=True)
class Option:
    name: str
    takes: Takes
    default: object
    text: str
    stars: str = ""

    @property
    def required(self) -> bool:
        return self.default is _NO_DEFAULT and not self.stars

    @property
    def entry(self) -> str:
        default = "optional" if self.default is None else f"default {self.default!r}"
        kind = ", ".join(filter(None, [self.takes.words, default * (self.default is not _NO_DEFAULT)]))
        head = f"{self.stars}{self.name}" + f" : {kind}" * bool(kind)
        return f"{head}\n{_indented(self.text)}"


def options_of(call: Callable[..., object]) -> tuple[Option, ...]:
    """Of a call that `public` has been through."""
    return call.__dict__["_options"]


def public(
    *shared: Mapping[str, str],
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """The first of the `shared` tables that has a parameter describes it, or else `texts.COMMON` does."""

    def decorate(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        return _checking(call, call.__doc__, (*shared, texts.COMMON))

    return decorate


def public_model(model: _Class) -> _Class:
    """For the dataclass of a life model."""
    init = _checking(model.__init__, model.__doc__, (texts.MODELS,), model.__name__)  # type: ignore[misc]
    model.__doc__, init.__doc__ = init.__doc__, None
    model.__init__ = init  # type: ignore[misc]
    return model


def _checking(
    call: Callable[_Arguments, _Result],
    docstring: str | None,
    shared: tuple[Mapping[str, str], ...],
    name: str = "",
) -> Callable[_Arguments, _Result]:
    signature, text = inspect.signature(call), inspect.cleandoc(docstring or "")
    own = {
        key: " ".join(words.split())
        for section in _PARAMETERS.findall(text)
        for key, words in _ENTRY.findall(section)
    }
    options = tuple(_options(signature, (own, *shared)))
    names, is_open = (
        frozenset(option.name for option in options),
        any(option.stars == "**" for option in options),
    )
    parameters = list(signature.parameters.values())
    by_place = sum(own.kind is not own.KEYWORD_ONLY for own in parameters)

    @wraps(call)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        if not names.issuperset(keywords):
            guesses.refuse(keywords, [option.name for option in options], is_open)
        if name and len(arguments) > by_place:
            raise TypeError(
                f"{name} takes keywords, as in "
                f"{name}({', '.join(f'{own.name}=...' for own in options if own.required)})."
            )
        return call(*arguments, **keywords)

    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    vars(checked).update(__signature__=inspect.Signature(bare), _options=options)
    checked.__doc__ = _completed(text, options)
    return checked


def _options(signature: inspect.Signature, tables: tuple[Mapping[str, str], ...]) -> Iterator[Option]:
    def text(name: str) -> str:
        return next((table[name] for table in tables if name in table), "")

    for name, own in signature.parameters.items():
        if get_origin(own.annotation) is Unpack:
            hidden = get_args(own.annotation)[0].__annotations__.items()
            yield from (
                Option(key, takes(kind), None, text(key))
                for key, kind in hidden
                if key not in signature.parameters
            )
        elif name not in ("self", "cls"):
            stars = "*" * (own.kind is own.VAR_POSITIONAL) + "**" * (own.kind is own.VAR_KEYWORD)
            yield Option(name, takes(own.annotation), own.default, text(name), stars)


def _completed(text: str, options: tuple[Option, ...]) -> str:
    text = _PARAMETERS.sub("", text)
    if not options:
        return text
    place = later.start() if (later := _LATER_SECTION.search(text)) else len(text)
    section = "\n".join(["Parameters", "-" * 10, *(option.entry for option in options)])
    return f"{text[:place].rstrip()}\n\n{section}\n\n{text[place:]}".rstrip()


def _indented(text: str) -> str:
    return "    " + text if len(text) <= _WIDTH - 4 else _filled(text)


@cache
def _filled(text: str) -> str:
    return fill(text, _WIDTH, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
