"""Records from a typed series of ages."""

import re

import pandas as pd

from lifedata._help import public
from lifedata.errors import DataError

_ITEM = re.compile(
    r"(\d+\.?\d*(?:[eE][-+]?\d+)?|\.\d+)\s*([*+]?)\s*(?:\(\s*(\d+)\s*\)|[x×]\s*(\d+))?\s*([*+]?)"
)


@public()
def parse(text: str, *, decimal: str | None = None) -> pd.DataFrame:
    """Records from ages parted by semicolons, lines, or commas and spaces.

    `*` or `+` marks a run-out, and a number in brackets is a count.

    Parameters
    ----------
    text
        The ages, as in "410; 620; 900+ (3)".
    decimal
        The decimal mark, "." or ",", where the text leaves it in doubt.

    Returns
    -------
    DataFrame
        Records that every verb takes.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.parse("3340; 6670; 18410* (3); 21000+ (101)")
          time  failed  count
    0   3340.0    True      1
    1   6670.0    True      1
    2  18410.0   False      3
    3  21000.0   False    101
    """
    if not isinstance(text, str) or decimal not in (None, ".", ","):
        raise ValueError("parse takes text such as '3340; 6670; 21000+ (101)', and decimal is '.' or ','.")
    listed = bool(re.search(r"[;\n]|,\s", text.strip()))
    if decimal is None and (
        unclear := re.search(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?!\d)|\d,\d+,\d" if listed else r"\d,\d", text)
    ):
        raise DataError(
            f"The comma in {unclear[0]!r} is unclear. Part the ages with ';' and pass decimal='.' or ','."
        )
    if decimal == ".":
        text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))" if listed else r"$^", "", text).replace(",", ";")
    else:
        text = re.sub(r"(?<=\d),(?=\d)", ".", re.sub(r"(?<=\d)\.(?=\d{3})", "", text) if decimal else text)
    if ";" in text:
        text = re.sub(
            r"(?<![\d.])(\d{1,3})((?:[ \u00a0\u202f]\d{3})+)(?!\d)", lambda m: re.sub(r"\s", "", m[0]), text
        )
    rows = []
    for item in re.split(r"[;,\n]|(?<=[\d*+)])\s+(?=[\d.])", text.strip().removesuffix(".")):
        if match := _ITEM.fullmatch(item.strip()):
            rows.append((float(match[1]), not (match[2] or match[5]), int(match[3] or match[4] or 1)))
        elif item.strip():
            raise DataError(
                f"{item.strip()!r} is not an age. Write 120, 120+ for a run-out, or 120+ (3) for three."
            )
    if not rows:
        raise DataError("The text holds no ages. Write them as '3340; 6670; 21000+ (101)'.")
    return pd.DataFrame(rows, columns=["time", "failed", "count"])
