"""Result frames as text and as files."""

import io
import json
import math
import os
import re
import shutil
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from openpyxl.cell import Cell

FORMATS = ("table", "csv", "json", "parquet", "xlsx")
_FORMULA = re.compile(r"\s*[=+@]|\s*-(?![\d.]+$)|[\t\r]")


def write_whole(path: str | os.PathLike[str], content: bytes) -> Path:
    """By way of a file beside it, so that a failure leaves what was there."""
    asked = Path(path).expanduser()
    if asked.exists() and not asked.is_file():
        asked.write_bytes(content)
        return asked
    target = asked.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(2, "No such folder", str(asked.parent))
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return asked


def encoded(frame: pd.DataFrame, form: str) -> bytes:
    if form == "parquet":
        return frame.to_parquet(index=False)
    if form == "xlsx":
        return _workbook(frame)
    if form == "json":
        rows = [{str(name): _plain(cell) for name, cell in row.items()} for row in frame.to_dict("records")]
        return (json.dumps(rows, ensure_ascii=False, allow_nan=False, indent=1) + "\n").encode()
    if form == "csv":
        return frame.rename(columns=_inert).map(_inert).to_csv(index=False, lineterminator="\n").encode()
    return _table(frame).encode()


def _table(frame: pd.DataFrame) -> str:
    """Notes are long and often repeated, so they go underneath."""
    notes = list(dict.fromkeys(filter(None, frame["note"]))) if "note" in frame else []
    shown = (
        frame.assign(note=[f"[{notes.index(n) + 1}]" if n else "" for n in frame["note"]]) if notes else frame
    )
    text = shown.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.6g}")
    return (
        "\n".join(
            [re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", "?", text), *(f"[{k}] {n}" for k, n in enumerate(notes, 1))]
        )
        + "\n"
    )


def _plain(cell: object) -> str | float | None:
    if pd.isna(cell):
        return None
    if isinstance(cell, float) and math.isinf(cell):
        return str(cell)
    return cell if isinstance(cell, str | int | float) else str(cell)


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _workbook(frame: pd.DataFrame) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if len(frame) >= 2**20:
        raise ValueError("A worksheet holds about a million rows. Write CSV or Parquet instead.")
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("lifedata")

    def cell(value: str | float | None) -> "Cell | float | None":
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", value))
        text.data_type = "s"
        return text

    for row in [frame.columns, *frame.itertuples(index=False)]:
        sheet.append([cell(_plain(value)) for value in row])
    book.save(content)
    return content.getvalue()
