"""Making sure that the command's output does not replace its input."""

import contextlib
import io
import os
import sys
from pathlib import Path

from lifedata.records.files import limits

_OVERWRITING = "The output would overwrite the data. Give -o another name."
_COMPARED_BYTES = 4096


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
    if output and _fed_the_pipe(Path(output).expanduser().resolve(), content):
        raise ValueError(_OVERWRITING)
    return io.BytesIO(content)


def _fed_the_pipe(file: Path, content: bytes) -> bool:
    """A pipe does not say which file fed it.

    But text that was filtered or sorted still has that file's lines.
    """
    if not file.is_file():
        return False
    with file.open("rb") as existing:
        start = existing.read(_COMPARED_BYTES)
    if not start.strip() or content.startswith(start):
        return bool(start.strip())
    if b"\0" in start:  # workbooks all begin alike
        return False
    lines = [line for line in content[:_COMPARED_BYTES].splitlines() if len(line.strip()) > 2]
    own = set(start.splitlines())
    return bool(lines) and (lines[0] in own or 2 * sum(line in own for line in lines) > len(lines))
