"""Making sure that the command's output does not replace its input."""

import contextlib
import io
import os
import re
import sys
from pathlib import Path

from lifedata.records.files import limits
from lifedata.records.files.reader import read_with_lines

_OVERWRITING = "The output would overwrite the data. Give -o another name."
_COMPARED_BYTES = 4096
_PAGES = (
    b"<!doctype html>",
    b"\x89PNG",
    b"%PDF",
    b'<?xml version="1.0" encoding="utf-8" standalone="no"?>\n<!DOCTYPE svg',
)
_ANSWERS = {"estimate", "statistic", "aicc", "failure_probability"}  # every result has one of these columns


def refuse_overwriting(source: str, output: str | None) -> None:
    with contextlib.suppress(OSError):  # one of them does not exist
        if output and os.path.samestat(_status(source), Path(output).expanduser().resolve().stat()):
            raise ValueError(_OVERWRITING)


def _status(source: str) -> os.stat_result:
    return os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()


def source_apart_from(source: str, output: str | None) -> Path | io.BytesIO:
    """What to read for a file's name, or "-" for standard input, once it is sure not to be the output."""
    if source == "-" and sys.stdin.isatty():
        raise ValueError("Name a file, or pipe one in.")
    refuse_overwriting(source, output)
    path = Path(source).expanduser()
    if source != "-" and path.is_file():
        return path
    with contextlib.nullcontext(sys.stdin.buffer) if source == "-" else path.open("rb") as piped:
        content = piped.read(limits.MOST_BYTES + 1)
    if output and _may_feed_a_pipe(Path(output).expanduser().resolve(), content):
        raise ValueError(
            f"The output would overwrite {output}, which holds data and may be what was piped in. Give -o "
            "another name, or delete that file first."
        )
    return io.BytesIO(content)


def _is_result(columns: set[str]) -> bool:
    return {"why", "held"} <= columns or ({"status", "note"} <= columns and bool(columns & _ANSWERS))


def _may_feed_a_pipe(file: Path, content: bytes) -> bool:
    """A pipe does not say which file fed it, so any that holds data, and no earlier result, is kept."""
    if not file.is_file():
        return False
    with file.open("rb") as existing:
        start = existing.read(_COMPARED_BYTES)
    if not start.strip() or content.startswith(start):
        return bool(start.strip())
    if start.startswith(_PAGES) or _is_result(
        set(re.findall(r"\w+", start.decode("latin-1").partition("\n")[0]))
    ):
        return False
    try:
        return not _is_result(set(read_with_lines(file)[0].columns))
    except ValueError:
        return b"\n" in start.strip()
