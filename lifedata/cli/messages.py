"""What the command says on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from lifedata.cli import commands, flags
from lifedata.cli.commands import Source

log = logging.getLogger("lifedata.command")


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


@cache
def keywords(source: Source) -> frozenset[str]:
    """Those of plans stay apart, since `shape=2` is one of theirs and only a value elsewhere."""
    family = commands.of_plans() if source is Source.NOTHING else commands.of_files()
    options = [*commands.reading_options(), *(option for own in family.values() for option in own.options)]
    return frozenset(own.name for own in options)


def in_flags(message: str, source: Source = Source.FILE) -> str:
    names = {own.verb: name for name, own in commands.of_files().items() if name != "chi2-bounds"}
    return flags.in_flags(message, keywords(source), names)


def say(message: object, source: Source = Source.FILE) -> None:
    """On one line, with keywords spelt as options."""
    print("lifedata:", " ".join(in_flags(str(message), source).splitlines()), file=sys.stderr)


@contextmanager
def verbosely(wanted: bool) -> Iterator[None]:
    handler, before = logging.StreamHandler(sys.stderr), log.level
    handler.setFormatter(logging.Formatter("lifedata: %(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log.addHandler(handler)
    log.setLevel(logging.INFO if wanted else logging.WARNING)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before)
