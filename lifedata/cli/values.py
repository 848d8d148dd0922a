"""From the text of an option to the value that its annotation asks for."""

import contextlib
import re
from collections.abc import Collection, Hashable
from datetime import date
from pathlib import Path

import pandas as pd

from lifedata._help import Option
from lifedata._options import check_choice
from lifedata._types import Takes, takes
from lifedata.cli.commands import Command
from lifedata.cli.flags import written
from lifedata.cli.messages import flag
from lifedata.fitted import Fitted
from lifedata.models.registry import FAMILIES

_MODELS = {"LifeModel", "Weibull"}


def placeholder(kind: Takes) -> str:
    if kind.choices:
        return f"{{{','.join(kind.choices)}}}"
    if _MODELS & set(kind.classes):
        return "FAMILY:NAME=VALUE,...|FIT"
    names = {Hashable: "COLUMN", float: "NUMBER", int: "INTEGER", str: "TEXT", date: "DATE"}
    single = [name for own, name in names.items() if own in (kind.plain or (kind.items or kind).plain)]
    single = [own for own in single if own != "TEXT" or "DATE" not in single]
    forms = ["|".join(single) + ",..." * bool(kind.items)] * bool(single) + ["NAME=VALUE,..."] * bool(
        kind.values
    )
    return (
        "|".join(forms + ["true|false"] * (bool in kind.plain) + ["FIT"] * ("Fitted" in kind.classes))
        or "FILE"
    )


def in_shell_words(text: str, command: Command) -> str:
    """A description from a docstring."""

    def spelt(match: re.Match[str]) -> str:
        return (
            flag(match[1])
            if command.takes(match[1])
            else written(match[1])
            if match[1][0] in "{["
            else match[1]
        )

    text = re.sub(r"`([^`]+)`", spelt, text).replace(" or a frozen scipy law", "")
    return re.sub(r"\b(True|False|None)\b", lambda match: match[0].lower(), text)


def value_of(option: Option, texts: list[str], whole: Collection[object] = ()) -> object:
    """The texts in `whole`, such as the names of columns, are taken as they stand."""
    kind, last, name = option.takes, texts[-1], flag(option.name)
    wordy = bool(kind.plain & {Hashable, str})
    if last not in whole or Hashable not in kind.plain:
        if bool in kind.plain and last.lower() in ("true", "false"):
            return last.lower() == "true"
        if kind.none and not wordy and last.lower() == "none":
            return None
    if "Fitted" in kind.classes and Path(last).expanduser().is_file():
        return Fitted.load(last)
    if _MODELS & set(kind.classes):
        family, _, terms = last.partition(":")
        check_choice(f"The family in {name}", family, FAMILIES)
        return FAMILIES[family].model(**_pairs(name, takes(float), terms.split(",")))  # type: ignore[arg-type]
    items = [item.strip() for text in texts for item in ([text] if text in whole else text.split(","))]
    if kind.values and ("=" in "".join(texts) or not (kind.plain or kind.items)):
        return _pairs(name, kind.values, items)
    if float in kind.plain and any(re.search(r"\d,0\d\d\b", text) for text in texts):
        raise ValueError(f"In {name}, commas part a list. Write a number with no separator, such as 1000.")
    if kind.items and (len(items) > 1 or not kind.plain):
        return [_single(name, kind.items, item, whole) for item in items]
    if "DataFrame" in kind.classes:
        return pd.read_csv(last)
    if option.name == "separator" and last in (r"\t", "tab"):
        return "\t"
    return _single(name, kind, items[0] if kind.items else last, whole)


def _number(text: str) -> int | float | None:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return None


def _single(name: str, kind: Takes, text: str, whole: Collection[object] = ()) -> object:
    wordy, number = bool(kind.choices or kind.plain & {Hashable, str}), _number(text)
    if Hashable in kind.plain and text in whole:
        return text
    if number is not None and (float in kind.plain or (int in kind.plain and not wordy)):
        return text if wordy and re.match(r"0\d", text) else number  # "007" is a name
    if wordy:
        return text
    raise ValueError(f"{name} takes {'true or false' if kind.plain == {bool} else 'a number'}, not {text!r}.")


def _pairs(name: str, kind: Takes, items: list[str]) -> dict[Hashable, object]:
    """As in shape=2,scale=900; or with lists, celsius=40,55,volts=12."""
    found: dict[Hashable, list[object]] = {}
    key = ""
    for item in items:
        own, _, text = item.rpartition("=")
        if not (key := own or key) or not (own or kind.items):
            raise ValueError(
                f"{name} takes name=value pairs, such as {'shape=1.5,3' if kind.items else 'shape=2'}."
            )
        label = key if _number(key) is None else _number(key)
        if label in found and not kind.items:
            raise ValueError(f"{name} gives one name twice. Give each once.")
        found.setdefault(label, []).append(_single(name, kind.items or kind, text.strip()))
    return {key: own[0] if len(own) == 1 else own for key, own in found.items()}
