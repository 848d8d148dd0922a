"""The commands, each with the call behind it and that call's options."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache

from lifedata import plan
from lifedata._help import Option, options_of
from lifedata._types import takes
from lifedata.accessor import LifeAccessor
from lifedata.fitted import Fitted
from lifedata.records.files.reader import read
from lifedata.records.nevada import from_nevada

_NOT_OPTIONS = ("ax", "table")
_OF_A_CHART = ("shipped", "period", "in_service", "columns", "warranty")


class Source(Enum):
    """What a command's call is put to."""

    FILE = auto()
    SAVED_FIT = auto()
    NOTHING = auto()


@dataclass(frozen=True)
class Command:
    call: Callable[..., object]
    source: Source
    summary: str
    options: tuple[Option, ...]

    @property
    def verb(self) -> str:
        return self.call.__name__

    def takes(self, name: str) -> bool:
        return any(own.name == name for own in self.options)

    @property
    def reads_a_file(self) -> bool:
        return self.source is Source.FILE or (
            self.source is Source.SAVED_FIT and self.verb in ("predict", "forecast")
        )

    @property
    def takes_a_chart(self) -> bool:
        return self.source is Source.FILE and self.takes("censored")


def _command(call: Callable[..., object], source: Source) -> Command:
    summary = " ".join((call.__doc__ or "").split("\n\n")[0].split())
    left_out = {
        *_NOT_OPTIONS,
        *["path"] * (call.__name__ == "report"),
        *["units"] * (source is Source.SAVED_FIT),
    }
    options = tuple(own for own in options_of(call) if own.name not in left_out and not own.stars)
    return Command(call, source, summary, options)


def _methods(home: type) -> dict[str, Callable[..., object]]:
    return {
        name: own for name, own in inspect.getmembers(home, inspect.isfunction) if not name.startswith("_")
    }


def _with(command: Command, *more: Option) -> Command:
    return replace(command, options=(*command.options, *(own for own in more if not command.takes(own.name))))


@cache
def of_files() -> dict[str, Command]:
    commands = {
        name.replace("_", "-"): _command(verb, Source.FILE) for name, verb in _methods(LifeAccessor).items()
    }
    commands["chi2"] = replace(commands["chi2-bounds"], summary="The same as chi2-bounds.")
    commands["nevada"] = _command(from_nevada, Source.FILE)
    commands["fitted"] = replace(
        commands["fitted"], summary="Fit, and with -o save the fit for `predict` and `saved`."
    )
    forecast = commands["degradation-forecast"]
    commands["degradation"] = replace(
        commands["degradation"],
        summary="The path of repeated readings or, with --limit, a forecast of life.",
        options=tuple(replace(own, default=None) if own.required else own for own in forecast.options),
    )
    others = (commands[name].options for name in ("records", "mcf", "degradation"))
    columns = ("unit", "events", "value", "gaps", "cost", *(own.name for own in commands["records"].options))
    for option in (own for options in others for own in options if own.name in columns):
        commands["explain"] = _with(commands["explain"], option)
    return dict(sorted(commands.items()))


@cache
def of_saved_fits() -> dict[str, Command]:
    choosing = [own for own in options_of(Fitted.select) if own.name != "use"]
    return {
        name.replace("_", "-"): _with(_command(method, Source.SAVED_FIT), *choosing)
        for name, method in _methods(Fitted).items()
        if name not in ("model", "save", "select")
    }


@cache
def of_plans() -> dict[str, Command]:
    return {name.replace("_", "-"): _command(getattr(plan, name), Source.NOTHING) for name in plan.__all__}


def reading_options() -> list[Option]:
    return [own for own in options_of(read) if own.name not in ("path", "explain")]


def chart_options() -> list[Option]:
    switch = Option(
        "nevada",
        takes(bool),
        False,
        "The file is a Nevada chart. `warranty` and `as_of` are then the chart's.",
    )
    return [switch, *(own for own in options_of(from_nevada) if own.name in _OF_A_CHART)]
