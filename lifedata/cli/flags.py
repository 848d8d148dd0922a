"""Messages and notes with their keywords spelt as the command's options."""

import ast
import re
import shlex
from collections.abc import Collection, Mapping

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_VALUE = rf"{_QUOTED}|\[(?:{_QUOTED}|[^\]'\"])*\]|\{{[^{{}}]*\}}|True|False|None|{_NUMBER}|\.\.\."


def in_flags(message: str, keywords: Collection[str], commands: Mapping[str, str]) -> str:
    """`commands` has the command for each verb that has one.

    Users' text, which is in quotes, stays as it is.
    """
    option = rf"(?P<keyword>{'|'.join(keywords)})=(?P<value>{_VALUE})?(?:, (?=(?:{'|'.join(keywords)})=))?"
    call = rf"(?P<verb>{'|'.join(commands)})\((?P<arguments>(?:{_QUOTED}|[^()])*)\)"
    pattern = re.compile(rf"(?<![\w.-])(?:{_QUOTED}|{call}|{option})")

    def spelt(match: re.Match[str]) -> str:
        if match["verb"]:
            arguments = match["arguments"]
            if re.fullmatch(_QUOTED, arguments):
                arguments = f"dist={arguments}"
            return f"`lifedata {commands[match['verb']]} {pattern.sub(spelt, arguments)}".rstrip() + "`"
        if not match["keyword"]:
            return match[0]
        gap = "" if not match[0].endswith(", ") else " " if match["value"] else ", "
        return _option("--" + match["keyword"].replace("_", "-"), match["value"]) + gap

    return pattern.sub(spelt, re.sub(r" to (lifedata\.read|from_nevada)\b", "", message))


def _pair(key: str, value: object) -> list[str]:
    first, *rest = value if isinstance(value, tuple | list) else [value]
    return [f"{key}={'...' if first is ... else first}", *map(str, rest)]


def written(source: str) -> str:
    """A Python literal as an option's value."""
    return _option("", source).strip()


def _option(flag: str, source: str | None) -> str:
    if source is None:
        return flag
    try:
        value = ast.literal_eval(source)
    except (ValueError, SyntaxError):
        value = ...
    if value is ... or value == [...]:
        return f"{flag} ..."
    if isinstance(value, dict):
        value = [part for key, own in value.items() for part in _pair(key, own)]
    items = [
        str(own).lower() if own is None or isinstance(own, bool) else str(own)
        for own in (value if isinstance(value, list) else [value])
    ]
    texts = items if any("," in own for own in items) else [",".join(items)]
    return " ".join(f"{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}" for text in texts)
