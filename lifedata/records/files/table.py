"""A file's cells before anything is made of them."""

from dataclasses import dataclass

import pandas as pd

from lifedata.records.files.heading import Heading

TEXT = "string[pyarrow]"


def holds_only(column: pd.Series, characters: bytes) -> bool:
    """Whether a column of `TEXT` surely has no other character. It is many times quicker than a pattern."""
    buffers = (chunk.buffers()[2] for chunk in column.array.__arrow_array__().chunks)
    return not any(own is not None and own.to_pybytes().translate(None, characters) for own in buffers)


@dataclass(frozen=True)
class RawTable:
    cells: pd.DataFrame  # those under the header, indexed by line; any columns past its names should be empty
    heading: Heading
    separator: str = ""  # of a text file
    uncalculated: tuple[tuple[int, str], ...] = ()  # the line and header of each formula with no saved value
